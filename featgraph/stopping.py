"""The one way to stop work: request it of a `Stop`, which the work checks between its steps.

Ctrl-C requests it of the whole command, and a worker that fails requests it of its fellows. The
KeyboardInterrupt that Python raises cannot be relied on by itself. DuckDB turns it into other
errors, and one that strikes while DuckDB imports pandas is taken for a missing pandas and lost.
"""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from types import FrameType


class Stop:
    """Whether some work should end. It also ends when the work that it is `within` does."""

    def __init__(self, within: "Stop | None" = None) -> None:
        # No lock guards these, since a signal handler could wait for its own thread.
        self._within, self._requested = within, False
        self._interrupts: list[Callable[[], None]] = []

    @property
    def is_requested(self) -> bool:
        """Whether the work should end."""
        return self._requested or (self._within is not None and self._within.is_requested)

    def request(self) -> None:
        """End the work at its next check, and break off the queries that it has under way."""
        self._requested = True
        for interrupt in list(self._interrupts):
            interrupt()

    def check(self) -> None:
        """Raise KeyboardInterrupt if the work should end."""
        if self.is_requested:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def calling(self, interrupt: Callable[[], None]) -> Iterator[None]:
        """While the block runs, a request here or above calls `interrupt`, as for a query."""
        self._interrupts.append(interrupt)
        try:
            with self._within.calling(interrupt) if self._within else contextlib.nullcontext():
                yield
        finally:
            self._interrupts.remove(interrupt)


class Command(Stop):
    """The stop of a whole command, which also knows whether its result is in the file."""

    def __init__(self) -> None:
        super().__init__()
        self.is_storing = self.has_stored = False
        self.open_steps = 0  # blocks in which a commit is not yet the result
        self.postponed: list[Callable[[], None]] = []  # each Ctrl-C that came while storing


_command: ContextVar[Command | None] = ContextVar("command", default=None)


@contextlib.contextmanager
def storing() -> Iterator[None]:
    """Surround the step that stores a result. Ctrl-C waits for it, so its outcome is known."""
    command = _command.get()
    if command is None or command.open_steps:
        yield
        return
    command.is_storing = True
    try:
        yield
        command.has_stored = True
    finally:
        command.is_storing = False
        while command.postponed:
            command.postponed.pop()()


@contextlib.contextmanager
def unfinished() -> Iterator[None]:
    """Surround work whose commits are only steps towards the command's result."""
    command = _command.get() or Command()
    command.open_steps += 1
    try:
        yield
    finally:
        command.open_steps -= 1


@contextlib.contextmanager
def on_ctrl_c() -> Iterator[Command]:
    """Give the stop that Ctrl-C requests. Any error after that becomes a KeyboardInterrupt."""
    with contextlib.ExitStack() as stack:
        if (stop := _command.get()) is None:
            stop = Command()
            stack.callback(_command.reset, _command.set(stop))
            stack.enter_context(_listening(stop))
        try:
            yield stop
        except Exception:
            if stop.is_requested:
                raise KeyboardInterrupt from None
            raise


@contextlib.contextmanager
def _listening(stop: Command) -> Iterator[None]:
    """Listen in on the program's own handler, which still decides what Ctrl-C does."""
    theirs = signal.getsignal(signal.SIGINT)
    if not callable(theirs) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def handler(number: int, frame: FrameType | None) -> None:
        if stop.is_storing:
            stop.postponed.append(lambda: handler(number, frame))
            return
        try:
            theirs(number, frame)
        except KeyboardInterrupt:
            stop.request()
            raise

    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, theirs)
