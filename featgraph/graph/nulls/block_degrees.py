"""The degrees of the nodes towards each layer, summed by block and feature."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy import sparse

from featgraph.graph.nulls.adjacency import BYTES_PER_ARC, Adjacency
from featgraph.graph.nulls.margins import SOURCE
from featgraph.graph.strata import block_keys
from featgraph.kernels.features import fill_rows, sort_rows
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.kernels.mixing import NO_WEIGHTS, Neighbours, new_counter
from featgraph.kernels.strata import list_degrees

# For the count of a feature at one end of a block, with the factors that are made of it.
BYTES_PER_COUNT, BYTES_PER_BLOCK, BYTES_PER_DEGREE = 30, 60, 24
# The tables of one end are about this part of all, with the dense rows of the products.
AT_BOTH_ENDS = 2.6


@dataclass(frozen=True)
class BlockDegrees:
    """Those at one end of the arcs. The blocks are in order of their keys."""

    keys: Longs  # the layer of the sources · 2³² + that of the targets
    arcs: Doubles  # by their weights, as are the counts and degrees below
    squares: Doubles  # of those weights
    nodes: Doubles  # that have some of those arcs at this end
    counts: sparse.csr_array  # of the arcs with each feature at this end
    inside: sparse.csr_array  # in each period, each node's degree towards its own stratum
    towards: Neighbours  # each node's degrees towards the layers, where of more than one arc

    @classmethod
    def of(cls, adjacency: Adjacency, end: int) -> "BlockDegrees":
        """Take one pass over the arcs. Refuse as soon as the tables outgrow the memory."""
        margins, strata = adjacency.margins, adjacency.margins.strata
        inner, repeats, parts, size = [], [], [], 0
        for done, (nodes, others, degrees, squares) in adjacency.session.ahead(
            _listed(adjacency, end)
        ):
            periods = others // margins.stratum_count
            own = periods * margins.stratum_count + strata[nodes]
            is_inside, is_repeat = others == own, degrees.astype(float) ** 2 > squares
            inner.append([column[is_inside] for column in (degrees, periods, nodes)])
            repeats.append([column[is_repeat] for column in (nodes, others, degrees)])
            sources, targets = [own, others][:: 1 if end == SOURCE else -1]
            coded = pa.array(block_keys(sources, targets)).dictionary_encode()
            keys, rows = coded.dictionary.to_numpy(), coded.indices.to_numpy()
            counts = (
                sparse.csr_array((degrees, (rows, nodes)), (len(keys), len(strata))) @ margins.z
            )
            sums = (np.bincount(rows, values) for values in (degrees, squares, None))
            parts.append((keys, counts, *sums))
            size += _size(counts, len(repeats[-1][0]))
            later = AT_BOTH_ENDS * size * margins.arcs / done
            check_fits(adjacency, size, int(later) - size)
        listed_keys, tables, *by_block = zip(*parts, strict=True)
        keys, rows = np.unique(np.concatenate(listed_keys), return_inverse=True)
        summing = sparse.csr_array((np.ones(len(rows), np.int32), (rows, np.arange(len(rows)))))
        counts = summing @ sparse.vstack(tables, "csr")
        counts.sort_indices()
        arcs, squares, linked = (summing @ np.concatenate(column) for column in by_block)
        towards = _by_node(len(strata), *map(np.concatenate, zip(*repeats, strict=True)))
        degrees, periods, nodes = map(np.concatenate, zip(*inner, strict=True))
        shape = margins.layer_count // margins.stratum_count, len(strata)
        inside = sparse.csr_array((degrees, (periods, nodes)), shape)
        return cls(keys, arcs, squares, linked, counts, inside, towards)

    @property
    def layers(self) -> tuple[Ints, Ints]:
        """Those of each block's sources, and of its targets."""
        return (self.keys >> 32).astype(np.int32), self.keys.astype(np.int32)

    def mirrored(self) -> "BlockDegrees":
        """Those at the other end in an undirected graph, where each block has a mirror image."""
        mirrors = self.keys.searchsorted(block_keys(*self.layers[::-1]))
        return replace(self, nodes=self.nodes[mirrors], counts=self.counts[mirrors])

    @property
    def nbytes(self) -> int:
        """The memory that this and its products take."""
        return _size(self.counts, len(self.towards.arcs) + self.inside.nnz // 2)


def check_fits(adjacency: Adjacency, size: int, later: int = 0) -> None:
    """Refuse tables that are too large."""
    advice = ", use a coarser --control, or test fewer features with --max-features"
    what, session = "The counts between all pairs of strata", adjacency.session
    # Of any further memory, the neighbours may take their share.
    spare = min(
        (size + later) // 2, BYTES_PER_ARC * (adjacency.margins.arcs - len(adjacency.buffer))
    )
    session.check_memory(size, what, advice, later + spare)


def _size(counts: sparse.csr_array, degrees: int) -> int:
    return int(
        BYTES_PER_COUNT * counts.nnz * (1.2 if counts.dtype.kind == "f" else 1)
        + BYTES_PER_BLOCK * counts.shape[0]
        + BYTES_PER_DEGREE * degrees
    )


def _listed(adjacency: Adjacency, end: int) -> Iterator[tuple[int, list[NDArray[Any]]]]:
    """Batches of (node, layer, Σ w, Σ w²), each with the number of arcs so far.

    The nodes come by stratum, so a batch has few blocks.
    """
    margins, done = adjacency.margins, 0
    strata, degrees, is_weighted = margins.strata, margins.degrees[end], margins.is_weighted
    nodes = np.argsort(strata, kind="stable").astype(np.int32)
    seen = new_counter(margins.layer_count, is_weighted)
    for neighbours, first, last in adjacency.chunks(end, nodes):
        arcs = int(degrees[nodes[first:last]].sum())
        done += arcs
        listed, sums = np.empty((3, arcs), np.int32), np.empty((2, arcs * is_weighted))
        chunk = nodes[first:last]
        count = list_degrees(neighbours, strata, margins.stratum_count, chunk, seen, listed, sums)
        if count:
            columns = [*listed[:2], *(sums if is_weighted else listed[[2, 2]])]
            yield done, [column[:count] for column in columns]


def _by_node(count: int, nodes: Ints, strata: Ints, degrees: NDArray[Any]) -> Neighbours:
    offsets, is_weighted = (
        np.append(0, np.bincount(nodes, minlength=count).cumsum()),
        degrees.dtype.kind == "f",
    )
    entries = strata.astype(np.int64) << 32 | (np.arange(len(nodes)) if is_weighted else degrees)
    arcs = np.empty(len(nodes), np.int64)
    fill_rows(nodes, entries, offsets[:-1].copy(), arcs)
    sort_rows(offsets, arcs)
    return Neighbours(offsets, arcs, degrees if is_weighted else NO_WEIGHTS)
