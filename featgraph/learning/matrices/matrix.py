"""W in memory: giving it room, and moving cells in and out."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from featgraph.kernels import matrix as kernels
from featgraph.kernels.jit import LINE, Flags, Floats, Ints
from featgraph.kernels.matrix import BUCKETS, CEILING, DIAGONAL, HEAD, INTERCEPT, TAIL, TOP
from featgraph.learning.matrices.sizing import SLACK, Layout
from featgraph.store.session import ROW_GROUP

CELL_BATCH = 8 * ROW_GROUP
PAGE_WORDS = 1024
# With less of the arena free than this share, the time would go into closing gaps again and again.
LEAST_FREE = 0.03


class Cells(NamedTuple):
    """Some cells of W."""

    h: Ints
    k: Ints
    weight: Floats

    def select(self, which: slice | Flags) -> "Cells":
        """Some of these cells."""
        return Cells(self.h[which], self.k[which], self.weight[which])


class MatrixFullError(Exception):
    """W has outgrown the bytes that it was given."""


class SparseMatrix:
    """A growing W within a fixed number of bytes, of which only those in use are resident."""

    def __init__(self, layout: Layout, max_bytes: int) -> None:
        features, width = len(layout.heads), layout.width
        if layout.nbytes > max_bytes:
            raise MatrixFullError
        rows = np.zeros((features, 3), np.int64)
        # np.zeros maps untouched pages, and asks for huge ones, which spare many TLB misses.
        size = min((max_bytes - rows.nbytes) // 4, 2 * width * (features + LINE) ** 2)
        arena = np.zeros(size, np.float32)
        arena = arena[-arena.ctypes.data // 4 % LINE :]
        key_lanes = sum(1 << lane for lane in range(0, LINE - width, width + 1))
        marks = np.zeros(2, np.int64)
        self.arrays = kernels.Matrix(arena, arena.view(np.uint32), rows, marks, width, key_lanes)
        self._compactions = 0
        self.clear(layout)

    def clear(self, layout: Layout) -> None:
        """Remove the cells of all rows, and lay those out anew. The shared cells stay."""
        w, ends = self.arrays, LINE + np.cumsum(layout.words)
        w.values[LINE : w.marks[TOP]] = 0
        w.rows[:, TAIL] = ends - layout.buckets * LINE
        w.rows[:, HEAD], w.rows[:, BUCKETS], w.marks[TOP] = layout.heads, layout.buckets, ends[-1]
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

    def compact(self) -> bool:
        """Close the gaps in the arena and raise its ceiling. Return whether W can grow on."""
        w = self.arrays
        # A dense row ends at the very address where a row without a head may start.
        kernels.compact(w, np.lexsort((w.rows[:, BUCKETS], w.rows[:, TAIL])))
        self._compactions += 1
        self._raise_ceiling()
        free = len(w.values) - w.marks[TOP]
        return bool(free >= 3 * self.features * w.width + LEAST_FREE * len(w.values))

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

    def row(self, h: int) -> Floats:
        """All the weights of a row."""
        columns = np.arange(self.features, dtype=np.int32)
        return self.get(np.full_like(columns, h), columns)

    def put(self, cells: Cells) -> None:
        """Set weights. A weight of +0.0 removes its cell, and -0.0 stores a zero."""
        while (done := kernels.put(self.arrays, *cells)) < len(cells.h):
            cells = cells.select(slice(done, None))
            if not self.compact():
                raise MatrixFullError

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
        """Add a weight to each cell (h, h), or to none if W is too full."""
        h = np.flatnonzero(weights).astype(np.int32)
        before = self.get(h, h)
        self.put(Cells(h, h, before))
        self.put(Cells(h, h, before + weights[h]))

    def symmetrise(self) -> None:
        """Replace W with (W + Wᵀ) / 2. If W gets too full, no pair of cells is left half done."""
        for h, k, weight in self.cells():
            mirror = self.get(k, h)
            self.put(Cells(k, h, mirror))
            mean = (weight + mirror) / 2
            self.put(Cells(h, k, mean))
            self.put(Cells(k, h, mean))

    def keep(self, judged: Iterable[tuple[Cells, Flags]]) -> None:
        """Remove the cells that are not flagged."""
        for cells, kept in judged:
            self.put(cells._replace(weight=np.zeros_like(cells.weight)).select(~kept))
