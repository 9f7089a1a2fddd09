"""Choosing the cells of one feature set that are compared, and estimating them in each group.

The groups pooled give the cells that matter. To choose so says nothing about their differences.
A screen of all other cells adds those that pooling hides, such as opposite effects.
"""

import contextlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from featgraph.errors import NothingToMeasureError, UnlinkedError
from featgraph.graph.encoding import Encoding
from featgraph.graph.features import NodeFeatures
from featgraph.graph.nulls.margins import Margins, reserving
from featgraph.graph.population import NO_FOLD, Population
from featgraph.inference.cells import confounding
from featgraph.inference.cells.discoveries import Tested, store_tested
from featgraph.inference.cells.identification import identified
from featgraph.inference.cells.joint import Swapped, swapping, usual_bytes
from featgraph.inference.cells.selection import LEAST_OWN_SHARE, SHARE_OF_BEST, CellFit
from featgraph.inference.cells.swap_regression import ROUGHLY, SwapRegression
from featgraph.inference.comparison.contrasts import Estimates
from featgraph.inference.comparison.group_fit import GroupFit, Heterogeneity
from featgraph.inference.comparison.groups import Groups
from featgraph.inference.comparison.likeness import added_by_mix
from featgraph.inference.comparison.persistence import correlations
from featgraph.inference.comparison.spec import ComparisonSpec
from featgraph.kernels.jit import Doubles, Flags, Longs

# The screen runs at most so often, and adds at most so many cells each time.
MOST_SCREENS, MOST_ADDED = 3, 100
# An estimate is withheld if the ridge, and not the links, gives it this share of its information.
MOST_RIDGE = 0.1
# The tested features speak for a set if they are this share of all that its nodes have.
LEAST_TESTED_SHARE = 0.5


class ComparedCells(NamedTuple):
    """Those of one set."""

    names: pa.Table  # source_set, source_feature, target_set, target_feature
    estimates: Estimates
    correlations: Doubles  # of each cell's estimates in each two groups
    is_pooled: Flags  # whether the pooled groups gave the cell
    tested: int  # the cells that could have been chosen
    mixes: Doubles  # as `added_by_mix` gives them, or 0 if the cells do not speak for the set
    densities: Doubles  # of each group, as in `GroupFit`
    notes: list[str]
    limits: list[str]
    confounders: list[str]


def compare_cells(groups: Groups, spec: ComparisonSpec, union: str) -> ComparedCells | None:
    """Compare the cells of one feature set or union. Return None if it has nothing to test."""
    session, spec = groups.session, replace(spec, features=(union,))
    with groups.only(None), contextlib.suppress(UnlinkedError):
        population = Population.gather(session, spec, is_told=False)
        features = NodeFeatures.read(session, population, union.split("+"))
        session.hold(features.nbytes)
        encoding = Encoding.of(session, features, spec, NO_FOLD)
        with Margins.of(session, features, encoding, 2 * usual_bytes(encoding)) as margins:
            if not (margins.features and margins.arcs):
                return None
            with swapping(session, margins) as pooled:
                return _Search(groups, spec, features, margins, pooled).run(spec.fdr)
    return None


