"""Naive: W from counts of links between features, in SQL."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from featgraph.errors import FeatgraphError
from featgraph.kernels.features import Features
from featgraph.kernels.jit import Flags
from featgraph.learning.features import Encoding, NodeFeatures, without_dropped
from featgraph.learning.matrix import Cells
from featgraph.learning.population import NO_FOLD
from featgraph.learning.settings import Settings
from featgraph.store.session import Session

# What DuckDB holds for each row that enters a grouping with few repeats.
BYTES_PER_ROW = 40


class Counts:
    """The table `_work.count`: for each cell, |N_h × N_k ∩ A| over the whole population.

    A fold's counts are these, less those of the links that touch the fold.
    """

    def __init__(self, session: Session, features: NodeFeatures, wanted: Flags) -> None:
        self._population = features.population
        with session.progress.phase("Joining links to features"):
            z = without_dropped(
                Features(features.offsets, features.indices, wanted.astype(np.float32), 0.0)
            )
            packed = {
                "slot": np.arange(len(z.offsets) - 1, dtype=np.int32),
                "features": pa.LargeListArray.from_arrays(z.offsets, z.indices),
            }
            undirected = self._population.undirected
            session.run("learning/naive.prepare", packed=pa.table(packed), undirected=undirected)
            h, rows = session.arrays("learning/naive.rows_by_feature")
        self._rows = np.zeros(len(wanted), np.int64)
        self._rows[h] = rows
        with session.progress.phase("Counting links", int(rows.sum()), "cells") as phase:
            for first, last in self._ranges(session, 1):
                session.run("learning/naive.count", first=first, last=last)
                phase.done += int(self._rows[first:last].sum())

    def _ranges(self, session: Session, share: float) -> list[tuple[int, int]]:
        """Ranges of source features for which this share of the rows can be grouped in memory."""
        room = max((session.budget.usable - session.held) // 2, 64_000_000)
        part = np.cumsum(self._rows) * share * BYTES_PER_ROW // room
        return list(pairwise([0, *(np.flatnonzero(np.diff(part)) + 1).tolist(), len(part)]))

    def weights(
        self, session: Session, settings: Settings, encoding: Encoding, fold: int, tested: bool
    ) -> Iterator[Cells]:
        """Equation (naive) for a fold's training graph, by rising source feature.

        With `tested`, only the cells that the fold's test pairs read.
        """
        kept = np.flatnonzero((encoding.z.scale > 0) & (encoding.support > 0))
        support = pa.table({"idx": kept.astype(np.int32), "nodes": encoding.support[kept]})
        session.run("learning/naive.support", support=support)
        values = {"added": int(settings.smoothing == "add-one"), "tested": tested}
        step, folds = "learning/naive.weights", self._population.folds
        if fold != NO_FOLD:
            session.run("learning/naive.hold_out", fold=fold, folds=folds, tested=tested)
            step = "learning/naive.weights_without_fold"
        batches = (
            batch
            for first, last in self._ranges(session, min(3 / folds, 1) if tested else 1)
            for batch in session.array_batches(step, first=first, last=last, **values)
        )
        return (_checked(Cells(*batch), settings.floor or 0) for batch in batches)


def _checked(cells: Cells, floor: float) -> Cells:
    if cells.weight.min() <= floor:
        raise FeatgraphError(
            f"--floor {floor:g} must lie below every cell that has a link, and one weighs "
            f"{cells.weight.min():.1f}. The default, -50, is always low enough."
        )
    return cells
