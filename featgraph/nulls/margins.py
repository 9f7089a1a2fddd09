"""The degrees of a training graph, and the links that they alone would put between two features."""

import contextlib
import math
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from featgraph.kernels import margins as kernels
from featgraph.kernels.features import count_rows
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.matrices.capacity import check_memory
from featgraph.matrices.encoding import Encoding
from featgraph.matrices.features import NodeFeatures
from featgraph.store.session import Session

# The share of links that are returned is measured on about this many of them.
RECIPROCITY_LINKS = 5_000_000
BYTES_PER_NODE = 32


def reserving(session: Session, size: int, later: int = 0) -> AbstractContextManager[None]:
    """Keep bytes from DuckDB while the block runs, or refuse, allowing for those needed `later`."""
    check_memory(session, size, "The tests", ", or test fewer features with --max-features", later)
    return session.holding(size)


@dataclass(frozen=True)
class Margins:
    """Self-loops are left out, and an undirected link counts as two *arcs*, one each way.

    The features in use are numbered anew from 0, and `idx` gives their places in W.
    """

    encoding: Encoding
    numbering: pa.Table
    idx: Ints
    indices: Ints  # those of Z, in the new numbers
    out_degrees: Doubles
    in_degrees: Doubles
    reciprocity: float  # the share of arcs whose reverse is there too

    @classmethod
    @contextlib.contextmanager
    def of(
        cls, session: Session, features: NodeFeatures, encoding: Encoding, later: int
    ) -> Iterator["Margins"]:
        """Count the degrees, and hold their memory for a block that needs `later` bytes more."""
        population, z = encoding.population, encoding.z
        size = BYTES_PER_NODE * len(population.nodes) + z.indices.nbytes + encoding.nbytes
        with reserving(session, size, later):
            graph = _graph(encoding)
            session.run("nulls/margins.macros")
            degrees = np.zeros((2, len(population.nodes)), np.int64)
            with session.progress.phase("Counting degrees"):
                for sources, targets in session.array_batches("nulls/margins.arcs", **graph):
                    count_rows(sources, degrees[0])
                    count_rows(targets, degrees[1])
                reciprocity = 1.0
                if not population.undirected:
                    stride = max(math.ceil(degrees[0].sum() / RECIPROCITY_LINKS), 1)
                    reciprocity = session.value("nulls/margins.reciprocity", stride=stride, **graph)
            idx = np.flatnonzero(z.scale > 0).astype(np.int32)
            indices = (np.cumsum(z.scale > 0, dtype=np.int32) - 1)[z.indices]
            degrees = degrees.astype(np.float64)
            yield cls(
                encoding, features.numbering, idx, indices, degrees[0], degrees[1], reciprocity
            )

    @property
    def graph(self) -> dict[str, Any]:
        """The values that name the training graph in SQL."""
        return _graph(self.encoding)

    @property
    def undirected(self) -> bool:
        """Whether cell (k, h) is the same as (h, k)."""
        return self.encoding.population.undirected

    @property
    def offsets(self) -> Longs:
        """Where each node's features start in `indices`."""
        return self.encoding.z.offsets

    def by_feature(self, values: Doubles) -> Doubles:
        """The sum of the nodes' values for each feature."""
        sums = np.zeros(len(self.idx))
        kernels.sum_by_feature(self.offsets, self.indices, values, sums)
        return sums

    @cached_property
    def arcs(self) -> float:
        """M."""
        return float(self.out_degrees.sum())

    @cached_property
    def leaving(self) -> Doubles:
        """Zᵀa: the arcs from the nodes of each feature."""
        return self.by_feature(self.out_degrees)

    @cached_property
    def arriving(self) -> Doubles:
        """Zᵀb: the arcs into the nodes of each feature."""
        return self.by_feature(self.in_degrees)

    @cached_property
    def tested_cells(self) -> int:
        """The cells in which the degrees allow a link, a cell and its undirected mirror as one."""
        sources, targets = int((self.leaving > 0).sum()), int((self.arriving > 0).sum())
        return sources * (sources + 1) // 2 if self.undirected else sources * targets

    @cached_property
    def _stubs_to_meet(self) -> float:
        return self.arcs - float((self.out_degrees * self.in_degrees).sum()) / self.arcs

    def expected(self, first: int, last: int) -> tuple[Doubles, Doubles]:
        """For some rows of W, the arcs that the configuration model expects, and an inflation.

        A returned link between two nodes that each have both features falls in the cell twice.
        The *inflation* is how much that multiplies the cell's variance: 2 on the diagonal of an
        undirected graph, and 1 if no link is returned or no node has both.
        """
        overlaps = np.zeros((last - first, len(self.idx), 3))
        kernels.sum_overlaps(
            self.offsets, self.indices, self.out_degrees, self.in_degrees, first, overlaps
        )
        leaving, arriving, self_pairs = overlaps.transpose(2, 0, 1)
        pairs = np.outer(self.leaving[first:last], self.arriving) - self_pairs
        within = (leaving * arriving - self_pairs) / np.maximum(pairs, 1)
        return pairs / self._stubs_to_meet, 1 + self.reciprocity * within

    def observed(self, session: Session) -> Longs:
        """The arcs in every cell, for as few features as fit in memory."""
        counts = np.zeros((len(self.idx),) * 2, np.int64)
        with session.progress.phase("Counting links", int(self.arcs), "links") as phase:
            for sources, targets in session.array_batches("nulls/margins.arcs", **self.graph):
                kernels.count_cells(self.offsets, self.indices, sources, targets, counts)
                phase.done += len(sources)
        return counts


def _graph(encoding: Encoding) -> dict[str, Any]:
    population = encoding.population
    return population.folding | {"fold": encoding.fold, "undirected": population.undirected}
