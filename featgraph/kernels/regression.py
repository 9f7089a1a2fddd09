"""Sums over swaps for the regression that maximises Σ log σ((z_i − z_u)ᵀ W (z_j − z_v))."""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.jit import Doubles, Flags, Ints, Longs, helper, kernel
from featgraph.kernels.swaps import Ring, Room, list_cells, partner, steps, swap_weight


class Design(NamedTuple):
    """The swaps up to `reach` steps ahead, and the cells of W that have a term."""

    ring: Ring
    room: Room
    undirected: bool
    reach: int
    term_of: Ints  # for cell h · features + k, its term, or -1
    weights: Doubles


class Sparse(NamedTuple):
    """A vector that is mostly 0, with a list of the places that have been added to."""

    values: Doubles
    is_touched: Flags
    touched: Longs
    size: Longs  # of the list, as its only entry
    packed: Doubles  # room for the values in the order of that list


class Clusters(NamedTuple):
    """The links of each node, as their other end · 2³² + their place in the ring, rising."""

    offsets: Longs
    links: Longs
    of_pair: Sparse  # the score of the links between two nodes
    of_node: Sparse


@helper
def _add(vector: Sparse, place: int, value: float) -> None:
    vector.touched[vector.size[0]] = place
    vector.size[0] += not vector.is_touched[place]
    vector.is_touched[place] = True
    vector.values[place] += value


@helper
def _take(vector: Sparse) -> int:
    """Move the values to `packed`, and return their number."""
    count, vector.size[0] = vector.size[0], 0
    for entry in range(count):
        place = vector.touched[entry]
        vector.packed[entry], vector.values[place] = vector.values[place], 0.0
        vector.is_touched[place] = False
    return int(count)


@helper
def _logit(d: Design, count: int) -> float:
    """The log odds of the links against their swap, whose cells are listed."""
    logit = 0.0
    for entry in range(count):
        term = d.term_of[d.room.places[entry]]
        if term >= 0:
            logit += d.room.values[entry] * d.weights[term]
    return logit


@helper
def _keep_terms(d: Design, count: int) -> int:
    """Turn the list of cells into that of their terms."""
    kept = 0
    for entry in range(count):
        term = d.term_of[d.room.places[entry]]
        d.room.places[kept], d.room.values[kept] = term, d.room.values[entry]
        kept += term >= 0
    return kept


@helper
def _add_square(places: Longs, values: Doubles, count: int, weight: float, half: Doubles) -> None:
    """Add to `half` what, with its transpose, makes weight · x xᵀ."""
    for a in range(count):
        row, factor = half[np.uint64(places[a])], weight * values[a]
        for b in range(a):
            row[np.uint64(places[b])] += factor * values[b]
        row[np.uint64(places[a])] += factor * values[a] / 2


@kernel
def sum_likelihood(
    d: Design, first: int, last: int, value: Doubles, gradient: Doubles, half: Doubles
) -> None:
    """Add the log-likelihood of the swaps of some links, less that of W = 0, to value[0].

    Its gradient is added to `gradient` and half of the information to `half`.
    """
    total, room = 0.0, d.room
    for e in range(first, last):
        unit = swap_weight(d.ring, e, d.reach)
        for step in range(steps(d.ring, e, d.reach)):
            weight, f = unit * d.ring.counts[e, step], partner(d.ring, e, step + 1)
            count = _keep_terms(d, list_cells(d.ring, room, d.undirected, e, f)) if weight else 0
            if not count:
                continue
            logit = 0.0
            for entry in range(count):
                logit += room.values[entry] * d.weights[room.places[entry]]
            small = np.exp(-abs(logit))
            miss = (small if logit > 0 else 1) / (1 + small)
            total += weight * (min(logit, 0) - np.log((1 + small) / 2))
            for entry in range(count):
                gradient[room.places[entry]] += weight * miss * room.values[entry]
            _add_square(room.places, room.values, count, weight * miss * (1 - miss), half)
    value[0] += total


