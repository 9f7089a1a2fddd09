"""The phase, rate and time left of long work: bars on a terminal, log lines elsewhere."""

import bisect
import contextlib
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field

from rich.console import Console

from featgraph.wording import visible

log = logging.getLogger("featgraph")

TICK_SECONDS = 0.2
SHOW_AFTER_SECONDS = 0.5
LOG_EVERY_SECONDS = 10.0
# A time left is shown from this share on, unless the pace has changed by more than this factor.
LEAST_SHARE, MOST_CHANGE_OF_PACE = 0.05, 1.5


_drawing: list[Console] = []

Filter = Callable[[logging.LogRecord], bool]
# All threads share the logger, so what one call holds back goes by its context.
_filters: ContextVar[tuple[Filter, ...]] = ContextVar("filters", default=())
log.addFilter(lambda record: all(is_logged(record) for is_logged in _filters.get()))


def console() -> Console:
    """Where to print on standard error. While there are bars, lines go above them."""
    return next(iter(_drawing), None) or Console(stderr=True)


def notices_off() -> contextlib.AbstractContextManager[None]:
    """Log only warnings while the block runs."""
    return _filtered(lambda record: record.levelno >= logging.WARNING)


def said_once() -> contextlib.AbstractContextManager[None]:
    """Log no message twice while the block runs."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        before = len(said)
        said.add(record.getMessage())
        return len(said) > before or record.levelno < logging.INFO

    return _filtered(is_new)


def held_back(records: list[logging.LogRecord]) -> contextlib.AbstractContextManager[None]:
    """Put the messages in a list while the block runs, in place of logging them."""

    def is_logged(record: logging.LogRecord) -> bool:
        records.append(record)
        return False

    return _filtered(is_logged)


@contextlib.contextmanager
def _filtered(is_logged: Filter) -> Iterator[None]:
    before = _filters.set((*_filters.get(), is_logged))
    try:
        yield
    finally:
        _filters.reset(before)


def log_time(phase: str, seconds: float) -> None:
    """Log at debug level how long a phase took. The benchmarks read that."""
    log.debug("%s: %.2f s", phase, seconds, extra={"phase": phase, "seconds": seconds})


def _clock(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02}"


@dataclass(eq=False)
class Phase:
    """A part of the work.

    Without a `total` it is queries, and DuckDB says how far the present one is. With a total of 0,
    nobody knows its end. A time left takes a `unit` too, of which each must cost about the same.
    """

    name: str
    total: int | None
    unit: str
    done: int = 0
    started: float = field(default_factory=time.perf_counter)
    _seen: list[tuple[int, float]] = field(default_factory=list)  # so much done after so long

    @property
    def share(self) -> float:
        """How much of it is known to be done."""
        return min(self.done / self.total, 1) if self.total else 0

    def observe(self) -> None:
        """Note the pace."""
        if self.done > (self._seen[-1][0] if self._seen else 0):
            self._seen.append((self.done, time.perf_counter() - self.started))

    def status(self, query_share: float = 0) -> str:
        """Word how far the phase is."""
        elapsed, parts = time.perf_counter() - self.started, []
        if self.share:
            parts.append(f"{self.share:.0%}")
        elif self.total is None and query_share > 0:
            parts.append(f"{query_share:.0%} of a query")
        if self.done and self.unit:
            rate = f"{self.done / elapsed:,.0f} {self.unit}/s"
            parts.append(rate if self.total else f"{self.unit}: {self.done:,}")
        parts.append(f"{_clock(elapsed)} so far")
        if self.unit and LEAST_SHARE <= self.share < 1 and self._is_steady(elapsed):
            parts.append(f"{_clock(elapsed * (1 - self.share) / self.share)} left")
        return ", ".join(parts)

    def _is_steady(self, elapsed: float) -> bool:
        """Whether the later half of what is done came at the pace of the earlier."""
        middle = bisect.bisect_left(self._seen, (self.done / 2,))
        if not 0 < middle < len(self._seen) - 1:
            return False
        done, seconds = self._seen[middle]
        early, late = seconds / done, (elapsed - seconds) / (self.done - done)
        return max(early, late) <= MOST_CHANGE_OF_PACE * min(early, late)


class Progress:
    """The phases under way in one command, on any of its threads."""

    def __init__(self, query_percent: Callable[[], float]) -> None:
        self._query_percent = query_percent
        self._phases: list[Phase] = []

    @property
    def phases(self) -> list[Phase]:
        """The phases under way, the earliest first."""
        return list(self._phases)

    @contextlib.contextmanager
    def phase(self, name: str, total: int | None = None, unit: str = "") -> Iterator[Phase]:
        """Show a phase while the block runs, and log its time at debug level."""
        phase = Phase(name, total, unit)
        self._phases.append(phase)
        try:
            yield phase
        finally:
            self._phases.remove(phase)
        log_time(name, time.perf_counter() - phase.started)

    @contextlib.contextmanager
    def shown(self) -> Iterator[None]:
        """Report on the phases, from a thread of its own, while the block runs."""
        finished = threading.Event()
        watch = self._draw if sys.stderr.isatty() else self._write
        watcher = threading.Thread(target=watch, args=(finished,), daemon=True)
        watcher.start()
        try:
            yield
        finally:
            finished.set()
            watcher.join()

    def _statuses(self) -> dict[Phase, str]:
        query, statuses = max(self._query_percent(), 0) / 100, {}
        for phase in self.phases:
            phase.observe()
            statuses[phase] = phase.status(query)
        return statuses

    def _write(self, finished: threading.Event) -> None:
        logged = time.perf_counter()
        while not finished.wait(min(TICK_SECONDS, LOG_EVERY_SECONDS)):
            statuses = self._statuses()
            if time.perf_counter() - logged >= LOG_EVERY_SECONDS:
                logged = time.perf_counter()
                for phase, status in statuses.items():
                    log.info("%s: %s", phase.name, status)

    def _draw(self, finished: threading.Event) -> None:
        if finished.wait(SHOW_AFTER_SECONDS):
            return
        # Most commands are over by now, and have not waited for this import.
        from rich import progress

        bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(bar_width=16),
            progress.TextColumn("{task.fields[status]}", style="dim", markup=False),
            console=console(),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
        )
        tasks: dict[Phase, progress.TaskID] = {}
        with bars, contextlib.ExitStack() as stack:
            _drawing.append(bars.console)
            stack.callback(_drawing.remove, bars.console)
            while not finished.wait(TICK_SECONDS):
                statuses = self._statuses()
                for phase in tasks.keys() - statuses.keys():
                    bars.remove_task(tasks.pop(phase))
                for phase, status in statuses.items():
                    if phase not in tasks:
                        # A bar with no total pulses.
                        tasks[phase] = bars.add_task(visible(phase.name), total=None, status="")
                    share = phase.share
                    total = 1 if share else None
                    bars.update(tasks[phase], total=total, completed=share, status=status)
                bars.refresh()
