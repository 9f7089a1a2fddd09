"""On a worker: letting glibc reuse freed memory, as it does in any other process.

Dask starts its workers with MALLOC_TRIM_THRESHOLD_ set, which stops glibc from adapting its limits.
Every block over 128KB then comes fresh from the system, and a fold spends its time in page faults.
"""

import contextlib
import ctypes
import os
import platform
from collections.abc import Iterator

from featgraph.store.process_wide import process_wide

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3
# Where glibc starts the limit for mapping a block by itself, and how far it would raise it.
FIRST_BYTES, MOST_BYTES = 2**17, 2**25


@process_wide
@contextlib.contextmanager
def reusing_memory() -> Iterator[None]:
    """Raise the limits for as long as the block runs, if they were fixed in Dask's way."""
    trim = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    is_tuned_further = "MALLOC_MMAP_THRESHOLD_" in os.environ
    if not trim.isdecimal() or is_tuned_further or platform.libc_ver()[0] != "glibc":
        yield
        return
    libc = ctypes.CDLL(None)
    libc.mallopt(M_MMAP_THRESHOLD, MOST_BYTES)
    libc.mallopt(M_TRIM_THRESHOLD, 2 * MOST_BYTES)
    try:
        yield
    finally:
        libc.mallopt(M_MMAP_THRESHOLD, FIRST_BYTES)
        libc.mallopt(M_TRIM_THRESHOLD, int(trim))
        libc.malloc_trim(0)
