"""Changing a setting of the whole process for a while, from threads whose blocks may overlap."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator

Change = Callable[[], contextlib.AbstractContextManager[object]]


def process_wide(change: Change) -> Change:
    """Each block makes the change, and the last one to end undoes them all."""
    lock, undoing, blocks = threading.Lock(), contextlib.ExitStack(), 0

    @functools.wraps(change)
    @contextlib.contextmanager
    def block() -> Iterator[None]:
        nonlocal blocks
        with lock:
            undoing.enter_context(change())
            blocks += 1
        try:
            yield
        finally:
            with lock:
                blocks -= 1
                if not blocks:
                    undoing.close()

    return block
