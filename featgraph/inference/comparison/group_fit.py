"""The joint fit of some given cells on one group of links."""

from typing import NamedTuple

import numpy as np
from scipy import special

from featgraph.graph.nulls import swaps
from featgraph.graph.nulls.margins import Margins
from featgraph.inference.cells.joint import Swapped
from featgraph.inference.comparison.likeness import Likeness
from featgraph.kernels.jit import Doubles, Flags, Longs


class GroupFit(NamedTuple):
    """What is kept of it. `counts` has the last four tables of `Estimates`, for all cells."""

    weights: Doubles
    inverse: Doubles  # of the information
    covariance: Doubles
    ridge: Doubles
    is_testable: Flags
    counts: Doubles
    density: float  # the share of the pairs that swaps make which are links
    likeness: Likeness

    @classmethod
    def of(cls, swapped: Swapped, margins: Margins, cells: Longs, start: Doubles) -> "GroupFit":
        """Fit the cells, from these weights on."""
        regression, alone = swapped.regression, swapped.alone
        regression.choose(cells, start)
        inverse, _, covariance = swapped.selection(1.0).estimate()
        arcs_per_link = 1 + regression.on_diagonal * margins.undirected
        counts = np.array([alone.observed, alone.expected]) / arcs_per_link
        if margins.population.weights:
            counts = margins.population.weights.as_loaded(counts)
        density, shares = swaps.linked_share(swapped.drawn), alone.expected / margins.total
        is_linked = margins.degrees.sum(axis=0) > 0
        of_nodes = margins.by_feature(is_linked) / is_linked.sum()
        chances = density * shares / np.outer(of_nodes, of_nodes).ravel().clip(1e-300)
        known = regression.ridge(), alone.variance[cells] > 0, np.vstack([counts, chances, shares])
        likeness = Likeness.of(regression, margins.by_feature(margins.strengths.sum(axis=0)))
        return cls(regression.weights, inverse, covariance, *known, density, likeness)


class Heterogeneity:
    """For every cell, how unlike the groups are in what their fits leave of it."""

    def __init__(self, cells: int) -> None:
        self._sums, self._dispersion = np.zeros((3, cells)), np.ones(cells)
        self._groups = np.zeros(cells, np.int32)

    def add(self, swapped: Swapped) -> None:
        """Take in a group, whose cells have been fitted."""
        regression, alone = swapped.regression, swapped.alone
        is_tested = alone.variance > 0
        _, _, links, fitted = regression.screen(np.zeros(len(regression.cells)))
        self._sums += np.array([links, fitted, special.rel_entr(links, fitted)]) * is_tested
        self._groups += is_tested
        dispersion = np.sqrt(alone.clustering) * alone.reciprocity
        np.maximum(self._dispersion, dispersion, out=self._dispersion)

    def strongest(self, most_p: float) -> tuple[Longs, Doubles]:
        """The cells with a rough p-value up to this, by falling deviance, and those deviances."""
        links, fitted, apart = self._sums
        deviances = 2 * (apart - special.rel_entr(links, fitted)).clip(0)
        p = special.chdtrc(np.maximum(self._groups - 1, 1), deviances / self._dispersion)
        cells = np.flatnonzero(p <= most_p)
        cells = cells[np.argsort(-deviances[cells], kind="stable")]
        return cells, deviances[cells]
