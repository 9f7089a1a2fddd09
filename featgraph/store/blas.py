"""Linear algebra on one thread, because its last digits depend on how the work is divided."""

import contextlib
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

from featgraph.store.process_wide import process_wide


@process_wide
@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit the libraries that are loaded by now, for as long as the block runs."""
    with threadpool_limits(1, user_api="blas"):
        yield
