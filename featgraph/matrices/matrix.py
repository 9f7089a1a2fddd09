"""W in memory: planning its layout, giving it room, and moving cells in and out."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from featgraph.kernels import matrix as kernels
from featgraph.kernels.jit import LINE, Doubles, Flags, Floats, Ints, Longs
from featgraph.kernels.matrix import BUCKETS, CEILING, DIAGONAL, HEAD, INTERCEPT, TAIL, TOP
from featgraph.store.session import ROW_GROUP

CELL_BATCH = 8 * ROW_GROUP
PAGE_WORDS = 1024
# How far the arena may outgrow its live rows before the gaps are closed.
SLACK = 1.15
# The share of its slots that a tail is planned to fill.
LOAD = 0.5


class Cells(NamedTuple):
    """Some cells of W."""

    h: Ints
    k: Ints
    weight: Floats

    def select(self, which: slice | Flags) -> "Cells":
        """Some of these cells."""
        return Cells(self.h[which], self.k[which], self.weight[which])


class MatrixFullError(Exception):
    """W has outgrown the bytes that it was given. `progress` is the share of the work done."""

    def __init__(self, size: int, progress: float = 1.0) -> None:
        super().__init__(size, progress)
        self.size, self.progress = size, progress


class Layout(NamedTuple):
    """The size of each row's head and tail at the start."""

    heads: Longs
    buckets: Longs
    width: int

    @classmethod
    def for_tails(cls, heads: Longs, tail_cells: Doubles | Longs, width: int) -> "Layout":
        """Size tails for these many cells, or make the row dense where that is smaller."""
        buckets = (tail_cells / LOAD / (LINE // (width + 1))).astype(np.int64) + 1
        dense = buckets * LINE >= (len(heads) - heads) * width
        return cls(np.where(dense, len(heads), heads), np.where(dense, 0, buckets), width)

    @classmethod
    def empty(cls, features: int) -> "Layout":
        """Rows that start from nothing."""
        return cls.for_tails(np.zeros(features, np.int64), np.zeros(features), 1)

    @classmethod
    def for_random_pairs(cls, shares: Doubles, pairs: float, width: int) -> "Layout":
        """Plan for the cells that uniform pairs touch, given each feature's share of the nodes.

        They touch cell (h, k) with probability 1 − exp(−x), where x = pairs · share_h · share_k.
        The head takes the columns in which a plain array is expected to be the smaller.
        """
        falling = np.sort(shares)[::-1]
        rate = np.maximum(pairs * shares, 1e-30)
        least_x = -np.log1p(-LOAD * width / (width + 1))
        heads = np.searchsorted(-falling, -least_x / rate, side="right")
        first, second = (np.append(np.cumsum(falling[::-1] ** p)[::-1], 0)[heads] for p in (1, 2))
        return cls.for_tails(heads, rate * first - rate**2 * second / 2, width)

    @classmethod
    def for_cells(cls, features: int, h: Ints, octave: Ints, cells: Longs) -> "Layout":
        """Plan for known cells, counted by row and by octave of columns."""
        ends = np.minimum(1 << octave.astype(np.int64), features)
        is_dense = cells >= LOAD / 2 * (ends - (1 << octave.astype(np.int64) >> 1))
        heads = np.zeros(features, np.int64)
        np.maximum.at(heads, h[is_dense], ends[is_dense])
        return cls.for_tails(heads, np.bincount(h, cells * (ends > heads[h]), features), 1)

    @property
    def words(self) -> Longs:
        """The size of each row in the arena."""
        return (-(-self.heads * self.width // LINE) + self.buckets) * LINE

    @property
    def nbytes(self) -> int:
        """The memory that W starts with, and the least that it needs to grow."""
        return 4 * int(self.words.sum()) + (24 + 16 * self.width) * len(self.heads) + 1024


class SparseMatrix:
    """A growing W within a fixed number of bytes, of which only those in use are resident."""

    def __init__(self, layout: Layout, room: int) -> None:
        features, width = len(layout.heads), layout.width
        if layout.nbytes > room:
            raise MatrixFullError(layout.nbytes, progress=0)
        rows = np.zeros((features, 3), np.int64)
        ends = LINE + np.cumsum(layout.words)
        rows[:, TAIL] = ends - layout.buckets * LINE
        rows[:, HEAD], rows[:, BUCKETS] = layout.heads, layout.buckets
        # np.zeros maps untouched pages, and asks for huge ones, which spare many TLB misses.
        size = min((room - rows.nbytes) // 4, 2 * width * (features + LINE) ** 2)
        arena = np.zeros(size, np.float32)
        arena = arena[-arena.ctypes.data // 4 % LINE :]
        key_lanes = sum(1 << lane for lane in range(0, LINE - width, width + 1))
        marks = np.array([ends[-1], 0])
        self.arrays = kernels.Matrix(arena, arena.view(np.uint32), rows, marks, width, key_lanes)
        self._compactions = 0
        self._raise_ceiling()

    @property
    def features(self) -> int:
        """The number of rows, and of columns."""
        return len(self.arrays.rows)

    def claim_pages(self, threads: int) -> None:
        """Have the system supply a new W's memory to several threads, not to the learner alone."""
        parts = np.array_split(self.arrays.values[: self.arrays.marks[TOP] : PAGE_WORDS], threads)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(np.copyto, parts, [0] * threads))

    def _raise_ceiling(self) -> None:
        w = self.arrays
        wanted = int(w.marks[TOP] * SLACK) + 3 * self.features * w.width + 4_000_000
        w.marks[CEILING] = min(wanted, len(w.values))

    def make_room(self, progress: float = 1.0) -> None:
        """Close the gaps in the arena and raise its ceiling, after a kernel has run into it."""
        w = self.arrays
        # A dense row ends at the very address where a row without a head may start.
        kernels.compact(w, np.lexsort((w.rows[:, BUCKETS], w.rows[:, TAIL])))
        self._compactions += 1
        # With less than this free, the time would go into compacting again and again.
        if len(w.values) - w.marks[TOP] < 3 * self.features * w.width + len(w.values) // 100:
            raise MatrixFullError(w.values.nbytes + w.rows.nbytes, progress)
        self._raise_ceiling()

    def mark(self) -> tuple[int, int]:
        """The present state of the arena, for `unmoved_below`."""
        return self._compactions, int(self.arrays.marks[TOP])

    def unmoved_below(self, mark: tuple[int, int]) -> int:
        """An address below which rows lie as they did at a mark, since growth moves them above."""
        compactions, top = mark
        return top if compactions == self._compactions else 0

    def get(self, h: Ints, k: Ints) -> Floats:
        """The weights of some cells, 0 where absent."""
        weights = np.empty(len(h), np.float32)
        kernels.get(self.arrays, h, k, weights)
        return weights

    def put(self, cells: Cells) -> None:
        """Set weights. A weight of +0.0 removes its cell, and -0.0 stores a zero."""
        while (done := kernels.put(self.arrays, *cells)) < len(cells.h):
            cells = cells.select(slice(done, None))
            self.make_room()

    def load(self, batches: Iterable[Cells]) -> None:
        """Store cells, even those that weigh 0, which need not be what an absent one weighs."""
        for h, k, weight in batches:
            self.put(Cells(h, k, np.where(weight == 0, np.float32(-0.0), weight)))

    @property
    def intercept(self) -> float:
        """The weight that all pairs share, if it was trained."""
        return float(self.arrays.values[INTERCEPT])

    @property
    def shared_diagonal(self) -> np.float32:
        """The weight that all cells (h, h) share, if it was trained. No row holds it."""
        return np.float32(self.arrays.values[DIAGONAL])

    def cells(self, batch: int = CELL_BATCH) -> Iterator[Cells]:
        """The stored cells, by whole rows in rising order."""
        row, size = 0, min(batch, self.features**2) + self.features + 1
        while row < self.features:
            h, k, weight = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, "f4")
            row, count = kernels.read_rows(self.arrays, row, h, k, weight)
            yield Cells(h[:count], k[:count], weight[:count])

    def multiply(self, factor: float) -> None:
        """Multiply every cell."""
        kernels.multiply(self.arrays, float(factor))

    def add_to_diagonal(self, weights: Floats) -> None:
        """Add a weight to each cell (h, h)."""
        h = np.flatnonzero(weights).astype(np.int32)
        self.put(Cells(h, h, self.get(h, h) + weights[h]))

    def symmetrise(self) -> None:
        """Replace W with (W + Wᵀ) / 2."""
        for h, k, weight in self.cells():
            mean = (weight + self.get(k, h)) / 2
            self.put(Cells(h, k, mean))
            self.put(Cells(k, h, mean))
