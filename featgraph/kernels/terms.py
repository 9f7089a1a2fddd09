"""What terms need of each of some pairs of nodes."""

import numpy as np

from featgraph.kernels.jit import Doubles, Ints, Longs, helper, kernel, prefetch

AHEAD = 12


@kernel
def count_shared(offsets: Longs, indices: Ints, rows: Ints, others: Ints, out: Ints) -> None:
    """Write how many entries each of some pairs of rising rows have in common."""
    final = len(rows) - 1
    for pair in range(len(rows)):
        for side in (rows, others):
            prefetch(offsets, side[min(pair + 2 * AHEAD, final)])
            prefetch(indices, offsets[side[min(pair + AHEAD, final)]])
        a, a_end = offsets[rows[pair]], offsets[rows[pair] + 1]
        b, b_end = offsets[others[pair]], offsets[others[pair] + 1]
        shared = 0
        while a < a_end and b < b_end:
            first, second = indices[a], indices[b]
            shared += first == second
            a += first <= second
            b += second <= first
        out[pair] = shared


@helper
def _search(values: Ints, first: int, last: int, wanted: int) -> int:
    low, high = first, last
    while high - low > 1:
        middle = (low + high) // 2
        is_past = values[middle] > wanted
        low, high = low if is_past else middle, middle if is_past else high
    return low if low < high and values[low] == wanted else -1


@kernel
def find_entries(offsets: Longs, values: Ints, rows: Ints, wanted: Ints, out: Longs) -> None:
    """Write the place of each wanted value in its rising row, or -1."""
    final = len(rows) - 1
    for pair, row in enumerate(rows):
        prefetch(offsets, rows[min(pair + 2 * AHEAD, final)])
        prefetch(values, offsets[rows[min(pair + AHEAD, final)]])
        out[pair] = _search(values, offsets[row], offsets[row + 1], wanted[pair])


@kernel
def half_chords(points: Doubles, rows: Ints, others: Ints, out: Doubles) -> None:
    """Write half of the straight distance between each of some pairs of points in space."""
    for pair in range(len(rows)):
        a, b = np.uint32(rows[pair]), np.uint32(others[pair])
        x, y = points[a, 0] - points[b, 0], points[a, 1] - points[b, 1]
        z = points[a, 2] - points[b, 2]
        out[pair] = np.sqrt(x * x + y * y + z * z) / 2
