"""Naive: W from counts of links between features, in SQL."""

import contextlib
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from featgraph.errors import FeatgraphError
from featgraph.kernels.jit import Flags
from featgraph.learning.features import Encoding, NodeFeatures
from featgraph.learning.matrix import Cells
from featgraph.learning.population import NO_FOLD
from featgraph.learning.settings import Settings
from featgraph.store.session import Session

# What DuckDB holds for a row of `_work.reach`, in the join and in the groups that come of it.
BYTES_PER_ROW = 110


class Counts:
    """The table `_work.count`: for each cell, |N_h × N_k ∩ A| over the whole population.

    A fold's counts are these, less those of the links that touch the fold.
    """

    def __init__(self, session: Session, features: NodeFeatures, wanted: Flags) -> None:
        self._session, self._population = session, (population := features.population)
        degree = population.links * (2 if population.undirected else 1) / len(population.nodes)
        self._rows = features.support(NO_FOLD) * wanted * degree
        with session.progress.phase("Sorting node features"):
            session.run("learning/naive.prepare", numbering=features.numbering.filter(wanted))
        ranges = self._ranges(1)
        with session.progress.phase("Counting links", len(ranges)) as phase, self._pinned_joins():
            for values in ranges:
                session.run("learning/naive.count", undirected=population.undirected, **values)
                phase.done += 1

    @contextlib.contextmanager
    def _pinned_joins(self) -> Iterator[None]:
        self._session.run("learning/naive.pin_joins")
        yield
        self._session.run("learning/naive.free_joins")

    def _ranges(self, share: float) -> list[dict[str, int]]:
        """Ranges of source features within which this share of the links is counted in memory."""
        room = max(self._session.budget.usable - self._session.held, 128_000_000)
        part = np.cumsum(self._rows) * share * BYTES_PER_ROW // room
        ends = [0, *(np.flatnonzero(np.diff(part)) + 1).tolist(), len(part)]
        return [{"first": first, "last": last} for first, last in pairwise(ends)]

    def _start(self, settings: Settings, encoding: Encoding) -> int:
        """Put |N_h| where SQL sees it, and return what smoothing adds to a count."""
        kept = np.flatnonzero((encoding.z.scale > 0) & (encoding.support > 0))
        support = pa.table({"idx": kept.astype(np.int32), "nodes": encoding.support[kept]})
        self._session.run("learning/naive.support", support=support)
        return int(settings.smoothing == "add-one")

    def weights(self, settings: Settings, encoding: Encoding) -> Iterator[Cells]:
        """W for the whole population, by rising row. Reading it writes nothing."""
        added = self._start(settings, encoding)
        return (
            _checked(Cells(*batch), settings)
            for values in self._ranges(1)
            for batch in self._session.array_batches(
                "learning/naive.weights", added=added, **values
            )
        )

    def weights_without(
        self, fold: int, settings: Settings, encoding: Encoding, tested: bool
    ) -> Iterator[Cells]:
        """W for a fold's training graph; with `tested`, the cells that its test pairs read."""
        session, population = self._session, self._population
        values = {"fold": fold, "folds": population.folds, "tested": tested}
        values["added"] = self._start(settings, encoding)
        session.run("learning/naive.hold_out", undirected=population.undirected, **values)
        for part in self._ranges(min(2 / population.folds, 1)):
            with self._pinned_joins():
                session.run("learning/naive.count_held_out", **values, **part)
            for batch in session.array_batches(
                "learning/naive.weights_without_fold", **values, **part
            ):
                yield _checked(Cells(*batch), settings)


def _checked(cells: Cells, settings: Settings) -> Cells:
    if cells.weight.min() <= (settings.floor or 0):
        raise FeatgraphError(
            f"--floor {settings.floor:g} must lie below every cell that has a link, and one weighs "
            f"{cells.weight.min():.1f}. The default, -50, is always low enough."
        )
    return cells
