"""The neighbours that two nodes have in common."""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.jit import Doubles, Ints, Longs, helper, kernel

# Searching a row for a neighbour costs about as much as following so many arcs.
SEARCH_COST = 8
# Clearing so many neighbouring sums costs about as much as clearing one by itself.
CLEARED_AT_ONCE = 8


class Arcs(NamedTuple):
    """The rising neighbours of each node, and a small whole number for each of those arcs."""

    offsets: Longs
    entries: Ints
    marks: Ints


@helper
def _degree(arcs: Arcs, node: int) -> int:
    return int(arcs.offsets[node + 1] - arcs.offsets[node])


@helper
def _row(arcs: Arcs, node: int) -> range:
    """Unsigned places spare a test for negative ones."""
    return range(np.uint64(arcs.offsets[node]), np.uint64(arcs.offsets[node + 1]))


@helper
def _search(short: Arcs, one: int, long: Arcs, other: int, values: Doubles, place: int) -> float:
    """The sum for one pair, from the end with fewer neighbours, so that a hub costs a logarithm."""
    total, low, end = 0.0, long.offsets[other], long.offsets[other + 1]
    for arc in range(short.offsets[one], short.offsets[one + 1]):
        high = end
        while low < high:
            middle = (low + high) // 2
            is_before = long.entries[middle] < short.entries[arc]
            low, high = (middle + 1, high) if is_before else (low, middle)
        if low < end and long.entries[low] == short.entries[arc]:
            total += values[place, short.marks[arc]] + values[1 - place, long.marks[low]]
    return total


@kernel
def sum_paths(
    steps: tuple[Arcs, Arcs, Arcs],
    ends: tuple[Ints, Ints],
    values: Doubles,
    room: Doubles,
    out: Doubles,
) -> None:
    """For each pair, sum over the paths of two steps from its first end to its second.

    `steps` has the arcs of the first step, those of the second, and those turned round. A path
    adds values[0] at the mark of its first arc, and values[1] at that of its second. Pairs with one
    first end should follow each other. `room` has a 0 for each node, and is left so.
    """
    (near, onward, far), (firsts, seconds), start = steps, ends, 0
    while start < len(firsts):
        own, stop, searches = firsts[start], start, 0
        while stop < len(firsts) and firsts[stop] == own:
            searches += SEARCH_COST * min(_degree(near, own), _degree(far, seconds[stop]))
            stop += 1
        arcs, paths = range(near.offsets[own], near.offsets[own + 1]), _degree(near, own)
        for arc in range(arcs.start, arcs.stop if paths < searches else arcs.start):
            paths += _degree(onward, near.entries[arc])
        if paths < searches:
            for arc in arcs:
                value = values[0, near.marks[arc]]
                for other in _row(onward, near.entries[arc]):
                    end, mark = np.uint32(onward.entries[other]), np.uint32(onward.marks[other])
                    room[end] += value + values[1, mark]
            for pair in range(start, stop):
                out[pair] = room[seconds[pair]]
            if paths > len(room) // CLEARED_AT_ONCE:
                room[:] = 0
            else:
                for arc in arcs:
                    for other in _row(onward, near.entries[arc]):
                        room[onward.entries[other]] = 0
        else:
            for pair in range(start, stop):
                if _degree(near, own) < _degree(far, seconds[pair]):
                    out[pair] = _search(near, own, far, seconds[pair], values, 0)
                else:
                    out[pair] = _search(far, seconds[pair], near, own, values, 1)
        start = stop
