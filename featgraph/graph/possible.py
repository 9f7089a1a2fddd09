"""Which pairs of nodes could have been linked.

Every regression, null model and sample of non-links asks here. A pair is impossible if it fails
--only-pairs or what --only-links asks of the ends, if a matrix marked it as unknown, or if it lies
within one of two sides.
"""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from featgraph.graph.sides import Sides
from featgraph.graph.strata import Cuts
from featgraph.graph.subsets.subset import Subset
from featgraph.graph.terms.formula import Formula
from featgraph.graph.terms.known import Known
from featgraph.graph.terms.rows import NodePairs, SortedRows
from featgraph.kernels.jit import Flags, Ints
from featgraph.store import catalog
from featgraph.store.session import Session

# Their share of all pairs is counted on about so many.
MOST_COUNTED = 1_000_000


@dataclass(frozen=True)
class PossiblePairs:
    """They go by node id."""

    conditions: list[Formula]
    unknown: SortedRows | None
    sides: Sides | None
    undirected: bool

    @classmethod
    def of(
        cls, session: Session, subset: Subset, sides: Sides | None, cuts: Cuts | None
    ) -> "PossiblePairs":
        """Read what they depend on."""
        known, undirected, unknown = Known(session, cuts), catalog.is_undirected(session), None
        conditions = [Formula.of(known, one) for one in subset.on_possible_pairs]
        for condition in conditions:
            if not pa.types.is_boolean(condition.type(session)):
                raise condition.expression.error("this is not true or false for a pair.")
        if session.value("graph/terms/known.has_unknown_pairs"):
            pairs = session.arrays("graph/terms/known.unknown_pairs", undirected=undirected)
            unknown = SortedRows.of(known.count, *pairs) if len(pairs[0]) else None
        return cls(conditions, unknown, sides, undirected)

    @property
    def are_all(self) -> bool:
        """Whether nothing rules a pair out."""
        return not (self.conditions or self.unknown or self.sides)

    @property
    def beyond_sides(self) -> "PossiblePairs":
        """Those for a model that has the sides among its strata, and so keeps to them."""
        return replace(self, sides=None)

    def allow(self, session: Session, pairs: NodePairs) -> Flags:
        """Which of some pairs are possible. Without direction, one way round is enough."""
        allowed = np.ones(len(pairs.sources), np.bool_)
        if self.sides:
            allowed &= self.sides.allow(pairs.sources, pairs.targets)
        if self.unknown:
            allowed &= self.unknown.find(pairs.sources, pairs.targets) < 0
        for condition in self.conditions:
            is_met = condition.numbers(session, pairs) == 1
            if self.undirected:
                rest = np.flatnonzero(~is_met)
                is_met[rest] = condition.numbers(session, pairs.where(rest).turned()) == 1
            allowed &= is_met
        return allowed

    def share(self, session: Session, nodes: Ints) -> float:
        """Theirs of the pairs of some nodes in random order, self-pairs included."""
        if self.are_all:
            return 1.0
        count = len(nodes)
        if count**2 <= MOST_COUNTED:
            ends = np.indices((count, count)).reshape(2, -1)
        else:
            ends = np.random.default_rng(0).integers(count, size=(2, MOST_COUNTED))
        if self.undirected:
            ends = ends[:, ends[0] <= ends[1]]
        pairs = NodePairs(nodes[ends[0]], nodes[ends[1]], np.zeros(ends.shape[1], np.uint8))
        return max(int(self.allow(session, pairs).sum()), 1) / ends.shape[1]
