"""Sums over all swaps, whose last digits depend on neither the threads nor the memory."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from featgraph.graph.nulls.margins import Margins
from featgraph.graph.nulls.swaps import cells_per_swap, chunks
from featgraph.graph.packing import sort_rows
from featgraph.kernels import swap_regression as kernels
from featgraph.kernels.features import count_rows, fill_rows
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.kernels.swap_regression import BITS, ENTRIES_AHEAD, Design, Listed
from featgraph.kernels.swaps import Ring, Room
from featgraph.store.session import Session

# Each part of the swaps has sums of its own. There are more than two only if those are small.
FEWEST_PARTS, MOST_PARTS, PART_CHUNKS, PARTS_BYTES = 2, 8, 8, 40_000_000
# A chunk that is listed has about so many cells, if its swaps have many.
USUAL_CELLS = 16
KEPT_SHARE = 1 / 3

Shapes = Sequence[tuple[int, ...]]


class Passes:
    """A pass goes by swap, on lists of their cells, or else by node."""

    def __init__(self, session: Session, margins: Margins, ring: Ring, term_of: Ints) -> None:
        self._session, self._margins, self._ring, self._term_of = session, margins, ring, term_of
        self._kept: dict[tuple[int, int], Listed] = {}  # by reach and first link
        self._room, self._keeping = 0, threading.Lock()

    @contextlib.contextmanager
    def keeping(self, later: int) -> Iterator[None]:
        """Keep the lists between passes, in a share of the memory that `later` bytes leave."""
        self._room = max(int(KEPT_SHARE * (self._session.free_bytes - later)), 0)
        try:
            with self._session.holding(self._room):
                yield
        finally:
            self._room, self._kept = 0, {}

    def by_swap(self, work: Callable[..., None], shapes: Shapes, reach: int) -> list[Doubles]:
        """Sum some work, which gets the lists of cells and terms, and arrays of these shapes."""
        each = reach * max(cells_per_swap(self._ring) / USUAL_CELLS, 1)

        def run(ranges: Iterator[tuple[int, int]], sums: list[Doubles]) -> None:
            design = self._design(reach, np.zeros(0))
            for first, last in ranges:
                cells = self._listed(design, first, last)
                terms = Listed(
                    np.zeros_like(cells.ends), cells.weights, np.empty_like(cells.entries)
                )
                kernels.keep_terms(cells, self._term_of, terms)
                work(cells, terms, *sums)

        return self._sum(run, chunks(len(self._ring.sources), each), shapes, 0)

    def by_node(
        self, work: Callable[..., None], shapes: Shapes, reach: int, weights: Doubles, nodes: int
    ) -> list[Doubles]:
        """Sum a kernel over the first nodes. Its vectors are as long as the first array."""
        each = 4 * reach * len(self._ring.sources) / len(self._margins.strata)
        links, size = self._links_by_node, shapes[0][0]

        def run(ranges: Iterator[tuple[int, int]], sums: list[Doubles]) -> None:
            clusters = kernels.Clusters(*links, kernels.new_sparse(size), kernels.new_sparse(size))
            design = self._design(reach, weights)
            for first, last in ranges:
                work(design, clusters, first, last, *sums)

        return self._sum(run, chunks(nodes, each), shapes, 2 * kernels.SPARSE_BYTES * size)

    def _sum(
        self, run: Callable[..., None], ranges: list[tuple[int, int]], shapes: Shapes, beside: int
    ) -> list[Doubles]:
        size = 8 * sum(map(math.prod, shapes)) + beside + 1
        count = max(min(len(ranges) // PART_CHUNKS, PARTS_BYTES // size, MOST_PARTS), FEWEST_PARTS)

        def own(part: int) -> Iterator[tuple[int, int]]:
            for one in ranges[part :: count - count % 2]:
                self._session.stop.check()
                yield one

        def summed(part: int) -> list[Doubles]:
            sums = list(map(np.zeros, shapes))
            run(own(part), sums)
            return sums

        totals, *others = self._session.mapped(summed, range(count - count % 2))
        for sums in others:
            for total, part in zip(totals, sums, strict=True):
                total += part
        return totals

    def _design(self, reach: int, weights: Doubles) -> Design:
        features = self._margins.features
        width = min(2 * self._margins.encoding.widest, features) + 1
        signs, listed = np.zeros((2, features), np.int8), np.zeros((2, width), np.int32)
        room = Room(signs, listed, np.empty(width**2, np.int64), np.empty(width**2))
        return Design(self._ring, room, self._margins.undirected, reach, self._term_of, weights)

    def _listed(self, design: Design, first: int, last: int) -> Listed:
        if (listed := self._kept.get((design.reach, first))) is not None:
            return listed
        kind: Any = np.int32 if len(self._term_of) << BITS < 2**31 else np.int64
        most = (last - first) * design.reach
        ends, weights = np.zeros(most + 1, np.int64), np.empty(most)
        room, size = -1, int(2 * most * cells_per_swap(self._ring))
        while size > room:
            room = size
            entries = np.empty(room + ENTRIES_AHEAD, kind)
            size, swaps = kernels.list_swaps(design, first, last, Listed(ends, weights, entries))
        listed = Listed(ends[: swaps + 1], weights[:swaps], entries[: size + ENTRIES_AHEAD])
        with self._keeping:
            needed = sum(one.nbytes for one in listed)
            is_kept = needed <= self._room
            if is_kept:
                self._room -= needed
        if is_kept:
            self._kept[design.reach, first] = Listed._make(one.copy() for one in listed)
        return listed

    @cached_property
    def _links_by_node(self) -> tuple[Longs, Longs]:
        ring, places = self._ring, np.arange(len(self._ring.sources))
        offsets = np.zeros(len(self._margins.strata) + 1, np.int64)
        for ends in (ring.sources, ring.targets):
            count_rows(ends, offsets[1:])
        np.cumsum(offsets, out=offsets)
        links, filled = np.empty(2 * len(places), np.int64), offsets[:-1].copy()
        for ends, others in ((ring.sources, ring.targets), (ring.targets, ring.sources)):
            fill_rows(ends, others.astype(np.int64) << 32 | places, filled, links)
        sort_rows(self._session, offsets, links)
        return offsets, links
