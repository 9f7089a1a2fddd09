"""Linear algebra on one thread, because its last digits depend on how the work is divided."""

import contextlib
import threading
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

# The setting belongs to the whole process, so the last of the blocks that overlap restores it.
_lock = threading.Lock()
_blocks: list[object] = []
_restoring = contextlib.ExitStack()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit the libraries that are loaded by now, for as long as the block runs."""
    with _lock:
        _restoring.enter_context(threadpool_limits(1, user_api="blas"))
        _blocks.append(object())
    try:
        yield
    finally:
        with _lock:
            _blocks.pop()
            if not _blocks:
                _restoring.close()
