"""On a worker: one fold of one trial, done as it is on the user's machine."""

import itertools
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import distributed
import duckdb
import numba
import numpy as np
import psutil
import scipy

from featgraph import version
from featgraph.errors import FeatgraphError, TooLargeError
from featgraph.learning.cluster.input_files import TaskInputs
from featgraph.learning.evaluation.folds import Trial
from featgraph.learning.evaluation.record import FoldResult
from featgraph.learning.methods.protocol import Method
from featgraph.learning.spec import EvaluationSpec
from featgraph.stopping import Stop
from featgraph.store import failures
from featgraph.store.budget import DEFAULT_SHARE, LEAST_LIMIT, OVERHEAD, Budget, format_size
from featgraph.store.connect import open_without_file
from featgraph.store.session import Session

# Another version of these is refused. One of the other libraries can at most move the last digits.
MUST_MATCH = ("featgraph", "DuckDB", "numba")
INSTALL = f"Install featgraph {version.__version__} there, with the same DuckDB and numba as here."
BYTES_PER_SCORE = 17
# Dask cannot interrupt a task, so each command's folds have a stop of their own on each worker.
_stops: defaultdict[str, Stop] = defaultdict(Stop)


def versions() -> dict[str, str]:
    """Of the code that results depend on."""
    modules = {"featgraph": version, "DuckDB": duckdb, "numba": numba, "NumPy": np, "SciPy": scipy}
    return {name: module.__version__ for name, module in modules.items()}


def check_versions(session: Session, worker: str, theirs: dict[str, str]) -> None:
    """Refuse a worker whose results could differ from this machine's, or warn of last digits."""
    for name, own in versions().items():
        if theirs.get(name) != own:
            fault = f"The worker {worker} has {name} {theirs.get(name)}, and this machine {own}."
            if name in MUST_MATCH:
                raise FeatgraphError(f"{fault} {INSTALL}")
            session.warn_once(name, f"{fault} Scores may differ in their last digits.")


def stop_folds(command: str) -> None:
    """End the folds of a command that are under way on this worker."""
    _stops[command].request()


@dataclass
class Outcome:
    """The `Results` of a fold, on their way to the file."""

    worker: str
    done: frozenset[tuple[int, int]]
    versions: dict[str, str] = field(default_factory=versions)
    results: list[FoldResult] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    seconds: float = 0

    def add_folds(self, session: Session, results: Sequence[FoldResult]) -> None:
        self.results += [one._replace(scores=list(one.scores)) for one in results]


@dataclass(frozen=True)
class FoldTask:
    """A `Trial` with files in the place of its data. Calling it does one fold."""

    command: str  # its name for `stop_folds`
    inputs: TaskInputs
    feature_set: str
    method: Method
    runs: dict[float, int]
    folds: dict[int, int]
    spec: EvaluationSpec
    done: frozenset[tuple[int, int]]

    def __call__(self, fold: int, *pieces: bytes) -> Outcome | None:
        """Train and score, given the pieces of the input files. Return None if stopped."""
        worker, started = distributed.get_worker(), time.perf_counter()
        outcome, folder = Outcome(worker.address, self.done), Path(worker.local_directory)
        memory = worker.memory_manager.memory_limit or psutil.virtual_memory().total
        advice = "Start it with a larger --memory-limit, or with fewer --nthreads."
        try:
            budget = _budget(memory, worker.state.nthreads, sum(map(len, pieces)))
            with (
                open_without_file(folder, budget, _stops[self.command]) as session,
                failures.within_memory(budget.limit, advice),
            ):
                self._complete(session, fold, pieces, outcome)
        except (Exception, KeyboardInterrupt) as error:
            if _stops[self.command].is_requested:
                return None
            if isinstance(error, FeatgraphError):
                raise type(error)(f"On the worker {worker.address}: {error}") from None
            if isinstance(error, Exception) and failures.is_disk_full(error):
                raise FeatgraphError(
                    f"On the worker {worker.address}: The disk of {folder} is full. Free some "
                    "space, or start the worker with another --local-directory."
                ) from None
            raise
        outcome.warnings, outcome.cautions = session.warnings, session.cautions
        outcome.seconds = time.perf_counter() - started
        return outcome

    def _complete(
        self, session: Session, fold: int, pieces: Sequence[bytes], outcome: Outcome
    ) -> None:
        coming = iter(pieces)
        for file in self.inputs.files:
            with (session.scratch / file.name).open("wb") as stream:
                stream.writelines(itertools.islice(coming, file.pieces))
        pairs, features = self.inputs.open(session)
        scores = BYTES_PER_SCORE * pairs.test(fold).pairs * len(self.runs)
        session.hold(pairs.population.nbytes + features.nbytes + scores)
        trial = Trial(
            outcome,
            self.spec,
            pairs,
            self.feature_set,
            features,
            self.method,
            self.runs,
            {fold: self.folds[fold]},
        )
        self.method.check_fits(session, trial.encoding(session, fold), pairs.links[fold])
        trial.complete(session)


def _budget(memory: int, threads: int, input_bytes: int) -> Budget:
    """One thread's share of a worker. Dask pauses a worker at 80% of its memory."""
    shared = OVERHEAD + input_bytes
    limit = OVERHEAD + int(DEFAULT_SHARE * memory - shared) // threads
    if limit < LEAST_LIMIT:
        least = (shared + threads * (LEAST_LIMIT - OVERHEAD)) / DEFAULT_SHARE
        raise TooLargeError(
            f"{format_size(memory)} of memory is too little for --nthreads {threads}. "
            f"Start it with a --memory-limit of at least {format_size(1.05 * least)}."
        )
    return Budget(limit, 1, limit / memory)
