"""Testing whether two estimates differ, and holding the false discovery rate over many."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import special

from featgraph.inference.selection import p_values
from featgraph.kernels.jit import Doubles, Flags, Longs


class Estimates(NamedTuple):
    """A row for each term, and a column for each group. What is not determined is NaN."""

    weights: Doubles
    variances: Doubles
    links: Doubles  # or the sums of their weights
    expected: Doubles


class Contrasts(NamedTuple):
    """The second group's weight less the first's, for each term that both have."""

    terms: Longs
    first: Longs
    second: Longs
    weights: Doubles
    variances: Doubles
    p: Doubles

    @classmethod
    def of(cls, estimates: Estimates) -> "Contrasts":
        """Test each term between each two groups, which are taken to be independent."""
        count, groups = estimates.weights.shape
        pairs = np.array(list(itertools.combinations(range(groups), 2))).T
        terms, ends = np.arange(count).repeat(pairs.shape[1]), np.tile(pairs, count)
        is_known = ~np.isnan(estimates.weights[terms, ends]).any(axis=0)
        terms, ends = terms[is_known], ends[:, is_known]
        weights, variances, links, _ = (table[terms, ends] for table in estimates)
        differences = weights[1] - weights[0]
        strengths = np.minimum(
            differences**2 / variances.sum(axis=0), _deviances(weights, variances)
        )
        # Where a group has no link, the data only bound its weight from above.
        strengths[np.where(differences > 0, links[1], links[0]) == 0] = 0
        return cls(terms, ends[0], ends[1], differences, variances.sum(axis=0), p_values(strengths))


def _deviances(weights: Doubles, variances: Doubles) -> Doubles:
    """Those of two Poisson counts that would give these estimates, against a common rate.

    Wald's statistic overrates a surplus that rests on few links, and this overrates a lack whose
    variance has other causes. So a test takes the smaller.

    >>> _deviances(np.log([[1.0], [20.0]]), np.array([[1 / 1000], [1 / 2]])).round(1)
    array([8.2])
    """
    counts = 1 / variances
    exposures = counts * np.exp(weights.min(axis=0) - weights)
    common = exposures * counts.sum(axis=0) / exposures.sum(axis=0)
    return np.asarray(2 * special.kl_div(counts, common).sum(axis=0)).clip(0)


def q_values(p: Doubles, is_favoured: Flags, tests: int, share: float) -> Doubles:
    """Benjamini and Hochberg's, among so many tests, of which those not given have p = 1.

    The favoured ones have this share of the rate, and the others the rest.

    >>> q_values(np.array([0.01, 0.001]), np.array([True, False]), 101, 0.5).tolist()
    [0.02, 0.1]
    """
    favoured = int(is_favoured.sum())
    others = max(tests, len(p)) - favoured
    share = max(share, favoured / (favoured + others)) if favoured else 0.0
    bounds = p * np.where(is_favoured, favoured / (share or 1), others / (1 - share or 1))
    order, q = np.argsort(-bounds, kind="stable"), np.empty(len(p))
    q[order] = np.minimum.accumulate(bounds[order] / np.arange(len(p), 0, -1))
    return np.clip(q, p, 1)
