"""Setting how glibc treats large blocks of freed memory. Other C libraries are left alone."""

import contextlib
import ctypes
import os
import platform
from collections.abc import Iterator

from featgraph.store.process_wide import process_wide

M_MMAP_THRESHOLD = -3
# How far glibc would raise its limit for mapping a block by itself.
MOST_BYTES = 2**25
# From this size NumPy asks for huge pages. Returning smaller blocks costs a tenth of the time.
RETURNED_BYTES = 2**22

# Once a limit is set, glibc never adapts it again. So only a process of our own may set one.
is_own_process = False


def _glibc() -> ctypes.CDLL | None:
    """The C library, if it is glibc and the user has not set its limit."""
    is_ours = platform.libc_ver()[0] == "glibc" and "MALLOC_MMAP_THRESHOLD_" not in os.environ
    return ctypes.CDLL(None) if is_ours else None


def trim() -> None:
    """Return the freed memory that the heaps hold now."""
    if libc := _glibc():
        libc.malloc_trim(0)


@process_wide
@contextlib.contextmanager
def returning_memory() -> Iterator[None]:
    """Return it at once while the block runs. The threads' heaps would keep some 300MB of it."""
    libc = _glibc() if is_own_process else None
    if libc:
        libc.mallopt(M_MMAP_THRESHOLD, RETURNED_BYTES)
    try:
        yield
    finally:
        if libc:
            libc.mallopt(M_MMAP_THRESHOLD, MOST_BYTES)
