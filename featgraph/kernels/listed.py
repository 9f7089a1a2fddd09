"""Sums over listed pairs of units, which lie in segments that have one unit in common."""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.jit import (
    Doubles,
    Flags,
    Floats,
    Ints,
    Longs,
    helper,
    kernel,
    prefetch,
    summing,
)

AHEAD = 16
# Beyond these, a predictor gives 0 or stops growing.
LOWEST, HIGHEST, SQUARINGS = -80.0, 80.0, 10


class Segments(NamedTuple):
    """The rows from offsets[s] to offsets[s + 1] join the unit owns[s] to some others.

    Those are `others`, by row. If that is empty, they count up from firsts[s].
    """

    owns: Ints
    offsets: Longs
    firsts: Ints
    others: Ints


@helper
def _other(s: Segments, segment: int, row: int) -> int:
    if len(s.others):
        return int(s.others[row])
    return int(s.firsts[segment] + row - s.offsets[segment])


@summing
def add_ends(s: Segments, values: Doubles, out: Doubles) -> None:
    """Add to each row the values of its two units."""
    for segment, own in enumerate(s.owns):
        first, last = s.offsets[segment], s.offsets[segment + 1]
        rows, value = out[first:last], values[own]
        if len(s.others):
            for row, other in enumerate(s.others[first:last]):
                rows[row] += value + values[np.uint32(other)]
        else:
            others = values[s.firsts[segment] :]
            for row in range(len(rows)):
                rows[row] += value + others[row]


@summing
def add_columns(columns: Floats, coefficients: Doubles, out: Doubles) -> None:
    """Add to each row its columns times their coefficients."""
    for place, coefficient in enumerate(coefficients):
        column = columns[place]
        for row in range(len(out)):
            out[row] += coefficient * column[row]


@summing
def add_products(columns: Floats, values: Doubles, out: Doubles) -> None:
    """Add to each place the sum over the rows of its column times the values."""
    for place in range(len(out)):
        column, total = columns[place], 0.0
        for row in range(len(values)):
            total += column[row] * values[row]
        out[place] += total


@kernel
def exponentiate(values: Doubles) -> None:
    """To eleven digits, by scaling and squaring, which unlike NumPy's exp is vectorised on AVX2."""
    for row in range(len(values)):
        t = min(max(values[row], LOWEST), HIGHEST) / 2**SQUARINGS
        tail = 1 / 24 + t * (1 / 120 + t * (1 / 720 + t * (1 / 5040 + t * (1 / 40320))))
        power = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * tail)))
        for _ in range(SQUARINGS):
            power *= power
        values[row] = power if values[row] > LOWEST else 0.0


@summing
def sum_by_unit(s: Segments, values: Doubles, out: Doubles) -> None:
    """Add the value of each row to its two units."""
    for segment, own in enumerate(s.owns):
        first, last = s.offsets[segment], s.offsets[segment + 1]
        rows, total = values[first:last], 0.0
        if len(s.others):
            for row, other in enumerate(s.others[first:last]):
                out[np.uint32(other)] += rows[row]
                total += rows[row]
        else:
            others = out[s.firsts[segment] :]
            for row in range(len(rows)):
                others[row] += rows[row]
                total += rows[row]
        out[own] += total


@summing
def multiply(
    s: Segments, rates: Floats, values: Doubles, low: int, high: int, out: Doubles
) -> None:
    """Add to each unit the rate of each of its rows, times the value of the row's other unit.

    Only the units from `low` to `high` are wanted: all, or the sources, or the targets.
    """
    are_all = high - low == len(out)
    for segment, own in enumerate(s.owns):
        first, last = s.offsets[segment], s.offsets[segment + 1]
        rows, value, total = rates[first:last], values[own], 0.0
        is_wanted, start = low <= own < high, s.firsts[segment]
        if is_wanted and len(s.others):
            for row, other in enumerate(s.others[first:last]):
                total += rows[row] * values[np.uint32(other)]
        elif is_wanted:
            others = values[start:]
            for row in range(len(rows)):
                total += rows[row] * others[row]
        if (are_all or not is_wanted) and len(s.others):
            for row, other in enumerate(s.others[first:last]):
                out[np.uint32(other)] += rows[row] * value
        elif are_all or not is_wanted:
            others = out[start:]
            for row in range(len(rows)):
                others[row] += rows[row] * value
        out[own] += total


@kernel
def sum_by_pair(
    s: Segments,
    nodes: Ints,
    scores: Doubles,
    places: Longs,
    by_node: Doubles,
    by_pair: Doubles,
    is_loop: Flags,
) -> int:
    """Sum each column of scores by node, and by pair of nodes. Return how many pairs.

    All the segments of a pair follow each other, and belong to its lower node. `places` is room
    for a number for each node, and starts below 0.
    """
    count = start = 0
    for segment, own in enumerate(s.owns):
        node = nodes[own]
        if segment and node != nodes[s.owns[segment - 1]]:
            start = count
        for row in range(s.offsets[segment], s.offsets[segment + 1]):
            other = nodes[_other(s, segment, row)]
            if places[other] < start:
                places[other] = count
                is_loop[count] = other == node
                count += 1
            for column in range(len(scores)):
                by_pair[places[other], column] += scores[column, row]
                by_node[node, column] += scores[column, row]
                by_node[other, column] += scores[column, row] * (other != node)
    return count


class Circles(NamedTuple):
    """Sets of units from which others draw partners. Each unit is in some, in rising order.

    A membership has the share of its unit's draws that goes to the circle that it faces, and that
    share over all the tickets there.
    """

    offsets: Longs  # of each unit's memberships
    keys: Ints  # which a circle has in common with the one that it faces
    facing: Ints
    shares: Floats
    chances: Floats
    # The members of circle c are members[starts[c] : starts[c + 1]]. `reach` adds up their tickets.
    starts: Longs
    members: Ints
    reach: Doubles


@kernel
def draw(c: Circles, origins: Ints, lots: Doubles, out: Ints) -> None:
    """Draw a partner for each origin, given two uniform lots for each."""
    for place, unit in enumerate(origins):
        membership, left = c.offsets[unit], lots[0, place]
        while membership < c.offsets[unit + 1] - 1 and left >= c.shares[membership]:
            left -= c.shares[membership]
            membership += 1
        low, high = c.starts[c.facing[membership]], c.starts[c.facing[membership] + 1]
        ticket = c.reach[low] + lots[1, place] * (c.reach[high] - c.reach[low])
        while high - low > 1:
            middle = (low + high) // 2
            is_past = c.reach[middle] > ticket
            low, high = low if is_past else middle, middle if is_past else high
        out[place] = c.members[low]


@kernel
def chances(c: Circles, units: Ints, others: Ints, out: Doubles) -> None:
    """Write the chance, for each ticket of the other, that each unit of a pair draws the other."""
    final = len(units) - 1
    for pair in range(len(units)):
        prefetch(c.offsets, others[min(pair + 2 * AHEAD, final)])
        prefetch(c.keys, c.offsets[others[min(pair + AHEAD, final)]])
        prefetch(c.chances, c.offsets[others[min(pair + AHEAD, final)]])
        a, a_end = c.offsets[units[pair]], c.offsets[units[pair] + 1]
        b, b_end = c.offsets[others[pair]], c.offsets[others[pair] + 1]
        forth = back = 0.0
        while a < a_end and b < b_end:
            first, second = c.keys[a], c.keys[b]
            forth += c.chances[a] * (first == second)
            back += c.chances[b] * (first == second)
            a += first <= second
            b += second <= first
        out[0, pair], out[1, pair] = forth, back
