"""The Poisson regression over pairs, with a term for each unit at each end of a link.

The pair i → j expects a[i] · b[j] · exp(θ · x) links. `logs` has those of a and of b as its rows,
or one row if the graph is undirected, so the other end of row r is always row -1 - r. Newton's
method moves all parameters at once, and finds its steps by conjugate gradients.

This is the pseudo-maximum-likelihood of Santos Silva and Tenreyro 2006, with two-way fixed effects.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from featgraph.inference.regression.covariance import Inverse
from featgraph.inference.regression.solver import Precision, Step, maximise
from featgraph.kernels.jit import Doubles, Floats

MOST_ITERATIONS = 1_000
# The share of the residual that is left by the search for a step, and by partialling out.
ROUGHLY, CLOSELY, NEGLIGIBLE = 0.01, 3e-5, 1e-8
# A step this short, with this gain for each link, leaves θ right to six digits.
NEAR_STEP, NEAR_GAIN = 1e-4, 1e-9
# On the way to infinity each step gains a fixed share of the one before. So the search ends once it
# gains little, at this pace. What is left then has little information, and a coefficient that is
# part of it still moves.
SLOW_PACE, LEAST_INFORMATION, MOVING = 0.1, 0.05, 0.1


class Moments(NamedTuple):
    """Sums over all pairs, where μ is what a pair expects."""

    of_terms: Doubles  # Σ μ·x
    squares: Doubles  # Σ μ·x·xᵀ
    by_unit: Doubles  # for each end and unit, Σ μ
    terms_by_unit: Doubles  # and for each term before those, Σ μ·x


class Rates(Protocol):
    """What all pairs expect at some parameters."""

    @property
    def total(self) -> float:
        """Σ μ."""

    def moments(self) -> Moments:
        """The other sums. They can be asked for once."""

    def across(self, end: int, values: Doubles) -> Doubles:
        """For each unit at the other end, Σ μ·value over its pairs with the units of this one."""


class PoissonPairs(Protocol):
    """Where the rows come from: groups of equal pairs, all pairs, or a sample."""

    @property
    def degrees(self) -> Doubles:
        """For each end and unit, the weight of its links."""

    @property
    def totals(self) -> Doubles:
        """For each term, Σ y·x."""

    @property
    def slow_gain(self) -> float:
        """How little a step towards infinity must gain for the search to end."""

    def rates(self, logs: Doubles, theta: Doubles) -> Rates:
        """Those at some parameters. They may write over any earlier ones."""


def logs_of(terms: Doubles) -> Doubles:
    """Those of some node terms, with minus infinity for 0."""
    return np.log(terms, where=terms > 0, out=np.full(terms.shape, -np.inf))


class Point:
    """Some values of the parameters, and the likelihood's derivatives there."""

    def __init__(self, pairs: PoissonPairs, logs: Doubles, theta: Doubles) -> None:
        self.pairs, self.logs, self.theta = pairs, logs, theta
        self.precision = Precision(float(pairs.degrees.sum()) / 2)
        self.rates = pairs.rates(logs, theta)

    @cached_property
    def log_likelihood(self) -> float:
        """Σ y·ln μ − Σ μ."""
        degrees = self.pairs.degrees
        of_nodes = np.vdot(np.where(degrees > 0, self.logs, 0), degrees)
        return float(of_nodes + self.pairs.totals @ self.theta - self.rates.total)

    @property
    def value(self) -> float:
        """That, penalised."""
        return self.log_likelihood - self.precision.ridge * float(self.theta @ self.theta) / 2

    @cached_property
    def curvature(self) -> "Curvature":
        """The information here."""
        return Curvature(self)

    def step(self) -> Step:
        return self.curvature.step()

    def moved(self, step: Step, share: float) -> "Point":
        assert step.of_nodes is not None
        vars(self).pop("curvature", None)  # There is room for only one.
        logs = self.logs + share * step.of_nodes
        return Point(self.pairs, logs, self.theta + share * step.change)


