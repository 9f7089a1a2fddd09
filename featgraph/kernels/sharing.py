"""What the two ends of a pair share, and sums over the groups of nodes that share values.

`codes` has a row for each node and a column for each attribute, with -1 for a missing value.
"""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.jit import Doubles, Flags, Floats, Ints, helper, kernel, prefetch

AHEAD = 12


@kernel
def match(
    codes: Ints, sources: Ints, targets: Ints, weights: Doubles, same: Flags, ends: Doubles
) -> None:
    """Set same[attribute, link]. Where both ends have a value, weigh those in ends[value, end]."""
    width, final = codes.shape[1], len(sources) - 1
    for link in range(len(sources)):
        prefetch(codes, width * sources[min(link + 2 * AHEAD, final)])
        prefetch(codes, width * targets[min(link + 2 * AHEAD, final)])
        for column in range(width):
            own, other = codes[sources[link], column], codes[targets[link], column]
            same[column, link] = own == other and own >= 0
            if own >= 0 and other >= 0:
                ends[own, 0] += weights[link]
                ends[other, 1] += weights[link]


@kernel
def add_up(parts: Ints, wholes: Ints, values: Doubles) -> None:
    """Add the value of each part to that of its whole, in order."""
    for step in range(len(parts)):
        values[np.uint32(wholes[step])] += values[np.uint32(parts[step])]


@kernel
def pass_down(parts: Ints, wholes: Ints, values: Doubles) -> None:
    """The transpose of `add_up`."""
    for step in range(len(parts) - 1, -1, -1):
        values[np.uint32(parts[step])] += values[np.uint32(wholes[step])]


class PairModel(NamedTuple):
    """The pair i → j expects terms[i, 0] · terms[j, -1] · factors[pattern] links.

    Its regressors are design[pattern] − fitted[i, 0] − fitted[j, -1]. A *pattern* has a bit for
    each attribute that the two share. The nodes of an undirected graph have one end, not two.
    """

    codes: Ints
    factors: Doubles
    design: Doubles
    inverse: Doubles  # of the information, or empty if the scores are not to allow for leverage
    leverages: Floats  # what each node adds to those of its pairs, for each link that they expect
    terms: Doubles
    fitted: Floats


@helper
def _regressors(m: PairModel, i: int, j: int, both_ways: Doubles) -> int:
    """Write those of i → j and of j → i, and return the pattern."""
    pattern, last = 0, m.terms.shape[1] - 1
    for column in range(m.codes.shape[1]):
        pattern |= (m.codes[i, column] == m.codes[j, column] and m.codes[i, column] >= 0) << column
    for c in range(m.design.shape[1]):
        both_ways[0, c] = m.design[pattern, c] - m.fitted[i, 0, c] - m.fitted[j, last, c]
        both_ways[1, c] = m.design[pattern, c] - m.fitted[j, 0, c] - m.fitted[i, last, c]
    return pattern


@kernel
def sum_links(
    m: PairModel,
    sources: Ints,
    targets: Ints,
    weights: Doubles,
    most_leverage: float,
    x: Doubles,
    scores: Doubles,
    by_node: Doubles,
    by_pair: Doubles,
) -> None:
    """Write each link's weight times its regressors, and add that to both of its nodes.

    Add its part of Σ score · scoreᵀ over pairs. `x` is room for two rows of regressors.
    """
    ends, width, final = m.terms.shape[1], m.design.shape[1], len(sources) - 1
    for link in range(len(sources)):
        for side in (sources, targets):
            coming = side[min(link + AHEAD, final)]
            prefetch(m.codes, coming * m.codes.shape[1])
            prefetch(m.terms, coming * ends)
            prefetch(m.leverages, coming * ends)
            prefetch(m.fitted, coming * ends * width)
            prefetch(m.fitted, (coming + 1) * ends * width - 1)
            prefetch(by_node, coming * width)
            prefetch(by_node, (coming + 1) * width - 1)
        i, j, w = sources[link], targets[link], weights[link]
        factor = m.factors[_regressors(m, i, j, x)]
        mean = factor * m.terms[i, 0] * m.terms[j, ends - 1]
        if len(m.inverse):
            leverage = np.float64(m.leverages[i, 0]) + m.leverages[j, ends - 1]
            for a in range(width):
                for b in range(width):
                    leverage += x[0, a] * m.inverse[a, b] * x[0, b]
            w = mean + (w - mean) / np.sqrt(1 - min(mean * leverage, most_leverage))
        back = 2 * factor * m.terms[j, 0] * m.terms[i, ends - 1] * (ends - 1)
        for a in range(width):
            scores[link, a] = w * x[0, a]
            by_node[i, a] += scores[link, a]
            by_node[j, a] += scores[link, a]
            for b in range(width):
                by_pair[a, b] += scores[link, a] * ((w - 2 * mean) * x[0, b] - back * x[1, b])
