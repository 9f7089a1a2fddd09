"""The neighbours that two nodes have in common."""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.jit import Doubles, Ints, Longs, helper, kernel

# A row that is so many times as long as another is searched, so that a hub costs only a logarithm.
LOPSIDED = 16


class Arcs(NamedTuple):
    """The rising neighbours of each node, and a small whole number for each of those arcs."""

    offsets: Longs
    entries: Ints
    marks: Ints


@helper
def _place(arcs: Arcs, low: int, high: int, wanted: int) -> int:
    """That of a neighbour within a row, or -1."""
    end = high
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if arcs.entries[middle] < wanted else (low, middle)
    return low if low < end and arcs.entries[low] == wanted else -1


@kernel
def sum_common(
    near: Arcs, far: Arcs, ends: tuple[Ints, Ints], values: Doubles, room: Ints, out: Doubles
) -> None:
    """For each pair, sum over the neighbours of its first end in `near` and its second in `far`.

    Each adds values[0] at the mark of its near arc, and values[1] at that of its far one. Pairs
    with one first end should follow each other. `room` has a 0 for each node, and is left so.
    """
    firsts, seconds = ends
    start = 0
    while start < len(firsts):
        stop = start + 1
        while stop < len(firsts) and firsts[stop] == firsts[start]:
            stop += 1
        low, high = near.offsets[firsts[start]], near.offsets[firsts[start] + 1]
        is_marked = high - low <= LOPSIDED**2 * (stop - start)
        for arc in range(low, high if is_marked else low):
            room[near.entries[arc]] = near.marks[arc] + 1
        for pair in range(start, stop):
            first, last, total = far.offsets[seconds[pair]], far.offsets[seconds[pair] + 1], 0.0
            if last - first > LOPSIDED * (high - low):
                for arc in range(low, high):
                    other = _place(far, first, last, near.entries[arc])
                    if other >= 0:
                        total += values[0, near.marks[arc]] + values[1, far.marks[other]]
            elif is_marked:
                for other in range(np.uint64(first), np.uint64(last)):
                    mark = room[np.uint32(far.entries[other])]
                    if mark:
                        total += values[0, mark - 1] + values[1, far.marks[other]]
            else:
                for other in range(first, last):
                    arc = _place(near, low, high, far.entries[other])
                    if arc >= 0:
                        total += values[0, near.marks[arc]] + values[1, far.marks[other]]
            out[pair] = total
        for arc in range(low, high if is_marked else low):
            room[near.entries[arc]] = 0
        start = stop
