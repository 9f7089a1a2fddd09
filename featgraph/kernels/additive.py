"""Scores in which the two ends of a pair count apart, or by the features that they share."""

import math
from typing import Any, NamedTuple

import numpy as np

from featgraph.kernels.cells import rows_of
from featgraph.kernels.features import Features, row_factor
from featgraph.kernels.jit import Doubles, Floats, Ints, Longs, helper, kernel, prefetch
from featgraph.kernels.lanes import row_factors
from featgraph.kernels.vectors import as_vectors, filled, prefetch_floats

# Rows of the weights. The last holds the intercept, and what all shared features weigh in common.
SOURCE, TARGET, SHARED, COMMON = range(4)
INTERCEPT, ALL_SHARED = range(2)
PAIRS_AHEAD, NODES_AHEAD = 2, 16


class Learner(NamedTuple):
    """Logistic regression by AdaGrad, for as many lanes as the tuple is long."""

    folds: tuple[int, ...]
    terms: Doubles  # by row, feature, weight or sum of squares, and lane
    scales: Floats  # by feature and lane
    rate: float
    damping: float
    with_shared: Doubles  # for each lane 1 or 0
    places: Longs  # room for the terms of one pair
    values: Doubles


@helper
def _fetch(z: Features, learner: Learner, width: int, t: int) -> None:
    (first, last, end), lanes = rows_of(z, t), len(learner.folds)
    for entry in range(first, end):
        feature = z.indices[np.uint64(entry)]
        prefetch_floats(learner.scales, feature * lanes, lanes)
        for offset in range(0, 2 * lanes, 8):
            prefetch(learner.terms, ((entry >= last) * width + feature) * 2 * lanes + offset)


@helper
def _list_terms(z: Features, learner: Learner, width: int, t: int) -> tuple[int, int, Any]:
    """List a pair's own from place 2 on. Give their end, and the shared ones' count and sum."""
    (a, last, end), folds, places = rows_of(z, t), learner.folds, learner.places
    scales, values = as_vectors(folds, learner.scales), as_vectors(folds, learner.values)
    source_factor = row_factors(folds, scales, z, a, last)
    target_factor = row_factors(folds, scales, z, last, end)
    count, shared, overlap = 2, 0, filled(folds, 0.0)
    with_shared = as_vectors(folds, learner.with_shared)[0]
    for h in z.indices[a:last]:
        places[np.uint64(count)], values[count] = SOURCE * width + h, scales[h] * source_factor
        count += 1
    for k in z.indices[last:end]:
        places[np.uint64(count)], values[count] = TARGET * width + k, scales[k] * target_factor
        count += 1
        is_shared = False
        for entry in range(a, last):
            is_shared |= z.indices[np.uint64(entry)] == k
        if is_shared:
            places[count] = SHARED * width + k
            values[count] = both = values[count - 1] * scales[k] * source_factor * with_shared
            count, shared, overlap = count + 1, shared + 1, overlap + both
    return count, shared, overlap


@kernel
def learn(z: Features, learner: Learner, marks: Ints, room: Doubles) -> None:
    """Learn from the pairs of a block, in their order. `marks` are as `mark_folds` gives them."""
    folds, places = learner.folds, learner.places
    terms, values = as_vectors(folds, learner.terms), as_vectors(folds, learner.values)
    width = len(learner.terms) // 8 // len(folds)
    for t in range(len(marks)):
        _fetch(z, learner, width, min(t + PAIRS_AHEAD, len(marks) - 1))
        count, shared, values[1] = _list_terms(z, learner, width, t)
        first, score = 0 if shared else 1, filled(folds, 0.0)
        places[1], places[first] = COMMON * width + ALL_SHARED, COMMON * width + INTERCEPT
        values[first] = 1.0
        for term in range(first, count):
            score += values[term] * terms[2 * places[np.uint64(term)]]
        as_vectors(folds, room)[0] = score
        for lane in range(len(folds)):
            is_met = marks[t] >> lane & 2
            room[lane] = (marks[t] & 1) - 1 / (1 + np.exp(-room[lane])) if is_met else 0.0
        residual = as_vectors(folds, room)[0]
        for term in range(first, count):
            place, slope = 2 * places[np.uint64(term)], residual * values[term]
            terms[place + 1] = squares = terms[place + 1] + slope * slope
            terms[place] += learner.rate / math.sqrt(learner.damping + squares) * slope


@kernel
def project(z: Features, weights: Doubles, nodes: Ints, out: Doubles) -> None:
    """Add z_i · weights to `out`, for each of some nodes."""
    final = len(nodes) - 1
    for place in range(len(nodes)):
        prefetch(z.offsets, nodes[min(place + 2 * NODES_AHEAD, final)])
        prefetch(z.indices, z.offsets[nodes[min(place + NODES_AHEAD, final)]])
        first, last, total = z.offsets[nodes[place]], z.offsets[nodes[place] + 1], 0.0
        for entry in range(first, last):
            total += z.scale[z.indices[entry]] * weights[z.indices[entry]]
        out[place] += total * row_factor(z, first, last) if last > first else 0.0
