"""The coefficients over all pairs at any size, where each set gives a node at most one value.

Pairs are not listed, but summed by the *pattern* of attributes that they share.
"""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from featgraph.inference.effects.links import LinkStream
from featgraph.inference.effects.outcome import Outcome, deviance_explained
from featgraph.inference.effects.pair_sums import BYTES_PER_STEP, PairSums, Summed, bits, by_values
from featgraph.inference.effects.scores import score_squares
from featgraph.inference.effects.sets import LinkCounts, Sets
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.inference.regression import poisson
from featgraph.inference.regression.covariance import Inverse
from featgraph.inference.regression.fit import Fit
from featgraph.inference.regression.rows import LogisticRows, PoissonRows
from featgraph.inference.regression.screening import Screened
from featgraph.inference.regression.solver import LONGEST_STEP, Precision
from featgraph.inference.regression.units import BOTH_SIDES, Units
from featgraph.kernels.jit import Doubles, Flags, Ints
from featgraph.kernels.sharing import PairModel
from featgraph.store.session import Session

# For each unit and end: the vectors of Newton's method and its solver, and each regressor's.
BYTES_PER_END, BYTES_PER_REGRESSOR = 92, 12
FIRST_ROUNDS = 2
# On the way to infinity the sums lose their digits, so the search ends early.
SLOW_GAIN = 5e-3


def bytes_per_unit(sets: Sets) -> int:
    """The memory that `estimate` takes beside the groups."""
    ends = 2 - sets.population.undirected
    return 12 + 4 * len(sets) + ends * (BYTES_PER_END + BYTES_PER_REGRESSOR * len(sets))


def estimate(
    spec: EffectsSpec, stream: LinkStream, sets: Sets, counts: LinkCounts, units: Units
) -> Outcome:
    """Fit the Poisson model with the degrees, or else the logistic one."""
    session, size = stream.session, len(units) * bytes_per_unit(sets)
    _check(session, size, later=BYTES_PER_STEP * len(units) * len(sets))
    with contextlib.ExitStack() as memory:
        memory.enter_context(session.holding(size))
        with session.progress.phase("Grouping the nodes"):
            masses = units.degrees(stream) if spec.degrees else units.at_risk().astype(np.float64)
            data = _Patterns.of(session, sets, counts, units, masses, memory)
            even = units.even_terms(masses).take(data.order, axis=1) if spec.degrees else None
            del masses
        pairs, shares, links = data.totals(data.masses > 0).round(), data.shares, data.links
        # Beyond 2⁵³ pairs the counts are no longer exact.
        is_possible = data.is_across & ((links > 0) | (pairs > 1e-15 * pairs.sum()))
        by_chance = np.maximum(pairs if even is None else data.totals(even), 0) * is_possible
        by_chance = by_chance @ shares / by_chance.sum()
        # Where no link shares a set, or all do, the rest is fitted on the pairs that do likewise.
        is_open = (counts.sharing > 0) & (counts.sharing < counts.links)
        is_possible &= (shares == (counts.sharing > 0))[:, ~is_open].all(axis=1)
        screened, fit = Screened.of_patterns(shares[is_possible], is_open), None
        design, pairs = shares[:, screened.kept], pairs * is_possible
        if screened.kept or even is None:
            telling = np.minimum(counts.sharing, counts.links - counts.sharing)[screened.kept]
            with session.progress.phase("Fitting the effects"):
                if even is None:
                    telling = np.append(telling, counts.links)
                    theta, inverse, value, model = _logistic(data, design, pairs)
                else:
                    problem = _Poisson(data.sums, data.masses, links, is_possible, design)
                    theta, inverse, value, model = _poisson(problem, data.codes, even)
            if spec.errors:
                model = model._replace(inverse=np.zeros((0, 0)))
            squares = score_squares(stream, data.sums, model, units, data.order)
            fit = Fit.of(theta, inverse, squares, spec.errors, value, telling)
    saturated = counts.saturated if spec.degrees else None
    explained = deviance_explained(fit, links.sum(), pairs.sum(), saturated)
    sizes = counts.sharing.tolist(), counts.links, int(pairs.sum())
    return Outcome(list(spec.features), screened, fit, by_chance, *sizes, explained)


