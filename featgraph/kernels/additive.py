"""Scores in which the two ends of a pair count apart, or by the features that they share."""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.features import Features, row_factor
from featgraph.kernels.jit import Doubles, Flags, Ints, Longs, helper, kernel

# Rows of the weights. The last holds the intercept, and what all shared features weigh in common.
SOURCE, TARGET, SHARED, COMMON = range(4)
INTERCEPT, ALL_SHARED = range(2)


class Learner(NamedTuple):
    """Logistic regression by AdaGrad. `weights` and `squares` are four rows, end to end."""

    weights: Doubles
    squares: Doubles
    rate: float
    damping: float
    with_shared: bool
    places: Longs  # room for the terms of one pair
    values: Doubles


@helper
def _list_terms(z: Features, learner: Learner, i: int, j: int) -> int:
    width, places, values = len(learner.weights) // 4, learner.places, learner.values
    a, last_a, b, last_b = z.offsets[i], z.offsets[i + 1], z.offsets[j], z.offsets[j + 1]
    source_factor, target_factor = row_factor(z, a, last_a), row_factor(z, b, last_b)
    places[0], values[0] = COMMON * width + INTERCEPT, 1.0
    places[1], values[1] = COMMON * width + ALL_SHARED, 0.0
    count = 2
    for entry in range(a, last_a):
        h = z.indices[entry]
        places[count], values[count] = SOURCE * width + h, z.scale[h] * source_factor
        count += 1
    for entry in range(b, last_b):
        k = z.indices[entry]
        places[count], values[count] = TARGET * width + k, z.scale[k] * target_factor
        count += 1
        while a < last_a and z.indices[a] < k:
            a += 1
        if learner.with_shared and a < last_a and z.indices[a] == k:
            both = values[count - 1] * z.scale[k] * source_factor
            places[count], values[count] = SHARED * width + k, both
            values[1] += both
            count += 1
    return count


@kernel
def learn(z: Features, learner: Learner, sources: Ints, targets: Ints, is_link: Flags) -> None:
    """Learn from some pairs, in their order."""
    for pair in range(len(sources)):
        count, score = _list_terms(z, learner, sources[pair], targets[pair]), 0.0
        for term in range(count):
            score += learner.values[term] * learner.weights[learner.places[term]]
        residual = is_link[pair] - 1 / (1 + np.exp(-score))
        for term in range(count):
            place, slope = learner.places[term], residual * learner.values[term]
            learner.squares[place] += slope * slope
            step = learner.rate / np.sqrt(learner.damping + learner.squares[place])
            learner.weights[place] += step * slope


@kernel
def project(z: Features, weights: Doubles, nodes: Ints, out: Doubles) -> None:
    """Add z_i · weights to `out`, for each of some nodes."""
    for place in range(len(nodes)):
        first, last, total = z.offsets[nodes[place]], z.offsets[nodes[place] + 1], 0.0
        for entry in range(first, last):
            total += z.scale[z.indices[entry]] * weights[z.indices[entry]]
        out[place] += total * row_factor(z, first, last) if last > first else 0.0
