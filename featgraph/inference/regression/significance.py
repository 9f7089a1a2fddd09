"""p-values, and q-values that hold the false discovery rate (Benjamini and Hochberg 1995)."""

import numpy as np
from scipy import special

from featgraph.kernels.jit import Doubles, Flags


def p_values(statistics: Doubles) -> Doubles:
    """The upper tail of χ² with one degree of freedom, as for Wald's statistic."""
    return np.asarray(special.erfc(np.sqrt(statistics / 2)))


def critical_p(rank: int, tests: int, rate: float, discount: float = 0) -> float:
    """The largest p-value with which the test of this rank is a discovery at this rate."""
    return min(rate * (rank - discount) / max(tests, 1), 1)


def q_values(p: Doubles, tests: float, discount: float = 0) -> Doubles:
    """The least false discovery rate at which each test is a discovery.

    Of the `tests`, those that are not given count as p = 1. A `discount` is taken off each rank,
    which makes the q-values of the first few larger.

    >>> q_values(np.array([0.03, 0.01, 0.025]), 4).tolist()
    [0.04, 0.04, 0.04]
    """
    weakest_first = np.argsort(-p)
    bounds = p[weakest_first] * tests
    bounds /= np.arange(len(p) - discount, 0, -1.0)
    q = np.empty(len(p))
    q[weakest_first] = np.minimum.accumulate(bounds, out=bounds)
    return np.minimum(q, 1, out=q)


def weighted_q_values(
    p: Doubles, is_favoured: Flags, tests: int, share: float, discount: float = 0
) -> Doubles:
    """The same, where the favoured tests have this share of the rate and the others the rest.

    This is the weighting of Genovese, Roeder and Wasserman 2006.

    >>> weighted_q_values(np.array([0.01, 0.001]), np.array([True, False]), 101, 0.5).tolist()
    [0.02, 0.1]
    """
    favoured = int(is_favoured.sum())
    others = max(tests, len(p)) - favoured
    share = max(share, favoured / (favoured + others)) if favoured else 0.0
    factors = np.where(is_favoured, favoured / (share or 1), others / (1 - share or 1))
    return np.maximum(q_values(p * factors, 1, discount), p)