@dataclass(frozen=True)
class _Patterns:
    """The units in order of their values, which keeps those of a group close in memory."""

    order: Ints
    codes: Ints
    masses: Doubles  # for each end and unit, its degree, or else whether it can be there
    sums: PairSums
    # The rest goes by pattern. That may have one more attribute, which no possible pair shares:
    # the side within a block of two strata.
    shares: Doubles
    links: Doubles
    is_across: Flags

    @classmethod
    def of(
        cls,
        session: Session,
        sets: Sets,
        counts: LinkCounts,
        units: Units,
        masses: Doubles,
        memory: contextlib.ExitStack,
    ) -> "_Patterns":
        """Find the groups and hold their memory, or refuse."""
        codes, (blocks, sides) = sets.codes, units.blocks
        links, shares, held = counts.patterns, bits(len(sets)), 0
        is_across = np.ones(len(links), np.bool_)
        if sets.population.strata:
            codes = codes.take(units.slots, axis=0)
            # Where the links of each block point one way, the degrees keep to its sides.
            sources, targets = (
                (2 * blocks + sides)[(sides != BOTH_SIDES) & (own > 0)] for own in masses[[0, -1]]
            )
            if np.isin(sources, targets).any():
                codes, shares = np.column_stack([codes, sides]), np.tile(shares, (2, 1))
                links, is_across = np.append(links, 0 * links), np.append(is_across, ~is_across)
        order = by_values(codes, blocks).astype(np.int32)
        codes = codes.take(order, axis=0)

        def reserve(size: int, done: float) -> None:
            nonlocal held
            held += size
            _check(session, size, later=int(held / done) - held)
            memory.enter_context(session.holding(size))

        sums = PairSums.of(session, codes, blocks[order], reserve)
        return cls(order, codes, masses.take(order, axis=1), sums, shares, links, is_across)

    def totals(self, masses: Flags | Doubles) -> Doubles:
        """For each pattern, the sum over its pairs of the product of the masses of their ends."""
        summed = [self.sums.summed(row.astype(np.float64)) for row in masses]
        return self.sums.totals(summed[0], summed[-1]) * len(masses) / 2


def _check(session: Session, size: int, later: int) -> None:
    advice = ", or name fewer sets with --features"
    session.check_memory(size, "The sums over all pairs", advice, later)


@dataclass(frozen=True)
class _Poisson:
    """A `poisson.PoissonPairs`. What goes by pattern also covers those that cannot be links."""

    sums: PairSums
    degrees: Doubles
    links: Doubles
    is_possible: Flags
    design: Doubles
    slow_gain: float = SLOW_GAIN

    @property
    def totals(self) -> Doubles:
        return np.asarray(self.links @ self.design)

    def factors(self, theta: Doubles) -> Doubles:
        """exp(θ · x) for each pattern, or 0."""
        return np.where(self.is_possible, np.exp(self.design @ theta), 0)

    def rates(self, logs: Doubles, theta: Doubles) -> "_Rates":
        return _Rates(self, np.exp(logs), theta)

    def start(self, terms: Doubles) -> poisson.Point:
        """Fit θ and the node terms in turn, which is quick to come near and slow to arrive."""
        theta, precision = np.zeros(self.design.shape[1]), Precision(self.links.sum())
        with_intercept = np.column_stack([self.design, np.ones(len(self.design))])
        for _ in range(FIRST_ROUNDS):
            exposures = np.maximum(_Rates(self, terms, theta).exposures, 0) * self.is_possible
            fitted = PoissonRows(with_intercept, self.links, exposures).estimate(precision)
            theta = fitted[:-1].clip(-2 * LONGEST_STEP, 2 * LONGEST_STEP)
            product = self.sums.product(self.factors(theta))
            for end in [0, -1, 0]:
                reached = np.maximum(product(self.sums.summed(terms[-1 - end])), 1e-300)
                wanted = self.degrees[end] / reached
                terms[end] = wanted if len(terms) > 1 else np.sqrt(wanted * terms[end])
        terms[:] = poisson.logs_of(terms)
        return poisson.Point(self, terms, theta)


