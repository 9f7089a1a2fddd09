"""The links that the degrees alone would put between two features, block by block.

A *block* is the arcs from one stratum to another, in one period. Without a control, the graph is
one block.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from featgraph.graph.nulls.adjacency import Adjacency
from featgraph.graph.nulls.block_degrees import BlockDegrees, check_fits
from featgraph.graph.nulls.freedom import LEAST_FREE_SHARE, free_share
from featgraph.graph.nulls.margins import SOURCE, TARGET, Margins
from featgraph.kernels.jit import Doubles, Ints
from featgraph.kernels.mixing import Neighbours, new_counter
from featgraph.kernels.strata import Shares, set_shares
from featgraph.store.ranges import row_ranges
from featgraph.store.session import BATCH_ROWS, Session

# A block that reaches this share of the cells is multiplied out faster as a dense row.
DENSE_SHARE = 0.01


class Product:
    """AᵀB, for two sparse matrices with a row for each block, some rows at a time."""

    def __init__(self, left: sparse.csr_array, right: sparse.csr_array) -> None:
        is_dense = _are_dense(left, right)
        self._left = left[is_dense].T.tocsr(), left[~is_dense].T.tocsr()
        self._right = right[is_dense].toarray(), right[~is_dense]

    def rows(self, first: int, last: int) -> Doubles:
        """Those rows, dense."""
        rows = np.asarray(self._left[0][first:last].toarray() @ self._right[0], np.float64)
        if self._right[1].nnz:
            rows += (self._left[1][first:last] @ self._right[1]).toarray()
        return rows


@dataclass(frozen=True)
class Blocks:
    """The blocks that have an arc. What goes by the end of the arcs has the sources' first."""

    strata: tuple[Ints, Ints]
    arcs: Doubles  # by their weights, as are the counts below
    squares: Doubles  # of those weights
    stubs: Doubles  # as in `Margins`
    counts: tuple[sparse.csr_array, sparse.csr_array]  # of the arcs with each feature at that end
    selves: Doubles  # for each node, the arcs that it would send itself if it could
    free_share: float  # of the arcs, that could have joined other ends of their block
    shares: Shares | None = None  # for the end that they were counted for, under a control

    @classmethod
    @contextlib.contextmanager
    def of(cls, adjacency: Adjacency, end: int) -> Iterator["Blocks"]:
        """Count them, and hold their memory while the block runs."""
        session, margins = adjacency.session, adjacency.margins
        if not margins.population.strata:
            yield cls._whole(margins)
            return
        with session.progress.phase("Counting links between strata"):
            near = BlockDegrees.of(adjacency, end)
            with session.holding(near.nbytes):
                far = near.mirrored() if margins.undirected else BlockDegrees.of(adjacency, 1 - end)
        size = near.nbytes + far.nbytes
        size += (8 + 4) * int(_are_dense(near.counts, far.counts).sum()) * margins.features
        check_fits(adjacency, size)
        with session.holding(size):
            yield cls._within_strata(margins, near, far, end)

    @classmethod
    def _within_strata(
        cls, margins: Margins, near: BlockDegrees, far: BlockDegrees, end: int
    ) -> "Blocks":
        arcs, ends, strata, count = near.arcs, near.layers, margins.strata, margins.layer_count
        # A node can only meet itself in a block from its stratum to the same.
        meetings = (near.inside * far.inside.astype(np.float64)).tocoo()
        homes = meetings.row * margins.stratum_count + strata[meetings.col]
        lost_stubs, lost_pairs = (
            np.bincount(homes, values, count)[ends[0]] * (ends[0] == ends[1])
            for values in (meetings.data, None)
        )
        stubs, home_stubs = arcs - lost_stubs / arcs, np.ones(count)
        home_stubs[ends[0][ends[0] == ends[1]]] = stubs[ends[0] == ends[1]]
        pairs = near.nodes * far.nodes - lost_pairs
        free = free_share(arcs, near.squares, pairs, margins.is_weighted)
        order = np.lexsort((ends[1 - end], ends[end]))
        offsets = np.searchsorted(ends[end][order], np.arange(count + 1))
        numbers = Neighbours(offsets, ends[1 - end][order].astype(np.int64) << 32 | order)
        strengths = margins.strengths[end], margins.strengths[1 - end]
        shares = Shares(
            strata, margins.stratum_count, *strengths, margins.stubs, far.towards, numbers, stubs
        )
        counts = (near.counts, far.counts) if end == SOURCE else (far.counts, near.counts)
        selves = np.zeros(len(strata))
        np.add.at(selves, meetings.col, meetings.data / home_stubs[homes])
        of_ends = ends[0] % margins.stratum_count, ends[1] % margins.stratum_count
        return cls(of_ends, arcs, near.squares, stubs, counts, selves, free, shares)

    @classmethod
    def _whole(cls, margins: Margins) -> "Blocks":
        strengths = margins.strengths
        sources, targets = (sparse.csr_array([margins.by_feature(own)]) for own in strengths)
        sizes = margins.total, margins.squares[SOURCE].sum(), margins.stubs
        arcs, squares, stubs = (np.array([max(size, 1.0)], np.float64) for size in sizes)
        selves, strata = strengths[SOURCE] * strengths[TARGET] / stubs, np.zeros(1, np.int32)
        return cls((strata, strata), arcs, squares, stubs, (sources, targets), selves, 1.0)

    def expected(self, end: int) -> Product:
        """The arcs of each cell if nodes could link to themselves. Rows are features of `end`."""
        return Product(sparse.diags_array(1 / self.stubs) @ self.counts[end], self.counts[1 - end])

    def variance(self, end: int) -> Product:
        """Their variance if arcs were independent: that of a hypergeometric in each block."""

        def spread(counts: sparse.csr_array) -> sparse.csr_array:
            shares = counts.data / np.repeat(self.arcs, np.diff(counts.indptr))
            values = counts.data * np.maximum(1 - shares, 0)
            return sparse.csr_array((values, counts.indices, counts.indptr), counts.shape)

        others = self.arcs * (self.arcs / self.squares) - 1  # in effect, beside any one arc
        factors = sparse.diags_array(self.arcs / np.where(others > 1e-9, others, 1) / self.stubs)
        left, right = factors @ spread(self.counts[end]), spread(self.counts[1 - end])
        # A variance needs few digits, and its sum over the blocks is much of the work.
        return Product(left.astype(np.float32), right.astype(np.float32))

    def mark(self, session: Session, neighbours: Neighbours) -> Neighbours:
        """Give each of these arcs its share."""
        if shares := self.shares:

            def work(nodes: tuple[int, int]) -> None:
                seen = new_counter(len(shares.blocks.offsets), len(neighbours.weights) > 0)
                set_shares(shares, neighbours, *nodes, seen)

            session.for_each(work, row_ranges(np.diff(neighbours.offsets), BATCH_ROWS))
        return neighbours

    def limits(self, tested: int, undirected: bool) -> list[str]:
        """A sentence, if the strata leave too little to test."""
        sources, targets = (int(np.count_nonzero(counts.sum(axis=0))) for counts in self.counts)
        cells = sources * (sources + 1) // 2 if undirected else sources * targets
        if self.free_share < LEAST_FREE_SHARE:
            return [
                f"The strata leave little to test: only {self.free_share:.0%} of the links could "
                "have joined other nodes of the same strata. Finding nothing then shows nothing. "
                "Use fewer or coarser controls, such as date:4 or a set made with `load --bins`."
            ]
        if len(self.arcs) > 1 and tested < LEAST_FREE_SHARE * cells:
            return [
                f"The strata leave little to test: only {tested:,} of {cells:,} pairs of features "
                "could have had other counts of links. The control all but fixes the features."
            ]
        return []


def _are_dense(left: sparse.csr_array, right: sparse.csr_array) -> NDArray[np.bool_]:
    reach = np.diff(left.indptr).astype(np.int64) * np.diff(right.indptr)
    return np.asarray(reach >= DENSE_SHARE * left.shape[1] ** 2)
