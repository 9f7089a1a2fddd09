"""Sums over the arcs between two features, a row of cells at a time.

The *near* end of an arc has the feature of the row, and the *far* end that of the column.
An arc counts for its weight. Without weights, the arrays for them are empty, and sums are whole.
"""

from typing import Any, NamedTuple

import numpy as np

from featgraph.kernels.jit import Doubles, Ints, Longs, helper, kernel, prefetch

# What `sum_rows` gathers for each cell. The last three are over the nodes with both features.
ARCS, SHARED, NEAR_PAIRS, FAR_PAIRS, NEAR_DEGREES, FAR_DEGREES, SELVES = range(7)
SUMS = 7
# Weighted arcs then have Σ w², and Σ ln(1 + λw) for each of these λ.
TILTS = (1.0, 4.0)
WEIGHT_SUMS = 1 + len(TILTS)
# A share is kept as a whole number of these, so that its sums do not depend on their order.
SHARE_BITS = 25
SHARE_STEPS, SHARE_MASK = 2 ** (SHARE_BITS - 1), 2**SHARE_BITS - 1
AHEAD = 4
# A cell can be tested if its count could differ by more than this from what it is.
LEAST_VARIANCE = 1e-9
NO_WEIGHTS = np.zeros(0, np.int64)


class Neighbours(NamedTuple):
    """Each node's arcs, rising. An arc is far end · 2³² + period · 2²⁵ + a share in steps."""

    offsets: Longs
    arcs: Longs
    weights: Longs | Doubles = NO_WEIGHTS


class Nodes(NamedTuple):
    """Z, and the group of each node: its stratum, or one for all of the smallest strata."""

    offsets: Longs
    indices: Ints
    groups: Ints


class End(NamedTuple):
    """The nodes at one end of the arcs. For each group, the share of its arcs with a feature."""

    strengths: Longs | Doubles
    own: Doubles  # at this end
    other: Doubles  # at the other


class Counter(NamedTuple):
    """Counts that are mostly 0, with a list of those that are not."""

    counts: Longs | Doubles
    touched: Ints
    size: Longs  # of the list, as its only entry
    squares: Longs | Doubles  # the sums of the squares of what was added


@helper
def weight_of(graph: Neighbours, arc: int) -> Any:
    """That of an arc."""
    return graph.weights[arc] if len(graph.weights) else 1


@helper
def add(counter: Counter, item: int, amount: float) -> None:
    """Raise a count."""
    counter.touched[counter.size[0]] = item
    counter.size[0] += counter.counts[item] == 0
    counter.counts[item] += amount
    if len(counter.squares):
        counter.squares[item] += amount * amount


@helper
def take(counter: Counter, item: int) -> tuple[Any, Any]:
    """Give a count and its sum of squares, and set them to 0."""
    count = squares = counter.counts[item]
    counter.counts[item] = 0
    if len(counter.squares):
        squares = counter.squares[item]
        counter.squares[item] = 0
    return count, squares


@helper
def period_of(graph: Neighbours, arc: int) -> int:
    """That of an arc."""
    return int((graph.arcs[arc] & 0xFFFFFFFF) >> SHARE_BITS)


@helper
def _search(graph: Neighbours, node: int, key: int, bits: int) -> int:
    """The place of the node's arc that is `key` but for its last bits, or -1."""
    low, high = graph.offsets[node], graph.offsets[node + 1]
    while high - low > 1:
        middle = (low + high) // 2
        is_past = graph.arcs[middle] >> bits > key
        low, high = low if is_past else middle, middle if is_past else high
    return int(low) if low < high and graph.arcs[low] >> bits == key else -1


@helper
def find(graph: Neighbours, node: int, other: int) -> int:
    """The lower half of the node's arc to the other one, or -1 if there is none."""
    place = _search(graph, node, other, 32)
    return int(graph.arcs[place] & 0xFFFFFFFF) if place >= 0 else -1


@helper
def is_linked(graph: Neighbours, node: int, other: int, period: int) -> bool:
    """Whether the node has an arc to the other one in this period."""
    return _search(graph, node, int(np.int64(other) << 32 - SHARE_BITS | period), SHARE_BITS) >= 0


