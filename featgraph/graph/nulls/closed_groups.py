"""Features whose nodes link almost only among themselves, and the swaps that measure how nearly.

Only a swap of two links that both cross such a group's border says that its factor is finite. In a
ring of all links, so few hardly ever stand near each other. So each closed group's crossing links
are copied into a ring of their own, whose swaps stand for theirs: this is stratified sampling.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from featgraph.graph.nulls.margins import Margins
from featgraph.kernels.jit import Doubles, Flags, Ints, Longs

# A group is closed if it has at most this share of the crossing links that its degrees predict,
# and those are at least so many.
MOST_CROSSING, FEWEST_EXPECTED = 0.25, 10
# It needs no ring if that of all links has so many swaps of its crossing ones.
ENOUGH_SWAPS = 400
# The copies are at most this share of the links, or so many.
MOST_COPIED, AFFORDABLE_COPIES = 0.25, 10_000


class Copies(NamedTuple):
    """The further rings. Each is the crossing links of one group in one block."""

    ends: Ints
    firsts: Ints
    sizes: Ints
    shares: Doubles  # what each counts for, beside a link of the whole block
    groups: Longs  # the place of each one's group


@dataclass(frozen=True)
class ClosedGroups:
    """Those with the fewest crossing links come first. Counts are of arcs, by their weights."""

    features: Longs
    inside: Doubles
    leaving: Doubles
    entering: Doubles
    undirected: bool

    @classmethod
    def of(
        cls, margins: Margins, observed: Doubles, expected: Doubles, links: int, reach: int
    ) -> "ClosedGroups":
        """Find them, given the arcs of each cell of the diagonal and the size of the ring."""
        totals = np.array([margins.by_feature(own) for own in margins.strengths])
        leaving, entering = np.where(totals - observed > 1e-9 * totals, totals - observed, 0)
        crossing, by_degrees = leaving + entering, totals.sum(axis=0) - 2 * expected
        in_ring = crossing / margins.total * links / (1 + margins.undirected)
        is_closed = (
            (expected > 0)
            & (by_degrees >= FEWEST_EXPECTED * (1 + margins.undirected))
            & (crossing <= MOST_CROSSING * by_degrees)
            & (reach * in_ring**2 / links < ENOUGH_SWAPS)
        )
        found = np.flatnonzero(is_closed)
        found = found[np.argsort(crossing[found], kind="stable")]
        copies = np.cumsum(in_ring[found]) * (1 + margins.undirected) ** 2
        found = found[copies <= max(MOST_COPIED * links, AFFORDABLE_COPIES)]
        return cls(found, observed[found], leaving[found], entering[found], margins.undirected)

    def crossed_by(self, z: sparse.csr_array, ends: Ints) -> sparse.csr_array:
        """A row for each of some links, with an entry for each group that has just one end."""
        crossed = sparse.csr_array(z[ends[0]][:, self.features] != z[ends[1]][:, self.features])
        crossed.sort_indices()
        return crossed

    def copies(self, margins: Margins, ends: Ints, firsts: Ints, sizes: Ints) -> Copies:
        """The rings for some links that are sorted by block, as `by_block` gives them.

        Within a stratum an undirected link is copied both ways, so no chance decides its swaps.
        """
        links, groups = self.crossed_by(margins.z, ends).nonzero()
        copied = ends[:, links]
        is_turned = np.equal(*margins.strata[copied[:2]]) & self.undirected
        copied = np.hstack([copied, copied[[1, 0, 2]][:, is_turned]])
        links, groups, ways = (
            np.append(own, own[is_turned]) for own in (links, groups, 1 + is_turned)
        )
        lots = np.random.default_rng(margins.population.seed).random(len(links))
        order = np.lexsort((lots, firsts[links], groups))
        links, groups, ways = links[order], groups[order].astype(np.int64), ways[order]
        counts = np.unique(groups << 32 | firsts[links], return_counts=True)[1]
        starts, counts = np.repeat([counts.cumsum() - counts, counts], counts, axis=1)
        shares = counts / sizes[links] / ways**2
        places = (starts + len(sizes)).astype(np.int32)
        return Copies(copied[:, order], places, counts.astype(np.int32), shares, groups)

    @property
    def are_unbounded(self) -> Flags:
        """Whether no link leaves each, or none enters it, so that its factor may be infinite."""
        return np.asarray((self.leaving == 0) | (self.entering == 0))

    @property
    def lacking_swaps(self) -> Doubles:
        """What the swaps of crossing links lack of the product of their counts, in whole swaps.

        A link is not swapped with itself, and a count of 0 stands for half of a link.
        """
        leaving, entering = np.maximum([self.leaving, self.entering], 0.5)
        if self.undirected:
            return np.asarray(np.minimum(leaving, leaving**2) / 4)
        return np.asarray(np.maximum(leaving * entering - self.leaving * self.entering, 0))

    @property
    def bypassing_swaps(self) -> Doubles:
        """Those of each group's own links with half of a link that crosses between two others.

        They are counted only if all crossing links touch the group. Nothing else then keeps its
        factor from 0, and those of the others from infinity.
        """
        crossing = self.leaving + self.entering
        is_centre = (crossing > 0) & (2 * crossing >= crossing.sum()) & (len(crossing) > 2)
        return np.asarray(is_centre * self.inside / (1 + self.undirected) / 2)

    @property
    def least_variances(self) -> Doubles:
        """Those of the logs of their factors, which are no surer than these counts."""
        each = (1 / np.maximum([self.leaving, self.entering], 1)).sum(axis=0)
        return np.asarray(each * (1 + self.undirected))
