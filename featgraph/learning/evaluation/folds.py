"""Training and scoring one method on one feature set, fold by fold."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from featgraph.errors import quoted
from featgraph.graph.encoding import Encoding, drops_features
from featgraph.graph.features import NodeFeatures
from featgraph.graph.pairs.sequence import Pairs
from featgraph.learning.evaluation.calibration import calibration, calibration_bytes
from featgraph.learning.evaluation.ranking import ranks
from featgraph.learning.evaluation.record import FoldResult
from featgraph.learning.matrices.capacity import beside_buffers
from featgraph.learning.matrices.lanes import LaneWeights
from featgraph.learning.matrices.matrix import Cells, MatrixFullError
from featgraph.learning.matrices.other_ends import BYTES_PER_NODE
from featgraph.learning.matrices.scorer import Scorer, background
from featgraph.learning.matrices.weights import Weights
from featgraph.learning.methods.activation import Activation
from featgraph.learning.methods.protocol import Learned, Method, Task
from featgraph.learning.models import pruning
from featgraph.learning.spec import EvaluationSpec
from featgraph.store.blas import one_blas_thread
from featgraph.store.session import Session

# What a fold in progress takes beside W: its batches, and DuckDB's buffers for them.
WORKER_BYTES = 60_000_000
# Of folds that were trained together, so many are scored side by side.
MOST_MEASURED = 4
MOST_HELD = 500_000  # test pairs
# With fewer links, a commit would take longer than a fold, so a trial's folds share one.
QUICK_LINKS = 50_000

# Does one fold, given its encoding and the bytes that its W may take.
Work = Callable[[Session, Encoding, int], None]


class Results(Protocol):
    """Where finished folds go: the file's `Record`, or a Dask task's result."""

    @property
    def done(self) -> frozenset[tuple[int, int]]: ...
    def add_folds(self, session: Session, results: Sequence[FoldResult]) -> None: ...


@dataclass(frozen=True)
class Trial:
    """One method on one feature set. `runs` gives the id for each share of W, falling from 1."""

    record: Results
    spec: EvaluationSpec
    pairs: Pairs
    feature_set: str
    features: NodeFeatures
    method: Method
    runs: dict[float, int]
    folds: dict[int, int]  # for each fold of the population to hold out, its number in the record
    by_products: dict[Method, dict[int, Any]] = field(default_factory=dict)  # as in a `Task`
    _waiting: list[FoldResult] = field(default_factory=list)  # for their commit

    @property
    def title(self) -> str:
        """The name of its phase."""
        return f"Evaluating {self.method.name} on {self.feature_set}"

    @property
    def pending(self) -> list[int]:
        """The folds that the record lacks."""
        return [
            fold
            for fold, number in self.folds.items()
            if any((run, number) not in self.record.done for run in self.runs.values())
        ]

    def complete(self, session: Session) -> None:
        """Do those folds."""
        pending = self.pending
        if not pending:
            return
        with session.progress.phase(self.title, len(pending)) as phase, one_blas_thread():

            def measure(task: Task, learned: Learned) -> None:
                limits = learned.columns.get("limits")
                if limits and not self.method.tests_cells:
                    where = f"In one or more folds of {quoted([self.feature_set])}"
                    task.session.qualify(f"{where}: {limits}")
                self._store(task.session, self._scorer(task, learned), task.encoding)
                pending.remove(task.encoding.fold)
                phase.done += 1

            def work(session: Session, encoding: Encoding, max_bytes: int) -> None:
                task = self._task(session, encoding, max_bytes - self._measuring_bytes)
                measure(task, self.method.learn(task))

            # W may turn out larger than foreseen, and only a lone fold can use the disk.
            with contextlib.suppress(MatrixFullError):
                self._together(session, list(pending), measure)
            if pending:
                spread = self._in_turn if self.method.learns_in_sql else self._in_parallel
                spread(session, list(pending), work)
        if self._waiting:
            self.record.add_folds(session, sorted(self._waiting, key=lambda one: one[:2]))

    def _task(self, session: Session, encoding: Encoding, max_bytes: int) -> Task:
        return Task(session, self.features, encoding, self.pairs, self.spec.null, max_bytes)

    def _together(
        self, session: Session, pending: list[int], measure: Callable[[Task, Learned], None]
    ) -> None:
        """Do the folds in groups that share their pass over the pairs, where that pays."""
        if len(pending) == 1 or len(self.runs) > 1 or self.spec.rank or drops_features(self.method):
            return
        workers = min(session.budget.threads, len(pending), MOST_MEASURED)
        max_bytes = session.free_bytes - workers * (self._measuring_bytes + WORKER_BYTES)
        first = self.encoding(session, pending[0])
        lanes = self.method.lanes(first, self.pairs.links[first.fold], max_bytes)
        if lanes < 2:
            return
        groups = np.array_split(pending, math.ceil(len(pending) / lanes))
        first_task = replace(self._task(session, first, max_bytes), by_products=self.by_products)
        tasks = [
            [replace(first_task, encoding=self.encoding(session, fold)) for fold in group.tolist()]
            for group in groups
        ]
        if not all(task.encoding.z.scale.all() for group in tasks for task in group):
            return

        def apart(own: Session, done: tuple[Task, Learned]) -> None:
            measure(replace(done[0], session=own), done[1])

        with session.holding(session.free_bytes):
            for group, learned in zip(tasks, self.method.learn_together(tasks), strict=True):
                session.in_parallel(apart, zip(group, learned, strict=True), workers)

    @property
    def _probability(self) -> Activation | None:
        return self.spec.probability_of(self.method)

    @property
    def _measuring_bytes(self) -> int:
        """What ranking and calibration take beside W."""
        population = self.pairs.population
        ranking = BYTES_PER_NODE * len(population.nodes) if self.spec.rank else 0
        return max(ranking, calibration_bytes(population) if self._probability else 0)

    def encoding(self, session: Session, fold: int) -> Encoding:
        """Z as the method sees it when this fold is held out."""
        return Encoding.of(session, self.features, self.method, fold)

    def _in_turn(self, session: Session, pending: list[int], work: Work) -> None:
        max_bytes = session.free_bytes // 2
        with session.holding(max_bytes):
            for fold in pending:
                work(session, self.encoding(session, fold), max_bytes)

    def _in_parallel(self, session: Session, pending: list[int], work: Work) -> None:
        max_bytes, workers = session.free_bytes, self._workers(session, pending)

        def within_share(session: Session, fold: int) -> None:
            encoding = self.encoding(session, fold)
            share = (max_bytes - (workers - 1) * WORKER_BYTES) // workers
            work(session, encoding, share - encoding.nbytes)

        with session.holding(max_bytes):
            session.in_parallel(within_share, pending, workers)

    def _ample_bytes(self, encoding: Encoding) -> int:
        """The memory in which a fold needs no help from the disk."""
        size = self.method.size(encoding, self.pairs.links[encoding.fold])
        return size + encoding.nbytes + WORKER_BYTES + self._measuring_bytes

    def _workers(self, session: Session, pending: list[int]) -> int:
        """As many folds side by side as there are threads and memory for."""
        most = min(session.budget.threads, len(pending))
        if most == 1:
            return 1
        each = self._ample_bytes(self.encoding(session, pending[0]))
        return max(1, min(most, int(session.free_bytes // each)))

    def _scorer(self, task: Task, learned: Learned) -> Scorer[Any]:
        encoding, method = task.encoding, self.method
        matrix = learned.weights
        if not isinstance(matrix, Weights | LaneWeights):
            cells, max_bytes = (Cells(*batch) for batch in matrix), beside_buffers(task.max_bytes)
            matrix = Weights.of(task.session, len(encoding.support), cells, max_bytes)
        bare_score = method.bare_score(self.spec.keep_missing)
        rest = background(encoding.support, method.absent, learned.intercept, bare_score)
        return Scorer(matrix, encoding.z, encoding.widest, rest, learned.terms)

    def _store(self, session: Session, scorer: Scorer[Any], encoding: Encoding) -> None:
        matrix, fold, phi = scorer.matrix, encoding.fold, self._probability
        size = sum(len(cells.h) for cells in matrix.cells()) if len(self.runs) > 1 else 0
        for share, run in self.runs.items():
            if share < 1:
                count = pruning.kept_count(share, size)
                symmetric = self.pairs.population.undirected
                matrix.keep(pruning.strongest(matrix.cells, scorer.background, count, symmetric))
            if (run, self.folds[fold]) not in self.record.done:
                ranked = (
                    ranks(session, encoding.population, fold, scorer) if self.spec.rank else None
                )
                bins = calibration(session, encoding, scorer, phi) if phi else None
                scores: Iterable[pa.Table] = self._scores(session, scorer, fold)
                # Folds commit in turn, so what is small enough to hold is scored beforehand.
                scores = list(scores) if self.pairs.test(fold).pairs <= MOST_HELD else scores
                result = FoldResult(run, self.folds[fold], scores, ranked, bins)
                if self.pairs.population.links < QUICK_LINKS:
                    self._waiting.append(result)
                else:
                    self.record.add_folds(session, [result])

    def _scores(self, session: Session, scorer: Scorer[Any], fold: int) -> Iterator[pa.Table]:
        nodes, cut = self.pairs.population.nodes, self.pairs.test(fold)
        read = functools.partial(self.pairs.test_batches, session, fold)
        for (sources, targets, is_link), scores in scorer.scored(session, read, cut.pairs):
            columns = [nodes[sources], nodes[targets], is_link, scores]
            yield pa.table(columns, names=["source_id", "target_id", "is_link", "score"])
