"""How a set's effect averages its cells in each group, which changes when some features grow."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from featgraph.inference.cells.swap_regression import SwapRegression
from featgraph.inference.regression.solver import DensePoint, LogLikelihood, gain_below, maximise
from featgraph.kernels.jit import Doubles

RIDGE, LEAST_GAIN = 0.05, 1e-3
# Two groups have a W in common if the features that both have hold this share of their links.
LEAST_IN_BOTH = 0.5


class Likeness(NamedTuple):
    """A fit of the chosen cells and one more term, which stands for the rest of the diagonal."""

    weights: Doubles
    information: Doubles
    direction: Doubles  # 1 for the terms of the diagonal
    ends: Doubles  # of the links, by feature

    @classmethod
    def of(cls, regression: SwapRegression, ends: Doubles) -> "Likeness":
        """Go on from the present fit, and leave that as it is."""
        cells, before = regression.cells, regression.weights
        rest = np.setdiff1d(np.flatnonzero(regression.on_diagonal), cells)
        terms = np.minimum(np.arange(len(cells) + len(rest)), len(cells))
        spread = sparse.eye_array(len(cells) + 1, format="csr")[terms]

        def log_likelihood(weights: Doubles) -> LogLikelihood:
            value, gradient, whole = regression.log_likelihood(weights[terms], is_penalised=False)
            tied = LogLikelihood(value, gradient @ spread, spread.T @ whole @ spread)
            return tied.penalised(weights, RIDGE)

        regression.choose(np.append(cells, rest))
        start = DensePoint(log_likelihood, np.append(before, 0))
        point, step = maximise(start, gain_below(LEAST_GAIN))
        regression.choose(cells, before)
        direction = np.append(regression.on_diagonal[cells], 1.0)
        return cls(point.coefficients + step.change, point.information, direction, ends)

    def effect_of(self, weights: Doubles) -> float:
        """The one weight for the whole diagonal that is nearest to these on this group's links."""
        along = self.direction @ self.information
        return float(along @ weights / (along @ self.direction))


def added_by_mix(fits: list[Likeness | None]) -> Doubles:
    """From each group to each other, by how much the set's effect would rise under their common W.

    Groups with mostly different features, such as the dorms of two colleges, have no W in common.
    """
    added = np.zeros((len(fits), len(fits)))
    known = [(place, fit) for place, fit in enumerate(fits) if fit]
    for (first, a), (second, b) in itertools.combinations(known, 2):
        in_both = (a.ends > 0) & (b.ends > 0)
        if all(fit.ends[in_both].sum() >= LEAST_IN_BOTH * fit.ends.sum() for fit in (a, b)):
            weighted = a.information @ a.weights + b.information @ b.weights
            common = linalg.solve(a.information + b.information, weighted, assume_a="pos")
            added[first, second] = b.effect_of(common) - a.effect_of(common)
    return added
