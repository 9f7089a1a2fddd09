"""How much the links of one node, which hang together, add to the variance of each cell.

For an arc, x is whether its one end has a feature and y whether its other end has another, each
less its mean over the arcs of the first end's stratum. docs/inference.md has the equations.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from featgraph.kernels import mixing as kernels
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.nulls.adjacency import Adjacency
from featgraph.nulls.blocks import Blocks
from featgraph.nulls.margins import Margins

# The tables by stratum and feature are dense. Strata beyond these numbers are taken as one here,
# which can only overstate the clustering.
MOST_ENTRIES, FEWEST_GROUPS = 1_000_000, 128
BYTES_PER_ENTRY = 2 * 12 * 8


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
        degrees, count = adjacency.margins.degrees[end], int(groups.max()) + 1
        places = groups[blocks.strata[end]], np.arange(len(blocks.arcs))
        summing = sparse.csr_array((np.ones(len(blocks.arcs)), places), (count, len(blocks.arcs)))
        arcs = (summing @ blocks.arcs)[:, None]
        own, other = (
            (summing @ blocks.counts[one]).toarray() / np.maximum(arcs, 1) for one in (end, 1 - end)
        )
        near, node_pairs = kernels.End(degrees, own, other), degrees * (degrees - 1)
        all_pairs, pairs = np.bincount(z.groups, node_pairs, count)[:, None], np.zeros_like(own)
        kernels.sum_by_group(z, node_pairs, pairs)
        scatter, seen = all_pairs * other**2, kernels.new_counter(own.shape[1])
        for neighbours, first, last in adjacency.chunks(end):
            kernels.sum_pairs(z, near, neighbours, first, last, seen, scatter)
        return cls(near, arcs, all_pairs.astype(np.float64), pairs, scatter)

    def _moment(self, power: int) -> Doubles:
        """Σ xᵖᵒʷᵉʳ over the pairs of arcs that share a node."""
        own, others = self.end.own, self.all_pairs - self.pairs
        return np.asarray((self.pairs * (1 - own) ** power + others * own**power).sum(axis=0))

    @cached_property
    def spread(self) -> Doubles:
        """Σ x² over the arcs."""
        return np.asarray((self.arcs * self.end.own * (1 - self.end.own)).sum(axis=0) + 1e-12)

    @cached_property
    def mates(self) -> Doubles:
        """The other arcs of its node that an arc has, weighted by x²."""
        return self._moment(2) / self.spread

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
        """
        own, other = self.end.own, self.end.other
        rest = np.vstack([(1 - 2 * own) * self.pairs, own**2]), np.vstack([other**2, self.scatter])
        return [
            (self.arcs * own, other),
            (self.arcs * own * (1 - own), other * (1 - other)),
            rest,
        ]

    def excess(self, own: Longs, observed: Doubles, pairs: Doubles, *products: Doubles) -> Doubles:
        """The variance that these nodes add to some cells, as a share of that without them."""
        expected, variance, rest = products
        added = pairs + rest - self.own_effect[own] * (observed - expected) ** 2
        usual = variance * np.maximum(observed / np.maximum(expected, 1e-300), 1)
        return np.asarray(added / np.maximum(usual, 1e-12))
