"""A logistic regression of pairs of links against their swaps.

This is the conditional likelihood of Charbonneau 2017, in which the nodes' own terms cancel.
It has a term for each chosen cell, and no other. A cell is named by one number, h · features + k.
The swaps of a link weigh 2 together, so that without any term the score of a cell is about its
links less those expected.
"""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from featgraph.graph.nulls.margins import Margins, reserving
from featgraph.graph.nulls.swaps import Drawn, cells_per_swap
from featgraph.inference.cells.passes import Passes
from featgraph.inference.regression.covariance import ScoreSquares
from featgraph.inference.regression.solver import DensePoint, LogLikelihood, Step, maximise
from featgraph.kernels import swap_regression as kernels
from featgraph.kernels.jit import Doubles, Flags, Longs
from featgraph.kernels.swap_regression import Listed
from featgraph.store.session import Session

# The ridge is that of half a swap, or at least this.
LEAST_RIDGE = 0.01
# That of a closed group's own cell is this share of a swap, since few swaps bound its factor.
SLIGHT_RIDGE = 1e-4
# Newton's method ends when a step has less than this gain.
ROUGHLY, EXACTLY = 1.0, 2e-5
# Closed groups have so little information that an exact fit also waits for a step this short.
SHORT_STEP = 0.01
# Without the ridge, a cell that is a sum of other terms has less of its information to itself.
ALIASED = 1e-3
# The information of two steps, or that of one with its inverse and two variances.
BYTES_PER_INFORMATION, BAND = 56, 256
# The clustering of all cells is measured on so many swaps of a link, and cells of them all.
CLUSTERING_STEPS, CLUSTERING_CELLS = 6, 20_000_000


class ScoreTest(NamedTuple):
    """For some further cells, given the terms of the fit."""

    gradient: Doubles
    own: Doubles  # the information that those terms do not hold
    whole: Doubles  # each cell's information by itself


class Screen(NamedTuple):
    """For every cell, how its links differ from those of the fit without it."""

    deviance: Doubles  # about χ² with one degree of freedom, if links are independent
    leftover: Doubles  # the log of the odds ratio that the fit leaves
    # The links, and those of the fit, as far as the swaps could have moved them.
    links: Doubles
    fitted: Doubles


