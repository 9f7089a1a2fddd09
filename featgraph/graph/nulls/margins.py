"""The degrees of a training graph, and the features at the ends of its links."""

import contextlib
import math
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy import sparse

from featgraph.graph.encoding import Encoding
from featgraph.graph.features import NodeFeatures
from featgraph.graph.population import Population, random_key
from featgraph.kernels.features import count_rows, sum_weights
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.store.session import Session

# The two ends of an arc.
SOURCE, TARGET = 0, 1
# The share of links that are returned is measured on about this many of them.
RECIPROCITY_LINKS = 5_000_000
BYTES_PER_NODE, BYTES_PER_WEIGHTED_NODE, BYTES_PER_ENTRY = 64, 128, 12


def reserving(session: Session, size: int, later: int = 0) -> AbstractContextManager[None]:
    """Keep bytes from DuckDB while the block runs, or refuse, allowing for those needed `later`."""
    session.check_memory(size, "The tests", ", or test fewer features with --max-features", later)
    return session.holding(size)


@dataclass(frozen=True)
class Margins:
    """Self-loops are left out, and an undirected link counts as two *arcs*, one each way.

    The features in use are numbered anew from 0, and `idx` gives their places in W. Weights are
    in the unit of `LinkWeights`, and without any each arc weighs 1.
    """

    encoding: Encoding
    numbering: pa.Table
    idx: Ints
    indices: Ints  # those of Z, in the new numbers
    degrees: Longs  # as source, and as target
    strengths: Longs | Doubles  # the sums of the weights of those arcs
    squares: Longs | Doubles  # and of their squares
    reciprocity: float  # the share of arcs whose reverse is there too, by their squared weights
    repeats: float  # the other arcs that an arc's pair has in other periods, likewise

    @classmethod
    @contextlib.contextmanager
    def of(
        cls, session: Session, features: NodeFeatures, encoding: Encoding, later: int
    ) -> Iterator["Margins"]:
        """Count the degrees, and hold their memory for a block that needs `later` bytes more."""
        population, z = encoding.population, encoding.z
        per_node = BYTES_PER_WEIGHTED_NODE if population.weights else BYTES_PER_NODE
        size = per_node * len(population.nodes) + BYTES_PER_ENTRY * len(z.indices)
        with reserving(session, size + encoding.nbytes, later):
            session.run("graph/nulls/margins.macros")
            with session.progress.phase("Counting degrees"):
                sums = _degrees(session, population, encoding.fold)
                arcs = int(sums[0][SOURCE].sum())
                echoes = _reciprocity_and_repeats(session, population, encoding.fold, arcs)
            idx = np.flatnonzero(z.scale > 0).astype(np.int32)
            indices = (np.cumsum(z.scale > 0, dtype=np.int32) - 1)[z.indices]
            yield cls(encoding, features.numbering, idx, indices, *sums, *echoes)

    @property
    def population(self) -> Population:
        """The nodes, of which the training graph may leave out a fold."""
        return self.encoding.population

    @property
    def graph(self) -> dict[str, Any]:
        """The values that name the training graph in SQL."""
        return _graph(self.population, self.encoding.fold)

    @property
    def undirected(self) -> bool:
        """Whether cell (k, h) is the same as (h, k)."""
        return self.population.undirected

    @property
    def features(self) -> int:
        """The number of features in use."""
        return len(self.idx)

    @property
    def offsets(self) -> Longs:
        """Where each node's features start in `indices`."""
        return self.encoding.z.offsets

    @cached_property
    def z(self) -> sparse.csr_array:
        """Z, with whole numbers, so that its sums do not depend on their order."""
        offsets = self.offsets.astype(np.int32) if len(self.indices) < 2**31 else self.offsets
        ones, shape = np.ones(len(self.indices), np.int32), (len(offsets) - 1, self.features)
        return sparse.csr_array((ones, self.indices, offsets), shape)

    @cached_property
    def strata(self) -> Ints:
        """The stratum of each node. Without a control there is one."""
        strata = self.population.strata
        return strata.of if strata else np.zeros(len(self.population.nodes), np.int32)

    @property
    def stratum_count(self) -> int:
        """Their number. The layers of each period follow those of the one before."""
        return self.population.strata.count if self.population.strata else 1

    @property
    def layer_count(self) -> int:
        """The number of strata times that of periods."""
        strata = self.population.strata
        return strata.count * strata.periods if strata else 1

    @cached_property
    def arcs(self) -> int:
        """Their number."""
        return int(self.degrees[SOURCE].sum())

    @cached_property
    def total(self) -> float:
        """M, the sum of their weights."""
        return float(self.strengths[SOURCE].sum())

    @property
    def is_weighted(self) -> bool:
        """Whether the arcs have weights of their own."""
        return self.population.weights is not None

    def arc_batches(self, session: Session) -> Iterator[list[NDArray[Any]]]:
        """The sources, targets, periods and any weights of the arcs."""
        return session.array_batches(_step(self.population, "arcs"), **self.graph)

    @property
    def links(self) -> int:
        """The number of links."""
        return self.arcs // (1 + self.undirected)

    @cached_property
    def stubs(self) -> float:
        """The ends that an arc could meet on average, those of its own node left out."""
        selves = (self.strengths[SOURCE] * self.strengths[TARGET]).sum(dtype=np.float64)
        return self.total - float(selves) / max(self.total, 1)

    def by_feature(self, values: NDArray[Any]) -> Doubles:
        """The sum of the nodes' values for each feature."""
        return np.asarray(values @ self.z, np.float64)

    def sample(self, session: Session, most: int) -> Ints:
        """The links, or about so many, in random order.

        They are rows of sources, targets and periods. Weighted ones stand in proportion to weight.
        """
        population = self.population
        whole = population.weights.effective_links if population.weights else self.links
        share = population.sample_size(self.links, most) / max(whole, 1)
        values = self.graph | {"key": random_key(population.seed, "contrast"), "share": share}
        return np.array(session.arrays(_step(population, "sample"), **values))


def _reciprocity_and_repeats(
    session: Session, population: Population, fold: int, arcs: int
) -> tuple[float, float]:
    values = _graph(population, fold) | {"stride": max(math.ceil(arcs / RECIPROCITY_LINKS), 1)}
    if population.has_repeats:
        [(reciprocity, repeats)] = session.rows("graph/nulls/margins.repeated_pairs", **values)
        return 1.0 if population.undirected else reciprocity, repeats
    if population.undirected:
        return 1.0, 0.0
    return session.value(_step(population, "reciprocity"), **values), 0.0


def _degrees(session: Session, population: Population, fold: int) -> tuple[Longs, Any, Any]:
    """The degrees, strengths and squares."""
    degrees = np.zeros((2, len(population.nodes)), np.int64)
    sums = np.zeros((2, *degrees.shape)) if population.weights else (degrees, degrees)
    for batch in session.array_batches(_step(population, "arcs"), **_graph(population, fold)):
        for end in (SOURCE, TARGET):
            count_rows(batch[end], degrees[end])
            if population.weights:
                sum_weights(batch[end], batch[3], sums[0][end], sums[1][end])
    return degrees, sums[0], sums[1]


def _step(population: Population, name: str) -> str:
    return f"graph/nulls/margins.{'weighted_' if population.weights else ''}{name}"


def _graph(population: Population, fold: int) -> dict[str, Any]:
    unit = population.weights.unit if population.weights else None
    return population.folding | {"fold": fold, "undirected": population.undirected, "unit": unit}
