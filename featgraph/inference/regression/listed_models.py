"""The two models on listed pairs: Poisson with node terms, and logistic without."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from featgraph.choices import Errors
from featgraph.inference.regression import poisson
from featgraph.inference.regression.covariance import MOST_LEVERAGE, Inverse, ScoreSquares
from featgraph.inference.regression.fit import Fit
from featgraph.inference.regression.listed import Block, Listed
from featgraph.inference.regression.solver import (
    DensePoint,
    LogLikelihood,
    Precision,
    gain_below,
    maximise,
)
from featgraph.kernels import listed as kernels
from featgraph.kernels.jit import Doubles, Floats

BALANCING_ROUNDS = 2
# A logistic fit to many more chunks starts from a rough one to about so many, with this ridge.
ROUGH_CHUNKS, ROUGH_RIDGE = 32, 1.0
# A node term may have no finite estimate. It is followed further where a pass costs little.
FEW_ROWS, SLOW_GAIN_OF_FEW, SLOW_GAIN = 2_000_000, 1e-7, 5e-3


@dataclass(frozen=True)
class ListedPoisson:
    """A `poisson.PoissonPairs`."""

    listed: Listed
    degrees: Doubles
    totals: Doubles

    @classmethod
    def of(cls, listed: Listed) -> "ListedPoisson":
        """Sum the links that the listing has kept."""

        def add(block: Block, degrees: Doubles, totals: Doubles) -> None:
            links = _links(block)
            kernels.sum_by_unit(block.rows.segments, links, degrees)
            kernels.add_products(block.x, links, totals)

        degrees, totals = listed.total(add, [(len(listed.ends),), (len(listed.columns),)])
        return cls(listed, listed.ends.scattered(degrees), totals)

    @property
    def slow_gain(self) -> float:
        return SLOW_GAIN_OF_FEW if self.listed.size <= FEW_ROWS else SLOW_GAIN

    def rates(self, logs: Doubles, theta: Doubles) -> "ListedRates":
        return ListedRates(self.listed, logs, theta)

    def using(self, places: list[int]) -> "ListedPoisson":
        """The same with only some of its columns, by their places among those."""
        listed = self.listed.using([self.listed.columns[place] for place in places])
        return ListedPoisson(listed, self.degrees, self.totals[places])

    def balanced(self) -> Doubles:
        """The logs of node terms that give about the degrees if no term matters."""
        logs = poisson.logs_of(self.listed.ends.units.even_terms(self.degrees))
        rates, scales = self.using([]).rates(logs, np.zeros(0)), np.ones_like(logs)
        for end in list(range(len(logs))) * BALANCING_ROUNDS:
            reached = rates.across(len(logs) - 1 - end, scales[-1 - end])
            wanted = np.divide(self.degrees[end], reached, np.ones_like(reached), where=reached > 0)
            scales[end] = wanted if len(logs) > 1 else np.sqrt(wanted * scales[end])
        return np.asarray(logs + poisson.logs_of(scales))

    def fit(
        self, start: poisson.Point, errors: Errors | None, telling: Doubles
    ) -> tuple[Fit, poisson.Point]:
        """Fit the model from a point on. The noise of a sample biases the node terms, and so θ."""
        point, change = poisson.climb(lambda: start)
        fitted, ends = poisson.Fitted.at(point, change), self.listed.ends
        of_ends, leverages = ends.gathered(point.logs), ends.gathered(fitted.leverages)
        parts = [-ends.gathered(own) for own in fitted.parts]

        def scored(block: Block) -> tuple[Doubles, Doubles, Doubles]:
            means, of_units = _means(block, of_ends, point.theta), np.zeros(block.x.shape[1])
            kernels.add_ends(block.rows.segments, leverages, of_units)
            x = block.x.astype(np.float64)
            for row, own in zip(x, parts, strict=True):
                kernels.add_ends(block.rows.segments, own, row)
            return x, means, of_units

        squares = _score_squares(self.listed, scored, None if errors else fitted.inverse.matrix)
        coefficients, log_likelihood = fitted.coefficients, point.log_likelihood
        if self.listed.draws and not fitted.inverse.are_tied.all():
            halves = [self._of_half(half, point) for half in (1, -1)]
            coefficients = 2 * coefficients - np.mean(halves, axis=0)
        return Fit.of(coefficients, fitted.inverse, squares, errors, log_likelihood, telling), point

    def _of_half(self, half: int, start: poisson.Point) -> Doubles:
        """The coefficients from half of the draws, for the jackknife (Quenouille 1949)."""
        own = replace(self, listed=replace(self.listed, half=half))
        point, change = poisson.climb(lambda: poisson.Point(own, start.logs, start.theta))
        return point.theta + change


class ListedRates:
    """A `poisson.Rates`. One pass gives all sums, and leaves each pair's rate on the shelf."""

    def __init__(self, listed: Listed, logs: Doubles, theta: Doubles) -> None:
        self._listed, ends, width = listed, listed.ends, len(theta)
        of_ends = ends.gathered(logs)

        def add(block: Block, squares: Doubles, by_end: Doubles) -> None:
            means = _means(block, of_ends, theta)
            listed.rates.overwrite(block.number, means.astype(np.float32))
            kernels.sum_by_unit(block.rows.segments, means, by_end[0])
            weighted = np.empty_like(means)
            for place, column in enumerate(block.x):
                np.multiply(means, column, out=weighted)
                kernels.add_products(block.x, weighted, squares[place, : place + 1])
                kernels.sum_by_unit(block.rows.segments, weighted, by_end[1 + place])

        squares, self._by_end = listed.total(add, [(width, width), (1 + width, len(ends))])
        self._squares = _mirrored(squares)
        self.total = float(self._by_end[0].sum()) / 2

    def moments(self) -> poisson.Moments:
        by_unit = np.array([self._listed.ends.scattered(row) for row in self._by_end])
        return poisson.Moments(self._by_end[1:].sum(1) / 2, self._squares, by_unit[0], by_unit[1:])

    def across(self, end: int, values: Doubles) -> Doubles:
        listed, ends = self._listed, self._listed.ends
        by_role = np.zeros(ends.numbers.shape)
        by_role[end] = values
        given = ends.gathered(by_role)
        wanted = (ends.sources, len(ends)) if ends.is_directed and not end else (0, ends.sources)

        def add(number: int, sums: Doubles) -> None:
            kernels.multiply(
                listed.segments[number], listed.rates.get(number), given, *wanted, sums
            )

        [sums] = listed.by_chunk(add, [(len(ends),)])
        return np.asarray(ends.scattered(sums)[-1 - end])