class SwapRegression:
    """The swaps, and the present fit. It holds memory as it grows.

    `observed` and `shared` are those of `Ratios`, for all cells.
    If memory runs short, it asks for the memory of the next size among `stages`, counted in terms.
    """

    def __init__(
        self,
        session: Session,
        margins: Margins,
        drawn: Drawn,
        observed: Doubles,
        shared: Doubles,
        stages: Sequence[int],
    ) -> None:
        ring, closed = drawn.ring, drawn.closed
        self.features, self.undirected = margins.features, margins.undirected
        self.on_diagonal = np.eye(self.features, dtype=np.bool_).ravel()
        self.cells: Longs = np.zeros(0, np.int64)
        self.weights = np.zeros(0)
        # The swaps of each link that are used, of as many as there are.
        self.full_reach: int = ring.counts.shape[1]
        self.reach: int = self.full_reach
        self.session, self._ring, self._stages = session, ring, stages
        # A cell whose weights come to less than half of a link is partly empty.
        self._is_empty = np.maximum(1 - 2 * observed, 0)
        self.is_weighted = margins.is_weighted
        self._shared = shared / np.where(observed > 0, observed, 1)
        self.closed, self.closed_cells = closed, closed.features * (self.features + 1)
        # What a swap of two whole links weighs in a block of the usual size.
        self._whole_swap = (
            float(np.mean(2 / (ring.sizes * ring.units)[: drawn.links])) / drawn.kept**2
        )
        self._kept: float = drawn.kept
        self._held, self._memory = 0, contextlib.ExitStack()
        self._nodes = len(margins.strata)
        self._term_of = np.full(self.features**2, -1, np.int32)
        self.passes = Passes(session, margins, ring, self._term_of)

    def close(self) -> None:
        """Give the memory back."""
        self._memory.close()

    def choose(self, cells: Longs, weights: Doubles | None = None) -> None:
        """Make these the chosen cells, with these weights or else those they had."""
        if weights is None:
            weights = np.append(self.weights, 0)[self._term_of[cells]]
        self._term_of[self.cells] = -1
        self._term_of[cells] = np.arange(len(cells))
        self.cells, self.weights = cells, weights

    @property
    def swaps_per_link(self) -> float:
        """Those in use that the null model has let stand."""
        return self.reach * self._kept

    @property
    def are_closed(self) -> Flags:
        """Which of the chosen cells are a closed group's own."""
        return np.isin(self.cells, self.closed_cells)

    def of_closed(self, values: Doubles) -> Doubles:
        """For each chosen cell, the value of its closed group, or 0."""
        by_term = np.zeros(len(self.cells) + 1)
        by_term[self._term_of[self.closed_cells]] = values
        return by_term[:-1]

    @property
    def _half_links(self) -> Doubles:
        """For each chosen cell, what the swaps of any half link that it is given weigh."""
        bypassing = self.of_closed(self.closed.bypassing_swaps) * self._whole_swap
        return np.asarray(self._is_empty[self.cells] + bypassing)

    def grain(self) -> Doubles:
        """About what one swap weighs in each chosen cell. Small blocks raise it."""
        return np.where(self.are_closed, 0, self._grain(self.cells))

    def _grain(self, cells: Longs | slice) -> Doubles:
        return np.asarray(np.maximum(self._shared[cells], 1 / self.swaps_per_link))

    def _usual_ridge(self, cells: Longs | slice) -> Doubles:
        return np.asarray(np.maximum(self._grain(cells) / 2, LEAST_RIDGE))

    def ridge(self) -> Doubles:
        """The penalty on half the square of the weights of the chosen cells."""
        slight = SLIGHT_RIDGE * self._whole_swap
        return np.where(self.are_closed, slight, self._usual_ridge(self.cells))

    def log_likelihood(self, weights: Doubles, is_penalised: bool = True) -> LogLikelihood:
        """One pass over the swaps.

        The penalty is the ridge, half a link in an empty cell, and the swaps that a closed group's
        crossing links lack.
        """
        self._reserve(len(weights))
        is_empty, miss = self._half_links * is_penalised, special.expit(-weights)
        ridge = self.ridge() * np.where(is_penalised | self.are_closed, 1, ALIASED / 100)
        lacking = self.of_closed(self.closed.lacking_swaps) * self._whole_swap * is_penalised
        shapes = [(1,), weights.shape, weights.shape * 2]
        value, gradient, half = self.passes.by_swap(
            lambda _, terms, *sums: kernels.sum_likelihood(terms, weights, *sums),
            shapes,
            self.reach,
        )
        value += is_empty @ special.log_expit(weights) - ridge @ weights**2 / 2
        value += lacking @ special.log_expit(-weights) + (is_empty + lacking).sum() * np.log(2)
        gradient += is_empty * miss - lacking * (1 - miss) - ridge * weights
        _add_transpose(half)
        half.flat[:: len(half) + 1] += ridge + (is_empty + lacking) * miss * (1 - miss)
        return LogLikelihood(float(value[0]), gradient, half)

    def _reserve(self, terms: int) -> None:
        more = information_bytes(terms) - self._held
        if more > 0:
            self._held += more
            stage = min((size for size in self._stages if size >= terms), default=terms)
            later = information_bytes(stage) - self._held
            self._memory.enter_context(reserving(self.session, more, later))

    def fit(self, least_gain: float) -> Doubles:
        """Maximise the penalised likelihood, and return the information there."""

        def is_settled(step: Step, _gain_before: float) -> bool:
            is_moving = (np.abs(step.change[self.are_closed]) > SHORT_STEP).any()
            return step.gain < least_gain and not (is_moving and least_gain <= EXACTLY)

        point, _ = maximise(DensePoint(self.log_likelihood, self.weights), is_settled)
        self.weights = point.coefficients
        return point.information

    def score_squares(self) -> ScoreSquares:
        """Those of the nodes and of the linked pairs, less what the swaps count twice."""
        shapes = [self.weights.shape * 2] * 2
        of_nodes, of_pairs = self.passes.by_node(
            kernels.sum_scores, shapes, self.reach, self.weights, self._nodes
        )
        _add_transpose(of_nodes)
        _add_transpose(of_pairs)
        of_half_links = 2 * (self._half_links * special.expit(-self.weights)) ** 2
        np.fill_diagonal(of_pairs, of_pairs.diagonal() + of_half_links)
        np.fill_diagonal(of_nodes, of_nodes.diagonal() + 2 * of_half_links)
        return ScoreSquares(of_nodes, of_pairs)

    def clustering(self) -> Doubles:
        """By how much the nodes raise the variance in each chosen cell's row and column."""
        reach, shape = min(self.reach, CLUSTERING_STEPS), (self.features**2, 2)
        cells = 4 * reach * len(self._ring.sources) * cells_per_swap(self._ring)
        # The slots are in random order, so the first ones are a fair sample.
        nodes = int(min(CLUSTERING_CELLS / cells, 1) * self._nodes)
        [sums] = self.passes.by_node(kernels.sum_clusters, [shape], reach, self.weights, nodes)
        table = sums.T.reshape(2, self.features, self.features)
        table = table + table.transpose(0, 2, 1) if self.undirected else table
        by_row, by_column, overall = (
            added / np.maximum(plain, 1e-300)
            for added, plain in (table.sum(axis, keepdims=True) for axis in (2, 1, (1, 2)))
        )
        return np.asarray(1 + np.maximum(by_row + by_column - overall, 0).take(self.cells))

    def screen(self, shifts: Doubles) -> Screen:
        """Judge all cells. Without a chosen one, its weight would be lower by its shift."""
        factors = np.exp(-np.outer(shifts, np.arange(-kernels.OFFSET, kernels.OFFSET + 1)))

        def work(cells: Listed, terms: Listed, *out: Doubles) -> None:
            kernels.sum_cells(cells, terms, self.weights, factors, *out)

        sums, own = self.passes.by_swap(work, [(self.features**2, 2), (len(shifts), 2)], self.reach)
        sums[self.cells] = own
        links, fitted = sums[:, 0], np.maximum(sums[:, 1], self._usual_ridge(slice(None)))
        deviance = 2 * special.kl_div(links, fitted) * sums.any(axis=1)
        leftover = np.log(np.where(links > 0, links, fitted.clip(max=0.5)) / fitted)
        return Screen(deviance, leftover, links, fitted)

    def score_test(self, cells: Longs, is_penalised: bool = True) -> ScoreTest:
        """Rao's score test: what further cells would add to the fit, to second order."""
        chosen, terms = self.cells, len(self.weights)
        self.choose(np.append(chosen, cells))
        _, gradient, information = self.log_likelihood(self.weights, is_penalised)
        self.choose(chosen)
        shared, own = information[:terms, terms:], information[terms:, terms:]
        taken = linalg.cho_solve(linalg.cho_factor(information[:terms, :terms]), shared)
        return ScoreTest(
            gradient[terms:] - gradient[:terms] @ taken, own - shared.T @ taken, own.diagonal()
        )

    def are_aliased(self, cells: Longs) -> Flags:
        """Which of some further cells are, on these swaps, a sum of the terms of the fit."""
        if not len(cells):
            return np.zeros(0, np.bool_)
        _, own, whole = self.score_test(cells, is_penalised=False)
        return own.diagonal() < ALIASED * whole


def information_bytes(terms: int) -> int:
    """The memory in which a fit with so many terms works."""
    return BYTES_PER_INFORMATION * terms**2


def _add_transpose(square: Doubles) -> None:
    """Add in bands of rows, since `square += square.T` would copy it whole."""
    for first in range(0, len(square), BAND):
        rows = slice(first, first + BAND)
        square[rows, first:] = band = square[rows, first:] + square[first:, rows].T
        square[first:, rows] = band.T
