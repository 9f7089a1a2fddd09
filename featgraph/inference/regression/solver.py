"""The damped Newton method that maximises every likelihood here.

Each step is cut to a bounded length, and halved until the likelihood does not fall. See Boyd and
Vandenberghe 2004, Convex Optimization, section 9.5.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np
from scipy import linalg

from featgraph.errors import UnsettledError
from featgraph.kernels.jit import Doubles

# A longer step leaves the range in which the curvature holds.
LONGEST_STEP = 3.0
MOST_STEPS, MOST_HALVINGS = 200, 40
# A log-likelihood may seem to fall by this share through rounding alone.
ROUNDING = 1e-9
# The diagonal is raised by this factor, so that rounding leaves collinear terms a Cholesky factor.
JITTER = 1 + 1e-12


class Step(NamedTuple):
    """Newton's step from some point."""

    change: Doubles  # of the coefficients
    gain: float  # the squared Newton decrement: twice what it should add to the log-likelihood
    of_nodes: Doubles | None = None  # the change of the logs of any node terms

    @property
    def length(self) -> float:
        """The largest change of a parameter. A node's term counts half, as a pair has two."""
        longest = float(np.abs(self.change).max(initial=0))
        if self.of_nodes is None:
            return longest
        return max(longest, float(np.abs(self.of_nodes).max()) / 2)


class Point(Protocol):
    """A concave log-likelihood at some values of its parameters."""

    @property
    def value(self) -> float:
        """The log-likelihood, less any penalty."""

    def step(self) -> Step:
        """Newton's step from here."""

    def moved(self, step: Step, share: float) -> Self:
        """The point that this share of the step leads to."""


P = TypeVar("P", bound=Point)
# Whether to stop, given the next step and the gain of the one before.
IsSettled = Callable[[Step, float], bool]


def maximise(point: P, is_settled: IsSettled) -> tuple[P, Step]:
    """Climb from a point. Return the last one, and the step from it that was too small to take.

    Raises `UnsettledError` if the steps run out or none of them climbs, so an estimate that comes
    back has converged.
    """
    gain_before = math.inf
    for _ in range(MOST_STEPS):
        step = point.step()
        if is_settled(step, gain_before):
            return point, step
        point, gain_before = _climb(point, step), step.gain
        del step  # With node terms it is large.
    raise UnsettledError


def _climb(point: P, step: Step) -> P:
    floor = point.value - ROUNDING * (abs(point.value) + 1)
    share = min(1, LONGEST_STEP / step.length)
    for _ in range(MOST_HALVINGS):
        moved = point.moved(step, share)
        if moved.value >= floor:
            return moved
        share /= 2
    raise UnsettledError


def gain_below(least: float) -> IsSettled:
    """The usual rule: stop at a step with less than this gain."""
    return lambda step, _gain_before: step.gain < least


class LogLikelihood(NamedTuple):
    """Its value at some coefficients, its gradient, and the information, its negative Hessian."""

    value: float
    gradient: Doubles
    information: Doubles

    def penalised(self, coefficients: Doubles, ridge: float) -> "LogLikelihood":
        """Less `ridge` times half of the coefficients' squared length."""
        return LogLikelihood(
            self.value - ridge * float(coefficients @ coefficients) / 2,
            self.gradient - ridge * coefficients,
            self.information + ridge * np.eye(len(coefficients)),
        )


class DensePoint:
    """A point of a likelihood with few enough coefficients for its information to be a matrix."""

    def __init__(
        self, log_likelihood: Callable[[Doubles], LogLikelihood], coefficients: Doubles
    ) -> None:
        self._log_likelihood, self.coefficients = log_likelihood, coefficients
        self.value, self.gradient, self.information = log_likelihood(coefficients)

    def step(self) -> Step:
        matrix = self.information.copy()
        np.fill_diagonal(matrix, JITTER * matrix.diagonal())
        change = linalg.cho_solve(linalg.cho_factor(matrix.T, overwrite_a=True), self.gradient)
        return Step(change, float(change @ self.gradient))

    def moved(self, step: Step, share: float) -> "DensePoint":
        return DensePoint(self._log_likelihood, self.coefficients + share * step.change)


class Precision(NamedTuple):
    """How closely a likelihood of so many links is maximised.

    A coefficient may have no finite estimate. A slight ridge then stops it where its information
    is far below that of a single link, which is how it is recognised.
    """

    links: float

    @property
    def gain(self) -> float:
        """Newton's method ends at a step with less than this gain."""
        return 1e-6 + 1e-12 * self.links

    @property
    def ridge(self) -> float:
        """The penalty on half the square of a coefficient."""
        return self.gain / 10

    @property
    def least_information(self) -> float:
        """More than a coefficient has where the ridge stops it."""
        return 100 * self.gain
