"""ZᵀAZ: the links between each two features, counted in SQL."""

import contextlib
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from featgraph.kernels.jit import Doubles
from featgraph.matrices.encoding import Weighting, kept
from featgraph.matrices.features import NodeFeatures
from featgraph.pairs.population import NO_FOLD
from featgraph.store.session import Session

# What DuckDB holds for a row of `_work.reach`, in the join and in the groups that come of it.
BYTES_PER_ROW = 110


class Counts:
    """The table `_work.cell_links`: for each cell, |N_h × N_k ∩ A| over the whole population.

    A fold's counts are these, less those of the links that touch the fold.
    """

    def __init__(
        self, session: Session, features: NodeFeatures, weighting: Weighting, folds: Sequence[int]
    ) -> None:
        self._session, self._population = session, (population := features.population)
        wanted = np.any([kept(features, weighting, fold) for fold in folds], axis=0)
        degree = population.links * (2 if population.undirected else 1) / len(population.nodes)
        self._rows = features.support(NO_FOLD) * wanted * degree
        with session.progress.phase("Sorting node features"):
            session.run("matrices/counts.prepare", numbering=features.numbering.filter(wanted))
        ranges = self._ranges(1)
        with session.progress.phase("Counting links", len(ranges)) as phase, pinned_joins(session):
            for values in ranges:
                session.run("matrices/counts.count", undirected=population.undirected, **values)
                phase.done += 1

    def parts(self, fold: int, tested_only: bool) -> Iterator[dict[str, Any]]:
        """Yield the values that select one range of source features after another.

        For a fold, `_work.held_out_cell_links` and `_work.tested_cell` then cover that range. For
        the whole population nothing is written, so that can be read within a transaction.
        """
        session, population = self._session, self._population
        if fold == NO_FOLD:
            yield from self._ranges(1)
            return
        values = population.folding | {"fold": fold, "tested": tested_only}
        session.run("matrices/counts.hold_out", undirected=population.undirected, **values)
        for part in self._ranges(min(2 / population.folds, 1)):
            with pinned_joins(session):
                session.run("matrices/counts.count_held_out", **values, **part)
            yield values | part

    def _ranges(self, share: float) -> list[dict[str, int]]:
        return feature_ranges(self._session, self._rows * share)


@contextlib.contextmanager
def pinned_joins(session: Session) -> Iterator[None]:
    """Have joins run as they are written while the block runs."""
    session.run("matrices/counts.pin_joins")
    yield
    session.run("matrices/counts.free_joins")


def feature_ranges(session: Session, rows: Doubles) -> list[dict[str, int]]:
    """Ranges of features that can be counted in memory, given the rows that each one joins."""
    room = max(session.budget.usable - session.held, 128_000_000)
    part = np.cumsum(rows) * BYTES_PER_ROW // room
    ends = [0, *(np.flatnonzero(np.diff(part)) + 1).tolist(), len(part)]
    return [{"first": first, "last": last} for first, last in pairwise(ends)]
