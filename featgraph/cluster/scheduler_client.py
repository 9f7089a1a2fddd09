"""Talking to a Dask scheduler, and through it to its workers.

Dask waits without end for a worker that has gone. So each request runs on the client's own event
loop, while this side watches for Ctrl-C, for the scheduler, and for the workers that it concerns.
"""

import asyncio
import concurrent.futures
import contextlib
import pickle
import time
import uuid
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

import distributed

from featgraph.cluster.connecting import connected
from featgraph.errors import FeatgraphError, UsageError, quoted
from featgraph.stopping import Stop

# A scheduler that cannot list its workers in this time is taken to be cut off.
SILENT_SECONDS = 60
TICK_SECONDS, POLL_SECONDS = 0.02, 0.25
RESUMES = "The finished folds are kept, and the same command resumes."

Reply = concurrent.futures.Future[Any]


class WorkerLeftError(Exception):
    """A worker has gone before it could answer."""


@dataclass(frozen=True)
class RemoteTask:
    """A task on one worker. Dask keeps it for as long as this is not dropped."""

    task: Any
    reply: Reply

    def drop(self) -> None:
        self.reply.cancel()
        self.task.release()


@dataclass(frozen=True)
class _Call:
    """Unpickling this makes the call. As a scheduler sees only bytes, it needs no featgraph."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def new_key(kind: str) -> str:
    """A name for a task. Dask's dashboard groups tasks by what comes before the random part."""
    return f"featgraph-{kind}-{uuid.uuid4().hex}"


class SchedulerClient:
    """A connected client."""

    def __init__(self, client: Any, stop: Stop) -> None:
        self._client, self._stop, self.address = client, stop, client.scheduler.address
        self._present: dict[str, str] = {}
        self._called = -POLL_SECONDS

    @classmethod
    @contextlib.contextmanager
    def open(cls, scheduler: Any, stop: Stop) -> Iterator["SchedulerClient"]:
        """Connect to an address, or borrow a client, which then stays open."""
        # Given no address, Dask would start a cluster, with open ports.
        if isinstance(scheduler, str) and scheduler.strip():
            with connected(scheduler.strip()) as client:
                yield cls(client, stop)
        elif not isinstance(scheduler, distributed.Client):
            raise UsageError(
                "--scheduler takes an address such as tcp://host:8786 or, in Python, a "
                f"distributed.Client, not {quoted([scheduler])}."
            )
        elif scheduler.status != "running" or scheduler.asynchronous:
            raise UsageError("The distributed.Client is closed or asynchronous. Make a new one.")
        else:
            yield cls(scheduler, stop)

    def workers(self) -> dict[str, str]:
        """The status of each worker by its address, as of a moment ago."""
        self._check()
        if (asked := time.monotonic()) - self._called >= POLL_SECONDS:
            reply = self._start(self._client.scheduler.identity, n_workers=-1)
            while not _is_done(reply):
                self._check()
                if time.monotonic() - asked > SILENT_SECONDS:
                    raise self._lost()
            if reply.cancelled() or reply.exception():
                raise self._lost()
            self._present = {at: one["status"] for at, one in reply.result()["workers"].items()}
            self._called = time.monotonic()
        return self._present

    def submit(
        self, worker: str, key: str, function: Callable[..., Any], *values: Any
    ) -> RemoteTask:
        """Start a task on one worker."""
        self._check()
        call = pickle.dumps(_Call(function, values))
        task = self._client.submit(pickle.loads, call, key=key, workers=[worker])
        reply = self._start(self._client.gather, task, direct=False, asynchronous=True)
        return RemoteTask(task, reply)

    def send(self, workers: Collection[str], function: Callable[..., Any], *values: Any) -> Reply:
        """Call a function on some workers, beside their tasks. The scheduler keeps none of it.

        This is the request of `Client.run`, but with the arguments in a frame of their own. Inside
        the message they would be copied at each hop, which more than doubles the time of a piece.
        """
        arguments = distributed.protocol.to_serialize(pickle.dumps(values))
        request = {"op": "run", "function": pickle.dumps(function), "args": arguments}
        broadcast = self._client.scheduler.broadcast
        return self._start(broadcast, msg=request, workers=list(workers), on_error="return_pickle")

    def ask(
        self, workers: Collection[str], function: Callable[..., Any], *values: Any
    ) -> dict[str, Any]:
        """`send`, and wait for each worker's answer or error."""
        reply = self.send(workers, function, *values)
        try:
            while not _is_done(reply):
                if not self.workers().keys() >= set(workers):
                    raise WorkerLeftError
            if reply.cancelled() or reply.exception():
                raise self._lost()
            return {worker: _answer(response) for worker, response in reply.result().items()}
        finally:
            reply.cancel()

    def leaves_within(self, worker: str, seconds: float) -> bool:
        """Wait for the scheduler to notice that a worker is gone, and return whether it has."""
        end = time.monotonic() + seconds
        while worker in self.workers() and time.monotonic() < end:
            time.sleep(TICK_SECONDS)
        return worker not in self._present

    @property
    def is_up(self) -> bool:
        """Whether the client still has its scheduler."""
        return bool(self._client.status == "running")

    @contextlib.contextmanager
    def listening(self, topic: str, hear: Callable[[Any], None]) -> Iterator[None]:
        """Pass on what workers log under a topic. `hear` is called on another thread."""
        self._client.subscribe_topic(topic, lambda event: hear(event[1]))
        try:
            yield
        finally:
            if self.is_up:
                self._client.unsubscribe_topic(topic)

    def _start(self, method: Callable[..., Any], *values: Any, **options: Any) -> Reply:
        async def call() -> Any:
            return await method(*values, **options)

        return asyncio.run_coroutine_threadsafe(call(), self._client.loop.asyncio_loop)

    def _check(self) -> None:
        self._stop.check()
        if not self.is_up:
            raise self._lost()

    def _lost(self) -> FeatgraphError:
        return FeatgraphError(f"The scheduler at {self.address} has gone away. {RESUMES}")


def _answer(response: bytes | dict[str, Any]) -> Any:
    """A function's result or error, or the scheduler's error if it could not reach the worker."""
    if isinstance(response, bytes):
        return pickle.loads(response)
    if response["status"] == "error":
        return distributed.core.clean_exception(**response)[1]
    return response["result"]


def _is_done(reply: Reply) -> bool:
    concurrent.futures.wait([reply], TICK_SECONDS)
    return reply.done()
