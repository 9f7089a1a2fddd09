"""Tests and intervals for a count of links with a known mean and variance."""

import numpy as np
from scipy import special

from featgraph.kernels.jit import Doubles
from featgraph.kernels.mixing import TILTS
from featgraph.wording import Z_95


def p_values(observed: Doubles, expected: Doubles, variance: Doubles) -> Doubles:
    """Twice the mid-p tail, for counts that need not be whole, with a variance up to the mean.

    Among sums of coin tosses with this mean and variance, a shifted Poisson is the most skewed
    upwards and a binomial downwards. So each tail is taken from the one that makes it longer.
    """
    tail, more = np.empty(len(observed)), observed > expected
    count, mean = (observed - expected + variance)[more], variance[more]
    tail[more] = special.gammainc(count, mean) + special.gammainc(count + 1, mean)
    count, mean = observed[~more], expected[~more]
    miss = np.clip(variance[~more] / mean, 1e-7, 1 - 1e-7)
    misses = mean / (1 - miss) - count
    below = np.where(count > 0, special.betainc(misses + 1, np.maximum(count, 1e-9), miss), 0)
    tail[~more] = special.betainc(misses, count + 1, miss) + below
    return np.minimum(tail, 1)


def needed_variance(observed: Doubles, expected: Doubles, weight_sums: Doubles) -> Doubles:
    """The share of its variance that a surplus of weight must be held to, at most 1.

    A few very heavy links make most of that variance, but the surplus may not rest on them. The
    empirical likelihood of a Poisson process, max Σ ln(1 + λw) − λE, allows for that, whatever the
    weights. This is the share at which the deviance of a plain count would equal it.
    """
    squares, *tilted = weight_sums.T
    likelihood = np.max([own - tilt * expected for own, tilt in zip(tilted, TILTS, strict=True)], 0)
    is_surplus = (observed > expected) & (likelihood > 0) & (squares > 0)
    shares, o, e = np.ones(len(observed)), observed[is_surplus], expected[is_surplus]
    shares[is_surplus] = special.kl_div(o, e) * o / (squares * likelihood)[is_surplus]
    return np.minimum(shares, 1)


def log_ratios(
    observed: Doubles, expected: Doubles, dispersion: Doubles, p: Doubles
) -> tuple[Doubles, Doubles]:
    """The log of each ratio, and the error that takes its interval to Jeffreys' limit.

    A normal interval is wrong for small counts. So the error is set by the 95% limit on the side of
    1, which is the one that a claim rests on. A cell with no link counts half of one, or as many
    as are expected if that is less.
    """
    counted = np.where(observed > 0, observed, np.minimum(expected, 0.5))
    weight = np.log(counted / expected)
    shape = observed / dispersion
    shape = np.where(weight > 0, np.maximum(shape, 0.5), shape)
    limit = special.gammaincinv(shape + 0.5, np.where(weight > 0, 0.025, 0.975))
    gap = np.log(np.where(weight > 0, shape / limit, limit * dispersion / counted))
    # The interval leaves out 1 just where the test does.
    by_test = np.abs(weight) / np.maximum(-special.ndtri(p / 2), 1e-9)
    error = gap / Z_95
    return weight, np.where((p <= 0.05) == (gap < np.abs(weight)), error, by_test)
