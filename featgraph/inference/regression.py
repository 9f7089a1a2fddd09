"""A logistic regression of links against shuffled pairs, fitted by Newton's method.

It has an intercept, a source and a target term for each feature, and a term for each chosen cell.
A cell is named by one number, h · features + k.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from featgraph.kernels import regression as kernels
from featgraph.kernels.features import count_rows, fill_rows
from featgraph.kernels.jit import Doubles, Flags, Ints, Longs
from featgraph.nulls.margins import Margins, reserving
from featgraph.store.session import Session

FEATURE_RIDGE, CELL_RIDGE = 1.0, 0.1
# A longer step leaves the range in which the curvature holds.
LONGEST_STEP = 3.0
# Newton's method ends when a step would add less than this to the log-likelihood.
ROUGHLY, EXACTLY = 0.5, 1e-8
# Without the ridges, a cell that is a sum of other terms has less of its information to itself.
ALIASED = 1e-3
# The information of two steps, or that of one with its factor and some of its inverse.
BYTES_PER_INFORMATION, BAND = 20, 256
CHUNK = 1 << 18  # of pairs or nodes, between looks at whether to stop


class LogLikelihood(NamedTuple):
    """The penalised log-likelihood at some weights, its gradient, and the information."""

    value: float
    gradient: Doubles
    information: Doubles


class ScoreTest(NamedTuple):
    """For some further cells, given the terms of the fit."""

    gradient: Doubles
    own: Doubles  # the information that those terms do not hold
    whole: Doubles  # each cell's information by itself


class Screen(NamedTuple):
    """For every cell, how its links differ from those of the fit without it."""

    deviance: Doubles  # χ² with one degree of freedom, if pairs are independent
    dispersion: Doubles  # by how much their clustering inflates that
    leftover: Doubles  # the log of the ratio of its odds of a link to the fitted ones


class Regression:
    """The pairs, and the present fit. It holds memory as it grows.

    If that runs short, it asks for the memory of the next size among `stages`, counted in terms.
    """

    def __init__(
        self,
        session: Session,
        margins: Margins,
        pairs: Sequence[NDArray[Any]],
        stages: Sequence[int],
    ) -> None:
        (sources, targets, is_link), features = pairs, len(margins.idx)
        self._session, self._stages = session, stages
        self._held, self._memory = 0, contextlib.ExitStack()
        self.fixed = 1 + features * (1 if margins.undirected else 2)
        self.on_diagonal = np.eye(features, dtype=np.bool_).ravel()
        self.cells: Longs = np.zeros(0, np.int64)
        self.weights = np.zeros(self.fixed)
        self.weights[0] = np.log((is_link.sum() + 1) / ((~is_link).sum() + 1))
        self._logits = np.empty(len(sources))
        size = (margins.encoding.widest + 1) ** 2
        self._design = kernels.Design(
            margins.offsets,
            margins.indices,
            features,
            margins.undirected,
            np.zeros(features**2, np.int32),
            sources,
            targets,
            is_link,
            np.zeros(features, np.uint8),
            np.empty(size, np.int64),
            np.empty(size),
        )
        self._clusters = _clusters(len(margins.out_degrees), sources, targets, (features + 1) ** 2)

    def close(self) -> None:
        """Give the memory back."""
        self._memory.close()

    def choose(self, cells: Longs, weights: Doubles | None = None) -> None:
        """Make these the chosen cells, with the weights of all terms or else those they had."""
        term_of = self._design.term_of
        if weights is None:
            kept = np.where(term_of[cells] > 0, self.weights[term_of[cells]], 0)
            weights = np.append(self.weights[: self.fixed], kept)
        term_of[self.cells] = 0
        term_of[cells] = self.fixed + np.arange(len(cells))
        self.cells, self.weights = cells, weights

    def log_likelihood(self, weights: Doubles) -> LogLikelihood:
        """One pass over the pairs."""
        if (more := information_bytes(len(weights)) - self._held) > 0:
            self._held += more
            stage = min(
                (size for size in self._stages if size >= len(weights)), default=len(weights)
            )
            later = information_bytes(stage) - self._held
            self._memory.enter_context(reserving(self._session, more, later))
        ridge = self._ridge(len(weights))
        gradient, half = -ridge * weights, np.zeros((len(weights),) * 2)
        value = float(gradient @ weights) / 2
        for first, last in self._chunks(len(self._logits)):
            value += kernels.sum_likelihood(
                self._design, first, last, weights, self._logits, gradient, half
            )
        _add_transpose(half)
        half.flat[:: len(half) + 1] += ridge
        return LogLikelihood(value, gradient, half)

    def fit(self, tolerance: float) -> Doubles:
        """Maximise the penalised likelihood, and return the information there."""
        here = self.log_likelihood(self.weights)
        while True:
            step = linalg.cho_solve(linalg.cho_factor(here.information), here.gradient)
            if step @ here.gradient / 2 < tolerance:
                return here.information
            step *= min(1, LONGEST_STEP / np.abs(step).max())
            # Rounding can make the value of a tiny step seem to fall.
            floor = here.value - 1e-9 * abs(here.value)
            while (there := self.log_likelihood(self.weights + step)).value < floor:
                step /= 2
            self.weights, here = self.weights + step, there

    def score_variance(self) -> Doubles:
        """The variance of the gradient at the fit, clustered by node."""
        running, half = np.zeros(len(self.weights)), np.zeros((len(self.weights),) * 2)
        for first, last in self._chunks(len(self._clusters.offsets) - 1):
            kernels.sum_scores(
                self._design, self._clusters, first, last, self._logits, running, half
            )
        _add_transpose(half)
        return half

    def screen(self, shifts: Doubles) -> Screen:
        """Judge all cells. Without a chosen one, its pairs' logits would fall by its shift."""
        sums, shifts = np.zeros((len(self._design.term_of), 6)), np.pad(shifts, (self.fixed, 0))
        for first, last in self._chunks(len(self._clusters.offsets) - 1):
            kernels.sum_cells(self._design, self._clusters, first, last, self._logits, shifts, sums)
        pairs, links, fitted, squares, clustered, _ = sums.T
        fitted = np.clip(fitted, 1e-12 * pairs, (1 - 1e-12) * pairs)
        deviance = special.rel_entr(links, fitted) + special.rel_entr(pairs - links, pairs - fitted)
        plain = np.maximum(fitted * (1 - fitted / np.maximum(pairs, 1)), squares)
        dispersion = np.maximum((clustered - squares) / np.maximum(plain, 1e-300), 1)
        odds, fitted_odds = ((count + 0.5) / (pairs - count + 0.5) for count in (links, fitted))
        return Screen(2 * np.maximum(deviance, 0), dispersion, np.log(odds / fitted_odds))

    def score_test(self, cells: Longs, ridge_share: float = 1.0) -> ScoreTest:
        """What further cells would add to the fit, to second order."""
        chosen, terms = self.cells, len(self.weights)
        self.choose(np.append(chosen, cells))
        _, gradient, information = self.log_likelihood(self.weights)
        self.choose(chosen)
        information.flat[:: len(gradient) + 1] -= (1 - ridge_share) * self._ridge(len(gradient))
        shared, own = information[:terms, terms:], information[terms:, terms:]
        taken = linalg.cho_solve(linalg.cho_factor(information[:terms, :terms]), shared)
        return ScoreTest(
            gradient[terms:] - gradient[:terms] @ taken, own - shared.T @ taken, own.diagonal()
        )

    def are_aliased(self, cells: Longs) -> Flags:
        """Which of some further cells are, on these pairs, a sum of the terms of the fit."""
        if not len(cells):
            return np.zeros(0, np.bool_)
        _, own, whole = self.score_test(cells, ridge_share=ALIASED / 100)
        return own.diagonal() < ALIASED * whole

    def _ridge(self, terms: int) -> Doubles:
        return np.repeat([0, FEATURE_RIDGE, CELL_RIDGE], [1, self.fixed - 1, terms - self.fixed])

    def _chunks(self, count: int) -> Iterator[tuple[int, int]]:
        for first in range(0, count, CHUNK):
            self._session.stop.check()
            yield first, min(first + CHUNK, count)


def information_bytes(terms: int) -> int:
    """The memory in which a fit with so many terms works."""
    return BYTES_PER_INFORMATION * terms**2


def _add_transpose(square: Doubles) -> None:
    """Add in bands of rows, since `square += square.T` would copy it whole."""
    for first in range(0, len(square), BAND):
        rows = slice(first, first + BAND)
        square[rows, first:] = band = square[rows, first:] + square[first:, rows].T
        square[first:, rows] = band.T


def _clusters(nodes: int, sources: Ints, targets: Ints, size: int) -> kernels.Clusters:
    offsets = np.zeros(nodes + 1, np.int64)
    for ends in (sources, targets):
        count_rows(ends, offsets[1:])
    np.cumsum(offsets, out=offsets)
    pairs, filled = np.empty(2 * len(sources), np.int32), offsets[:-1].copy()
    for ends in (sources, targets):
        fill_rows(ends, np.arange(len(ends), dtype=np.int32), filled, pairs)
    return kernels.Clusters(
        offsets, pairs, np.empty(size, np.int64), np.empty(size), np.zeros(size, np.bool_)
    )
