"""The links of a population, as the regressions read them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from featgraph.graph.population import Population
from featgraph.graph.terms.rows import NodePairs
from featgraph.inference.regression.units import Links
from featgraph.store.session import BATCH_ROWS, Session

# The unit of weight is at least this share of `LinkWeights.unit`, which goes by the heavy links.
LEAST_UNIT = 1e-6
_ONES = np.ones(BATCH_ROWS)


@dataclass(frozen=True)
class LinkStream:
    """Weights are in the unit of their geometric mean, so a usual link counts as about one."""

    session: Session
    population: Population
    with_loops: bool
    unit: float = 1.0

    @classmethod
    def of(cls, session: Session, population: Population, with_loops: bool) -> "LinkStream":
        """Find the unit."""
        session.run("inference/effects/links.macros")
        stream = cls(session, population, with_loops)
        if not population.weights:
            return stream
        sums = np.array(
            [(np.log(own.weights).sum(), len(own.weights)) for own in stream] + [(0, 0)]
        )
        mean = float(np.exp(sums[:, 0].sum() / max(sums[:, 1].sum(), 1)))
        return replace(stream, unit=max(mean, LEAST_UNIT * population.weights.unit))

    def __iter__(self) -> Iterator[Links]:
        step = "weighted" if self.population.weights else "plain"
        return self._batches(step, with_loops=self.with_loops)

    def by_id(self) -> Iterator[NodePairs]:
        """Their pairs."""
        for links in self:
            yield links.by_id(self.population)

    def of_repeated_pairs(self) -> Iterator[Links]:
        """The links of the pairs that have several, pair by pair."""
        strata = self.population.strata
        if strata and strata.cuts:
            return self._batches("repeated")
        return iter(()) if self.population.undirected else self._batches("returned")

    def _batches(self, step: str, **values: Any) -> Iterator[Links]:
        batches = self.session.array_batches(f"inference/effects/links.{step}", **values)
        for sources, targets, periods, *weights in batches:
            own = weights[0] / self.unit if weights else _ONES[: len(sources)]
            yield Links(sources, targets, periods, own)
