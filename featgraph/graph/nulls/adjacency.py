"""The neighbours of the nodes, held for as many nodes at a time as the memory allows."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from featgraph.graph.nulls.margins import SOURCE, Margins, reserving
from featgraph.graph.packing import sort_rows
from featgraph.kernels.features import fill_rows
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.kernels.mixing import NO_WEIGHTS, SHARE_BITS, Neighbours
from featgraph.store.ranges import row_ranges
from featgraph.store.session import BATCH_ROWS, Session

BYTES_PER_ARC, MEMORY_SHARE = 8, 1 / 3
# To hold all arcs saves so much that they may take more, unless strata need tables too.
SHARE_FOR_ALL = 2 / 3
# With room for fewer arcs than this, the passes over the links would be too many.
FEWEST_ARCS = 1_000_000


@dataclass
class Adjacency:
    """One buffer of arcs, which each load writes over."""

    session: Session
    margins: Margins
    buffer: Longs
    weights: Longs | Doubles  # beside it, or empty
    _whole: tuple[int, Neighbours] | None = None  # the end, if the buffer has all of its arcs

    @classmethod
    @contextlib.contextmanager
    def of(cls, session: Session, margins: Margins) -> Iterator["Adjacency"]:
        """Hold the buffer while the block runs."""
        each = BYTES_PER_ARC * (1 + margins.is_weighted)
        room = max(int(MEMORY_SHARE * session.free_bytes) // each, FEWEST_ARCS)
        if (
            not margins.population.strata
            and each * margins.arcs <= SHARE_FOR_ALL * session.free_bytes
        ):
            room = margins.arcs
        size = min(margins.arcs, max(room, int(margins.degrees.max())))
        with reserving(session, each * size):
            weights = np.empty(size) if margins.is_weighted else NO_WEIGHTS
            yield cls(session, margins, np.empty(size, np.int64), weights)

    @property
    def holds_all(self) -> bool:
        """Whether one span has all nodes."""
        return self.margins.arcs <= len(self.buffer)

    def chunks(self, end: int, nodes: Ints | None = None) -> Iterator[tuple[Neighbours, int, int]]:
        """As `spans`, in short ranges from one place to another."""
        degrees, done = self.margins.degrees[end], 0
        for stop, neighbours in self.spans(end, nodes):
            sizes = degrees[done:stop] if nodes is None else degrees[nodes[done:stop]]
            for first, last in row_ranges(sizes, BATCH_ROWS):
                self.session.stop.check()
                yield neighbours, done + first, done + last
            done = stop

    def spans(self, end: int, nodes: Ints | None = None) -> Iterator[tuple[int, Neighbours]]:
        """Go through some nodes, or all. Give where each span of them stops, and its neighbours."""
        end = SOURCE if self.margins.undirected else end
        degrees = self.margins.degrees[end]
        count = len(degrees if nodes is None else nodes)
        if self.holds_all:
            if not self._whole or self._whole[0] != end:
                self._whole = end, self._load(end, np.ones(len(degrees), np.bool_))
            yield count, self._whole[1]
            return
        first = 0
        while first < count:
            last = min(first + len(degrees), count)
            coming = np.arange(first, last) if nodes is None else nodes[first:last]
            taken = int(np.searchsorted(np.cumsum(degrees[coming]), len(self.buffer), "right"))
            is_wanted, first = np.zeros(len(degrees), np.bool_), first + taken
            is_wanted[coming[:taken]] = True
            yield first, self._load(end, is_wanted)

    def _load(self, end: int, is_wanted: NDArray[np.bool_]) -> Neighbours:
        offsets = np.append(0, np.cumsum(self.margins.degrees[end] * is_wanted))
        filled, is_all = offsets[:-1].copy(), is_wanted.all()
        weights_filled = filled.copy() if self.margins.is_weighted else None
        for batch in self.margins.arc_batches(self.session):
            batch = batch if is_all else [column[is_wanted[batch[end]]] for column in batch]
            arcs = batch[1 - end].astype(np.int64) << 32
            if self.margins.layer_count > self.margins.stratum_count:
                arcs |= batch[2].astype(np.int64) << SHARE_BITS
            fill_rows(batch[end], arcs, filled, self.buffer)
            if weights_filled is not None:
                as_words = batch[3].view(np.int64), weights_filled, self.weights.view(np.int64)
                fill_rows(batch[end], *as_words)
        if not self.margins.is_weighted:  # Weighted arcs come in order.
            sort_rows(self.session, offsets, self.buffer)
        return Neighbours(offsets, self.buffer, self.weights)
