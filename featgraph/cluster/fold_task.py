"""On a worker: one fold of one trial, done as it is on the user's machine."""

import time
import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import duckdb
import pyarrow as pa

from featgraph.cluster.input_files import TaskInputs
from featgraph.cluster.worker_store import WorkerStore
from featgraph.errors import TooLargeError
from featgraph.evaluation.folds import Trial
from featgraph.methods.protocol import Method
from featgraph.spec import EvaluationSpec
from featgraph.store import failures
from featgraph.store.budget import Budget, format_size
from featgraph.store.connect import open_without_file
from featgraph.store.session import Session


@dataclass(frozen=True)
class Assignment:
    """A `Trial` of one fold, with files in the place of its data."""

    inputs: TaskInputs
    feature_set: str
    method: Method
    runs: dict[float, int]
    fold: int
    number: int  # of the fold, in the record
    spec: EvaluationSpec
    done: frozenset[tuple[int, int]]


@dataclass(frozen=True)
class Measured:
    """What one run has of the fold. Each batch of its scores is a file in the store."""

    run: int
    score_files: list[str]
    ranks: pa.Table | None
    bins: pa.Table | None


@dataclass(frozen=True)
class Outcome:
    measured: list[Measured]
    warnings: dict[str, str]
    seconds: float


@dataclass(frozen=True)
class _ResultFiles:
    """The `Results` of a trial on a worker."""

    folder: Path
    done: frozenset[tuple[int, int]]
    measured: list[Measured] = field(default_factory=list)

    def add_fold(
        self,
        session: Session,
        run: int,
        fold: int,
        scores: Iterable[pa.Table],
        ranks: pa.Table | None,
        bins: pa.Table | None,
    ) -> None:
        names = []
        for batch in scores:
            names.append(name := f"scores-{uuid.uuid4().hex}")
            path = self.folder / name
            with path.open("wb") as file, pa.ipc.new_stream(file, batch.schema) as writer:
                writer.write_table(batch)
        self.measured.append(Measured(run, names, ranks, bins))


def do_fold(store: WorkerStore, asked: Assignment, budget: Budget) -> Outcome:
    """Train and score, within a share of the worker."""
    started, results = time.perf_counter(), _ResultFiles(store.folder, asked.done)
    with open_without_file(store.folder, budget, store.stop) as session:
        store.progress.append(session.progress)
        try:
            _complete(session, asked, results)
        except (OSError, duckdb.Error) as error:
            if not failures.is_out_of_memory(error):
                raise
            raise TooLargeError(
                f"A fold does not fit in {format_size(budget.limit)} of memory and the free disk. "
                "Start the worker with a larger --memory-limit, or another --local-directory."
            ) from error
    return Outcome(results.measured, session.warnings, time.perf_counter() - started)


def _complete(session: Session, asked: Assignment, results: _ResultFiles) -> None:
    pairs, features = asked.inputs.open(session, results.folder)
    session.hold(pairs.population.nodes.nbytes + features.nbytes)
    folds = {asked.fold: asked.number}
    Trial(
        results, asked.spec, pairs, asked.feature_set, features, asked.method, asked.runs, folds
    ).complete(session)
