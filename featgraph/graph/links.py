"""Filling `_work.link` with the links among the nodes of a population, by slot."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from featgraph.errors import counted
from featgraph.graph.possible import PossiblePairs
from featgraph.graph.repeats import do_ties_last
from featgraph.graph.strata import Cuts
from featgraph.graph.terms.formula import Formula
from featgraph.graph.terms.rows import NodePairs
from featgraph.graph.weights import LinkWeights
from featgraph.kernels.jit import Ints
from featgraph.kernels.ordering import to_slots
from featgraph.store import catalog
from featgraph.store.session import Session

# Whether ties last is judged on the links among a random part of the nodes, about so many.
MOST_JUDGED_LINKS = 2_000_000


@dataclass
class LinkWriter:
    """It keeps to any `possible` pairs, and gives each link its period if there are `cuts`."""

    session: Session
    slots: Ints  # of each node id, or -1
    possible: PossiblePairs | None
    cuts: Cuts | None
    terms: Sequence[Formula] = ()  # A link for which one is not finite is left out.
    has_lasting_ties: bool = False  # as it has found

    def add_pairs(self, step: str = "graph/population.edges", **values: float) -> None:
        """Add the pairs that a step gives. Under `cuts`, each is in the period of its `date`."""
        self.session.append("graph/population.add_links", self._rows(step, **values))

    def add_records(self, is_weighted: bool, counts_each_period: bool) -> LinkWeights | None:
        """Add up the records of each pair in each period.

        Without weights, a pair counts only in its first, unless it `counts_each_period` and ties
        do not last.
        """
        step = "graph/population.dated_records" if self.cuts else "graph/population.records"
        self.session.run("graph/population.start_parts")
        self.session.append("graph/population.add_parts", self._rows(step))
        if is_weighted:
            return LinkWeights.add_up(self.session)
        self.has_lasting_ties = counts_each_period and self._do_ties_last()
        if counts_each_period and not self.has_lasting_ties:
            self.session.run("graph/population.add_each_period")
        else:
            self.session.run("graph/population.add_first_periods")
        return None

    def _do_ties_last(self) -> bool:
        share = math.sqrt(MOST_JUDGED_LINKS / max(catalog.link_count(self.session), 1))
        slots = math.ceil(min(share, 1) * (self.slots.max(initial=0) + 1))
        arcs = np.array(self.session.arrays("graph/population.early_parts", slots=slots), np.int32)
        if catalog.is_undirected(self.session):
            arcs = np.hstack([arcs, arcs[[1, 0, 2]]])
        return do_ties_last(arcs)

    def _pairs(self, batch: pa.RecordBatch) -> NodePairs:
        sources, targets = map(np.array, batch.columns[:2])
        if self.cuts:
            return NodePairs(sources, targets, self.cuts.periods(batch["date"].to_numpy()))
        return NodePairs(sources, targets, np.zeros(len(batch), np.uint8))

    def _rows(self, step: str, **values: float) -> Iterator[pa.Table]:
        undirected = catalog.is_undirected(self.session)
        lost = 0
        for batch in self.session.batches(step, **values):
            if self.possible:
                batch = batch.filter(self.possible.allow(self.session, self._pairs(batch)))
            for term in self.terms:
                pairs = self._pairs(batch)
                is_kept = np.isfinite(term.numbers(self.session, pairs)) | np.equal(*pairs[:2])
                batch, lost = batch.filter(is_kept), lost + int((~is_kept).sum())
            sources, targets = map(np.array, batch.columns[:2])
            carried = {"weight": batch["weight"]} if "weight" in batch.schema.names else {}
            if self.cuts:
                carried["period"] = self.cuts.periods(batch["date"].to_numpy())
            rows = pa.table(carried)
            if carried:
                rows = rows.filter((self.slots[sources] | self.slots[targets]) >= 0)
            count = to_slots(self.slots, sources, targets, undirected)
            ends = {"source": sources[:count], "target": targets[:count]}
            yield pa.table(ends | {name: rows[name] for name in carried})
        if lost:
            what = counted(lost, "record" if carried else "link")
            self.session.qualify(
                f"Left out {what} for which a term is NULL or infinite.", logging.INFO
            )