@dataclass(frozen=True)
class ListedLogistic:
    """Its pairs have the intercept as their last column."""

    listed: Listed
    links: int
    pairs: float

    def log_likelihood(self, theta: Doubles) -> LogLikelihood:
        """That of some coefficients."""

        def add(block: Block, value: Doubles, gradient: Doubles, information: Doubles) -> None:
            x = block.x
            odds, of_links = _odds(x, theta), x[:, block.rows.link_rows].sum(1, np.float64)
            miss = np.reciprocal(1 + odds)
            logs, means = np.log(miss), np.multiply(odds, miss, out=odds)
            if block.weights is not None:
                logs *= block.weights
                means *= block.weights
            value += theta @ of_links + logs.sum()
            gradient += of_links
            kernels.add_products(x, -means, gradient)
            _add_squares(x, means * miss, information)

        value, gradient, information = self.listed.total(add, [(), theta.shape, theta.shape * 2])
        return LogLikelihood(float(value), gradient, _mirrored(information))

    @cached_property
    def start(self) -> Doubles:
        """The coefficients if no term mattered."""
        odds = self.links / max(self.pairs - self.links, 1)
        return np.append(np.zeros(len(self.listed.columns)), np.log(odds))

    def _rough_fit(self) -> Doubles:
        stride = len(self.listed.segments) // ROUGH_CHUNKS
        if stride < 4:
            return self.start
        some = replace(self, listed=replace(self.listed, stride=stride))

        def penalised(theta: Doubles) -> LogLikelihood:
            return some.log_likelihood(theta).penalised(theta, ROUGH_RIDGE)

        return maximise(DensePoint(penalised, self.start), gain_below(1))[0].coefficients

    def fit(self, errors: Errors | None, telling: Doubles) -> Fit:
        """Fit the model."""
        precision = Precision(self.links)

        def penalised(theta: Doubles) -> LogLikelihood:
            return self.log_likelihood(theta).penalised(theta, precision.ridge)

        point, step = maximise(DensePoint(penalised, self._rough_fit()), gain_below(precision.gain))
        theta = point.coefficients + step.change
        value, _, information = self.log_likelihood(theta)
        inverse = Inverse.of(information, information.diagonal(), precision.least_information)

        def scored(block: Block) -> tuple[Doubles, Doubles, Doubles]:
            x = block.x
            odds = _odds(x, theta)
            means = odds / (1 + odds)
            return (
                x.astype(np.float64),
                means if block.weights is None else means * block.weights,
                0 * means,
            )

        squares = _score_squares(self.listed, scored, None if errors else inverse.matrix)
        return Fit.of(theta, inverse, squares, errors, value, np.append(telling, self.links))


def shares_above(listed: Listed, logs: Doubles, bounds: Doubles) -> tuple[float, Doubles]:
    """What the pairs expect by these node terms alone, and the share above each column's bound."""
    of_ends, theta = listed.ends.gathered(logs), np.zeros(len(bounds))

    def add(block: Block, total: Doubles, above: Doubles) -> None:
        means = _means(block, of_ends, theta)
        total += means.sum()
        kernels.add_products((block.x > bounds[:, None]).astype(np.float32), means, above)

    total, above = listed.total(add, [(), theta.shape])
    return float(total), above / max(float(total), 1e-300)


