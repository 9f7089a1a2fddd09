"""Choosing the cells of the joint fit: add those that it lacks, drop those it can spare."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from featgraph.inference.discoveries import Z_95
from featgraph.inference.regression import EXACTLY, ROUGHLY, Regression
from featgraph.kernels.jit import Doubles, Flags, Longs
from featgraph.store.progress import Phase

# The cells of the diagonal do not count towards this.
MOST_CELLS, MOST_ROUNDS = 1_000, 30
# A round looks closely at twice as many cells as are chosen, but at least at these.
FEWEST_LOOKED_AT = 200
# Until a strong cell is fitted, the rest of its row and column seem to avoid links. So a round
# adds only cells that gain a good part of what its best one does, and each round asks less.
SHARE_OF_BEST, EASING = 1 / 4, 1 / 2
# The search has settled when so many rounds have not raised the number of cells by this factor.
PATIENCE, GROWTH = 2, 1.01
# A cell that was dropped this often stays out, so the search cannot cycle.
MOST_DROPS = 2
# Where nothing is there, a search by the plain rule finds something in one run of 20, or a little
# more. With this taken off each rank, a lone finding must be four times as sure, and many need not.
RANK_DISCOUNT = 0.75
# A cell adds nothing if the other terms hold all but this share of its information.
LEAST_OWN_SHARE = 0.02


class FitStatistics(NamedTuple):
    """What a fit says of the cells."""

    covariance: Doubles  # of all terms with the chosen cells, by the model
    std_errors: Doubles  # of the chosen cells
    deviances: Doubles  # of every cell: what it adds, or would add, to twice the log-likelihood
    strengths: Doubles  # the same, less clustering: χ² with one degree of freedom under no effect
    leftovers: Doubles  # of every cell, as `Screen` gives them


def p_values(strengths: Doubles) -> Doubles:
    """The upper tail of χ² with one degree of freedom."""
    return np.asarray(special.erfc(np.sqrt(strengths / 2)))


@dataclass
class Selection:
    """A search for the cells that are significant, each given all the others."""

    regression: Regression
    inflation: Doubles  # of every cell's variance by reciprocity, as `Margins` gives it
    tested: int
    fdr: float
    limit_reached: str | None = None
    _least_gain: float = 0.0  # of the last round that asked for any

    def run(self, phase: Phase) -> FitStatistics:
        """Choose the cells and fit them."""
        regression, drops = self.regression, np.zeros(len(self.inflation), np.int8)
        counts: list[int] = []
        for phase.done in range(MOST_ROUNDS):
            statistics = self._judge(regression.fit(ROUGHLY), with_sandwich=False)
            drops[dropped := self._drop_weak(statistics)] += 1
            counts.append(len(regression.cells))
            if len(counts) > PATIENCE and max(counts[-PATIENCE:]) <= GROWTH * max(
                counts[:-PATIENCE]
            ):
                break
            allowed = drops < MOST_DROPS
            allowed[dropped] = False
            # Where several sets of cells fit alike, like linking to like is the plainest account.
            alike = allowed & regression.on_diagonal & (statistics.leftovers > 0)
            if phase.done == 0 and self._add_strong(statistics, alike, MOST_CELLS, 0):
                continue
            count = min(max(2 * len(regression.cells), FEWEST_LOOKED_AT), MOST_CELLS)
            if (
                not self._add_strong(statistics, allowed, count, SHARE_OF_BEST)
                or self.limit_reached
            ):
                break
        else:
            self.limit_reached = f"{MOST_ROUNDS} rounds"
        while True:
            statistics = self._judge(regression.fit(EXACTLY), with_sandwich=True)
            if not len(self._drop_weak(statistics)):
                return statistics

    def _needed(self, rank: int) -> float:
        """The least strength at which so many cells pass Benjamini and Hochberg's rule."""
        return float(
            2 * special.erfcinv(min(self.fdr * (rank - RANK_DISCOUNT) / self.tested, 1)) ** 2
        )

    def _judge(self, information: Doubles, with_sandwich: bool) -> FitStatistics:
        regression = self.regression
        fixed, cells = regression.fixed, regression.cells
        units = np.eye(len(information), len(cells), -fixed)
        covariance = linalg.cho_solve(linalg.cho_factor(information), units)
        variances = by_model = covariance[fixed:].diagonal()
        if with_sandwich and len(cells):
            sandwich = (covariance * (regression.score_variance() @ covariance)).sum(axis=0)
            variances = np.maximum(by_model, sandwich)
        # If a cell went, the other terms would make up for all but this share of its weight.
        own_share = 1 / (by_model * information.diagonal()[fixed:])
        deviances, dispersion, leftovers = regression.screen(own_share * regression.weights[fixed:])
        deviances[cells] /= own_share
        dispersion[cells] = np.maximum(dispersion[cells], variances / by_model)
        strengths = deviances / np.maximum(dispersion, self.inflation)
        return FitStatistics(covariance, np.sqrt(variances), deviances, strengths, leftovers)

    def _drop_weak(self, statistics: FitStatistics) -> Longs:
        """Drop the weakest cell until all pass, and return those dropped.

        Each time the other terms take its place, to second order.
        """
        regression = self.regression
        fixed, cells = regression.fixed, regression.cells
        weights, covariance = regression.weights.copy(), statistics.covariance.copy()

        def wald() -> Doubles:
            return weights[fixed:] ** 2 / np.maximum(covariance[fixed:].diagonal(), 1e-300)

        at_first, stays = np.maximum(wald(), 1e-300), np.ones(len(cells), np.bool_)
        # A cell must also have an interval that leaves out 0.
        clearances = (weights[fixed:] / statistics.std_errors / Z_95) ** 2
        while stays.any():
            margins = np.minimum(
                statistics.strengths[cells] / self._needed(int(stays.sum())), clearances
            )
            margins[stays] *= wald()[stays] / at_first[stays]
            weakest = int(np.where(stays, margins, np.inf).argmin())
            if margins[weakest] >= 1:
                break
            column = covariance[:, weakest] / covariance[fixed + weakest, weakest]
            weights -= column * weights[fixed + weakest]
            covariance -= np.outer(column, covariance[fixed + weakest])
            stays[weakest] = False
        regression.choose(cells[stays], np.append(weights[:fixed], weights[fixed:][stays]))
        return cells[~stays]

    def _add_strong(
        self, statistics: FitStatistics, allowed: Flags, count: int, share: float
    ) -> bool:
        """Of the cells that pass, add the one that gains most, given those before it, and so on."""
        regression, chosen = self.regression, self.regression.cells
        allowed[chosen] = False
        looked_at, needed = self._shortlist(
            statistics, np.flatnonzero(allowed & (statistics.strengths > 0)), count
        )
        if not len(looked_at):
            return False
        strengths, deviances = statistics.strengths[looked_at], statistics.deviances[looked_at]
        gradient, information, whole = regression.score_test(looked_at)
        alone = np.maximum(gradient**2, 1e-12) / whole
        added: list[int] = []
        parts: list[float] = []
        places_left = MOST_CELLS - int((~regression.on_diagonal[chosen]).sum())
        while True:
            own = information.diagonal()
            is_new = own > LEAST_OWN_SHARE * whole
            left = np.where(is_new, gradient**2 / np.maximum(own, 1e-300) / alone, 0)
            gains = np.where(left * strengths >= needed, left * deviances, 0)
            best = int(gains.argmax())
            if not added:
                self._least_gain = min(share * gains[best], EASING * self._least_gain or math.inf)
            if gains[best] <= self._least_gain:
                break
            if not regression.on_diagonal[looked_at[best]] and (places_left := places_left - 1) < 0:
                self.limit_reached = f"{MOST_CELLS:,} cells between different features"
                break
            column = information[best] / information[best, best]
            gradient = gradient - column * gradient[best]
            information = information - np.outer(column, information[best])
            added.append(best)
            parts.append(left[best])
        # Each new cell starts from the part of its own effect that those before it leave.
        starts = statistics.leftovers[looked_at[added]] * np.sqrt(np.minimum(parts, 1))
        regression.choose(
            np.append(chosen, looked_at[added]), np.append(regression.weights, starts)
        )
        return bool(added)

    def _shortlist(
        self, statistics: FitStatistics, cells: Longs, count: int
    ) -> tuple[Longs, float]:
        """The cells to look at closely, and the strength that one of them needs."""
        chosen = len(self.regression.cells)
        cells = cells[np.argsort(-statistics.strengths[cells], kind="stable")]
        strengths = statistics.strengths[cells[:count]]
        # The rule steps up: cells can pass together where none would alone.
        passing = strengths >= [self._needed(chosen + n + 1) for n in range(len(strengths))]
        needed = self._needed(chosen + 1 + int(np.flatnonzero(passing).max(initial=0)))
        # Of many that pass, those come first that gain most.
        passed = cells[: int((statistics.strengths[cells] >= needed).sum())]
        passed[:] = passed[np.argsort(-statistics.deviances[passed], kind="stable")]
        return cells[:count], needed
