"""The Poisson regression over all pairs, with a term for each node at each end of a link.

The pair i → j expects a[i] · b[j] · exp(θ · x) links. `terms` has the rows a and b, or only one if
the graph is undirected, so the other end of row r is always row -1 - r. Newton's method moves all
parameters at once, and finds its steps by conjugate gradients.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from featgraph.effects.pair_sums import PairSums
from featgraph.effects.regression import LONGEST_STEP, Inverse, Precision, maximise, poisson
from featgraph.errors import FeatgraphError
from featgraph.kernels.jit import Doubles, Flags, Floats, Ints, Longs
from featgraph.kernels.sharing import PairModel

FIRST_ROUNDS, MOST_STEPS, MOST_ITERATIONS = 2, 200, 1_000
# The share of the residual that is left by the search for a step, and by partialling out.
ROUGHLY, EXACTLY = 0.01, 1e-7


@dataclass(frozen=True)
class Problem:
    """The data. What goes by pattern covers all patterns, also those that cannot be links."""

    sums: PairSums
    degrees: Longs
    links: Doubles  # of each pattern
    is_possible: Flags
    design: Doubles

    @property
    def precision(self) -> Precision:
        """That for these links."""
        return Precision(float(self.links.sum()))

    def factors(self, theta: Doubles) -> Doubles:
        """exp(θ · x) for each pattern, or 0."""
        return np.where(self.is_possible, np.exp(self.design @ theta), 0)


class Point:
    """Some values of the parameters, and the likelihood's derivatives there."""

    def __init__(self, problem: Problem, terms: Doubles, theta: Doubles) -> None:
        self.problem, self.theta, self.terms = problem, theta, terms
        self.factors = problem.factors(theta)
        self._summed = [problem.sums.summed(row) for row in terms]
        # An undirected pair stands twice among the ordered ones.
        self.exposures = problem.sums.totals(self._summed[0], self._summed[-1]) * len(terms) / 2
        self.expected = self.factors * self.exposures

    @cached_property
    def value(self) -> float:
        """The penalised log-likelihood."""
        problem, theta = self.problem, self.theta
        of_nodes = sum(
            np.log(row, where=degrees > 0, out=np.zeros(len(row))) @ degrees
            for row, degrees in zip(self.terms, problem.degrees, strict=True)
        )
        of_sets = (problem.links @ problem.design - problem.precision.ridge * theta / 2) @ theta
        return float(of_nodes + of_sets - self.expected.sum())

    def by_node(self, factors: Doubles, out: Doubles | None = None) -> Doubles:
        """For each node and end, the sum over its pairs of both terms and the pattern's factor."""
        product = self.problem.sums.product(factors)
        out = np.empty_like(self.terms) if out is None else out
        for end, row in enumerate(self.terms):
            np.multiply(row, product(self._summed[-1 - end]), out=out[end])
        return out


