"""The features of a population, as the kernels take them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from featgraph.errors import FeatgraphError, quoted
from featgraph.graph.packing import pack
from featgraph.graph.population import NO_FOLD, Population
from featgraph.kernels import features as kernels
from featgraph.kernels.jit import Ints, Longs
from featgraph.store import catalog
from featgraph.store.session import Session

# A pair reads the product of its nodes' feature counts in cells: 100 million at this limit.
MAX_NODE_FEATURES = 10_000


def check_count(node: str, features: int, mend: str) -> None:
    """Refuse a node with more features than the limit."""
    if features > MAX_NODE_FEATURES:
        raise FeatgraphError(
            f"Node {quoted([node])} has {features:,} features; "
            f"the limit is {MAX_NODE_FEATURES:,}. {mend}"
        )


def check_width(session: Session, offsets: Longs, nodes: Ints, mend: str) -> int:
    """Return the most features that a node has, refusing more than the limit."""
    widths = np.diff(offsets)
    widest = int(widths.max(initial=0))
    if widest > MAX_NODE_FEATURES:
        node_id = int(nodes[widths.argmax()])
        check_count(session.value("graph/features.node_label", id=node_id), widest, mend)
    return widest


@dataclass(frozen=True)
class NodeFeatures:
    """The features of a population in a union of sets, numbered by falling frequency."""

    population: Population
    numbering: pa.Table
    offsets: Longs
    indices: Ints

    @classmethod
    def read(cls, session: Session, population: Population, sets: Sequence[str]) -> "NodeFeatures":
        """Pack the features by slot."""
        with session.progress.phase("Packing node features"):
            numbering = session.table("graph/features.numbering", sets=sets)
            slots = population.slots(catalog.node_ids(session))
            packed = pack(session, numbering, slots, len(population.nodes))
        return cls(population, numbering, *packed)

    @property
    def nbytes(self) -> int:
        """The memory that this takes."""
        return int(self.offsets.nbytes + self.indices.nbytes + self.numbering.nbytes)

    @cached_property
    def _holders(self) -> Longs:
        counts = np.zeros(len(self.numbering), np.int64)
        kernels.count_columns(self.offsets, self.indices, 0, 1, counts)
        return counts

    def support(self, fold: int) -> Longs:
        """For each feature, the nodes outside the fold that have it."""
        held_out = np.zeros(len(self.numbering), np.int64)
        if fold != NO_FOLD:
            slots = self.population.slots_of(fold)
            kernels.count_columns(self.offsets, self.indices, slots.start, slots.step, held_out)
        return self._holders - held_out
