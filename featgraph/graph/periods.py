"""Cutting the nodes into periods by their dates, for folds that train on the past."""

import math
from dataclasses import dataclass

import numpy as np

from featgraph.choices import TestPairs
from featgraph.errors import FeatgraphError, NothingToMeasureError, counted
from featgraph.graph.population import Population, date_nodes
from featgraph.store.progress import log
from featgraph.store.session import Session

MEND = "Load a file with a node and its date on each line, with `load --nodes FILE`."


@dataclass(frozen=True)
class Periods:
    """Fold f tests on the nodes from `starts[f]` to the next start, and trains on all before."""

    starts: list[float]
    has_link_dates: bool

    @classmethod
    def cut(cls, session: Session, population: Population, folds: int) -> "Periods":
        """Make the periods about equal in nodes. Nodes of one date are never parted."""
        if has_link_dates := date_nodes(session):
            _tell_of_link_dates(session)
        dates, counts = session.arrays("graph/periods.dates")
        if len(dates) < 2 and has_link_dates:
            raise FeatgraphError(
                "--folds-by time tests on the links of new nodes, and all nodes here are there "
                "from the first date on. Use --folds-by random."
            )
        if len(dates) < 2:
            lack = "all of them have the same" if len(dates) else "none of them has one"
            raise FeatgraphError(
                f"--folds-by time needs the dates of the nodes with features, and {lack}. {MEND}"
            )
        if undated := len(population.nodes) - int(counts.sum()):
            session.qualify(f"Left out {counted(undated, 'node')} without a date. {MEND}")
        if folds >= len(dates):
            folds = len(dates) - 1
            log.warning(f"The nodes have {len(dates)} dates, which make {counted(folds, 'fold')}.")
        middles, places = np.cumsum(counts) - counts / 2, [0]
        for fold in range(1, folds + 1):
            even = int(np.searchsorted(middles, fold * counts.sum() / (folds + 1)))
            places.append(min(max(even, places[-1] + 1), len(dates) - 1 - folds + fold))
        return cls(dates[places[1:]].tolist(), has_link_dates)

    def usable(self, session: Session, scope: TestPairs) -> set[int]:
        """The folds that have both a link to train on and one to test."""
        step = f"graph/periods.of_{'dated_' if self.has_link_dates else ''}links"
        first, last, own = session.arrays(step, starts=self.starts)
        tested = last[(own == last) & ((first == last) | (scope != "within"))]
        if not (folds := set(tested[tested > own.min(initial=len(self.starts))].tolist())):
            raise NothingToMeasureError(
                "No period has links to test after a period with links to train on. "
                "Use --test-pairs touching, other --folds, or --folds-by random."
            )
        return folds

    def spans(self) -> list[tuple[float, float]]:
        """For each fold, the first date of its test nodes and the first that is too late."""
        return list(zip(self.starts, [*self.starts[1:], math.inf], strict=True))


def _tell_of_link_dates(session: Session) -> None:
    log.info(
        "The links have dates, so a node is there from its first link at the latest, and each "
        "fold trains only on the links from before its period."
    )
    if undated := session.value("graph/periods.undated_links"):
        session.qualify(f"Left out {counted(undated, 'link')} without a date.")
