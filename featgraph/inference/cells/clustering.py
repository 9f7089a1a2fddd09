"""How much the links of one node, which hang together, add to the variance of each cell.

For an arc, x is whether its one end has a feature and y whether its other end has another, each
less its mean over the arcs of the first end's stratum. Each arc counts for its weight w.
docs/inference.md has the equations.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from featgraph.graph.nulls.adjacency import Adjacency
from featgraph.graph.nulls.blocks import Blocks
from featgraph.graph.nulls.margins import Margins
from featgraph.kernels import mixing as kernels
from featgraph.kernels.jit import Doubles, Ints, Longs

# The tables by stratum and feature are dense. Strata beyond these numbers are taken as one here,
# which can only overstate the clustering.
MOST_ENTRIES, FEWEST_GROUPS = 1_000_000, 128
BYTES_PER_ENTRY, BYTES_PER_WEIGHTED_ENTRY = 2 * 12 * 8, 2 * 15 * 8
MOST_PARTS = 16
CHUNK_NODES = 1 << 16  # between looks at whether to stop


def most_groups(features: int) -> int:
    """How many strata are told apart."""
    return max(MOST_ENTRIES // features, FEWEST_GROUPS)


def groups_of_strata(margins: Margins) -> Ints:
    """A number for each stratum. The smallest ones share the last."""
    sizes, most = np.bincount(margins.strata), most_groups(margins.features)
    ranks = np.argsort(np.argsort(-sizes, kind="stable"), kind="stable")
    return np.minimum(ranks, most - 1).astype(np.int32)


@dataclass(frozen=True)
class Side:
    """The sources, or the targets. Each table has a row for a group and a column for a feature."""

    end: kernels.End
    arcs: Doubles  # of each group, as a column
    all_pairs: Doubles  # of arcs that share a node of the group, likewise
    pairs: Doubles  # the same for the nodes that have the feature
    scatter: Doubles  # Σ y y′ over all such pairs
    squares: Doubles  # Σ w² over the arcs of each group, as a column
    # If they are weighted, the same for those with the feature at this end, and at the other.
    feature_squares: tuple[Doubles, Doubles] | None

    @classmethod
    def of(
        cls,
        adjacency: Adjacency,
        blocks: Blocks,
        z: kernels.Nodes,
        groups: Ints,
        end: int,
    ) -> "Side":
        """Take one pass over the arcs."""
        margins, count = adjacency.margins, int(groups.max()) + 1
        strengths, node_squares = margins.strengths[end], margins.squares[end]
        places = groups[blocks.strata[end]], np.arange(len(blocks.arcs))
        summing = sparse.csr_array((np.ones(len(blocks.arcs)), places), (count, len(blocks.arcs)))
        arcs, squares = ((summing @ sums)[:, None] for sums in (blocks.arcs, blocks.squares))
        own, other = (
            np.minimum((summing @ blocks.counts[one]).toarray() / np.where(arcs > 0, arcs, 1), 1)
            for one in (end, 1 - end)
        )
        near, node_pairs = kernels.End(strengths, own, other), strengths**2 - node_squares
        all_pairs, pairs = np.bincount(z.groups, node_pairs, count)[:, None], np.zeros_like(own)
        kernels.sum_by_group(z, node_pairs, pairs)
        sums = _sum_pairs(adjacency, z, near, end)
        sums[0] += all_pairs * other**2
        by_feature = (np.zeros_like(own), sums[1]) if margins.is_weighted else None
        if by_feature:
            kernels.sum_by_group(z, node_squares, by_feature[0])
        return cls(near, arcs, all_pairs.astype(np.float64), pairs, sums[0], squares, by_feature)

    def _moment(self, power: int) -> Doubles:
        """Σ xᵖᵒʷᵉʳ over the pairs of arcs that share a node."""
        own, others = self.end.own, self.all_pairs - self.pairs
        return np.asarray((self.pairs * (1 - own) ** power + others * own**power).sum(axis=0))

    @cached_property
    def spread(self) -> Doubles:
        """Σ w·x² over the arcs."""
        return np.asarray((self.arcs * self.end.own * (1 - self.end.own)).sum(axis=0) + 1e-12)

    @cached_property
    def _noise(self) -> Doubles:
        """Σ w²·x², if the weights do not go with the feature."""
        return np.asarray((self.squares * self.end.own * (1 - self.end.own)).sum(axis=0) + 1e-12)

    @cached_property
    def heaviness(self) -> Doubles:
        """The real Σ w²·x² over that."""
        own = self.end.own
        if not self.feature_squares:
            return np.ones(own.shape[1])
        real = (1 - 2 * own) * self.feature_squares[0] + own**2 * self.squares
        return np.asarray((real.sum(axis=0) / self._noise).clip(1e-12))

    @cached_property
    def mates(self) -> Doubles:
        """The other arcs of its node that an arc has, weighted by x²."""
        return self._moment(2) / self._noise

    @cached_property
    def correlation(self) -> Doubles:
        """That of y between two arcs of one node."""
        apart = (self.all_pairs * self.end.other * (1 - self.end.other)).sum(axis=0)
        return np.asarray(self.scatter.sum(axis=0) / np.maximum(apart, 1e-12))

    @cached_property
    def own_effect(self) -> Doubles:
        """What a cell's surplus, squared, adds to Σ x x′ y y′ with no clustering at all."""
        return self._moment(4) / self.spread**2

    @cached_property
    def factors(self) -> list[tuple[Doubles, Doubles]]:
        """Pairs (A, B), for which AᵀB has a row for each own feature and a column for each other.

        They give the expected arcs, their variance, and what `sum_rows` leaves of Σ x x′ y y′.
        With weights that includes half of Σ w²x²y², in which each arc is paired with itself.
        """
        own, other, pairs, scatter = self.end.own, self.end.other, self.pairs, self.scatter
        if self.feature_squares:
            near, far = self.feature_squares
            pairs = pairs + near / 2
            scatter = scatter + ((1 - 2 * other) * far + other**2 * self.squares) / 2
        rest = np.vstack([(1 - 2 * own) * pairs, own**2]), np.vstack([other**2, scatter])
        return [
            (self.arcs * own, other),
            (self.squares * own * (1 - own), other * (1 - other)),
            rest,
        ]

    def excess(self, own: Longs, observed: Doubles, pairs: Doubles, *products: Doubles) -> Doubles:
        """The variance that these nodes add to some cells, as a share of that without them."""
        expected, variance, rest = products
        added = pairs + rest - self.own_effect[own] * (observed - expected) ** 2
        usual = variance * np.maximum(observed / np.maximum(expected, 1e-300), 1)
        return np.asarray(added / np.maximum(usual, 1e-12))


def _sum_pairs(adjacency: Adjacency, z: kernels.Nodes, near: kernels.End, end: int) -> Doubles:
    """`sum_pairs` of all nodes. Each part of them has its own sums, whatever threads and spans."""
    margins, session, done = adjacency.margins, adjacency.session, 0
    parts = min(max(MOST_ENTRIES // near.own.size, 2), MOST_PARTS)
    bounds = np.linspace(0, len(z.groups), parts + 1).astype(int).tolist()
    sums = np.zeros((parts, 1 + margins.is_weighted, *near.own.shape))

    def add(neighbours: kernels.Neighbours, start: int, stop: int, part: int) -> None:
        seen = kernels.new_counter(margins.features, margins.is_weighted)
        stop = min(stop, bounds[part + 1])
        for first in range(max(start, bounds[part]), stop, CHUNK_NODES):
            session.stop.check()
            last = min(first + CHUNK_NODES, stop)
            kernels.sum_pairs(z, near, neighbours, first, last, seen, sums[part])

    for stop, neighbours in adjacency.spans(end):
        session.for_each(partial(add, neighbours, done, stop), range(parts))
        done = stop
    return np.asarray(sums.sum(axis=0))
