"""The links that the degrees alone would put between two features, block by block.

A *block* is the arcs from one stratum to another. Without a control, the graph is one block.
"""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from featgraph.kernels.jit import Doubles, Ints
from featgraph.matrices.capacity import check_memory
from featgraph.nulls.margins import SOURCE, TARGET, Margins
from featgraph.store.session import Session

# A block that reaches this share of the cells is multiplied out faster as a dense row.
DENSE_SHARE = 0.01
# For the count of a feature at one end of a block, with the factors that are made of it.
BYTES_PER_COUNT, BYTES_PER_BLOCK = 40, 80
# With fewer links than this that could have gone elsewhere, the strata leave too little to test.
LEAST_FREE_SHARE = 0.5


class Product:
    """AᵀB, for two sparse matrices with a row for each block, some rows at a time."""

    def __init__(self, left: sparse.csr_array, right: sparse.csr_array) -> None:
        is_dense = _are_dense(left, right)
        self._left = left[is_dense].T.tocsr(), left[~is_dense].T.tocsr()
        self._right = right[is_dense].toarray(), right[~is_dense]

    def rows(self, first: int, last: int) -> Doubles:
        """Those rows, dense."""
        rows: Doubles = self._left[0][first:last].toarray() @ self._right[0]
        if self._right[1].nnz:
            rows += (self._left[1][first:last] @ self._right[1]).toarray()
        return rows


@dataclass(frozen=True)
class Blocks:
    """The blocks that have an arc. What goes by the end of the arcs has the sources' first."""

    strata: tuple[Ints, Ints]
    arcs: Doubles
    stubs: Doubles  # as in `Margins`
    counts: tuple[sparse.csr_array, sparse.csr_array]  # of the arcs with each feature at that end
    selves: Doubles  # for each node, the arcs that it would send itself if it could
    free_share: float  # of the arcs, that could have joined other ends of their block

    @classmethod
    @contextlib.contextmanager
    def of(cls, session: Session, margins: Margins) -> Iterator["Blocks"]:
        """Count them, and hold their memory while the block runs."""
        if not margins.population.strata:
            yield cls._whole(margins)
            return
        with session.progress.phase("Counting links between strata"):
            margins.population.write_strata(session)
            s, t, arcs, stubs, pairs = session.arrays("nulls/blocks.count", **margins.graph)
            most = np.minimum(arcs * margins.encoding.mean_width, margins.features).sum()
            _check_memory(session, int(2 * BYTES_PER_COUNT * most) + BYTES_PER_BLOCK * len(arcs))
            sources, targets = (
                _count(margins, len(arcs), session.array_batches("nulls/blocks.degrees", end=end))
                for end in (SOURCE, TARGET)
            )
            selves = np.zeros(len(margins.strata))
            for slots, values in session.array_batches("nulls/blocks.self_pairs"):
                selves[slots] = values
        size = BYTES_PER_COUNT * (sources.nnz + targets.nnz) + BYTES_PER_BLOCK * len(arcs)
        size += 2 * 8 * int(_are_dense(sources, targets).sum()) * margins.features
        _check_memory(session, size)
        free_share = 1 - float((arcs**2 / pairs).sum()) / max(margins.arcs, 1)
        with session.holding(size):
            yield cls((s, t), arcs, stubs, (sources, targets), selves, free_share)

    @classmethod
    def _whole(cls, margins: Margins) -> "Blocks":
        sources, targets = (sparse.csr_array([margins.by_feature(d)]) for d in margins.degrees)
        arcs, stubs = (np.array([max(size, 1.0)]) for size in (margins.arcs, margins.stubs))
        selves = margins.degrees[SOURCE] * margins.degrees[TARGET] / stubs
        return cls((np.zeros(1, np.int32),) * 2, arcs, stubs, (sources, targets), selves, 1.0)

    def expected(self, end: int) -> Product:
        """The arcs of each cell if nodes could link to themselves. Rows are features of `end`."""
        return Product(sparse.diags_array(1 / self.stubs) @ self.counts[end], self.counts[1 - end])

    def variance(self, end: int) -> Product:
        """Their variance if arcs were independent: that of a hypergeometric in each block."""

        def spread(counts: sparse.csr_array) -> sparse.csr_array:
            shares = counts.data / np.repeat(self.arcs, np.diff(counts.indptr))
            values = counts.data * (1 - shares)
            return sparse.csr_array((values, counts.indices, counts.indptr), counts.shape)

        factors = sparse.diags_array(self.arcs / np.maximum(self.arcs - 1, 1) / self.stubs)
        return Product(factors @ spread(self.counts[end]), spread(self.counts[1 - end]))

    def limits(self, tested: int, undirected: bool) -> list[str]:
        """A sentence, if the strata leave too little to test."""
        sources, targets = (int(np.count_nonzero(counts.sum(axis=0))) for counts in self.counts)
        cells = sources * (sources + 1) // 2 if undirected else sources * targets
        if self.free_share < LEAST_FREE_SHARE:
            return [
                f"The strata leave little to test: only {self.free_share:.0%} of the links could "
                "have joined other nodes of the same strata. Finding nothing then shows nothing. "
                "Use fewer or coarser controls, such as a set made with `load --bins`."
            ]
        return [
            f"The strata leave little to test: only {tested:,} of {cells:,} pairs of features "
            "could have had other counts of links. The control all but fixes the features."
        ] * (len(self.arcs) > 1 and tested < LEAST_FREE_SHARE * cells)


def _are_dense(left: sparse.csr_array, right: sparse.csr_array) -> NDArray[np.bool_]:
    reach = np.diff(left.indptr).astype(np.int64) * np.diff(right.indptr)
    return np.asarray(reach >= DENSE_SHARE * left.shape[1] ** 2)


def _count(
    margins: Margins, blocks: int, degrees: Iterable[Sequence[NDArray[Any]]]
) -> sparse.csr_array:
    """The arcs of each block and feature, from batches of (block, node, degree)."""
    counts = sparse.csr_array((blocks, margins.features), dtype=np.int32)
    for block, slots, links in degrees:
        counts += (
            sparse.csr_array((links, (block, slots)), (blocks, len(margins.strata))) @ margins.z
        )
    counts.sort_indices()
    return counts.astype(np.float64)


def _check_memory(session: Session, size: int) -> None:
    advice = ", use a coarser --control, or test fewer features with --max-features"
    check_memory(session, size, "The features of all pairs of strata", advice)
