"""Regressions with a few coefficients, and telling which of those the data determine."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from featgraph.errors import UnsettledError
from featgraph.kernels.jit import Doubles, Flags

# A longer step leaves the range in which the curvature holds.
LONGEST_STEP = 3.0
MOST_STEPS, MOST_HALVINGS = 200, 40
# A direction is undetermined if it keeps less than this share of its regressors' information.
LEAST_OWN_SHARE = 1e-6
# A coefficient is part of such a direction, of length 1, if it has so much of it.
LEAST_ENTRY = 0.1
# A variance above this rests on about ten links or fewer.
FEW_LINKS_VARIANCE = 0.1

# From the rows' linear predictors: the log-likelihood, and each row's residual and information.
Family = Callable[[Doubles], tuple[float, Doubles, Doubles]]


class Precision(NamedTuple):
    """How closely a likelihood of so many links is maximised.

    A coefficient may have no finite estimate. A slight ridge then stops it where its information
    is far below that of a single link, which is how it is recognised.
    """

    links: float

    @property
    def gain(self) -> float:
        """Newton's method ends with a step that adds less than this to the log-likelihood."""
        return 1e-6 + 1e-12 * self.links

    @property
    def ridge(self) -> float:
        """The penalty on half the square of a coefficient."""
        return self.gain / 10

    @property
    def least_information(self) -> float:
        """More than a coefficient has where the ridge stops it."""
        return 100 * self.gain

    def is_lower(self, value: float, before: float) -> bool:
        """Whether a log-likelihood has fallen by more than rounding, or overflowed."""
        return not value >= before - 1e-11 * (abs(before) + self.links)


class Inverse(NamedTuple):
    """That of an information matrix, over the directions that the data determine."""

    matrix: Doubles
    # Which coefficients move together at no cost to the likelihood. The diagonal marks all that do.
    are_tied: Flags

    @classmethod
    def of(cls, information: Doubles, whole: Doubles, least: float) -> "Inverse":
        """They have the `least` information. `whole` is that before any partialling out."""
        units = 1 / np.sqrt(least + LEAST_OWN_SHARE * np.maximum(whole, 0))
        values, vectors = np.linalg.eigh(information * np.outer(units, units))
        vectors *= units[:, None]
        known, free = vectors[:, values > 1], np.linalg.qr(vectors[:, values <= 1])[0]
        return cls((known / values[values > 1]) @ known.T, np.abs(free @ free.T) > LEAST_ENTRY**2)

    def variances(self, of_score: Doubles) -> Doubles:
        """The diagonal of the sandwich."""
        return np.asarray((self.matrix @ of_score @ self.matrix).diagonal())


class Estimates(NamedTuple):
    """Some coefficients."""

    coefficients: Doubles
    clustered: Doubles  # their variances, by a sandwich over the pairs that share a node
    independent: Doubles  # and if all pairs were independent
    are_tied: Flags

    @property
    def std_errors(self) -> Doubles:
        """A sandwich can be small by chance, and is 0 where a few links are fitted exactly."""
        floor = np.where(self.independent > FEW_LINKS_VARIANCE, 1, 1 / 2) * self.independent
        return np.asarray(np.sqrt(np.maximum(self.clustered, floor)))


def binomial(successes: Doubles, trials: Doubles) -> Family:
    """The logistic model."""

    def family(logits: Doubles) -> tuple[float, Doubles, Doubles]:
        hit, miss, failures = special.expit(logits), special.expit(-logits), trials - successes
        value = successes @ special.log_expit(logits) + failures @ special.log_expit(-logits)
        return float(value), successes * miss - failures * hit, trials * hit * miss

    return family


def poisson(counts: Doubles, exposures: Doubles) -> Family:
    """The log-linear model."""

    def family(logs: Doubles) -> tuple[float, Doubles, Doubles]:
        means = exposures * np.exp(logs)
        return float(counts @ logs - means.sum()), counts - means, means

    return family


def maximise(
    design: Doubles, family: Family, precision: Precision, start: Doubles | None = None
) -> tuple[Doubles, Doubles]:
    """The coefficients by Newton's method, and their information."""
    ridge, theta = precision.ridge, np.zeros(design.shape[1]) if start is None else start

    def penalised(theta: Doubles) -> float:
        return family(design @ theta)[0] - ridge * float(theta @ theta) / 2

    def information_at(weights: Doubles) -> Doubles:
        return design.T @ (weights[:, None] * design)

    for _ in range(MOST_STEPS):
        residuals, weights = family(design @ theta)[1:]
        gradient = residuals @ design - ridge * theta
        step = np.linalg.solve(information_at(weights) + ridge * np.eye(len(theta)), gradient)
        if step @ gradient < precision.gain:
            return theta + step, information_at(family(design @ (theta + step))[2])
        step, before = step * min(1, LONGEST_STEP / np.abs(step).max()), penalised(theta)
        for halvings in range(MOST_HALVINGS):
            if not precision.is_lower(penalised(theta + step / 2**halvings), before):
                break
        else:
            raise UnsettledError
        theta = theta + step / 2**halvings
    raise UnsettledError
