"""Sums over swaps for the regression that maximises Σ log σ((z_i − z_u)ᵀ W (z_j − z_v))."""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.jit import LINE, Doubles, Flags, Ints, Longs, helper, kernel, prefetch
from featgraph.kernels.swaps import Ring, Room, list_cells, partner, steps, swap_weight

# An entry of a list is a cell or a term, shifted by so many bits, and its value + OFFSET in those.
BITS, MASK, OFFSET = 3, 7, 2
ENTRIES_AHEAD, LINKS_AHEAD = 48, 4
SPARSE_BYTES = 25  # for each place of a vector


class Listed(NamedTuple):
    """Some swaps. Swap s has the entries from ends[s] to ends[s + 1], and others lie past them."""

    ends: Longs
    weights: Doubles
    entries: Ints | Longs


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
    at = np.uint64(place)
    vector.touched[np.uint64(vector.size[0])] = place
    vector.size[0] += not vector.is_touched[at]
    vector.is_touched[at] = True
    vector.values[at] += value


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
        term, at = d.term_of[np.uint64(d.room.places[entry])], np.uint64(kept)
        d.room.places[at], d.room.values[at] = term, d.room.values[entry]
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
def list_swaps(d: Design, first: int, last: int, out: Listed) -> tuple[int, int]:
    """List the cells of the swaps of some links. Return their number, and that of the swaps.

    If the cells are more than `out` has room for, they are only counted.
    """
    size = swaps = 0
    for e in range(first, last):
        unit = swap_weight(d.ring, e, d.reach)
        for step in range(steps(d.ring, e, d.reach)):
            weight, f = unit * d.ring.counts[e, step], partner(d.ring, e, step + 1)
            count = list_cells(d.ring, d.room, d.undirected, e, f) if weight else 0
            for entry in range(count if size + count <= len(out.entries) else 0):
                packed = d.room.places[entry] << BITS | int(d.room.values[entry]) + OFFSET
                out.entries[np.uint64(size + entry)] = packed
            size += count
            out.weights[swaps], out.ends[swaps + 1] = weight, size
            swaps += count > 0
    return size, swaps


@kernel
def keep_terms(cells: Listed, term_of: Ints, out: Listed) -> None:
    """List the terms of the same swaps."""
    kept = 0
    for s in range(len(cells.weights)):
        for entry in range(np.uint64(cells.ends[s]), np.uint64(cells.ends[s + 1])):
            prefetch(term_of, cells.entries[entry + np.uint64(ENTRIES_AHEAD)] >> BITS)
            term = term_of[np.uint64(cells.entries[entry] >> BITS)]
            out.entries[np.uint64(kept)] = term << BITS | cells.entries[entry] & MASK
            kept += term >= 0
        out.ends[s + 1] = kept


@helper
def _entry(listed: Listed, place: int) -> tuple[np.uint64, float]:
    entry = listed.entries[np.uint64(place)]
    return np.uint64(entry >> BITS), float((entry & MASK) - OFFSET)


@kernel
def sum_likelihood(
    terms: Listed, weights: Doubles, value: Doubles, gradient: Doubles, half: Doubles
) -> None:
    """Add the log-likelihood of some swaps, less that of W = 0, to value[0].

    Its gradient is added to `gradient` and half of the information to `half`.
    """
    total = 0.0
    for s, weight in enumerate(terms.weights):
        first, last, logit = terms.ends[s], terms.ends[s + 1], 0.0
        if first == last:
            continue
        for a in range(first, last):
            term, x = _entry(terms, a)
            logit += x * weights[term]
        small = np.exp(-abs(logit))
        miss = (small if logit > 0 else 1) / (1 + small)
        total += weight * (min(logit, 0) - np.log((1 + small) / 2))
        for a in range(first, last):
            term, x = _entry(terms, a)
            gradient[term] += weight * miss * x
            factor = weight * miss * (1 - miss) * x
            for b in range(first, a):
                other, y = _entry(terms, b)
                half[term, other] += factor * y
            half[term, term] += factor * x / 2
    value[0] += total


