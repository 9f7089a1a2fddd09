"""The node-feature matrix Z, packed by rows."""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.jit import Doubles, Floats, Ints, Longs, helper, kernel, prefetch

ENTRIES_AHEAD = 32


class Features(NamedTuple):
    """Z[i, h] is `scale[h]`, over the ℓp norm of the row if `row_norm` gives a p."""

    offsets: Longs  # node i has the features indices[offsets[i]:offsets[i + 1]], rising
    indices: Ints
    scale: Floats
    row_norm: float  # 0 for none


@helper
def row_factor(z: Features, first: int, last: int) -> float:
    """One over the norm of the row that has the features `z.indices[first:last]`."""
    if z.row_norm == 0:
        return 1.0
    total = 0.0
    for a in range(first, last):
        value = np.float64(z.scale[z.indices[a]])
        if z.row_norm == 2:
            total += value * value
        elif z.row_norm == np.inf:
            total = max(total, value)
        else:
            total += value**z.row_norm
    if z.row_norm == 2:
        return float(1 / np.sqrt(total))
    return float(1 / (total if z.row_norm == np.inf else total ** (1 / z.row_norm)))


@kernel
def count_rows(rows: Ints, counts: Longs) -> None:
    """Count the entries of each row. Row -1 is no row."""
    for entry in range(len(rows)):
        prefetch(counts, rows[min(entry + 2 * ENTRIES_AHEAD, len(rows) - 1)])
        if rows[entry] >= 0:
            counts[rows[entry]] += 1


@kernel
def sum_weights(rows: Ints, weights: Doubles, sums: Doubles, squares: Doubles) -> None:
    """Add the weight of each entry to its row, and its square."""
    for entry in range(len(rows)):
        prefetch(sums, rows[min(entry + 2 * ENTRIES_AHEAD, len(rows) - 1)])
        prefetch(squares, rows[min(entry + 2 * ENTRIES_AHEAD, len(rows) - 1)])
        sums[rows[entry]] += weights[entry]
        squares[rows[entry]] += weights[entry] ** 2


@kernel
def fill_rows(rows: Ints, values: Ints | Longs, ends: Longs, indices: Ints | Longs) -> None:
    """Append values to their rows. `ends` says how far each row is filled."""
    final = len(rows) - 1
    for entry in range(len(rows)):
        prefetch(ends, rows[min(entry + 2 * ENTRIES_AHEAD, final)])
        prefetch(indices, ends[max(rows[min(entry + ENTRIES_AHEAD, final)], 0)])
        if rows[entry] >= 0:
            indices[ends[rows[entry]]] = values[entry]
            ends[rows[entry]] += 1


@kernel
def sort_rows(offsets: Longs, indices: Ints | Longs) -> None:
    """Sort each row in place, by Shell's method, which for short rows is plain insertion."""
    for row in range(len(offsets) - 1):
        first, gap = offsets[row], offsets[row + 1] - offsets[row]
        while gap > 1:
            gap = gap // 3 if gap > 12 else 1
            for unsorted in range(first + gap, offsets[row + 1]):
                value, place = indices[unsorted], unsorted
                while place - gap >= first and indices[place - gap] > value:
                    indices[place] = indices[place - gap]
                    place -= gap
                indices[place] = value


@kernel
def count_columns(offsets: Longs, indices: Ints, first: int, step: int, counts: Longs) -> None:
    """Count the features of the rows first, first + step, and so on."""
    for row in range(first, len(offsets) - 1, step):
        for a in range(offsets[row], offsets[row + 1]):
            counts[indices[a]] += 1


@kernel
def drop_columns(z: Features, offsets: Longs, indices: Ints) -> int:
    """Copy Z without the features whose scale is 0. Return the number of entries."""
    size = 0
    for row in range(len(z.offsets) - 1):
        for a in range(z.offsets[row], z.offsets[row + 1]):
            if z.scale[z.indices[a]] > 0:
                indices[size] = z.indices[a]
                size += 1
        offsets[row + 1] = size
    return size
