"""The intercepts that a control gives the model without node terms."""

from dataclasses import dataclass, replace

import numpy as np

from featgraph.errors import FeatgraphError
from featgraph.graph.population import Population
from featgraph.graph.strata import block_keys
from featgraph.graph.terms.rows import NodePairs
from featgraph.inference.regression.terms import (
    MOST_LEVELS,
    Evaluated,
)
from featgraph.kernels.jit import Ints, Longs
from featgraph.store.session import Session


@dataclass(frozen=True)
class BlockIntercepts:
    """A `Term` that gives the logistic model an intercept for each block of a control."""

    strata: Ints  # by node id
    undirected: bool
    keys: Longs | None = None  # of the blocks that have a link
    name: str = "block"

    @classmethod
    def of(cls, population: Population, ids: int) -> "BlockIntercepts":
        """That of a population with strata."""
        assert population.strata is not None
        strata = np.zeros(ids, np.int32)
        strata[population.nodes] = population.strata.of
        return cls(strata, population.undirected)

    def _keys(self, pairs: NodePairs) -> Longs:
        own, other = self.strata.take(pairs.sources), self.strata.take(pairs.targets)
        if self.undirected:
            own, other = np.minimum(own, other), np.maximum(own, other)
        return block_keys(own, other << 8 | pairs.periods)

    @property
    def names(self) -> list[str]:
        assert self.keys is not None
        return [self.name] * len(self.keys)

    def settled(self, session: Session, links: NodePairs) -> "BlockIntercepts":
        keys = np.unique(self._keys(links))
        if len(keys) > MOST_LEVELS:
            raise FeatgraphError(
                f"With --no-degrees, the control has {len(keys):,} blocks with an intercept each, "
                f"and the limit is {MOST_LEVELS}. Use a coarser one, such as date:4."
            )
        return replace(self, keys=keys)

    def evaluate(self, session: Session, pairs: NodePairs) -> Evaluated:
        assert self.keys is not None
        keys = self._keys(pairs)
        return Evaluated([keys == one for one in self.keys], ~np.isin(keys, self.keys))