@kernel
def sum_cells(
    cells: Listed, terms: Listed, weights: Doubles, factors: Doubles, out: Doubles, own: Doubles
) -> None:
    """Add the two signs' parts of each cell's score to `out`, and of each term's to `own`.

    There the odds of a swap in which it has the value x are taken times factors[term, x + OFFSET].
    """
    for s, weight in enumerate(terms.weights):
        logit = 0.0
        for a in range(terms.ends[s], terms.ends[s + 1]):
            term, x = _entry(terms, a)
            logit += x * weights[term]
        odds = np.exp(logit)
        for a in range(terms.ends[s], terms.ends[s + 1]):
            term, x = _entry(terms, a)
            own[term, int(x < 0)] += weight * abs(x) / (1 + odds * factors[term, int(x) + OFFSET])
        residual = weight / (1 + odds)
        for a in range(cells.ends[s], cells.ends[s + 1]):
            prefetch(out, 2 * (cells.entries[np.uint64(a + ENTRIES_AHEAD)] >> BITS))
            cell, x = _entry(cells, a)
            out[cell, np.uint64(x < 0)] += residual * abs(x)


@helper
def _score(d: Design, link: int, turn: int, unit: float, all_cells: bool) -> tuple[int, float]:
    """List the cells or the terms of one of a link's swaps. Return their number, and its residual.

    The even turns are the swaps ahead, and the odd ones those behind.
    """
    step = turn // 2
    other = partner(d.ring, link, -step - 1 if turn % 2 else step + 1)
    weight = d.ring.counts[np.uint64(other if turn % 2 else link), np.uint64(step)] * unit
    count = list_cells(d.ring, d.room, d.undirected, link, other) if weight else 0
    if all_cells:
        logit = _logit(d, count)
    else:
        count, logit = _keep_terms(d, count), 0.0
        for entry in range(count):
            logit += d.room.values[entry] * d.weights[np.uint64(d.room.places[entry])]
    return count, weight / (1 + np.exp(logit)) if count else 0.0


@helper
def _fetch(d: Design, c: Clusters, place: int) -> None:
    """Prefetch what the swaps of two coming links read."""
    ring, final = d.ring, len(c.links) - 1
    link = c.links[min(place + 2 * LINKS_AHEAD, final)] & 0xFFFFFFFF
    prefetch(ring.firsts, link)
    prefetch(ring.sizes, link)
    prefetch(ring.counts, link * ring.counts.shape[1])
    for near in (link - d.reach, link + d.reach):
        prefetch(ring.offsets, 2 * near)
    start = ring.offsets[2 * (c.links[min(place + LINKS_AHEAD, final)] & 0xFFFFFFFF)]
    for line in (-LINE, 0, LINE):
        prefetch(ring.indices, start + line)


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

    That goes to `by_pair`. What the pairs of one node add to it is `by_node` less twice that.
    """
    room, pair = d.room, c.of_pair
    for node in range(first, last):
        for place in range(c.offsets[node], c.offsets[node + 1]):
            _fetch(d, c, place)
            link, is_lower = c.links[place] & 0xFFFFFFFF, node < c.links[place] >> 32
            unit = swap_weight(d.ring, link, d.reach)
            for turn in range(2 * steps(d.ring, link, d.reach)):
                count, residual = _score(d, link, turn, unit, False)
                for entry in range(count):
                    _add(pair, room.places[entry], residual * room.values[entry])
                # A swap is among those of both of its links, and must count once.
                if is_lower and turn % 2:
                    _add_square(room.places, room.values, count, -(residual**2), by_pair)
                    _add_square(room.places, room.values, count, -2 * residual**2, by_node)
            if _ends_pair(c, node, place):
                count = _take(pair)
                for entry in range(count):
                    _add(c.of_node, pair.touched[entry], pair.packed[entry])
                if is_lower:
                    _add_square(pair.touched, pair.packed, count, 1.0, by_pair)
        _add_square(c.of_node.touched, c.of_node.packed, _take(c.of_node), 1.0, by_node)


@kernel
def sum_clusters(d: Design, c: Clusters, first: int, last: int, out: Doubles) -> None:
    """As `sum_scores`, but each cell by itself, and for all cells: by node, then by pair."""
    room, pair = d.room, c.of_pair
    for node in range(first, last):
        for place in range(c.offsets[node], c.offsets[node + 1]):
            _fetch(d, c, place)
            link = c.links[place] & 0xFFFFFFFF
            unit = swap_weight(d.ring, link, d.reach)
            for turn in range(2 * steps(d.ring, link, d.reach)):
                count, residual = _score(d, link, turn, unit, True)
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