def mean_rate_of_links(listed: Listed) -> float:
    """That of the rates on the shelf, over the linked rows."""
    numbers = range(len(listed.segments))
    rates = [listed.rates.get(one)[listed.chunks.get(one).rows.link_rows] for one in numbers]
    return float(np.concatenate(rates).mean())


def bends(point: poisson.Point, curved: list[int]) -> Floats:
    """What the rate of each row would gain, to first order, if some columns had their squares too.

    It leaves the point's rates on the shelf.
    """
    assert isinstance(point.pairs, ListedPoisson)
    listed, width = point.pairs.listed, len(point.theta)
    wider = replace(
        listed.using(listed.columns + curved), squared=range(width, width + len(curved))
    )
    theta = np.append(point.theta, np.zeros(len(curved)))
    step = poisson.Point(ListedPoisson.of(wider), point.logs, theta).step()
    assert step.of_nodes is not None
    of_ends = listed.ends.gathered(step.of_nodes)

    def gains(number: int) -> Floats:
        block = wider.block(number)
        logs = np.zeros(block.x.shape[1])
        kernels.add_columns(block.x, step.change, logs)
        kernels.add_ends(block.rows.segments, of_ends, logs)
        return np.asarray(logs * listed.rates.get(number), np.float32)

    return np.concatenate(list(listed.session.mapped(gains, range(len(listed.segments)))))


def link_weights(listed: Listed) -> Doubles:
    """Those of the links that the listing has kept."""
    chunks = map(listed.chunks.get, range(len(listed.segments)))
    return np.concatenate([np.zeros(0), *(chunk.rows.link_weights for chunk in chunks)])


def _odds(x: Floats, theta: Doubles) -> Doubles:
    odds = np.zeros(x.shape[1])
    kernels.add_columns(x, theta, odds)
    kernels.exponentiate(odds)
    return odds


def _add_squares(x: Floats, weights: Doubles, out: Doubles) -> None:
    """Add the lower triangle of Σ weight·x·xᵀ."""
    weighted = np.empty_like(weights)
    for place, column in enumerate(x):
        kernels.add_products(x, np.multiply(weights, column, out=weighted), out[place, : place + 1])


def _mirrored(lower: Doubles) -> Doubles:
    return lower + np.tril(lower, -1).T


def _links(block: Block) -> Doubles:
    links = np.zeros(block.x.shape[1])
    links[block.rows.link_rows] = block.rows.link_weights
    return links


def _means(block: Block, logs: Doubles, theta: Doubles) -> Doubles:
    means = np.zeros(block.x.shape[1])
    kernels.add_columns(block.x, theta, means)
    kernels.add_ends(block.rows.segments, logs, means)
    kernels.exponentiate(means)
    if block.weights is not None:
        means *= block.weights
    return means


def _score_squares(
    listed: Listed,
    scored: Callable[[Block], tuple[Doubles, Doubles, Doubles]],
    inverse: Doubles | None,
) -> ScoreSquares:
    """Sum the scores by node and by pair. With the `inverse` information, allow for leverage.

    `scored` gives a block's regressors, its means, and what its units add to the leverage.
    """
    width, ends = len(listed.columns) + listed.has_intercept, listed.ends
    slots = np.unique(ends.slots)
    nodes = slots.searchsorted(ends.slots).astype(np.int32)

    def add(block: Block, by_node: Doubles, of_pairs: Doubles, of_loops: Doubles) -> None:
        (x, means, of_units), (segments, rows, links, *_) = scored(block), block.rows
        of_links = links - means[rows]
        if inverse is not None:
            own = of_units[rows] + (inverse @ x[:, rows] * x[:, rows]).sum(axis=0)
            of_links /= np.sqrt(1 - np.minimum(means[rows] * own, MOST_LEVERAGE))
        residuals = -means
        residuals[rows] = of_links
        by_pair, places = np.zeros((x.shape[1], width)), np.full(len(slots), -1)
        is_loop = np.zeros(x.shape[1], np.bool_)
        count = kernels.sum_by_pair(
            segments, nodes, x * residuals, places, by_node, by_pair, is_loop
        )
        of_pairs += by_pair[:count].T @ by_pair[:count]
        of_loops += by_pair[is_loop].T @ by_pair[is_loop]

    by_node, of_pairs, of_loops = listed.total(add, [(len(slots), width), *[(width, width)] * 2])
    # The sandwich takes each pair's square off those of its two nodes, and a self-pair has one.
    return ScoreSquares(by_node.T @ by_node + of_loops, of_pairs)
