"""The Poisson regression over all pairs, with a term for each node at each end of a link.

The pair i → j expects a[i] · b[j] · exp(θ · x) links. `terms` has the rows a and b, or only one if
the graph is undirected, so the other end of row r is always row -1 - r. Newton's method moves all
parameters at once, and finds its steps by conjugate gradients.

This is the pseudo-maximum-likelihood of Santos Silva and Tenreyro 2006, with two-way fixed effects.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from featgraph.inference.effects.pair_sums import PairSums, Summed
from featgraph.inference.regression.covariance import Inverse
from featgraph.inference.regression.rows import PoissonRows
from featgraph.inference.regression.solver import LONGEST_STEP, Precision, Step, maximise
from featgraph.kernels.jit import Doubles, Flags, Floats, Ints
from featgraph.kernels.sharing import PairModel

FIRST_ROUNDS, MOST_ITERATIONS = 2, 1_000
# The share of the residual that is left by the search for a step, and by partialling out.
ROUGHLY, CLOSELY, NEGLIGIBLE = 0.01, 3e-5, 1e-8
# A step this short, with this gain for each link, leaves θ right to six digits.
NEAR_STEP, NEAR_GAIN = 1e-4, 1e-9
# On the way to infinity each step gains a fixed share of the one before, and the sums lose their
# digits. So the search ends early once it gains this little, at this pace. What is left then has
# little information, and a coefficient that is part of it still moves.
SLOW_GAIN, SLOW_PACE, LEAST_INFORMATION, MOVING = 5e-3, 0.1, 0.05, 0.1


@dataclass(frozen=True)
class Problem:
    """The data. What goes by pattern covers all patterns, also those that cannot be links."""

    sums: PairSums
    degrees: Ints | Doubles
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

    @cached_property
    def curvature(self) -> "Curvature":
        """The information here."""
        return Curvature(self)

    def step(self) -> Step:
        return self.curvature.step()

    def moved(self, step: Step, share: float) -> "Point":
        assert step.of_nodes is not None
        vars(self).pop("curvature", None)  # There is room for only one.
        terms = self.terms * np.exp(share * step.of_nodes)
        return Point(self.problem, terms, self.theta + share * step.change)

    def by_node(self, product: Callable[[Summed], Doubles], out: Doubles) -> Doubles:
        """For each end and node, the sum over its pairs of both terms and some factor."""
        for end, row in enumerate(self.terms):
            np.multiply(row, product(self._summed[-1 - end]), out=out[end])
        return out


class Curvature:
    """The information at a point, with centred regressors and the nodes' diagonal scaled to 1."""

    def __init__(self, point: Point) -> None:
        problem, expected = point.problem, point.expected
        self._point, self._is_directed = point, len(point.terms) > 1
        self.means = expected @ problem.design / expected.sum()
        self.centred = problem.design - self.means
        self.own = self.centred.T @ (expected[:, None] * self.centred)
        self._product = problem.sums.product(point.factors)
        rates = point.by_node(self._product, np.empty_like(point.terms))
        self._units = np.where((problem.degrees > 0) & (rates > 0), rates, np.inf) ** -0.5
        del rates
        # For each regressor, what it has in common with the term of each end and node.
        self._shared = np.empty((len(point.theta), *point.terms.shape))
        for rows, column in zip(self._shared, self.centred.T, strict=True):
            point.by_node(problem.sums.product(point.factors * column), rows)
            rows *= self._units

    def _across(self, end: int, change: Doubles) -> Doubles:
        """The product of the part between the two ends with a vector for this one."""
        terms, units = self._point.terms, self._units
        result = self._product(self._point.problem.sums.summed(change * terms[end] * units[end]))
        result *= terms[-1 - end]
        result *= units[-1 - end]
        return result

    def _solve(
        self, of_nodes: Doubles, of_sets: Doubles, whitening: Doubles, share: float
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

        right = np.append(of_nodes[-1], of_sets @ whitening)
        right -= to_rest(of_nodes[0]) if self._is_directed else 0
        matrix = LinearOperator((len(right),) * 2, product, dtype=np.float64)
        rest = cg(matrix, right, rtol=share, atol=NEGLIGIBLE, maxiter=MOST_ITERATIONS)[0]
        del right
        sources = [of_nodes[0] - from_rest(rest)] if self._is_directed else []
        return np.array([*sources, rest[:nodes]]), whitening @ rest[nodes:]

    def step(self) -> Step:
        """Newton's step for θ and for the logs of the terms."""
        point, problem = self._point, self._point.problem
        ridge = problem.precision.ridge
        whitening = np.linalg.inv(linalg.cholesky(self.own + ridge * np.eye(len(self.own))))
        of_sets = (problem.links - point.expected) @ self.centred - ridge * point.theta
        of_nodes = problem.degrees * self._units
        of_nodes -= np.reciprocal(self._units, where=self._units > 0, out=np.zeros_like(of_nodes))
        logs, theta = self._solve(of_nodes, of_sets, whitening, ROUGHLY)
        gain = float(np.vdot(logs, of_nodes) + theta @ of_sets)
        logs *= self._units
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
        fitted *= self._units
        return information, fitted


def _start(problem: Problem) -> Point:
    """Fit θ and the terms in turn, which is quick to come near and slow to arrive."""
    terms = problem.degrees / np.sqrt(problem.degrees[0].sum())
    theta = np.zeros(problem.design.shape[1])
    with_intercept = np.column_stack([problem.design, np.ones(len(problem.design))])
    for _ in range(FIRST_ROUNDS):
        exposures = np.maximum(Point(problem, terms, theta).exposures, 0) * problem.is_possible
        fitted = PoissonRows(with_intercept, problem.links, exposures).estimate(problem.precision)
        theta = fitted[:-1].clip(-2 * LONGEST_STEP, 2 * LONGEST_STEP)
        product = problem.sums.product(problem.factors(theta))
        for end in [0, -1, 0]:
            reached = np.maximum(product(problem.sums.summed(terms[-1 - end])), 1e-300)
            wanted = problem.degrees[end] / reached
            terms[end] = wanted if len(terms) > 1 else np.sqrt(wanted * terms[end])
    return Point(problem, terms, theta)


def fit(problem: Problem, codes: Ints) -> tuple[Doubles, Inverse, PairModel]:
    """The coefficients, the inverse of their information, and the fitted model."""

    def is_settled(step: Step, gain_before: float) -> bool:
        is_small = step.gain < NEAR_GAIN * problem.precision.links
        is_near = is_small and np.abs(step.change).max() < NEAR_STEP
        is_slow = SLOW_PACE * gain_before < step.gain < SLOW_GAIN
        return bool(is_near or is_slow or step.gain < problem.precision.gain)

    point, step = maximise(_start(problem), is_settled)
    change, curvature = step.change, vars(point).pop("curvature")
    del step
    information, fitted = curvature.partial_out()
    design = curvature.centred
    inverse = Inverse.of(information, curvature.own.diagonal(), LEAST_INFORMATION)
    del curvature
    terms, fitted = np.ascontiguousarray(point.terms.T), np.ascontiguousarray(fitted.T)
    are_tied = inverse.are_tied | np.diag(np.abs(change) > MOVING)
    model = PairModel(codes, terms, point.factors, design, fitted)
    return point.theta + change, inverse._replace(are_tied=are_tied), model
