"""Wald tests of whether two groups' estimates differ."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import special

from featgraph.inference.comparison.allowances import saturation, widened
from featgraph.inference.regression.significance import p_values
from featgraph.kernels.jit import Doubles, Flags, Longs


class Estimates(NamedTuple):
    """A row for each term, and a column for each group. What is not determined is NaN."""

    weights: Doubles
    variances: Doubles
    links: Doubles  # or the sums of their weights
    expected: Doubles
    # By their degrees alone, the chance of a link for the term's pairs, and their share of links.
    chances: Doubles
    shares: Doubles


class Contrasts(NamedTuple):
    """The second group's weight less the first's, for each term that both have.

    Its interval and its p-value both follow from that and its variance.
    """

    terms: Longs
    first: Longs
    second: Longs
    weights: Doubles
    variances: Doubles
    p: Doubles
    is_widened: Flags  # by an allowance, without which the interval would leave out 0

    @classmethod
    def of_effects(cls, estimates: Estimates, mixes: Doubles) -> "Contrasts":
        """Those of sets, each of which has a matrix of what the mix adds from group to group.

        An effect is a factor on the chance of a link, and the groups may agree on the odds.
        """
        terms, ends, own = _paired(estimates)
        of_mix = mixes[terms, ends[0], ends[1]]
        allowances = np.maximum(np.abs(of_mix), np.abs(of_mix - _of_density(own)))
        return cls._of(terms, ends, own, np.sqrt(own.variances.sum(axis=0)), allowances)

    @classmethod
    def of_cells(cls, estimates: Estimates, correlations: Doubles, sizes: Longs) -> "Contrasts":
        """Those of cells, each of which has a matrix of its estimates' correlations.

        A cell is a factor on the rate of links, which lies halfway between chance and odds.
        `sizes` are the groups' numbers of links.
        """
        terms, ends, own = _paired(estimates)
        differences = own.weights[1] - own.weights[0]
        errors = np.sqrt(own.variances.sum(axis=0))
        by_deviance = np.abs(differences) / np.sqrt(_deviances(own.weights, own.variances) + 1e-12)
        covariances = correlations[terms, ends[0], ends[1]] * np.sqrt(own.variances.prod(axis=0))
        errors = np.maximum(errors, by_deviance) * np.sqrt(1 - 2 * covariances / errors**2)
        # Where a group has no link, the data only bound its weight from above.
        is_bound = np.where(differences > 0, own.links[1], own.links[0]) == 0
        errors = np.where(is_bound, np.maximum(errors, np.abs(differences)), errors)
        # Only the density of the whole groups counts. Where a feature merely grows, the rate is
        # the scale on which its cells stay the same.
        chances = (own.chances / sizes[ends]).mean(axis=0) * sizes[ends]
        alike = own._replace(chances=chances, shares=own.shares.mean(axis=0))
        return cls._of(terms, ends, own, errors, _of_density(alike) / 2)

    def joint_p(self, estimates: Estimates) -> Doubles:
        """For each row, the p-value of Cochran's Q (1954) that all groups agree on its term.

        Q is lowered by the most that an allowance raises a variance, so two groups give their `p`.
        """
        p = np.empty(len(self.terms))
        for term in np.unique(self.terms):
            rows, variances = self.terms == term, estimates.variances[term]
            plain = variances[self.first[rows]] + variances[self.second[rows]]
            is_known = ~np.isnan(variances)
            weights, precisions = estimates.weights[term, is_known], 1 / variances[is_known]
            q = precisions @ (weights - np.average(weights, weights=precisions)) ** 2
            p[rows] = special.chdtrc(len(weights) - 1, q * (plain / self.variances[rows]).min())
        return p

    @classmethod
    def _of(
        cls, terms: Longs, ends: Longs, own: Estimates, plain: Doubles, allowances: Doubles
    ) -> "Contrasts":
        differences, errors = own.weights[1] - own.weights[0], widened(plain, allowances)
        p, plain_p = (p_values((differences / one) ** 2) for one in (errors, plain))
        is_widened = (plain_p <= 0.05) & (p > 0.05)
        return cls(terms, ends[0], ends[1], differences, errors**2, p, is_widened)


def _paired(estimates: Estimates) -> tuple[Longs, Longs, Estimates]:
    """Each term and each two groups that have it, with their estimates in two rows."""
    count, groups = estimates.weights.shape
    pairs = np.array(list(itertools.combinations(range(groups), 2))).T
    terms, ends = np.arange(count).repeat(pairs.shape[1]), np.tile(pairs, count)
    is_known = ~np.isnan(estimates.weights[terms, ends]).any(axis=0)
    terms, ends = terms[is_known], ends[:, is_known]
    return terms, ends, Estimates._make(table[terms, ends] for table in estimates)


def _of_density(own: Estimates) -> Doubles:
    """The second group's saturation less the first's, if both had their mean weight."""
    common = np.average(own.weights, axis=0, weights=1 / own.variances) if own.weights.size else 0
    gaps = saturation(own.chances, own.shares, np.asarray(common))
    return np.asarray(gaps[1] - gaps[0])


def _deviances(weights: Doubles, variances: Doubles) -> Doubles:
    """Those of two Poisson counts that would give these estimates, against a common rate.

    Wald's statistic overrates a surplus that rests on few links, and this overrates a lack whose
    variance has other causes. So an error is the larger of those that the two imply.

    >>> _deviances(np.log([[1.0], [20.0]]), np.array([[1 / 1000], [1 / 2]])).round(1)
    array([8.2])
    """
    counts = 1 / variances
    exposures = counts * np.exp(weights.min(axis=0) - weights)
    common = exposures * counts.sum(axis=0) / exposures.sum(axis=0)
    return np.asarray(2 * special.kl_div(counts, common).sum(axis=0)).clip(0)
