"""Scoring pairs. Of a W that is not in memory, only the cells that they read are brought in."""

import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from featgraph.kernels import scorer as kernels
from featgraph.kernels import spill
from featgraph.kernels.features import Features, count_columns
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.kernels.scorer import Background
from featgraph.learning.matrices.absent import Absent
from featgraph.learning.matrices.blocks import located
from featgraph.learning.matrices.capacity import warn_of_disk, whole_size
from featgraph.learning.matrices.chunks import Batch, PairStream, claim
from featgraph.learning.matrices.feature_terms import FeatureTerms
from featgraph.learning.matrices.lanes import LaneWeights
from featgraph.learning.matrices.matrix import Cells, SparseMatrix
from featgraph.learning.matrices.sizing import Layout
from featgraph.store.session import Session


def background(
    support: Longs, absent: Absent | None = None, intercept: float = 0.0, bare: float = 0.0
) -> Background:
    """What a model scores beside its stored cells."""
    rarity = np.full(len(support), np.nan)
    if absent and absent.by_rarity:
        rarity[support > 0] = -np.log(support[support > 0])
    return Background(float(intercept), float(absent.floor if absent else 0), rarity, float(bare))


def absent_weights(background: Background, h: Ints, k: Ints) -> Doubles:
    """The weights that these cells have when they are not stored."""
    if np.isnan(background.rarity).all():
        return np.full(np.broadcast_shapes(h.shape, k.shape), background.floor)
    return np.nan_to_num(background.rarity[h] + background.rarity[k], nan=background.floor)


class Source(Protocol):
    """A W that is in memory, or else can be read again and again."""

    @property
    def resident(self) -> SparseMatrix | None: ...
    @property
    def max_bytes(self) -> int: ...
    def cells(self) -> Iterator[Cells]: ...


W = TypeVar("W", bound=Source | LaneWeights, covariant=True)


@dataclass(frozen=True)
class Scorer(Generic[W]):
    """W, and all else that a score depends on."""

    matrix: W
    z: Features
    widest: int
    background: Background
    terms: FeatureTerms | None = None

    def score(self, session: Session, sources: Ints, targets: Ints) -> Doubles:
        """Score pairs of rows of Z."""
        scored = self.scored(session, lambda: [(sources, targets, sources)], len(sources))
        return np.concatenate([np.zeros(0), *(scores for _, scores in scored)])

    def scored(
        self, session: Session, read: Callable[[], Iterable[Batch]], pairs: int
    ) -> Iterator[tuple[Batch, Doubles]]:
        """Score a stream of about so many pairs, which must be the same each time it is read."""
        stream, w = PairStream(read()), self.matrix
        chunks: Iterable[tuple[SparseMatrix | LaneWeights, int]]
        if isinstance(w, LaneWeights):
            chunks = [(w, sys.maxsize)]
        elif w.resident:
            chunks = [(w.resident, sys.maxsize)]
        else:
            chunks = self._chunks(session, w, read, pairs)
        for matrix, end in chunks:
            for batch in stream.read(end):
                yield batch, self._scores(session, matrix, batch[0], batch[1])

    def _chunks(
        self, session: Session, w: Source, read: Callable[[], Iterable[Batch]], pairs: int
    ) -> Iterator[tuple[SparseMatrix, int]]:
        """The cells that one chunk of pairs after another reads, each time with its end."""
        z, lookahead, max_bytes = self.z, PairStream(read()), w.max_bytes
        support = np.zeros(len(z.scale), np.int64)
        count_columns(z.offsets, z.indices, 0, 1, support)
        shares = support / (len(z.offsets) - 1)
        layout = Layout.within(shares, pairs, 1, max_bytes)
        matrix = SparseMatrix(layout, max_bytes)
        while lookahead.has_more():
            matrix.clear(layout)
            with session.progress.phase("Finding the cells of the pairs"):
                claim(session, matrix, z, self.widest, lookahead)
            if lookahead.has_more():
                planned = Layout.for_random_pairs(shares, pairs, 1).nbytes
                warn_of_disk(
                    session, max_bytes, whole_size(max_bytes, lookahead.position / pairs, planned)
                )
            with session.progress.phase("Reading W", matrix.features, "rows") as phase:
                for cells in session.ahead(w.cells()):
                    spill.fill(matrix.arrays, *cells)
                    phase.done = int(cells.h[-1]) if len(cells.h) else phase.done
            yield matrix, lookahead.position

    def _scores(
        self, session: Session, matrix: SparseMatrix | LaneWeights, sources: Ints, targets: Ints
    ) -> Doubles:
        scores, w = np.empty(len(sources)), matrix.arrays
        blocks = located(w, self.z, self.widest, [(sources, targets, scores)], False)
        for block, out in session.ahead(blocks):
            session.stop.check()
            own = matrix.weights_of(block, len(out)) if isinstance(matrix, LaneWeights) else w
            kernels.score(own, block, self.background, out)
        if self.terms:
            scores = kernels.rounded(scores + self.terms.of_pairs(self.z, sources, targets))
        return scores
