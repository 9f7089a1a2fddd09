"""On a worker: the folder of one evaluation, which lasts as long as its lease.

The lease is a task. If the user's machine gives it up or dies, the scheduler forgets that task, and
the worker then stops the folds and removes the folder by itself.
"""

import asyncio
import contextlib
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import distributed
import duckdb
import numba
import numpy as np
import scipy

from featgraph import version
from featgraph.errors import FeatgraphError
from featgraph.stopping import Stop
from featgraph.store import failures, machine
from featgraph.store.allocator import reusing_memory
from featgraph.store.progress import Progress
from featgraph.store.scratch import scratch_folder

WATCH_SECONDS, TELL_SECONDS = 0.1, 0.5

_stores: dict[str, "WorkerStore"] = {}


class ClosedError(Exception):
    """The store is no more: its lease has ended, or its worker was restarted or is closing."""


def versions() -> dict[str, str]:
    """Of the code that results depend on."""
    modules = {"featgraph": version, "DuckDB": duckdb, "numba": numba}
    return {name: m.__version__ for name, m in (modules | {"NumPy": np, "SciPy": scipy}).items()}


def lease(key: str, topic: str) -> dict[str, Any] | Exception:
    """The task, of this key, that opens a store. The store tells its progress under the topic."""
    worker = distributed.get_worker()
    threads, memory = worker.state.nthreads, worker.memory_manager.memory_limit
    try:
        store = WorkerStore(worker, key, topic)
    except FeatgraphError as error:
        return error
    return {
        "versions": versions(),
        "store": store.name,
        "threads": threads,
        "memory": memory or machine.available_memory(threads),
    }


def within(name: str, work: Callable[..., Any], *values: Any) -> Any:
    """Call `work(store, *values)`. Foreseen failures are returned, to spare the worker's log."""
    if (store := _stores.get(name)) is None:
        return ClosedError()
    try:
        with store.in_use():
            return work(store, *values)
    except (Exception, KeyboardInterrupt) as error:
        if store.stop.is_requested:
            return ClosedError()
        if isinstance(error, FeatgraphError):
            return error.with_traceback(None)
        if isinstance(error, Exception) and failures.is_disk_full(error):
            return FeatgraphError(
                f"The disk of {store.folder.parent} is full. Free some space, or start the worker "
                "with another --local-directory."
            )
        raise


def _own(names: list[str], worker: Any) -> str:
    """Of some workers' stores, this one's. Its address here need not be the scheduler's for it."""
    return next((n for n in names if (one := _stores.get(n)) and one.worker is worker), "")


async def answer(names: list[str], work: Callable[..., Any], *values: Any, dask_worker: Any) -> Any:
    """`within` this worker's store, on a thread so that the worker goes on listening."""
    return await asyncio.to_thread(within, _own(names, dask_worker), work, *values)


async def close(names: list[str], dask_worker: Any) -> None:
    """Stop the folds, and wait until the folder is gone."""
    if store := _stores.get(_own(names, dask_worker)):
        store.stop.request()
        await asyncio.to_thread(store.keeper.join)


class WorkerStore:
    """Files that have arrived, the scratch of the folds, and scores that wait to be fetched."""

    def __init__(self, worker: Any, key: str, topic: str) -> None:
        self.name, self.worker, self.stop = uuid.uuid4().hex, worker, Stop()
        self.progress: list[Progress] = []  # of each fold that has begun
        self._users, self._changed = 0, threading.Condition()
        self._removal = contextlib.ExitStack()
        self.folder = self._removal.enter_context(scratch_folder(Path(worker.local_directory)))
        self._removal.enter_context(reusing_memory())
        self.keeper = threading.Thread(target=self._keep, args=(key, topic), daemon=True)
        _stores[self.name] = self
        self.keeper.start()

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Keep the folder while the block runs."""
        with self._changed:
            self.stop.check()
            self._users += 1
        try:
            yield
        finally:
            with self._changed:
                self._users -= 1
                self._changed.notify()

    def count_begun(self) -> int:
        """The number of folds that are under way or done."""
        return len(self.progress)

    def put(self, name: str, offset: int, piece: bytes) -> None:
        """Write a piece of a file. It does no harm to get one twice."""
        (path := self.folder / name).touch()
        with path.open("r+b") as file:
            file.seek(offset)
            file.write(piece)

    def hand_over(self, name: str) -> bytes:
        """Read a small file, and remove it."""
        content = (self.folder / name).read_bytes()
        self.discard([name])
        return content

    def discard(self, names: list[str]) -> None:
        for name in names:
            (self.folder / name).unlink(missing_ok=True)

    def _keep(self, key: str, topic: str) -> None:
        with self._removal:
            told: list[tuple[str, int, str, int]] = []
            when = time.monotonic()
            while not self.stop.is_requested and _holds(self.worker, key):
                time.sleep(WATCH_SECONDS)
                if time.monotonic() - when >= TELL_SECONDS and (phases := self._phases()) != told:
                    self.worker.log_event(topic, {"store": self.name, "phases": phases})
                    told, when = phases, time.monotonic()
            with self._changed:
                self.stop.request()
                self._changed.wait_for(lambda: not self._users)
            del _stores[self.name]

    def _phases(self) -> list[tuple[str, int, str, int]]:
        """The first phase of a task counts its trial's folds, which the user's machine does too."""
        return [
            (phase.name, phase.total or 0, phase.unit, phase.done)
            for progress in list(self.progress)
            for phase in progress.phases[1:]
        ]


def _holds(worker: Any, key: str) -> bool:
    task = worker.state.tasks.get(key)
    is_wanted = task is not None and task.state not in ("cancelled", "released", "forgotten")
    return is_wanted and worker.status.name not in ("closing", "closed", "failed")
