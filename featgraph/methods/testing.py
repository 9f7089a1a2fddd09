"""What the methods that test cells share: their W holds only the cells that are significant."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

from featgraph.methods.protocol import Learned, Method, Task

if TYPE_CHECKING:
    from featgraph.nulls.margins import Margins
    from featgraph.nulls.models import Degrees
    from featgraph.store.session import Session


@dataclass(frozen=True, kw_only=True)
class Testing(Method):
    """A weight is the log of a ratio of rates of links, and a cell that is not stored weighs 0."""

    learns_in_sql = True
    tests_cells = True

    fdr: float = 0.05
    # The nodes are the independent observations, and fewer than these can seldom show anything.
    min_nodes: int = 10

    @abstractmethod
    def find(self, session: Session, null: Degrees, margins: Margins) -> list[str]:
        """Make `_work.finding`. Return a sentence for each limit that was reached."""

    def learn(self, task: Task) -> Learned:
        null = task.null.with_degrees()
        # Only a model of the whole graph is stored, and says what limits it.
        population, is_whole = task.encoding.population, task.encoding.fold < 0
        caution = is_whole and null.caution(task.session, population)
        later = self.size(task.encoding, population.links)
        with null.expectation(task.session, task.features, task.encoding, later) as margins:
            limits = self.find(task.session, null, margins)
        if len(margins.idx) < (enough := int((task.encoding.support >= self.min_nodes).sum())):
            limits.append(
                f"Only the {len(margins.idx):,} commonest of {enough:,} features were tested; "
                "--max-features changes that."
            )
        columns = {
            "seed": task.encoding.population.seed,
            "non_link_kind": null.name,
            "tested_cells": margins.tested_cells,
            "limits": " ".join([caution, *limits] if caution else limits) or None,
        }
        return Learned(task.session.array_batches("inference/discoveries.cells"), 0.0, columns)
