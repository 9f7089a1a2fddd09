"""W on disk. It does what W in memory does, with the same bits, by passes over its cells."""

import functools
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from featgraph.kernels import spill
from featgraph.kernels.jit import Flags, Floats, Ints, Words
from featgraph.learning.matrices.matrix import Cells, SparseMatrix
from featgraph.learning.matrices.runs import PIECE_CELLS, Run
from featgraph.store.ranges import row_ranges
from featgraph.store.session import Session

MOST_RUNS = 12
# What a cell takes while a band of W is added to its mirror image.
BYTES_PER_MIRRORED_CELL = 64


class DiskMatrix:
    """Some runs, of which no two have the same cell."""

    def __init__(self, session: Session, features: int, max_bytes: int) -> None:
        self._session, self.features, self._max_bytes = session, features, max_bytes
        self._runs: list[Run] = []

    def take(self, matrix: SparseMatrix) -> None:
        """Add the cells of a W in memory, none of which are here."""
        if len(self._runs) >= MOST_RUNS:
            merged = Run(self._session, self.features, self._runs[0].width)
            for first, counts, records in self._merged():
                merged.counts[first : first + len(counts)] = counts
                merged.append(records)
            self._runs = [merged]
        self._runs.append(Run.of_matrix(self._session, matrix))

    def give(self, matrix: SparseMatrix) -> None:
        """Move the cells that a W in memory has a place for into it."""
        with ThreadPoolExecutor(self._session.budget.threads) as pool:
            list(pool.map(lambda run: run.give(matrix), self._runs))

    def _merged(self, row: int | None = None) -> Iterator[tuple[int, Ints, Words]]:
        """For one row or for piece after piece: the first row, the rows' counts, the records."""
        counts = functools.reduce(np.add, (run.counts for run in self._runs))
        ranges = row_ranges(counts, PIECE_CELLS) if row is None else [(row, row + 1)]
        pieces = (run.pieces(ranges) for run in self._runs)
        for (first, last), *parts in zip(ranges, *pieces, strict=True):
            own, merged = counts[first:last], parts[0]
            if len(parts) > 1:
                merged = np.empty((own.sum(), merged.shape[1]), np.uint32)
                ends = (np.cumsum(own, dtype=np.int64) - own) * merged.shape[1]
                for run, records in zip(self._runs, parts, strict=True):
                    spill.interleave(run.counts[first:last], records, ends, merged.ravel())
            yield first, own, merged

    def _whole_rows(self, steps: int = 0) -> Iterator[tuple[range, Cells]]:
        for first, counts, records in self._merged():
            floats = records.view(np.float32)
            weight = floats[:, 1] - floats[:, -1] / np.float64(steps) if steps else floats[:, 1]
            h = np.repeat(np.arange(first, first + len(counts), dtype=np.int32), counts)
            cells = Cells(h, records[:, 0].astype(np.int32), weight.astype(np.float32))
            is_stored = cells.weight.view(np.uint32) != 0
            rows = range(first, first + len(counts))
            yield rows, cells if is_stored.all() else cells.select(is_stored)

    def cells(self) -> Iterator[Cells]:
        """The stored cells, by whole rows in rising order."""
        return (cells for _, cells in self._whole_rows())

    def row(self, h: int) -> Floats:
        """All the weights of a row."""
        [(_, _, records)], weights = self._merged(h), np.zeros(self.features, np.float32)
        weights[records[:, 0]] = records[:, 1].view(np.float32)
        return weights

    def _rewrite(self, batches: Iterable[Cells]) -> None:
        self._runs = [Run.of_cells(self._session, self.features, batches)]

    def load(self, batches: Iterable[Cells]) -> None:
        """Hold just these cells, even those that weigh 0. They come by rising row."""
        self._rewrite(Cells(h, k, np.where(w == 0, np.float32(-0.0), w)) for h, k, w in batches)

    def take_average(self, steps: int) -> None:
        """Replace each weight with its mean over all steps, from the cell's last float."""
        self._rewrite(cells for _, cells in self._whole_rows(steps))

    def multiply(self, factor: float) -> None:
        """Multiply every cell."""
        self._rewrite(
            Cells(h, k, (weight * np.float64(factor) + 0.0).astype(np.float32))
            for h, k, weight in self.cells()
        )

    def add_to_diagonal(self, weights: Floats) -> None:
        """Add a weight to each cell (h, h)."""

        def added(rows: range, cells: Cells) -> Cells:
            h, k, weight = cells
            there = np.flatnonzero(h == k)
            there = there[weights[h[there]] != 0]
            weight[there] += weights[h[there]]
            new = np.setdiff1d(rows.start + np.flatnonzero(weights[rows]), h[there])
            at = np.searchsorted(h, new)
            return Cells(
                np.insert(h, at, new), np.insert(k, at, new), np.insert(weight, at, weights[new])
            )

        self._rewrite(added(*piece) for piece in self._whole_rows())

    def keep(self, judged: Iterable[tuple[Cells, Flags]]) -> None:
        """Remove the cells that are not flagged."""
        self._rewrite(cells.select(kept) for cells, kept in judged)

    def symmetrise(self) -> None:
        """Replace W with (W + Wᵀ) / 2, a band of rows in each pass."""
        sizes = np.zeros(self.features, np.int64)
        for h, k, _ in self.cells():
            sizes += np.bincount(np.append(h, k), minlength=self.features)
        bands = row_ranges(sizes, max(self._max_bytes // 2 // BYTES_PER_MIRRORED_CELL, PIECE_CELLS))
        self._rewrite(self._symmetric(*band) for band in bands)

    def _symmetric(self, first: int, last: int) -> Cells:
        places, weights = [], []
        for h, k, weight in self.cells():
            for row, column in ((h, k), (k, h)):
                inside = np.flatnonzero((row >= first) & (row < last))
                places.append(row[inside].astype(np.int64) << 32 | column[inside])
                weights.append(weight[inside])
        place, weight = np.concatenate(places), np.concatenate(weights)
        del places, weights
        order = np.argsort(place)
        place, weight = place[order], weight[order]
        starts = np.flatnonzero(np.diff(place, prepend=-1))
        mean = (np.add.reduceat(weight, starts) / 2).astype(np.float32)
        return Cells((place[starts] >> 32).astype(np.int32), place[starts].astype(np.int32), mean)