class Curvature:
    """The information at a point, with centred regressors and the nodes' diagonal scaled to 1."""

    def __init__(self, point: Point) -> None:
        problem, expected = point.problem, point.expected
        self._point, self._shape = point, point.terms.shape
        self.means = expected @ problem.design / expected.sum()
        self.centred = problem.design - self.means
        self.own = self.centred.T @ (expected[:, None] * self.centred)
        rates = point.by_node(point.factors)
        self.units = np.where((problem.degrees > 0) & (rates > 0), rates, np.inf) ** -0.5
        self.node_gradient = ((problem.degrees - rates) * self.units).ravel()
        del rates
        # For each regressor, what it has in common with each node's term.
        self.shared = np.empty((len(point.theta), self.units.size))
        for row, column in zip(self.shared, self.centred.T, strict=True):
            point.by_node(point.factors * column, row.reshape(self._shape))
            row *= self.units.ravel()
        self._product = problem.sums.product(point.factors)
        self._scaled_terms = point.terms * self.units

    def of_nodes(self, change: Doubles) -> Doubles:
        """The product of the nodes' part with a vector."""
        scaled, result = self._scaled_terms, change.reshape(self._shape).copy()
        for end, row in enumerate(change.reshape(self._shape)):
            summed = self._point.problem.sums.summed(scaled[end] * row)
            result[-1 - end] += scaled[-1 - end] * self._product(summed)
        return result.ravel()

    def step(self) -> tuple[Doubles, Doubles, float]:
        """Newton's step for the logs of the terms and for θ, and twice what it should gain."""
        point, count = self._point, self.units.size
        ridge = point.problem.precision.ridge
        root = linalg.cholesky(self.own + ridge * np.eye(len(self.own)))
        whitening = np.linalg.inv(root)
        of_sets = (point.problem.links - point.expected) @ self.centred - ridge * point.theta

        def product(change: Doubles) -> Doubles:
            nodes, sets = change[:count], change[count:]
            result = np.append(self.of_nodes(nodes), sets + (self.shared @ nodes) @ whitening)
            result[:count] += (whitening @ sets) @ self.shared
            return result

        gradient = np.append(self.node_gradient, of_sets @ whitening)
        solution = _solve(product, gradient, ROUGHLY, point.problem.precision.gain)
        theta = whitening @ solution[count:]
        logs = solution[:count].reshape(self._shape) * self.units - self.means @ theta / 2
        return logs, theta, float(solution @ gradient)

    def partial_out(self) -> tuple[Doubles, Floats]:
        """The information of θ given the terms, and each node's fitted part of the regressors.

        This uses up `shared`.
        """
        information, gain = self.own.copy(), self._point.problem.precision.gain
        for place, row in enumerate(self.shared):
            fitted = _solve(self.of_nodes, row, EXACTLY, gain * EXACTLY)
            information[place, place:] -= self.shared[place:] @ fitted
            information[place:, place] = information[place, place:]
            np.multiply(fitted, self.units.ravel(), out=row)
        by_node = self.shared.reshape(-1, *self._shape).T
        return information, np.ascontiguousarray(by_node, np.float32)


def _solve(
    product: Callable[[Doubles], Doubles], right: Doubles, share: float, negligible: float
) -> Doubles:
    """Solve by conjugate gradients, until the residual is this share, or its square negligible."""
    matrix = LinearOperator((len(right),) * 2, product, dtype=np.float64)
    least = ROUGHLY * negligible**0.5
    return np.asarray(cg(matrix, right, rtol=share, atol=least, maxiter=MOST_ITERATIONS)[0])


def _start(problem: Problem) -> Point:
    """Fit θ and the terms in turn, which is quick to come near and slow to arrive."""
    terms = problem.degrees / np.sqrt(problem.degrees[0].sum())
    theta = np.zeros(problem.design.shape[1])
    with_intercept = np.column_stack([problem.design, np.ones(len(problem.design))])
    for _ in range(FIRST_ROUNDS):
        exposures = np.maximum(Point(problem, terms, theta).exposures, 0) * problem.is_possible
        fitted = maximise(with_intercept, poisson(problem.links, exposures), problem.precision)[0]
        theta = fitted[:-1].clip(-2 * LONGEST_STEP, 2 * LONGEST_STEP)
        product = problem.sums.product(problem.factors(theta))
        for end in [0, -1, 0]:
            reached = np.maximum(product(problem.sums.summed(terms[-1 - end])), 1e-300)
            wanted = problem.degrees[end] / reached
            terms[end] = wanted if len(terms) > 1 else np.sqrt(wanted * terms[end])
    return Point(problem, terms, theta)


def fit(problem: Problem, codes: Ints) -> tuple[Doubles, Inverse, PairModel]:
    """The coefficients, the inverse of their information, and the fitted model."""
    point, precision = _start(problem), problem.precision
    for _ in range(MOST_STEPS):
        curvature = Curvature(point)
        logs, change, gain = curvature.step()
        if gain < precision.gain:
            del logs
            information, fitted = curvature.partial_out()
            inverse = Inverse.of(information, curvature.own.diagonal(), precision)
            terms = np.ascontiguousarray(point.terms.T)
            model = PairModel(codes, terms, point.factors, curvature.centred, fitted)
            return point.theta + change, inverse, model
        del curvature
        point = _advance(point, logs, change)
    raise FeatgraphError(
        f"The regression did not settle in {MOST_STEPS} steps. Try fewer sets with --features."
    )


def _advance(here: Point, logs: Doubles, change: Doubles) -> Point:
    """Go as much of a step as raises the likelihood."""
    longest = max(float(np.abs(change).max()), float(np.abs(logs).max()) / 2)
    length = min(1, LONGEST_STEP / longest)
    while True:
        there = Point(
            here.problem, here.terms * np.exp(length * logs), here.theta + length * change
        )
        if not here.problem.precision.is_lower(there.value, here.value):
            return there
        length /= 2
