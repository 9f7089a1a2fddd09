"""Cells of W in a scratch file, by rising row."""

import contextlib
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from featgraph.kernels import spill
from featgraph.kernels.jit import Words
from featgraph.learning.matrices.matrix import Cells, SparseMatrix
from featgraph.store.ranges import row_ranges
from featgraph.store.session import Session

PIECE_CELLS = 1 << 19


def _close(file: IO[bytes]) -> None:
    with contextlib.suppress(OSError):  # What a full disk has left unwritten is not needed.
        file.close()


class Run:
    """Records as `kernels.spill` has them. The file goes with this object, or with the process."""

    def __init__(self, session: Session, features: int, width: int) -> None:
        self._session, self.width, self.counts = session, width, np.zeros(features, np.int32)
        self._file = tempfile.TemporaryFile(dir=session.scratch)  # noqa: SIM115
        weakref.finalize(self, _close, self._file)

    @classmethod
    def of_matrix(cls, session: Session, matrix: SparseMatrix) -> "Run":
        """All that W's rows hold."""
        run, row = cls(session, matrix.features, matrix.arrays.width), 0
        records = np.empty((PIECE_CELLS + matrix.features + 1, 1 + run.width), np.uint32)
        while row < matrix.features:
            row, count = spill.copy_out(matrix.arrays, row, run.counts, records)
            run.append(records[:count])
        return run

    @classmethod
    def of_cells(cls, session: Session, features: int, batches: Iterable[Cells]) -> "Run":
        """Weights that come by rising row. Those whose bits are all zero are absent."""
        run = cls(session, features, 1)
        for cells in batches:
            h, k, weight = cells.select(cells.weight.view(np.uint32) != 0)
            run.counts += np.bincount(h, minlength=features)
            run.append(np.column_stack([k.view(np.uint32), weight.view(np.uint32)]))
        return run

    def append(self, records: Words) -> None:
        """Write records where the last ones ended. The caller keeps `counts`."""
        self._session.stop.check()
        self._file.write(records.data)

    def read(self, start: int, count: int) -> Words:
        """Some records, by their numbers."""
        self._session.stop.check()
        records = np.empty((count, 1 + self.width), np.uint32)
        self._file.seek(4 * (1 + self.width) * start)
        self._file.readinto(records.data)
        return records

    def pieces(self, ranges: Iterable[tuple[int, int]]) -> Iterator[Words]:
        """The records of ranges of rows that follow each other."""
        start = None
        for first, last in ranges:
            start = int(self.counts[:first].sum()) if start is None else start
            count = int(self.counts[first:last].sum())
            yield self.read(start, count)
            start += count

    def give(self, matrix: SparseMatrix) -> None:
        """Move the cells that W has a place for into it, and close the gaps that they leave."""
        ranges, size = row_ranges(self.counts, PIECE_CELLS), 0
        for (first, last), records in zip(ranges, self.pieces(ranges), strict=True):
            left = records[: spill.bring_in(matrix.arrays, first, self.counts[first:last], records)]
            self._file.seek(size)
            self.append(left)
            size += left.nbytes
        self._file.truncate(size)