@dataclass
class _Search:
    groups: Groups
    spec: ComparisonSpec
    features: NodeFeatures
    margins: Margins  # of the groups pooled
    pooled: Swapped

    def run(self, fdr: float) -> ComparedCells:
        session, regression, margins = self.groups.session, self.pooled.regression, self.margins
        with self.pooled.keeping_lists():
            chosen = self.pooled.search(session, fdr, self.spec.seed)
        confounders = self._confounders(chosen, fdr)
        for screens in range(MOST_SCREENS + 1):
            fits, heterogeneity = self._fit_groups()
            strongest = heterogeneity.strongest(fdr / max(self.pooled.tested, 1))
            if screens == MOST_SCREENS or not _add_cells(regression, *strongest):
                break
            fits.clear()
        count = len(regression.cells)
        regression.fit(ROUGHLY)
        whole = CellFit(
            regression.cells, regression.weights, np.eye(count), *np.ones((2, count), bool)
        )
        shown, _, notes, linear = identified(regression, margins, whole, np.zeros(0, np.int64))
        is_pooled = abs(linear) @ (np.arange(count) >= len(chosen.cells)) == 0
        support, is_tested = margins.encoding.support, margins.encoding.z.scale > 0
        # Two features have one cell between them, which no mix of theirs can move.
        speaks = (
            count
            and margins.features > 2
            and support[is_tested].sum() >= LEAST_TESTED_SHARE * support.sum()
        )
        estimates = Estimates(*np.stack([_estimates(fit, shown.cells, linear) for fit in fits], -1))
        together = np.zeros((len(shown.cells), len(fits), len(fits)))
        if self.groups.has_old_links and not margins.is_weighted:
            together = correlations(self.groups, margins, shown.cells, estimates, regression.reach)
        return ComparedCells(
            self._names(shown.cells),
            estimates,
            together,
            is_pooled,
            self.pooled.tested,
            added_by_mix([fit.likeness if fit and speaks else None for fit in fits]),
            np.array([fit.density if fit else 0 for fit in fits]),
            notes,
            self.pooled.limits,
            confounders,
        )

    def _confounders(self, fit: CellFit, fdr: float) -> list[str]:
        """The attributes that would undo many of the pooled cells, as controls."""
        session, alone, cells = self.groups.session, self.pooled.alone, fit.cells
        h, k = np.divmod(cells, self.margins.features)
        counts, nothing = (alone.observed[cells], alone.expected[cells]), np.zeros(len(cells))
        findings = Tested(h, k, fit.weights, nothing, nothing, *counts)
        store_tested(session, self.margins, [(findings, nothing)], fdr)
        return list(confounding.warnings(session, self.margins))

    def _fit_groups(self) -> tuple[list[GroupFit | None], Heterogeneity]:
        session, regression = self.groups.session, self.pooled.regression
        terms, all_cells = len(regression.cells), self.margins.features**2
        fits: list[GroupFit | None] = [None] * len(self.groups)
        size = 8 * len(fits) * (3 * terms**2 + 4 * all_cells) + 40 * all_cells
        with (
            reserving(session, size),
            session.progress.phase("Fitting each group", len(fits)) as phase,
        ):
            heterogeneity = Heterogeneity(all_cells)
            for place in range(len(fits)):
                with self.groups.only(place):
                    fits[place] = self._fit_group(place, heterogeneity)
                phase.done += 1
        return fits, heterogeneity

    def _fit_group(self, place: int, heterogeneity: Heterogeneity) -> GroupFit | None:
        """That of the group in hand, if it has links to go by. Its nodes have the pooled slots."""
        session, regression = self.groups.session, self.pooled.regression
        try:
            population = Population.gather(
                session, self.groups.spec_of(place, self.spec), is_told=False
            )
        except (UnlinkedError, NothingToMeasureError):
            return None
        encoding = replace(self.margins.encoding, population=population)
        with Margins.of(session, self.features, encoding, usual_bytes(encoding)) as margins:
            if margins.links < 2:
                return None
            with swapping(session, margins) as swapped, swapped.keeping_lists():
                fit = GroupFit.of(swapped, margins, regression.cells, regression.weights)
                heterogeneity.add(swapped)
                return fit

    def _names(self, cells: Longs) -> pa.Table:
        ends = (self.margins.idx[end] for end in np.divmod(cells, self.margins.features))
        return pa.table(
            {
                f"{side}_{part}": self.margins.numbering[column].take(idx)
                for side, idx in zip(("source", "target"), ends, strict=True)
                for part, column in (("set", "set_name"), ("feature", "label"))
            }
        )


def _add_cells(regression: SwapRegression, cells: Longs, deviances: Doubles) -> bool:
    """Add those near the strongest that are no sum of other terms. Return whether there is one."""
    is_new = ~np.isin(cells, regression.cells)
    cells, deviances = cells[is_new][:MOST_ADDED], deviances[is_new][:MOST_ADDED]
    if not len(cells):
        return False
    _, own, whole = regression.score_test(cells, is_penalised=False)
    added: list[int] = []
    for place in range(len(cells)):
        if added and deviances[place] < SHARE_OF_BEST * deviances[added[0]]:
            break
        if own[place, place] > LEAST_OWN_SHARE * whole[place]:
            own = own - np.outer(own[place], own[place]) / own[place, place]
            added.append(place)
    regression.choose(np.append(regression.cells, cells[added]))
    return bool(added)


def _estimates(fit: GroupFit | None, cells: Longs, linear: sparse.csr_array) -> Doubles:
    """A group's column of each table of `Estimates`, for the cells that are shown."""
    if fit is None:
        return np.array([[np.nan], [np.nan], [0], [0], [0], [0]]).repeat(len(cells), axis=1)
    weights, spread = linear @ fit.weights, linear @ fit.inverse
    variances = (linear * (linear @ fit.covariance)).sum(axis=1)
    by_ridge = spread**2 @ fit.ridge / (linear * spread).sum(axis=1)
    is_known = (by_ridge <= MOST_RIDGE) & (abs(linear) @ ~fit.is_testable == 0) & (variances > 0)
    return np.array([*np.where(is_known, [weights, variances], np.nan), *fit.counts[:, cells]])
