"""Sparse matrices times thin dense ones, whose rows are whole cache lines.

SciPy's products do the same, but wait for each row of the dense matrix to arrive from memory.
"""

import numpy as np

from featgraph.kernels.features import Features, row_factor
from featgraph.kernels.jit import (
    LINE,
    Flags,
    Floats,
    Ints,
    Longs,
    add_line,
    helper,
    kernel,
    prefetch,
)

ENTRIES_AHEAD = 24


@helper
def _ask(x: Floats, indices: Ints, entry: int) -> None:
    """Prefetch the row of `x` that a later entry names."""
    row = np.int64(indices[np.uint64(min(entry + ENTRIES_AHEAD, len(indices) - 1))])
    for place in range(0, x.shape[1], LINE):
        prefetch(x, row * x.shape[1] + place)


@helper
def _add(total: Floats, to: int, factor: float, x: Floats, row: int) -> None:
    for place in range(0, x.shape[1], LINE):
        add_line(total, to * x.shape[1] + place, factor, x, row * x.shape[1] + place)


@kernel
def times(z: Features, is_used: Flags, first: int, x: Floats, out: Floats) -> None:
    """Add Z·x to `out`, whose rows are those from `first` on. A row that is not used is zero."""
    for row in range(len(out)):
        start, end = z.offsets[first + row], z.offsets[first + row + 1]
        factor = row_factor(z, start, end)
        for a in range(start, end if is_used[first + row] else start):
            _ask(x, z.indices, a)
            h = z.indices[a]
            _add(out, row, factor * z.scale[h], x, h)


@kernel
def transposed_times(z: Features, is_used: Flags, first: int, y: Floats, out: Floats) -> None:
    """Add Zᵀ·y to `out`, where `y` has the rows from `first` on."""
    for row in range(len(y)):
        start, end = z.offsets[first + row], z.offsets[first + row + 1]
        factor = row_factor(z, start, end)
        for a in range(start, end if is_used[first + row] else start):
            _ask(out, z.indices, a)
            h = z.indices[a]
            _add(out, h, factor * z.scale[h], y, row)


@kernel
def column_squares(z: Features, is_used: Flags, out: Floats) -> None:
    """Add the diagonal of ZᵀZ to `out`."""
    for row in range(len(is_used)):
        start, end = z.offsets[row], z.offsets[row + 1]
        factor = row_factor(z, start, end)
        for a in range(start, end if is_used[row] else start):
            out[z.indices[a]] += (factor * z.scale[z.indices[a]]) ** 2


@kernel
def average(offsets: Longs, neighbours: Ints, first: int, y: Floats, out: Floats) -> None:
    """The mean of `y` over each node from `first` on and its neighbours."""
    for row in range(len(out)):
        share, out[row] = 1 / (1 + offsets[row + 1] - offsets[row]), 0
        _add(out, row, share, y, first + row)
        for a in range(offsets[row], offsets[row + 1]):
            _ask(y, neighbours, a)
            _add(out, row, share, y, neighbours[np.uint64(a)])
