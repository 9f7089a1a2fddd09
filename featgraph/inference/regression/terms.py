"""Terms: what a regression knows about a pair of nodes."""

from dataclasses import dataclass

import numpy as np

from featgraph.graph.features import NodeFeatures
from featgraph.graph.population import Population
from featgraph.kernels import sharing as kernels
from featgraph.kernels.jit import Ints
from featgraph.store.session import Session


@dataclass(frozen=True)
class Sharing:
    """How many features of a set, or of a union a+b, two nodes have in common.

    Where each node has one value, this is ergm's `nodematch` (Morris, Handcock and Hunter 2008).
    """

    name: str
    z: NodeFeatures

    @classmethod
    def read(cls, session: Session, population: Population, name: str) -> "Sharing":
        """The term of the set with this name."""
        return cls(name, NodeFeatures.read(session, population, name.split("+")))

    def values(self, sources: Ints, targets: Ints) -> Ints:
        """Its value for each of some pairs of slots."""
        z = self.z
        rows = kernels.Rows(z.offsets, z.indices, np.zeros(len(z.numbering), np.int32))
        shared = np.zeros((len(sources), 1), np.int32)
        kernels.count_shared(rows, sources, targets, shared)
        return shared[:, 0]

    def as_attribute(self) -> Ints | None:
        """Each node's one value, or -1. None if a node has several."""
        widths = np.diff(self.z.offsets)
        if widths.max() > 1:
            return None
        codes = np.full(len(widths), -1, np.int32)
        codes[widths > 0] = self.z.indices
        return codes