class Curvature:
    """The information at a point, with centred regressors and the nodes' diagonal scaled to 1."""

    def __init__(self, point: Point) -> None:
        pairs, moments = point.pairs, point.rates.moments()
        self._rates, self._is_directed = point.rates, len(point.logs) > 1
        self._degrees, self._ridge = pairs.degrees, point.precision.ridge
        self.means = moments.of_terms / point.rates.total
        self.own = moments.squares - np.outer(self.means, moments.of_terms)
        self._of_terms = (
            pairs.totals - self.means * point.precision.links - self._ridge * point.theta
        )
        is_linked = (pairs.degrees > 0) & (moments.by_unit > 0)
        self.units = np.where(is_linked, moments.by_unit, np.inf) ** -0.5
        # For each regressor, what it has in common with the term of each end and unit.
        self._shared = moments.terms_by_unit
        for rows, mean in zip(self._shared, self.means, strict=True):
            rows -= mean * moments.by_unit
            rows *= self.units

    def _across(self, end: int, change: Doubles) -> Doubles:
        """The product of the part between the two ends with a vector for this one."""
        result = self._rates.across(end % len(self.units), change * self.units[end])
        result *= self.units[-1 - end]
        return result

    def _solve(
        self, of_nodes: Doubles, of_terms: Doubles, whitening: Doubles, share: float
    ) -> tuple[Doubles, Doubles]:
        """Solve for the terms and θ, until this share of the residual is left.

        θ is `whitening` times a vector whose own information is 1. The sources' terms of a directed
        graph follow from the rest, so only that is searched for.
        """
        shared, nodes = self._shared, of_nodes.shape[1]

        def from_rest(rest: Doubles) -> Doubles:
            return self._across(-1, rest[:nodes]) + (whitening @ rest[nodes:]) @ shared[:, 0]

        def to_rest(sources: Doubles) -> Doubles:
            return np.append(self._across(0, sources), (shared[:, 0] @ sources) @ whitening)

        def product(rest: Doubles) -> Doubles:
            if self._is_directed:
                result = to_rest(from_rest(rest))
                np.subtract(rest, result, out=result)
            else:
                result = rest.copy()
                result[:nodes] += self._across(0, rest[:nodes])
            result[:nodes] += (whitening @ rest[nodes:]) @ shared[:, -1]
            result[nodes:] += (shared[:, -1] @ rest[:nodes]) @ whitening
            return result

        right = np.append(of_nodes[-1], of_terms @ whitening)
        right -= to_rest(of_nodes[0]) if self._is_directed else 0
        matrix = LinearOperator((len(right),) * 2, product, dtype=np.float64)
        rest = cg(matrix, right, rtol=share, atol=NEGLIGIBLE, maxiter=MOST_ITERATIONS)[0]
        del right
        sources = [of_nodes[0] - from_rest(rest)] if self._is_directed else []
        return np.array([*sources, rest[:nodes]]), whitening @ rest[nodes:]

    def step(self) -> Step:
        """Newton's step for θ and for the logs of the node terms."""
        own = self.own + np.diag(self._ridge + 1e-12 * self.own.diagonal())
        whitening = np.linalg.inv(linalg.cholesky(own)) if len(own) else own
        of_nodes = self._degrees * self.units
        of_nodes -= np.reciprocal(self.units, where=self.units > 0, out=np.zeros_like(of_nodes))
        logs, theta = self._solve(of_nodes, self._of_terms, whitening, ROUGHLY)
        gain = float(np.vdot(logs, of_nodes) + theta @ self._of_terms)
        logs *= self.units
        logs -= self.means @ theta / 2
        return Step(theta, gain, logs)

    def partial_out(self) -> tuple[Doubles, Floats]:
        """The information of θ given the terms, and each node's fitted part of the regressors."""
        count, ends = self._shared.shape[:2]
        information, fitted = self.own.copy(), np.empty(self._shared.shape, np.float32)
        for place, rows in enumerate(self._shared):
            fitted[place] = self._solve(rows, np.zeros(count), np.zeros((count, 0)), CLOSELY)[0]
            # With the residual's part, the error is of the second order in what the search left.
            for end in range(ends):
                own = fitted[place, end].astype(np.float64)
                residual = rows[end] - own - self._across(-1 - end, fitted[place, -1 - end])
                for other in range(place + 1):
                    taken = self._shared[other, end] @ own + fitted[other, end] @ residual
                    information[place, other] -= taken
                del own, residual
            information[:place, place] = information[place, :place]
        fitted *= self.units
        return information, fitted


def climb(start: Callable[[], Point]) -> tuple[Point, Doubles]:
    """The last point on the way to the maximum, and what θ has still to change from there."""

    def is_settled(step: Step, gain_before: float) -> bool:
        is_small = step.gain < NEAR_GAIN * precision.links
        is_near = is_small and np.abs(step.change).max(initial=0) < NEAR_STEP
        is_slow = SLOW_PACE * gain_before < step.gain < slow_gain
        return bool(is_near or is_slow or step.gain < min(precision.gain, slow_gain))

    first = [start()]  # No name may keep it, since a point is large.
    precision, slow_gain = first[0].precision, first[0].pairs.slow_gain
    point, step = maximise(first.pop(), is_settled)
    return point, step.change


class Fitted(NamedTuple):
    """A fit, with what its errors take."""

    point: Point
    coefficients: Doubles
    inverse: Inverse
    # With the node terms partialled out, a pair's regressors are x less the parts of its units.
    parts: Floats  # for each term, end and unit
    leverages: Doubles  # what a unit adds to those of its pairs, for each link that they expect

    @classmethod
    def at(cls, point: Point, change: Doubles) -> "Fitted":
        """That where `climb` has ended."""
        curvature = point.curvature
        del point.curvature
        information, parts = curvature.partial_out()
        parts += (curvature.means / 2).astype(np.float32)[:, None, None]
        inverse = Inverse.of(information, curvature.own.diagonal(), LEAST_INFORMATION)
        inverse = inverse._replace(are_tied=inverse.are_tied | np.diag(np.abs(change) > MOVING))
        return cls(point, point.theta + change, inverse, parts, curvature.units**2)
