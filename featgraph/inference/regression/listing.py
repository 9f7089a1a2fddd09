"""Listing pairs of units in chunks: all that could be links."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from featgraph.graph.strata import block_keys
from featgraph.graph.terms.rows import NodePairs
from featgraph.inference.regression.units import Links, Units
from featgraph.kernels.jit import Doubles, Flags, Floats, Ints, Longs
from featgraph.kernels.listed import Segments
from featgraph.store.ranges import row_ranges

# Up to so many pairs are listed, and of more a sample is drawn.
MOST_PAIRS = 500_000_000
CHUNK_ROWS = 1 << 17
NO_OTHERS = np.zeros(0, np.int32)


@dataclass(frozen=True)
class Ends:
    """The units that can be sources, and then any that can be targets, each as an *end*.

    They are sorted by *half*, which is one side of a block in one role, and then by slot. An end
    can be paired with those of the half that it faces.
    """

    units: Units
    places: Longs  # in an array with a row for each role and a column for each unit
    numbers: Ints  # the inverse of that
    sources: int  # how many of the ends are
    slots: Ints
    halves: Ints
    facing: Ints

    @classmethod
    def of(cls, units: Units, can_be: Flags) -> "Ends":
        """Those of the units that can be in each role."""
        (roles, members), (blocks, sides) = np.nonzero(can_be), units.blocks
        per_role, sides = 2 * (int(blocks.max()) + 1), sides[members]
        halves = roles * per_role + 2 * blocks[members] + (sides == 1)
        facing = (len(can_be) - 1 - roles) * per_role + 2 * blocks[members]
        facing += sides == 0
        order = np.argsort(halves, kind="stable")
        places, numbers = (roles * len(units) + members)[order], np.full(can_be.shape, -1, np.int32)
        numbers.ravel()[places] = np.arange(len(places))
        halves, facing = (own[order].astype(np.int32) for own in (halves, facing))
        slots = units.slots[members[order]]
        return cls(units, places, numbers, int(can_be[0].sum()), slots, halves, facing)

    def __len__(self) -> int:
        return len(self.places)

    @property
    def is_directed(self) -> bool:
        """Whether there are two roles."""
        return len(self.numbers) > 1

    def gathered(self, by_unit: Doubles | Floats) -> Doubles:
        """The value of each end, from a row for each role."""
        return by_unit.take(self.places).astype(np.float64, copy=False)

    def scattered(self, values: Doubles) -> Doubles:
        """The inverse, with 0 for a unit that has no such end."""
        by_unit = np.zeros(self.numbers.size)
        by_unit[self.places] = values
        return by_unit.reshape(self.numbers.shape)

    def of_links(self, links: Links) -> tuple[Ints, Ints]:
        """The two ends of each link, that of the lower slot first."""
        sources, targets = self.units.at_ends(links)
        return self.in_order(self.numbers[0].take(sources), self.numbers[-1].take(targets))

    def in_order(self, ends: Ints, others: Ints) -> tuple[Ints, Ints]:
        """Some pairs of ends with the lower slot first, and else the source."""
        own, other = self.slots.take(ends), self.slots.take(others)
        is_turned = (own > other) | ((own == other) & (ends > others))
        return np.where(is_turned, others, ends), np.where(is_turned, ends, others)

    def partners(self, with_loops: bool) -> tuple[Longs, Longs]:
        """For each end, the first that it faces with a higher slot, and how many there are."""
        keys, is_source = block_keys(self.halves, self.slots), np.arange(len(self)) < self.sources
        firsts = keys.searchsorted(block_keys(self.facing, self.slots + 1 - with_loops * is_source))
        return firsts, self.halves.searchsorted(self.facing, "right") - firsts

    def pairs(self, segments: Segments) -> NodePairs:
        """Those of some rows."""
        sizes, owns, others = np.diff(segments.offsets), segments.owns, others_of(segments)
        own, other = self._ids.take(owns).repeat(sizes), self._ids.take(others)
        periods = self._periods.take(owns).repeat(sizes)
        if not self.is_directed:
            return NodePairs(own, other, periods)
        is_source = (owns < self.sources).repeat(sizes)
        return NodePairs(np.where(is_source, own, other), np.where(is_source, other, own), periods)

    @cached_property
    def _ids(self) -> Ints:
        return self.units.population.nodes.take(self.slots)

    @cached_property
    def _periods(self) -> NDArray[np.uint8]:
        return self.units.periods.take(self.places % len(self.units))


def others_of(segments: Segments) -> Ints:
    """The other end of each row."""
    if len(segments.others):
        return segments.others
    sizes, shifts = np.diff(segments.offsets), segments.firsts - segments.offsets[:-1]
    return np.arange(sizes.sum(), dtype=np.int32) + shifts.astype(np.int32).repeat(sizes)


class Rows(NamedTuple):
    """A chunk of pairs. It has all rows of each of its lower nodes, and those lie together."""

    segments: Segments
    link_rows: Longs
    link_weights: Doubles
    # In a sample: how many pairs each row stands for, and which half of the draws it belongs to,
    # 1 or -1. A row that was not drawn has 0.
    weights: Floats | None = None
    halves: NDArray[np.int8] | None = None


class Listing(NamedTuple):
    """The chunks of some pairs, which are made when asked for."""

    ends: Ends
    rows: int
    links: int
    chunks: list[Callable[[], Rows]]
    draws: int | None = None  # for each link, if the pairs are a sample


def node_ranges(slots: Ints, sizes: Longs) -> list[tuple[int, int]]:
    """Cut items in order of their slots, with so many rows each, into chunks of whole nodes."""
    starts = np.flatnonzero(np.diff(slots, prepend=-1, append=-1))
    ranges = row_ranges(np.add.reduceat(sizes, starts[:-1]), CHUNK_ROWS)
    return [(int(starts[first]), int(starts[last])) for first, last in ranges]


def all_pairs(ends: Ends, links: Links, with_loops: bool) -> Listing:
    """Every pair of ends that face each other."""
    firsts, sizes = ends.partners(with_loops)
    owns = np.flatnonzero(sizes).astype(np.int32)
    owns = owns[np.argsort(ends.slots[owns], kind="stable")]
    offsets, starts = np.append(0, sizes[owns].cumsum()), np.zeros(len(ends), np.int64)
    starts[owns] = offsets[:-1] - firsts[owns]
    lower, higher = ends.of_links(links)
    link_rows = starts[lower] + higher
    order = np.argsort(link_rows)
    link_rows, weights = link_rows[order], links.weights[order]

    def chunk(first: int, last: int) -> Rows:
        own, rows = owns[first:last], offsets[first : last + 1]
        segments = Segments(own, rows - rows[0], firsts[own].astype(np.int32), NO_OTHERS)
        linked = slice(*link_rows.searchsorted(rows[[0, -1]]))
        return Rows(segments, link_rows[linked] - rows[0], weights[linked])

    ranges = node_ranges(ends.slots[owns], sizes[owns])
    return Listing(ends, int(offsets[-1]), len(weights), [partial(chunk, *one) for one in ranges])