@helper
def _pairs(arcs: float, own: float, strength: float, share: float) -> float:
    """Σ w·w′(z − share)(z′ − share) over the pairs of a node's arcs, where `arcs` is Σ w·z.

    Of each arc with itself, the part own · arcs of Σ w²·z is taken off. The term that is there
    even if no arc has z = 1 is left out.
    """
    return arcs * (arcs - own - 2 * share * (strength - own))


@helper
def _half(counter: Counter, arcs: float, squares: float) -> float:
    """The `own` that leaves each of the two ends half of what a weighted arc has by itself."""
    return squares / arcs / 2 if len(counter.squares) else 1.0


@helper
def _fetch(z: Nodes, arcs: Longs, first: int, last: int) -> None:
    """Prefetch the features of the far ends of some arcs."""
    for arc in range(first, last):
        prefetch(z.indices, z.offsets[arcs[arc] >> 32])


@kernel
def sum_by_group(z: Nodes, values: Longs | Doubles, out: Doubles) -> None:
    """Add each node's value to out[its group, each of its features]."""
    for node in range(len(values)):
        for entry in range(z.offsets[node], z.offsets[node + 1]):
            out[z.groups[node], z.indices[entry]] += values[node]


@kernel
def sum_pairs(
    z: Nodes, near: End, graph: Neighbours, first: int, last: int, seen: Counter, out: Doubles
) -> None:
    """Add `_pairs` of some nodes, towards each feature, to out[0, their group, the feature].

    If the arcs have weights, add Σ w² to out[1] likewise.
    """
    final = graph.offsets[last] - 1
    for node in range(first, last):
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            prefetch(z.offsets, graph.arcs[min(arc + 8 * AHEAD, final)] >> 32)
            prefetch(z.indices, z.offsets[graph.arcs[min(arc + 4 * AHEAD, final)] >> 32])
            other = graph.arcs[arc] >> 32
            for entry in range(z.offsets[other], z.offsets[other + 1]):
                add(seen, z.indices[entry], weight_of(graph, arc))
        group = z.groups[node]
        for k in seen.touched[: seen.size[0]]:
            arcs, squares = take(seen, k)
            own = squares / arcs if len(seen.squares) else 1.0
            out[0, group, k] += _pairs(arcs, own, near.strengths[node], near.other[group, k])
            if len(seen.squares):
                out[1, group, k] += squares
        seen.size[0] = 0


class Rows(NamedTuple):
    """What `sum_rows` reads, and its room to work."""

    z: Nodes
    near: End
    far: End
    selves: Doubles
    starts: Longs  # the nodes with the feature h are nodes[starts[h] : starts[h + 1]]
    nodes: Ints
    seen: Counter  # by feature, for one near end
    reached: Counter  # by far end, for one row


@helper
def _fetch_ahead(r: Rows, graph: Neighbours, place: int) -> None:
    """Prefetch a step of the chain of look-ups for each of five coming nodes."""
    z, nodes, last = r.z, r.nodes, len(r.nodes) - 1
    prefetch(graph.offsets, nodes[min(place + 4 * AHEAD, last)])
    prefetch(z.offsets, nodes[min(place + 4 * AHEAD, last)])
    prefetch(graph.arcs, graph.offsets[nodes[min(place + 3 * AHEAD, last)]])
    prefetch(z.indices, z.offsets[nodes[min(place + 3 * AHEAD, last)]])
    node = nodes[min(place + 2, last)]
    for arc in range(graph.offsets[node], graph.offsets[node + 1]):
        prefetch(z.offsets, graph.arcs[arc] >> 32)
        prefetch(r.reached.counts, graph.arcs[arc] >> 32)
    node = nodes[min(place + 1, last)]
    _fetch(z, graph.arcs, graph.offsets[node], graph.offsets[node + 1])
    node = nodes[min(place + 2 * AHEAD, last)]
    prefetch(z.groups, node)
    prefetch(r.near.strengths, node)
    prefetch(r.far.strengths, node)
    prefetch(r.selves, node)


