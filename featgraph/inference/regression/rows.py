"""The rows of a generalised linear model, each of which stands for a group of equal pairs.

See McCullagh and Nelder 1989, Generalized Linear Models, chapters 4 and 6.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from featgraph.inference.regression.solver import (
    DensePoint,
    LogLikelihood,
    Precision,
    gain_below,
    maximise,
)
from featgraph.kernels.jit import Doubles

LARGEST_PREDICTOR = 300.0


@dataclass(frozen=True)
class Rows(ABC):
    """A subclass gives the distribution of a row's links."""

    design: Doubles  # a column for each term
    links: Doubles
    pairs: Doubles  # each counted for its weight

    @abstractmethod
    def at(self, predictors: Doubles) -> tuple[float, Doubles, Doubles]:
        """The log-likelihood at these linear predictors, and each row's residual and variance."""

    def log_likelihood(self, coefficients: Doubles) -> LogLikelihood:
        """That of some coefficients."""
        value, residuals, variances = self.at(self.design @ coefficients)
        information = self.design.T @ (variances[:, None] * self.design)
        return LogLikelihood(value, residuals @ self.design, information)

    def estimate(self, precision: Precision, start: Doubles | None = None) -> Doubles:
        """The coefficients of maximum likelihood."""

        def penalised(coefficients: Doubles) -> LogLikelihood:
            return self.log_likelihood(coefficients).penalised(coefficients, precision.ridge)

        first = DensePoint(penalised, np.zeros(self.design.shape[1]) if start is None else start)
        last, step = maximise(first, gain_below(precision.gain))
        return last.coefficients + step.change


class LogisticRows(Rows):
    """Each pair is a link or not, and the predictor is the log of its odds."""

    def at(self, predictors: Doubles) -> tuple[float, Doubles, Doubles]:
        odds = np.exp(predictors.clip(max=LARGEST_PREDICTOR))
        miss = 1 / (1 + odds)
        value = self.links @ predictors - self.pairs @ np.maximum(np.log1p(odds), predictors)
        means = self.pairs * odds * miss
        return float(value), self.links - means, means * miss


class PoissonRows(Rows):
    """The predictor is the log of the rate of links for each pair."""

    def at(self, predictors: Doubles) -> tuple[float, Doubles, Doubles]:
        means = self.pairs * np.exp(predictors)
        return float(self.links @ predictors - means.sum()), self.links - means, means
