"""Streams whose items are made on other threads, and come in their order all the same."""

import contextvars
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def thread_pool(workers: int) -> ThreadPoolExecutor:
    """Threads that start with the caller's context, and so are as quiet as it is."""
    context = contextvars.copy_context()

    def inherit() -> None:
        for variable, value in context.items():
            variable.set(value)

    return ThreadPoolExecutor(workers, initializer=inherit)


def ahead(items: Iterable[T], worker: Executor | None = None) -> Generator[T, None, None]:
    """Yield the items while another thread prepares the next one, and never a later one."""
    iterator = iter(items)
    with worker or thread_pool(1) as worker:
        coming = worker.submit(next, iterator, None)
        while (item := coming.result()) is not None:
            coming = worker.submit(next, iterator, None)
            yield item


def mapped(
    work: Callable[[T], R], items: Iterable[T], pool: Executor, most: int
) -> Generator[R, None, None]:
    """Yield the result for each item, of which so many are under way or waiting at a time."""
    coming: deque[Future[R]] = deque()
    try:
        for item in items:
            coming.append(pool.submit(work, item))
            if len(coming) >= most:
                yield coming.popleft().result()
        while coming:
            yield coming.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