@helper
def _add_near(r: Rows, graph: Neighbours, node: int, h: int, row: Any) -> None:
    z, seen, group, strength = r.z, r.seen, r.z.groups[node], r.near.strengths[node]
    for arc in range(graph.offsets[node], graph.offsets[node + 1]):
        other, weight = graph.arcs[arc] >> 32, weight_of(graph, arc)
        shared = weight * (graph.arcs[arc] & SHARE_MASK)
        add(r.reached, other, weight)
        for entry in range(z.offsets[other], z.offsets[other + 1]):
            add(seen, z.indices[entry], weight)
            row[z.indices[entry], SHARED] += shared
        if len(graph.weights):
            first, second = np.log(1 + TILTS[0] * weight), np.log(1 + TILTS[1] * weight)
            for k in z.indices[z.offsets[other] : z.offsets[other + 1]]:
                row[k, SUMS + 1] += first
                row[k, SUMS + 2] += second
    factor = 1 - 2 * r.near.own[group, h]
    for k in seen.touched[: seen.size[0]]:
        arcs, squares = take(seen, k)
        own = _half(seen, arcs, squares)
        row[k, ARCS] += arcs
        if len(graph.weights):
            row[k, SUMS] += squares
        row[k, NEAR_PAIRS] += factor * _pairs(arcs, own, strength, r.near.other[group, k])
    seen.size[0] = 0
    for k in z.indices[z.offsets[node] : z.offsets[node + 1]]:
        row[k, NEAR_DEGREES] += strength
        row[k, FAR_DEGREES] += r.far.strengths[node]
        row[k, SELVES] += r.selves[node]


@helper
def _add_far(r: Rows, h: int, row: Any) -> None:
    z, reached, last = r.z, r.reached, r.reached.size[0] - 1
    # Each line that is asked for costs time, even one that lies in no array.
    has_groups, is_weighted = len(r.far.own) > 1, len(reached.squares) > 0
    for place in range(last + 1):
        coming = reached.touched[min(place + 8 * AHEAD, last)]
        prefetch(z.offsets, coming)
        prefetch(z.groups, coming * has_groups)
        prefetch(r.far.strengths, coming)
        prefetch(reached.squares, coming * is_weighted)
        prefetch(reached.counts, coming)
        prefetch(z.indices, z.offsets[reached.touched[min(place + 4 * AHEAD, last)]])
        node = reached.touched[place]
        group = z.groups[node * has_groups]
        arcs, squares = take(reached, node)
        own = _half(reached, arcs, squares)
        pairs = _pairs(arcs, own, r.far.strengths[node], r.far.other[group, h])
        for k in z.indices[z.offsets[node] : z.offsets[node + 1]]:
            row[k, FAR_PAIRS] += (1 - 2 * r.far.own[group, k]) * pairs
    reached.size[0] = 0


@kernel
def sum_rows(r: Rows, graph: Neighbours, start: int, stop: int, first: int, out: Doubles) -> None:
    """Add the arcs of nodes[start:stop] to out[h − first, k]. A row may take several calls."""
    for h in range(first, first + len(out)):
        for place in range(max(r.starts[h], start), min(r.starts[h + 1], stop)):
            _fetch_ahead(r, graph, place)
            _add_near(r, graph, r.nodes[place], h, out[h - first])
        if start < r.starts[h + 1] <= stop:
            _add_far(r, h, out[h - first])


@kernel
def screen(
    sums: Doubles, expected: Doubles, variance: Doubles, least: Doubles, starts: Longs, out: Longs
) -> tuple[int, int]:
    """List the cells whose χ² reaches their row's `least`. Return how many, and all testable ones.

    Each row counts from its start. The links of nodes to themselves are taken off both moments.
    """
    count = tested = 0
    for h in range(len(sums)):
        for k in range(starts[h], sums.shape[1]):
            with_selves = expected[h, k]
            expected[h, k] = mean = with_selves - sums[h, k, SELVES]
            is_tested = (mean > LEAST_VARIANCE * with_selves) & (variance[h, k] > LEAST_VARIANCE)
            variance[h, k] *= mean / max(with_selves, 1e-300)
            out[count] = h * sums.shape[1] + k
            count += is_tested & ((sums[h, k, ARCS] - mean) ** 2 >= least[h] * variance[h, k])
            tested += is_tested
    return count, tested


def new_counter(items: int, is_weighted: bool) -> Counter:
    """One for so many items."""
    counts: Any = np.zeros(items, np.float64 if is_weighted else np.int64)
    touched, size = np.zeros(items + 1, np.int32), np.zeros(1, np.int64)
    return Counter(counts, touched, size, counts.copy() if is_weighted else NO_WEIGHTS)
