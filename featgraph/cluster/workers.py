"""A worker as the user's machine sees it: its size, the files that it has, and its folds."""

from collections.abc import Callable, Collection
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import distributed

from featgraph.cluster import worker_store
from featgraph.cluster.input_files import InputFile
from featgraph.cluster.jobs import Job
from featgraph.cluster.scheduler_client import (
    RESUMES,
    RemoteTask,
    Reply,
    SchedulerClient,
    WorkerLeftError,
)
from featgraph.errors import FeatgraphError, TooLargeError
from featgraph.store.budget import DEFAULT_SHARE, LEAST_LIMIT, Budget, format_size
from featgraph.store.failures import first_line
from featgraph.store.session import Session
from featgraph.version import __version__

# Another version of these is refused. One of the other libraries can at most move the last digits.
MUST_MATCH = ("featgraph", "DuckDB", "numba")
# A worker that does not answer has usually died, and the scheduler knows within this time.
NOTICE_SECONDS = 5


@dataclass(eq=False)
class Worker:
    """It has no `store` until its lease has come back."""

    address: str
    lease: RemoteTask
    store: str = ""
    threads: int = 0
    memory: int = 0
    received: dict[InputFile, int] = field(default_factory=dict)  # the bytes of each
    jobs: dict[Job, RemoteTask | None] = field(default_factory=dict)  # no task while files travel
    committed: int = 0  # folds
    is_gone: bool = False

    def register(self, session: Session) -> None:
        """Read the lease, and refuse a worker whose results could differ."""
        mend = f"Install featgraph {__version__} there, with the same DuckDB and numba as here."
        if not self.lease.reply.cancelled() and isinstance(
            error := self.lease.reply.exception(), ImportError | AttributeError | TypeError
        ):
            is_absent = isinstance(error, ImportError) and error.name == "featgraph"
            fault = "no featgraph" if is_absent else f"another featgraph ({first_line(error)})"
            raise FeatgraphError(f"The worker {self.address} has {fault}. {mend}")
        facts = self.result(self.lease.reply)
        for name, own in worker_store.versions().items():
            if (theirs := facts["versions"].get(name)) != own:
                fault = f"The worker {self.address} has {name} {theirs}, and this machine {own}."
                if name in MUST_MATCH:
                    raise FeatgraphError(f"{fault} {mend}")
                session.warn_once(name, f"{fault} Scores may differ in their last digits.")
        self.store, self.threads, self.memory = facts["store"], facts["threads"], facts["memory"]

    def result(self, reply: Reply) -> Any:
        """What a finished task has returned."""
        try:
            value = reply.result()
        except (CancelledError, distributed.KilledWorker):
            value = worker_store.ClosedError()
        except Exception as error:
            value = error
        return self.checked(value)

    def checked(self, value: Any) -> Any:
        """An answer of the worker, unless it is a failure."""
        if isinstance(value, worker_store.ClosedError):
            self.is_gone = True
            raise WorkerLeftError
        if isinstance(value, FeatgraphError):
            raise type(value)(f"On the worker {self.address}: {value} {RESUMES}")
        if isinstance(value, Exception):
            raise FeatgraphError(
                f"The worker {self.address} has failed: {type(value).__name__}: "
                f"{first_line(value).rstrip('.')}. Its log says more. {RESUMES}"
            ) from value
        return value

    def _parts(self, job: Job) -> int:
        """How many such folds there are threads and memory for."""
        if job.series.ample_bytes is None:
            return 1
        each = Budget(0, 0, DEFAULT_SHARE).limit_for(job.series.ample_bytes)
        return max(1, min(self.threads, int(self.memory // each)))

    def budget(self, job: Job) -> Budget:
        """A fold's share. Dask pauses a worker at 80% of its memory, and kills it at 95%."""
        parts = self._parts(job)
        share = DEFAULT_SHARE / parts
        return Budget(int(share * self.memory), self.threads // parts, share)

    def check_fits(self, job: Job) -> None:
        """Refuse a worker that is too small for a fold, even with W on disk."""
        budget = self.budget(job)
        least = max(budget.limit_for(job.series.least_bytes), LEAST_LIMIT / budget.share)
        if least > self.memory:
            raise TooLargeError(
                f"The worker {self.address} has {format_size(self.memory)} of memory, too little "
                f"for {job}. Start it with a --memory-limit of at least "
                f"{format_size(1.05 * least)}. {RESUMES}"
            )

    def load(self, *more: Job) -> Fraction:
        """The share of the worker that its folds take, with some more."""
        return sum((Fraction(1, self._parts(job)) for job in (*self.jobs, *more)), Fraction())

    def lacks(self, job: Job) -> list[InputFile]:
        """The files of a fold that have not wholly arrived."""
        files = job.assignment.inputs.files
        return [file for file in files if self.received.get(file, 0) < file.size]


def ask(
    client: SchedulerClient, workers: Collection[Worker], work: Callable[..., Any], *values: Any
) -> list[Any]:
    """Call a method of `WorkerStore` on some workers."""
    names = {worker.address: worker.store for worker in workers}
    answers = client.ask(names, worker_store.answer, [*names.values()], work, *values)
    for address, answer in answers.items():
        if isinstance(answer, OSError) and client.leaves_within(address, NOTICE_SECONDS):
            answers[address] = worker_store.ClosedError()
    return [worker.checked(answers[worker.address]) for worker in workers]
