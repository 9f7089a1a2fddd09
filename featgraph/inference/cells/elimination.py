"""Backward elimination by Wald statistics, without refitting (Lawless and Singhal 1978)."""

from collections.abc import Callable

import numpy as np

from featgraph.kernels.jit import Doubles, Flags

# From the weights, their variances and the number of terms left: at least 1 for those that pass.
Margin = Callable[[Doubles, Doubles, int], Doubles]


def eliminate(
    weights: Doubles, inverse: Doubles, covariance: Doubles, margin: Margin
) -> tuple[Flags, Doubles]:
    """Which terms stay, and their weights then, to second order. `inverse` is the information's.

    Each drop changes both matrices by a low rank, and only the columns that are needed are formed.
    """
    weights, variances, count = weights.copy(), covariance.diagonal().copy(), len(weights)
    stays = np.ones(count, np.bool_)
    columns, shares, spreads = np.empty((3, count, count))
    for done in range(count):
        margins = margin(weights, np.maximum(variances, 1e-300), count - done)
        weakest = int(np.where(stays, margins, np.inf).argmin())
        if margins[weakest] >= 1:
            break
        earlier = shares[:done, weakest]
        column = inverse[weakest] - earlier @ columns[:done]
        share = column / column[weakest]
        spread = (
            covariance[weakest] - earlier @ spreads[:done] - spreads[:done, weakest] @ shares[:done]
        )
        spread -= spread[weakest] * share / 2
        weights -= share * weights[weakest]
        variances -= 2 * share * spread
        columns[done], shares[done], spreads[done], stays[weakest] = column, share, spread, False
        weights[~stays] = 0
    return stays, weights
