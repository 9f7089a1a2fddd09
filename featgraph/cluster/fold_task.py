"""On a worker: one fold of one trial, done as it is on the user's machine."""

import time
import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from featgraph.cluster.input_files import TaskInputs
from featgraph.cluster.worker_store import WorkerStore
from featgraph.evaluation.folds import Trial
from featgraph.evaluation.record import FoldResult
from featgraph.methods.protocol import Method
from featgraph.spec import EvaluationSpec
from featgraph.store.budget import Budget
from featgraph.store.connect import open_without_file
from featgraph.store.failures import within_memory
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


@dataclass
class Outcome:
    """The `Results` of a fold on a worker. Each batch of a run's scores is a file in its store."""

    folder: str
    done: frozenset[tuple[int, int]]
    results: list[tuple[FoldResult, list[str]]] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    seconds: float = 0

    def add_fold(self, session: Session, result: FoldResult, scores: Iterable[pa.Table]) -> None:
        names = []
        for batch in scores:
            names.append(name := f"scores-{uuid.uuid4().hex}")
            path = Path(self.folder, name)
            with path.open("wb") as file, pa.ipc.new_stream(file, batch.schema) as writer:
                writer.write_table(batch)
        self.results.append((result, names))


def do_fold(store: WorkerStore, asked: Assignment, budget: Budget) -> Outcome:
    """Train and score, within a share of the worker."""
    started, outcome = time.perf_counter(), Outcome(str(store.folder), asked.done)
    advice = "Start the worker with a larger --memory-limit, or another --local-directory."
    with (
        open_without_file(store.folder, budget, store.stop) as session,
        within_memory(budget.limit, advice),
    ):
        store.progress.append(session.progress)
        pairs, features = asked.inputs.open(session, store.folder)
        session.hold(pairs.population.nbytes + features.nbytes)
        trial = asked.feature_set, features, asked.method, asked.runs, {asked.fold: asked.number}
        Trial(outcome, asked.spec, pairs, *trial).complete(session)
    outcome.warnings, outcome.seconds = session.warnings, time.perf_counter() - started
    outcome.cautions = session.cautions
    return outcome