@kernel
def sum_cells(d: Design, first: int, last: int, shifts: Doubles, out: Doubles) -> None:
    """For every cell, add the positive and the negative part of its score to `out`.

    A cell with a term is taken as if the term were lower by its shift.
    """
    room = d.room
    for e in range(first, last):
        unit = swap_weight(d.ring, e, d.reach)
        for step in range(steps(d.ring, e, d.reach)):
            weight, f = unit * d.ring.counts[e, step], partner(d.ring, e, step + 1)
            count = list_cells(d.ring, room, d.undirected, e, f) if weight else 0
            logit = _logit(d, count)
            as_fitted = 1 / (1 + np.exp(logit))
            for entry in range(count):
                cell, value, miss = room.places[entry], room.values[entry], as_fitted
                if d.term_of[cell] >= 0:
                    miss = 1 / (1 + np.exp(logit - value * shifts[d.term_of[cell]]))
                out[cell, int(value < 0)] += weight * miss * abs(value)


@helper
def _score(d: Design, link: int, turn: int, all_cells: bool) -> tuple[int, float]:
    """List the cells or the terms of one of a link's swaps. Return their number, and its residual.

    The even turns are the swaps ahead, and the odd ones those behind.
    """
    step = turn // 2
    other = partner(d.ring, link, -step - 1 if turn % 2 else step + 1)
    weight = d.ring.counts[other if turn % 2 else link, step] * swap_weight(d.ring, link, d.reach)
    count = list_cells(d.ring, d.room, d.undirected, link, other) if weight else 0
    logit = _logit(d, count)
    count = count if all_cells else _keep_terms(d, count)
    return count, weight / (1 + np.exp(logit)) if count else 0.0


@helper
def _ends_pair(c: Clusters, node: int, place: int) -> bool:
    """Whether a link is the node's last one to or from its other end."""
    return bool(
        place + 1 == c.offsets[node + 1] or c.links[place + 1] >> 32 != c.links[place] >> 32
    )


@kernel
def sum_scores(
    d: Design, c: Clusters, first: int, last: int, by_node: Doubles, by_pair: Doubles
) -> None:
    """Add half of the gradient's variance, for some nodes, if pairs of nodes were independent.

    That goes to `by_pair`, and what the pairs of one node add to it goes to `by_node`.
    """
    room, pair = d.room, c.of_pair
    for node in range(first, last):
        for place in range(c.offsets[node], c.offsets[node + 1]):
            link, is_lower = c.links[place] & 0xFFFFFFFF, node < c.links[place] >> 32
            for turn in range(2 * steps(d.ring, link, d.reach)):
                count, residual = _score(d, link, turn, False)
                for entry in range(count):
                    _add(pair, room.places[entry], residual * room.values[entry])
                # A swap is among those of both of its links, and must count once.
                if is_lower and turn % 2:
                    _add_square(room.places, room.values, count, -(residual**2), by_pair)
            if _ends_pair(c, node, place):
                count = _take(pair)
                for entry in range(count):
                    _add(c.of_node, pair.touched[entry], pair.packed[entry])
                if is_lower:
                    _add_square(pair.touched, pair.packed, count, 1.0, by_pair)
                    _add_square(pair.touched, pair.packed, count, -2.0, by_node)
        _add_square(c.of_node.touched, c.of_node.packed, _take(c.of_node), 1.0, by_node)


@kernel
def sum_clusters(d: Design, c: Clusters, first: int, last: int, out: Doubles) -> None:
    """As `sum_scores`, but each cell by itself, and for all cells: by node, then by pair."""
    room, pair = d.room, c.of_pair
    for node in range(first, last):
        for place in range(c.offsets[node], c.offsets[node + 1]):
            link = c.links[place] & 0xFFFFFFFF
            for turn in range(2 * steps(d.ring, link, d.reach)):
                count, residual = _score(d, link, turn, True)
                for entry in range(count):
                    _add(pair, room.places[entry], residual * room.values[entry])
                    out[room.places[entry], 1] -= (residual * room.values[entry]) ** 2 / 4
            if _ends_pair(c, node, place):
                for entry in range(_take(pair)):
                    _add(c.of_node, pair.touched[entry], pair.packed[entry])
                    out[pair.touched[entry], 0] -= pair.packed[entry] ** 2
                    out[pair.touched[entry], 1] += pair.packed[entry] ** 2 / 2
        for entry in range(_take(c.of_node)):
            out[c.of_node.touched[entry], 0] += c.of_node.packed[entry] ** 2


def new_sparse(size: int) -> Sparse:
    """A vector of zeros."""
    touched, count = np.zeros(size + 1, np.int64), np.zeros(1, np.int64)
    return Sparse(np.zeros(size), np.zeros(size, np.bool_), touched, count, np.zeros(size))
