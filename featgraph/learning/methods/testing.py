"""What the methods that test cells share: their W holds only the cells that are significant."""

from __future__ import annotations

import logging
from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

from featgraph.choices import FDR, TESTED_NODES
from featgraph.learning.methods.protocol import Learned, Method, Task

if TYPE_CHECKING:
    from featgraph.graph.nulls.margins import Margins
    from featgraph.inference.cells.discoveries import Outcome
    from featgraph.store.session import Session

MOST_KEPT_CELLS = 1_000_000


def keeps_all(features: int, undirected: bool) -> bool:
    """Whether so many features have few enough cells to keep those that are not significant."""
    return (features * (features + 1) // 2 if undirected else features**2) <= MOST_KEPT_CELLS


@dataclass(frozen=True, kw_only=True)
class Testing(Method):
    """A weight is the log of a ratio of rates of links, and a cell that is not stored weighs 0."""

    learns_in_sql = True
    tests_cells = True

    fdr: float = FDR
    min_nodes: int = TESTED_NODES

    @abstractmethod
    def find(self, session: Session, margins: Margins) -> Outcome:
        """Make `_work.finding`. There is a feature and a link to test."""

    def learn(self, task: Task) -> Learned:
        from featgraph.inference.cells import confounding, discoveries
        from featgraph.inference.cells.fitted_null import Given

        session, null = task.session, task.null.with_degrees()
        # Only a model of the whole graph is stored, and says what limits it.
        population, is_whole = task.encoding.population, task.encoding.fold < 0
        later = self.size(task.encoding, population.links)
        with null.expectation(session, task.features, task.encoding, later) as margins:
            if margins.features and margins.arcs:
                outcome = self.find(session, margins)
            else:
                outcome = discoveries.Outcome(0, [], Given([], []))
                discoveries.store_tested(session, margins, (), self.fdr)
            confounders = confounding.warnings(session, margins) if is_whole else {}
        for sentence in outcome.given.sentences if is_whole else ():
            session.qualify(sentence, logging.INFO)
        limits = [*outcome.limits, *confounders.values()]
        enough = int((task.encoding.support >= self.min_nodes).sum())
        if margins.features < enough:
            limits.append(
                f"Only the {margins.features:,} commonest of {enough:,} features were tested; "
                "--max-features changes that."
            )
        columns = {
            "tested_cells": outcome.tested,
            "terms": outcome.given.coefficients or None,
            "open_factor": outcome.open_factor,
            "confounders": list(confounders) or None,
            "limits": " ".join(limits) or None,
        }
        cells = session.array_batches("inference/cells/discoveries.cells")
        return Learned(cells, 0.0, columns, pairs=outcome.pairs)
