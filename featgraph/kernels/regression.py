"""Sums over pairs for a logistic regression on their features and on some chosen cells."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from featgraph.kernels.jit import Doubles, Flags, Ints, Longs, helper, kernel, prefetch

# What `sum_cells` gathers for each cell.
PAIRS, LINKS, FITTED, SQUARES, CLUSTERED, RUNNING = range(6)
# How many pairs ahead each step of a chain of look-ups is fetched into the cache.
AHEAD = 8


class Design(NamedTuple):
    """The terms of the regression: 0 is the intercept, then come the features, then the cells.

    In an undirected graph a feature has one term for both ends, and a cell has h ≤ k.
    """

    offsets: Longs
    indices: Ints
    features: int
    undirected: bool
    term_of: Ints  # for cell h · features + k, its term, or 0
    sources: Ints
    targets: Ints
    is_link: Flags
    # Room for one pair: at which of its ends each feature is, and its cells or terms.
    ends: NDArray[np.uint8]
    places: Longs
    values: Doubles


@helper
def _fetch_rows(d: Design, soon: int, later: int) -> None:
    """Prefetch the features of one coming pair, and where those of a later one lie."""
    for ends in (d.sources, d.targets):
        prefetch(d.offsets, ends[later])
        prefetch(d.indices, d.offsets[ends[soon]])


@helper
def _list_cells(d: Design, pair: int) -> int:
    """List the cells of a pair. An undirected one counts twice where both ends have h and k."""
    sources = d.indices[d.offsets[d.sources[pair]] : d.offsets[d.sources[pair] + 1]]
    targets = d.indices[d.offsets[d.targets[pair]] : d.offsets[d.targets[pair] + 1]]
    count = 0
    if not d.undirected:
        for h in sources:
            for k in targets:
                d.places[count], d.values[count] = h * d.features + k, 1.0
                count += 1
        return count
    for k in targets:
        d.ends[k] = 0
    for h in sources:
        d.ends[h] = 1
    for k in targets:
        d.ends[k] += 2
    for h in sources:
        for k in targets:
            twice = h != k and d.ends[h] == 3 and d.ends[k] == 3
            if h < k or not twice:
                d.places[count], d.values[count] = min(h, k) * d.features + max(h, k), 1.0 + twice
                count += 1
    return count


@helper
def _list_terms(d: Design, pair: int) -> int:
    """List the terms of a pair. A feature of both ends of an undirected pair stands twice."""
    count = 0
    for cell in range(_list_cells(d, pair)):
        term = d.term_of[d.places[cell]]
        if term > 0:
            d.places[count], d.values[count] = term, d.values[cell]
            count += 1
    for end in range(2):
        node = d.targets[pair] if end else d.sources[pair]
        first_term = 1 + (d.features if end and not d.undirected else 0)
        for entry in range(d.offsets[node], d.offsets[node + 1]):
            d.places[count], d.values[count] = first_term + d.indices[entry], 1.0
            count += 1
    d.places[count], d.values[count] = 0, 1.0
    return count + 1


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
    d: Design,
    first: int,
    last: int,
    weights: Doubles,
    logits: Doubles,
    gradient: Doubles,
    half: Doubles,
) -> float:
    """Score some pairs, and return their log-likelihood.

    Its gradient is added to `gradient` and half of the information to `half`.
    """
    total = 0.0
    for pair in range(first, last):
        _fetch_rows(d, min(pair + AHEAD, last - 1), min(pair + 2 * AHEAD, last - 1))
        count, logit = _list_terms(d, pair), 0.0
        for term in range(count):
            logit += d.values[term] * weights[d.places[term]]
        logits[pair], small = logit, np.exp(-abs(logit))
        p = (1 if logit > 0 else small) / (1 + small)
        total += logit * d.is_link[pair] - max(logit, 0) - np.log1p(small)
        for term in range(count):
            gradient[d.places[term]] += d.values[term] * (d.is_link[pair] - p)
        _add_square(d.places, d.values, count, p * (1 - p), half)
    return total


class Clusters(NamedTuple):
    """The pairs of each node, and room for what one node touches."""

    offsets: Longs
    pairs: Ints
    touched: Longs
    sums: Doubles
    is_touched: Flags


@helper
def _pair_at(d: Design, c: Clusters, place: int, logits: Doubles) -> Any:
    """The pair at a place in the clusters, with the coming ones prefetched."""
    last = len(c.pairs) - 1
    _fetch_rows(d, c.pairs[min(place + AHEAD, last)], c.pairs[min(place + 2 * AHEAD, last)])
    coming = c.pairs[min(place + 3 * AHEAD, last)]
    prefetch(d.sources, coming)
    prefetch(d.targets, coming)
    prefetch(d.is_link, coming)
    prefetch(logits, coming)
    return c.pairs[place]


@kernel
def sum_scores(
    d: Design, c: Clusters, first: int, last: int, logits: Doubles, running: Doubles, half: Doubles
) -> None:
    """Add half of the variance of the gradient, clustered by node, for some nodes.

    A pair is in the clusters of both of its ends, so its own square is taken off once.
    """
    for node in range(first, last):
        touched = 0
        for place in range(c.offsets[node], c.offsets[node + 1]):
            pair = _pair_at(d, c, place, logits)
            count = _list_terms(d, pair)
            residual = d.is_link[pair] - 1 / (1 + np.exp(-logits[pair]))
            if d.sources[pair] == node:
                _add_square(d.places, d.values, count, -residual * residual, half)
            for entry in range(count):
                term = d.places[entry]
                running[term] += residual * d.values[entry]
                if not c.is_touched[term]:
                    c.touched[touched], c.is_touched[term] = term, True
                    touched += 1
        for entry in range(touched):
            term = c.touched[entry]
            c.sums[entry], running[term], c.is_touched[term] = running[term], 0.0, False
        _add_square(c.touched, c.sums, touched, 1.0, half)


@kernel
def sum_cells(
    d: Design, c: Clusters, first: int, last: int, logits: Doubles, shifts: Doubles, out: Doubles
) -> None:
    """For every cell, sum over the pairs of some nodes, as if the cell's term were not there.

    `shifts` says, for each term, how much its pairs' logits would then fall. `out` gets the pairs,
    links and fitted links, and the squared residuals of the pairs and of the nodes.
    """
    for node in range(first, last):
        touched = 0
        for place in range(c.offsets[node], c.offsets[node + 1]):
            pair = _pair_at(d, c, place, logits)
            as_fitted, is_link = 1 / (1 + np.exp(-logits[pair])), d.is_link[pair]
            for entry in range(_list_cells(d, pair)):
                cell, x, p = d.places[entry], d.values[entry], as_fitted
                if d.term_of[cell] > 0:
                    p = 1 / (1 + np.exp(x * shifts[d.term_of[cell]] - logits[pair]))
                if d.sources[pair] == node:
                    out[cell, PAIRS] += x
                    out[cell, LINKS] += x * is_link
                    out[cell, FITTED] += x * p
                    out[cell, SQUARES] += (x * (is_link - p)) ** 2
                out[cell, RUNNING] += x * (is_link - p)
                if not c.is_touched[cell]:
                    c.touched[touched], c.is_touched[cell] = cell, True
                    touched += 1
        for cell in c.touched[:touched]:
            out[cell, CLUSTERED] += out[cell, RUNNING] ** 2
            out[cell, RUNNING], c.is_touched[cell] = 0.0, False
