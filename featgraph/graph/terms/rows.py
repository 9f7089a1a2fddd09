"""Pairs of nodes, and tables in which to look them up."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from featgraph.kernels import terms as kernels
from featgraph.kernels.jit import Flags, Ints, Longs


class NodePairs(NamedTuple):
    """Some pairs, by node id, each in a period. Without a control for those, it is 0."""

    sources: Ints
    targets: Ints
    periods: NDArray[np.uint8]

    def where(self, which: Flags | Longs) -> "NodePairs":
        """Some of them."""
        return NodePairs._make(column[which] for column in self)

    def turned(self) -> "NodePairs":
        """The same with their ends exchanged."""
        return NodePairs(self.targets, self.sources, self.periods)


class SortedRows(NamedTuple):
    """A rising row of numbers for each node, such as its features or its neighbours."""

    offsets: Longs
    entries: Ints

    @classmethod
    def of(cls, count: int, rows: Ints, entries: Ints) -> "SortedRows":
        """Those of so many nodes, from their entries in order."""
        return cls(np.append(0, np.bincount(rows, minlength=count).cumsum()), entries)

    @property
    def nbytes(self) -> int:
        """The memory that they take."""
        return self.offsets.nbytes + self.entries.nbytes

    def widths(self, rows: Ints) -> Longs:
        """The lengths of some rows."""
        return np.asarray(self.offsets[1:].take(rows) - self.offsets.take(rows))

    def find(self, rows: Ints, wanted: Ints) -> Longs:
        """The place among all entries of each wanted one in its row, or -1."""
        places = np.empty(len(rows), np.int64)
        kernels.find_entries(*self, rows, wanted, places)
        return places

    def shared(self, rows: Ints, others: Ints) -> Ints:
        """How many entries each of some pairs of rows have in common."""
        counts = np.empty(len(rows), np.int32)
        kernels.count_shared(*self, rows, others, counts)
        return counts

    def listed(self, rows: Ints) -> tuple[Ints, Ints]:
        """For each entry of some rows, the place of its row among those, and itself."""
        widths = self.widths(rows)
        starts = self.offsets.take(rows) - (widths.cumsum() - widths)
        places = np.arange(widths.sum()) + starts.repeat(widths)
        return np.arange(len(rows), dtype=np.int32).repeat(widths), self.entries.take(places)
