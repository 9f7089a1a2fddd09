"""Training and scoring one method on one feature set, fold by fold."""

import gc
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from featgraph.errors import counted
from featgraph.evaluation.record import Record
from featgraph.kernels.jit import Flags
from featgraph.learning import online, pruning
from featgraph.learning.features import Encoding, NodeFeatures
from featgraph.learning.matrix import Layout, MatrixFullError, SparseMatrix
from featgraph.learning.naive import Counts
from featgraph.learning.scorer import Scorer, background
from featgraph.learning.sequence import Pairs
from featgraph.learning.settings import Settings
from featgraph.store.progress import log
from featgraph.store.session import Session

# What a fold in progress takes beside W: its batches, and DuckDB's buffers for them.
WORKER_BYTES = 60_000_000


@dataclass(frozen=True)
class Trial:
    """One method on one feature set. `runs` gives the id for each share of W, falling from 1."""

    record: Record
    pairs: Pairs
    features: NodeFeatures
    settings: Settings
    runs: dict[float, int]

    def complete(self, session: Session, name: str) -> None:
        """Do the folds that the record lacks."""
        pending = [
            fold
            for fold in range(self.pairs.population.folds)
            if any((run, fold) not in self.record.done for run in self.runs.values())
        ]
        if not pending:
            return
        with session.progress.phase(name, len(pending)) as phase:

            def store(session: Session, scorer: Scorer, fold: int) -> None:
                self._store(session, scorer, fold)
                pending.remove(fold)
                phase.done += 1

            try:
                if self.settings.method == "naive":
                    counts = Counts(session, self.features, self._ever_kept(session))
                    for fold in list(pending):
                        store(session, self._count(session, counts, fold), fold)
                else:
                    self._side_by_side(session, pending, store)
            except MatrixFullError as full:
                raise online.too_large(session, full, session.held) from None

    def _side_by_side(
        self, session: Session, pending: list[int], store: Callable[[Session, Scorer, int], None]
    ) -> None:
        room, workers = session.room, self._workers(session, pending[0])

        def work(session: Session, fold: int) -> None:
            encoding = self.features.encode(session, self.settings, fold)
            share = (room - (workers - 1) * WORKER_BYTES) // workers
            share -= self.features.bytes_beside(encoding)
            store(session, self._learn(session, encoding, fold, share), fold)

        with session.holding(room):
            while pending:
                try:
                    session.side_by_side(work, list(pending), workers)
                except MatrixFullError:
                    if workers == 1:
                        raise
                    workers //= 2
                    log.info(
                        f"W outgrew its share: going on with {counted(workers, 'fold')} at a time."
                    )
                if pending:
                    # The abandoned matrices hang on the exception's frames, which form a cycle.
                    gc.collect()

    def _workers(self, session: Session, fold: int) -> int:
        """As many folds side by side as there are threads and memory for."""
        encoding = self.features.encode(session, self.settings, fold)
        links = self.pairs.links[fold]
        layout = online.plan(self.pairs.population, self.settings, encoding, fold, links)
        each = 1.1 * layout.nbytes + self.features.bytes_beside(encoding) + WORKER_BYTES
        return max(1, min(session.budget.threads, int(session.room // each)))

    def _learn(self, session: Session, encoding: Encoding, fold: int, room: int) -> Scorer:
        if self.settings.method != "homophily":
            return online.train(session, self.pairs, self.settings, encoding, fold, room).scorer
        identity = SparseMatrix(Layout.empty(len(encoding.support)), room)
        identity.add_to_diagonal(np.ones(identity.features, np.float32))
        return Scorer(identity, encoding.z, encoding.widest, background(encoding.support))

    def _ever_kept(self, session: Session) -> Flags:
        kept = np.full(len(self.features.numbering), not self.settings.drops_features)
        for fold in range(self.pairs.population.folds if self.settings.drops_features else 0):
            kept |= self.features.encode(session, self.settings, fold).z.scale > 0
        return kept

    def _count(self, session: Session, counts: Counts, fold: int) -> Scorer:
        settings = self.settings
        encoding = self.features.encode(session, settings, fold)
        # Pruning ranks all cells. Otherwise the few that the test pairs read are enough.
        tested = len(self.runs) == 1
        room = session.room // 2
        with session.holding(room):
            matrix = SparseMatrix(Layout.empty(len(encoding.support)), room)
            matrix.load(counts.weights_without(fold, settings, encoding, tested))
        rest = background(
            encoding.support, settings.smoothing, settings.floor, bare=settings.bare_score
        )
        return Scorer(matrix, encoding.z, encoding.widest, rest)

    def _store(self, session: Session, scorer: Scorer, fold: int) -> None:
        matrix = scorer.matrix
        size = sum(len(cells.h) for cells in matrix.cells()) if len(self.runs) > 1 else 0
        for share, run in self.runs.items():
            if share < 1:
                count = pruning.kept_count(share, size)
                symmetric = self.pairs.population.undirected
                for cells, kept in pruning.strongest(
                    matrix.cells, scorer.background, count, symmetric
                ):
                    matrix.put(cells._replace(weight=np.zeros_like(cells.weight)).select(~kept))
            if (run, fold) not in self.record.done:
                self.record.add_fold(session, run, fold, self._scores(session, scorer, fold))

    def _scores(self, session: Session, scorer: Scorer, fold: int) -> Iterator[pa.Table]:
        nodes = self.pairs.population.nodes
        for sources, targets, is_link in session.array_batches("evaluation/record.test", fold=fold):
            scores = scorer.score(session, sources, targets)
            columns = [nodes[sources], nodes[targets], is_link, scores]
            yield pa.table(columns, names=["source_id", "target_id", "is_link", "score"])