class _Rates:
    """A `poisson.Rates`."""

    def __init__(self, problem: _Poisson, terms: Doubles, theta: Doubles) -> None:
        self._sums, self._design = problem.sums, problem.design
        self._terms, self._factors = terms, problem.factors(theta)
        self._summed = [problem.sums.summed(row) for row in terms]
        # An undirected pair stands twice among the ordered ones.
        self.exposures = problem.sums.totals(self._summed[0], self._summed[-1]) * len(terms) / 2
        self.total = float(self._factors @ self.exposures)

    @cached_property
    def _product(self) -> Callable[[Summed], Doubles]:
        return self._sums.product(self._factors)

    def moments(self) -> poisson.Moments:
        expected, design = self._factors * self.exposures, self._design
        by_unit = self._by_unit(self._product, np.empty_like(self._terms))
        terms_by_unit = np.empty((design.shape[1], *by_unit.shape))
        for rows, column in zip(terms_by_unit, design.T, strict=True):
            self._by_unit(self._sums.product(self._factors * column), rows)
        squares = design.T @ (expected[:, None] * design)
        return poisson.Moments(expected @ design, squares, by_unit, terms_by_unit)

    def _by_unit(self, product: Callable[[Summed], Doubles], out: Doubles) -> Doubles:
        for end, row in enumerate(self._terms):
            np.multiply(row, product(self._summed[-1 - end]), out=out[end])
        return out

    def across(self, end: int, values: Doubles) -> Doubles:
        result = self._product(self._sums.summed(values * self._terms[end]))
        result *= self._terms[-1 - end]
        return result


def _poisson(
    problem: _Poisson, codes: Ints, terms: Doubles
) -> tuple[Doubles, Inverse, float, PairModel]:
    """The coefficients, the inverse of their information, the log-likelihood and the model."""
    fitted = poisson.Fitted.at(*poisson.climb(lambda: problem.start(terms)))
    point, inverse = fitted.point, fitted.inverse
    value, factors = point.log_likelihood, problem.factors(point.theta)
    del point.rates
    terms, parts = np.ascontiguousarray(np.exp(point.logs).T), np.ascontiguousarray(fitted.parts.T)
    leverages = np.ascontiguousarray(fitted.leverages.T, np.float32)
    model = PairModel(codes, factors, problem.design, inverse.matrix, leverages, terms, parts)
    return fitted.coefficients, inverse, value, model


def _logistic(
    data: _Patterns, design: Doubles, pairs: Doubles
) -> tuple[Doubles, Inverse, float, PairModel]:
    """The same. Each pattern is one row, and the intercept comes last."""
    design, precision = np.column_stack([design, np.ones(len(design))]), Precision(data.links.sum())
    start = np.zeros(design.shape[1])
    start[-1] = np.log(data.links.sum() / pairs.sum())
    rows = LogisticRows(design, data.links, pairs)
    theta = rows.estimate(precision, start)
    value, _, information = rows.log_likelihood(theta)
    inverse = Inverse.of(information, information.diagonal(), precision.least_information)
    terms, chances = (
        np.ascontiguousarray(data.masses.T),
        special.expit(design @ theta) * (pairs > 0),
    )
    leverages, parts = (np.zeros(terms.shape + more, np.float32) for more in ((), theta.shape))
    model = PairModel(data.codes, chances, design, inverse.matrix, leverages, terms, parts)
    return theta, inverse, value, model
