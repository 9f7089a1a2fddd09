"""Stepwise selection of the joint fit's cells: forward by score tests, backward by Wald tests.

A cell stays if it passes Benjamini and Hochberg's rule at its rank, as in the selection of
Benjamini and Gavrilov 2009.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from featgraph.inference.cells.counts import needed_variance
from featgraph.inference.cells.elimination import eliminate
from featgraph.inference.cells.swap_regression import EXACTLY, ROUGHLY, SwapRegression
from featgraph.inference.regression.covariance import Covariances, with_floor
from featgraph.inference.regression.significance import critical_p
from featgraph.kernels.jit import Doubles, Flags, Longs
from featgraph.store.progress import Phase
from featgraph.wording import Z_95

# The most candidates, of which the cells of the diagonal do not count.
MOST_CELLS, MOST_ROUNDS = 1_000, 30
# A round looks closely at twice as many cells as are chosen, but at least at these.
FEWEST_LOOKED_AT = 200
# Until a strong cell is fitted, the rest of its row and column seem to avoid links. So a round
# adds only cells that gain a good part of what its best one does, and each round asks less.
SHARE_OF_BEST, EASING = 1 / 4, 1 / 2
# The search has settled when so many rounds have not raised the number of cells by this factor.
PATIENCE, GROWTH = 2, 1.01
# Fewer candidates than this cost little, so they are let in more readily.
FEW_CANDIDATES = 200
# The swaps of each link on which the search starts.
FIRST_STEPS = 4
# Stability is judged under so many errors, with this many times the variance that the sample of
# swaps gives the weights. Two seeds differ by twice it; the rest is for the sandwich's noise.
OTHER_SEEDS, SEED_VARIANCE = 12, 6
# A cell that was dropped this often stays out, so the search cannot cycle.
MOST_DROPS = 2
# Where nothing is there, a search by the plain rule finds something in one run of 20, or a little
# more. With this taken off each rank, a lone finding must be four times as sure, and many need not.
RANK_DISCOUNT = 0.75
# A cell adds nothing if the other terms hold all but this share of its information.
LEAST_OWN_SHARE = 0.02


class Alone(NamedTuple):
    """Every cell as it is by itself. One that cannot be tested has no variance."""

    observed: Doubles
    expected: Doubles
    shared: Doubles
    variance: Doubles
    p: Doubles
    clustering: Doubles
    reciprocity: Doubles
    heaviness: Doubles
    weight_sums: Doubles

    def least_variances(self, cells: Longs) -> Doubles:
        """Those of the logs of some sums of weights. A cell that lacks heavy links shows none."""
        typical = self.heaviness[cells] * self.variance[cells] / self.expected[cells].clip(1e-300)
        return np.asarray(typical / np.maximum(self.observed[cells], typical / 2).clip(1e-300))


class Screened(NamedTuple):
    """What every cell adds, or would add, to the present fit."""

    deviances: Doubles  # to twice the log-likelihood
    strengths: Doubles  # the same, less clustering: χ² with one degree of freedom under no effect
    leftovers: Doubles  # as `Screen` gives them


class CellFit(NamedTuple):
    """The chosen cells, with their evidence."""

    cells: Longs
    weights: Doubles
    covariance: Doubles  # clustered by node
    strengths: Doubles
    is_stable: Flags


def strengths_of(weights: Doubles, variances: Doubles, skews: Doubles) -> Doubles:
    """The deviance of a count of links that would give these estimates.

    Wald's statistic overrates a surplus of few links, and underrates a lack. With a skew of 1 the
    count is Poisson's, and with 0 this is Wald's statistic.

    >>> strengths_of(np.log([8.0, 8.0]), np.array([1 / 8] * 2), np.array([1.0, 0.0])).round(1)
    array([19.3, 34.6])
    """
    skews = np.maximum(skews, 1e-4)
    return np.asarray(2 * (np.expm1(-skews * weights) + skews * weights) / skews**2 / variances)


@dataclass
class Selection:
    """A search for the cells that are significant, each given all the others."""

    regression: SwapRegression
    alone: Alone
    tested: int
    fdr: float
    limit_reached: str | None = None
    _least_gain: float = 0.0  # of the last round that asked for any

    def run(self, phase: Phase, seed: int) -> CellFit:
        """Gather candidates leniently, at first on few of the swaps. Then drop those that fail."""
        regression = self.regression
        for reach in sorted({min(regression.full_reach, FIRST_STEPS), regression.full_reach}):
            regression.reach = reach
            if not self.limit_reached:
                self._search(phase)
        inverse, pooled, covariance = self.estimate()
        is_stable = self._are_stable(inverse, covariance, seed)
        while True:
            stays, weights = eliminate(regression.weights, inverse, covariance, self._margins)
            if stays.all():
                strengths = self._strengths(regression.weights, covariance.diagonal())
                return CellFit(
                    regression.cells, regression.weights, covariance, strengths, is_stable
                )
            regression.choose(regression.cells[stays], weights[stays])
            pooled, is_stable = pooled[stays], is_stable[stays]
            inverse = _inverse(regression.fit(EXACTLY))
            covariance = self._covariance(inverse, pooled)

    def estimate(self) -> tuple[Doubles, Doubles, Doubles]:
        """Fit the chosen cells. Give the inverse information, their clustering and covariance."""
        inverse = _inverse(self.regression.fit(EXACTLY))
        pooled = self.regression.clustering() if len(self.regression.cells) else np.ones(0)
        return inverse, pooled, self._covariance(inverse, pooled)

    def _search(self, phase: Phase) -> None:
        regression, drops = self.regression, np.zeros(len(self.alone.p), np.int8)
        counts: list[int] = []
        while phase.done < MOST_ROUNDS:
            information = regression.fit(ROUGHLY)
            inverse = _inverse(information)
            screened = self._screen(information, inverse)
            dropped = self._drop_weak(inverse, screened.strengths[regression.cells])
            drops[dropped] += 1
            counts.append(len(regression.cells))
            earlier, latest = counts[:-PATIENCE], counts[-PATIENCE:]
            if earlier and max(latest) <= GROWTH * max(earlier):
                return
            allowed = (drops < MOST_DROPS) & (self.alone.variance > 0)
            allowed[dropped] = False
            # Where several sets of cells fit alike, like linking to like is the plainest account.
            alike = allowed & regression.on_diagonal & (screened.leftovers > 0)
            phase.done += 1
            if phase.done == 1 and self._add_strong(screened, alike, MOST_CELLS, 0):
                continue
            count = min(max(2 * len(regression.cells), FEWEST_LOOKED_AT), MOST_CELLS)
            if not self._add_strong(screened, allowed, count, SHARE_OF_BEST) or self.limit_reached:
                return
        self.limit_reached = f"{MOST_ROUNDS} rounds"

    def _needed(self, rank: int) -> float:
        """The least strength at which so many cells pass Benjamini and Hochberg's rule."""
        return float(
            2 * special.erfcinv(critical_p(rank, self.tested, self.fdr, RANK_DISCOUNT)) ** 2
        )

    def _screen(self, information: Doubles, inverse: Doubles) -> Screened:
        regression, alone = self.regression, self.alone
        # If a cell went, the other terms would make up for all but this share of its weight.
        own_share = 1 / (inverse.diagonal() * information.diagonal())
        deviances, leftovers = regression.screen(own_share * regression.weights)[:2]
        deviances[regression.cells] /= own_share
        # A cell's clustering by itself includes what the others will explain, so at most its root
        # is held against a candidate. The last word is the sandwich's.
        power = min(len(regression.cells) / FEW_CANDIDATES, 1) / 2
        dispersion = alone.clustering**power * alone.reciprocity
        return Screened(deviances, deviances / dispersion, leftovers)

    def _drop_weak(self, inverse: Doubles, strengths: Doubles) -> Longs:
        """Drop the candidates that fail, and return them."""
        cells, weights = self.regression.cells, self.regression.weights
        are_closed = self.regression.are_closed
        per_wald = strengths / np.maximum(weights**2 / inverse.diagonal(), 1e-300)

        def margins(weights: Doubles, variances: Doubles, count: int) -> Doubles:
            # The likelihood of swaps hardly sees a closed group go, so the sandwich judges those.
            margins = per_wald * weights**2 / variances / self._needed(count)
            return np.where(are_closed, np.inf, margins)

        stays, weights = eliminate(weights, inverse, inverse, margins)
        self.regression.choose(cells[stays], weights[stays])
        return cells[~stays]

    def _covariance(self, inverse: Doubles, pooled: Doubles) -> Doubles:
        """The sandwich. It can be small by chance, so a cell's row and column set a floor."""
        if not len(inverse):
            return inverse
        _, by_pair, by_node = Covariances.sandwich(inverse, self.regression.score_squares())
        floor = np.maximum(
            by_pair.diagonal() * pooled, inverse.diagonal() * self.regression.grain()
        )
        floor = np.maximum(floor, self.regression.of_closed(self.regression.closed.least_variances))
        if self.regression.is_weighted:
            floor = np.maximum(floor, self.alone.least_variances(self.regression.cells))
        return with_floor(by_node, floor)

    def _strengths(self, weights: Doubles, variances: Doubles) -> Doubles:
        # As for a cell by itself, the count is taken to have the skew that makes its tail longer.
        cells = self.regression.cells
        if self.regression.is_weighted:
            observed, sums = self.alone.observed[cells], self.alone.weight_sums[cells]
            shares = needed_variance(observed, observed * np.exp(-weights.clip(0)), sums)
            variances = np.maximum(
                variances * shares, self.alone.least_variances(cells).clip(max=variances)
            )
        binomial = np.clip(2 * self.alone.variance[cells] / self.alone.expected[cells] - 1, 0, 1)
        strengths = strengths_of(weights, variances, np.where(weights > 0, 1, binomial))
        # A closed group's evidence is its lack of crossing links, whose square its factor divides.
        are_closed = self.regression.are_closed & (weights > 0)
        of_lack = strengths_of(-weights[are_closed] / 2, variances[are_closed] / 4, np.ones(1))
        by_itself = special.chdtri(1, self.alone.p[cells[are_closed]].clip(1e-300))
        strengths[are_closed] = np.maximum(strengths[are_closed], np.minimum(of_lack, by_itself))
        return strengths

    def _margins(self, weights: Doubles, variances: Doubles, count: int) -> Doubles:
        """A cell must be significant, and have an interval that leaves out 0."""
        significance = self._strengths(weights, variances) / self._needed(count)
        return np.minimum(significance, weights**2 / variances / Z_95**2)

    def _are_stable(self, inverse: Doubles, covariance: Doubles, seed: int) -> Flags:
        """Which candidates would stay under each of some errors such as other swaps would bring."""
        generator, regression = np.random.default_rng(seed), self.regression
        root = linalg.cholesky(SEED_VARIANCE * inverse / regression.swaps_per_link, lower=True)
        errors = generator.normal(size=(OTHER_SEEDS, len(root))) @ root.T
        # Any seed has about all of the swaps that a closed group rests on.
        draws = regression.weights + errors * ~regression.are_closed
        stays = regression.session.mapped(
            lambda weights: eliminate(weights, inverse, covariance, self._margins)[0], draws, 2
        )
        return np.asarray(np.all(list(stays), axis=0))

    def _add_strong(self, screened: Screened, allowed: Flags, count: int, share: float) -> bool:
        """Of the cells that pass, add the one that gains most, given those before it, and so on."""
        regression, chosen = self.regression, self.regression.cells
        allowed[chosen] = False
        looked_at, needed = self._shortlist(
            screened, np.flatnonzero(allowed & (screened.strengths > 0)), count
        )
        if not len(looked_at):
            return False
        strengths, deviances = screened.strengths[looked_at], screened.deviances[looked_at]
        gradient, information, whole = regression.score_test(looked_at)
        alone = np.maximum(gradient**2, 1e-12) / whole
        added: list[int] = []
        parts: list[float] = []
        places_left = MOST_CELLS - int((~regression.on_diagonal[chosen]).sum())
        own, factor = information.diagonal().copy(), np.empty_like(information)
        while True:
            is_new = own > LEAST_OWN_SHARE * whole
            left = np.where(is_new, gradient**2 / np.maximum(own, 1e-300) / alone, 0)
            gains = np.where(left * strengths >= needed, left * deviances, 0)
            best = int(gains.argmax())
            if not added:
                self._least_gain = min(share * gains[best], EASING * self._least_gain or math.inf)
            if gains[best] <= self._least_gain:
                break
            if not regression.on_diagonal[looked_at[best]]:
                places_left -= 1
            if places_left < 0:
                self.limit_reached = f"{MOST_CELLS:,} candidates between different features"
                break
            # A further row of the Cholesky factor of the added cells.
            earlier, root = factor[: len(added)], math.sqrt(own[best])
            row = factor[len(added)] = (information[best] - earlier[:, best] @ earlier) / root
            gradient, own = gradient - row * gradient[best] / root, own - row**2
            added.append(best)
            parts.append(left[best])
        # Each new cell starts from the part of its own effect that those before it leave.
        starts = screened.leftovers[looked_at[added]] * np.sqrt(np.minimum(parts, 1))
        regression.choose(
            np.append(chosen, looked_at[added]), np.append(regression.weights, starts)
        )
        return bool(added)

    def _shortlist(self, screened: Screened, cells: Longs, count: int) -> tuple[Longs, float]:
        """The cells to look at closely, and the strength that one of them needs."""
        chosen = len(self.regression.cells)
        cells = cells[np.argsort(-screened.strengths[cells], kind="stable")]
        strengths = screened.strengths[cells[:count]]
        # The rule steps up: cells can pass together where none would alone.
        passing = strengths >= [self._needed(chosen + n + 1) for n in range(len(strengths))]
        needed = self._needed(chosen + 1 + int(np.flatnonzero(passing).max(initial=0)))
        # Of many that pass, those come first that gain most.
        passed = cells[: int((screened.strengths[cells] >= needed).sum())]
        passed[:] = passed[np.argsort(-screened.deviances[passed], kind="stable")]
        return cells[:count], needed


def _inverse(information: Doubles) -> Doubles:
    if not len(information):
        return information
    upper = linalg.lapack.dpotri(linalg.cholesky(information), overwrite_c=True)[0]
    return np.asarray(upper + np.triu(upper, 1).T)
