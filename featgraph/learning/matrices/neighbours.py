"""The neighbours of each node in either direction, in a scratch file."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from featgraph.kernels.features import count_rows, fill_rows, sort_rows
from featgraph.kernels.jit import Flags, Floats, Ints, Longs
from featgraph.store.ranges import row_ranges
from featgraph.store.session import Session


@dataclass(frozen=True)
class Neighbours:
    """The rows of A + Aᵀ among some nodes, without its diagonal."""

    file: Path
    offsets: Longs
    out_degrees: Ints

    @classmethod
    def read(cls, session: Session, is_used: Flags, file: Path, max_bytes: int) -> "Neighbours":
        """Sort the links by their ends, as many rows in each pass as there is room for."""

        def links() -> Iterator[tuple[Ints, Ints]]:
            for sources, targets in session.array_batches("graph/population.distinct_ends"):
                both = is_used[sources] & is_used[targets]
                yield sources[both], targets[both]

        out_degrees, in_degrees = np.zeros((2, len(is_used)), np.int64)
        for sources, targets in links():
            count_rows(sources, out_degrees)
            count_rows(targets, in_degrees)
        offsets = np.append(0, np.cumsum(out_degrees + in_degrees))
        with file.open("wb") as stored:
            for first, last in row_ranges(np.diff(offsets), max_bytes // 8):
                own = offsets[first : last + 1] - offsets[first]
                neighbours, ends = np.empty(own[-1], np.int32), own[:-1].copy()
                for pair in links():
                    for rows, others in (pair, pair[::-1]):
                        fill_rows(np.where(rows < last, rows - first, -1), others, ends, neighbours)
                # The order of links would show in the last bits of their sums.
                sort_rows(own, neighbours)
                stored.write(neighbours.data)
        return cls(file, offsets, out_degrees.astype(np.int32))

    def of(self, nodes: slice) -> tuple[Longs, Ints]:
        """The offsets and entries of some rows."""
        own = self.offsets[nodes.start : nodes.stop + 1]
        return own - own[0], np.fromfile(self.file, np.int32, own[-1] - own[0], offset=4 * own[0])

    def log_degrees(self, undirected: bool) -> Floats:
        """Two columns: ln(1 + degree) for the links out and in."""
        both, out = np.diff(self.offsets), self.out_degrees
        columns = (both, both) if undirected else (out, both - out)
        return np.column_stack([np.log1p(column, dtype=np.float32) for column in columns])
