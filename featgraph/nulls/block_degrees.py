"""The degrees of the nodes towards each stratum, summed by block and feature."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from scipy import sparse

from featgraph.kernels.features import fill_rows, sort_rows
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.kernels.mixing import Neighbours, new_counter
from featgraph.kernels.strata import list_degrees
from featgraph.matrices.capacity import check_memory
from featgraph.nulls.adjacency import BYTES_PER_ARC, Adjacency
from featgraph.nulls.margins import SOURCE, block_keys

# For the count of a feature at one end of a block, with the factors that are made of it.
BYTES_PER_COUNT, BYTES_PER_BLOCK, BYTES_PER_DEGREE = 30, 60, 24
# The tables of one end are about this part of all, with the dense rows of the products.
AT_BOTH_ENDS = 2.6


@dataclass(frozen=True)
class BlockDegrees:
    """Those at one end of the arcs. The blocks are in order of their keys."""

    keys: Longs  # the stratum of the sources · 2³² + that of the targets
    arcs: Doubles
    nodes: Doubles  # that have some of those arcs at this end
    counts: sparse.csr_array  # of the arcs with each feature at this end
    inside: Ints  # each node's degree towards its own stratum
    towards: Neighbours  # each node's degrees towards the strata, where above 1

    @classmethod
    def of(cls, adjacency: Adjacency, end: int) -> "BlockDegrees":
        """Take one pass over the arcs. Refuse as soon as the tables outgrow the memory."""
        margins, strata = adjacency.margins, adjacency.margins.strata
        inside, repeats, parts = np.zeros(len(strata), np.int32), [], []
        size = done = 0
        for listed in adjacency.session.ahead(_listed(adjacency, end)):
            nodes, others, degrees = listed
            is_inside = others == strata[nodes]
            inside[nodes[is_inside]] = degrees[is_inside]
            repeats.append(listed[:, degrees > 1])
            sources, targets = [strata[nodes], others][:: 1 if end == SOURCE else -1]
            coded = pa.array(block_keys(sources, targets)).dictionary_encode()
            keys, rows = coded.dictionary.to_numpy(), coded.indices.to_numpy()
            counts = (
                sparse.csr_array((degrees, (rows, nodes)), (len(keys), len(strata))) @ margins.z
            )
            parts.append((keys, np.bincount(rows, degrees), np.bincount(rows), counts))
            size, done = size + _size(counts, repeats[-1].shape[1]), done + int(degrees.sum())
            check_fits(adjacency, size, int(AT_BOTH_ENDS * size * margins.arcs / done) - size)
        listed_keys, arcs, linked, tables = zip(*parts, strict=True)
        keys, rows = np.unique(np.concatenate(listed_keys), return_inverse=True)
        summing = sparse.csr_array((np.ones(len(rows), np.int32), (rows, np.arange(len(rows)))))
        counts = summing @ sparse.vstack(tables, "csr")
        counts.sort_indices()
        totals = summing @ np.concatenate(arcs), summing @ np.concatenate(linked)
        return cls(keys, *totals, counts, inside, _by_node(len(strata), *np.hstack(repeats)))

    @property
    def strata(self) -> tuple[Ints, Ints]:
        """Those of each block's sources, and of its targets."""
        return (self.keys >> 32).astype(np.int32), self.keys.astype(np.int32)

    def mirrored(self) -> "BlockDegrees":
        """Those at the other end in an undirected graph, where each block has a mirror image."""
        mirrors = self.keys.searchsorted(block_keys(*self.strata[::-1]))
        return replace(self, nodes=self.nodes[mirrors], counts=self.counts[mirrors])

    @property
    def nbytes(self) -> int:
        """The memory that this and its products take."""
        return _size(self.counts, len(self.towards.arcs))


def check_fits(adjacency: Adjacency, size: int, later: int = 0) -> None:
    """Refuse tables that are too large."""
    advice = ", use a coarser --control, or test fewer features with --max-features"
    what, session = "The counts between all pairs of strata", adjacency.session
    # Of any further memory, the neighbours may take their share.
    spare = min(
        (size + later) // 2, BYTES_PER_ARC * (adjacency.margins.arcs - len(adjacency.buffer))
    )
    check_memory(session, size, what, advice, later + spare)


def _size(counts: sparse.csr_array, degrees: int) -> int:
    return int(
        BYTES_PER_COUNT * counts.nnz
        + BYTES_PER_BLOCK * counts.shape[0]
        + BYTES_PER_DEGREE * degrees
    )


def _listed(adjacency: Adjacency, end: int) -> Iterator[Ints]:
    """Batches of (node, stratum, degree). The nodes come by stratum, so a batch has few blocks."""
    strata, degrees = adjacency.margins.strata, adjacency.margins.degrees[end]
    nodes, seen = np.argsort(strata, kind="stable").astype(np.int32), new_counter(strata.max() + 1)
    for neighbours, first, last in adjacency.chunks(end, nodes):
        listed = np.empty((3, degrees[nodes[first:last]].sum()), np.int32)
        if count := list_degrees(neighbours, strata, nodes[first:last], seen, listed):
            yield listed[:, :count]


def _by_node(count: int, nodes: Ints, strata: Ints, degrees: Ints) -> Neighbours:
    offsets = np.append(0, np.bincount(nodes, minlength=count).cumsum())
    towards = Neighbours(offsets, np.empty(len(nodes), np.int64))
    entries = strata.astype(np.int64) << 32 | degrees
    fill_rows(np.ascontiguousarray(nodes), entries, offsets[:-1].copy(), towards.arcs)
    sort_rows(*towards)
    return towards
