"""How much more a group links like to like than the groups' common W would make it.

A set's effect averages its cells, so it changes when some features merely grow. This does not.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from featgraph.inference.regression import LONGEST_STEP, Regression
from featgraph.kernels.jit import Doubles

RIDGE, LEAST_GAIN, MOST_STEPS = 0.05, 1e-3, 10


class Likeness(NamedTuple):
    """A fit of the chosen cells and one more term, which stands for the rest of the diagonal."""

    weights: Doubles
    information: Doubles
    direction: Doubles  # 1 for the terms of the diagonal

    @classmethod
    def of(cls, regression: Regression) -> "Likeness":
        """Go on from the present fit, and leave that as it is."""
        cells, before = regression.cells, regression.weights
        rest = np.setdiff1d(np.flatnonzero(regression.on_diagonal), cells)
        terms = np.minimum(np.arange(len(cells) + len(rest)), len(cells))
        spread = sparse.eye_array(len(cells) + 1, format="csr")[terms]
        regression.choose(np.append(cells, rest))
        weights = np.append(before, 0)
        for _ in range(MOST_STEPS):
            _, gradient, whole = regression.log_likelihood(weights[terms], is_penalised=False)
            gradient = gradient @ spread - RIDGE * weights
            information = spread.T @ whole @ spread + RIDGE * np.eye(len(weights))
            step = linalg.solve(information, gradient, assume_a="pos")
            weights = weights + step.clip(-LONGEST_STEP / 2, LONGEST_STEP / 2)
            if step @ gradient < LEAST_GAIN:
                break
        regression.choose(cells, before)
        return cls(weights, information, np.append(regression.on_diagonal[cells], 1.0))


def beyond_common(fits: list[Likeness | None]) -> Doubles:
    """For each group, the log factor by which its diagonal exceeds the common one."""
    excesses, known = np.full(len(fits), np.nan), [fit for fit in fits if fit]
    if not known:
        return excesses
    total = sum(fit.information for fit in known)
    common = linalg.solve(total, sum(fit.information @ fit.weights for fit in known))
    for place, fit in enumerate(fits):
        if fit:
            along = fit.direction @ fit.information
            excesses[place] = along @ (fit.weights - common) / (along @ fit.direction)
    return excesses
