"""Two-sided graphs, such as users and films, in which most pairs could never be links."""

import contextlib
from dataclasses import dataclass

import numpy as np

from featgraph.kernels.jit import Flags, Ints
from featgraph.kernels.sides import join_sides
from featgraph.store import catalog
from featgraph.store.session import Session

# By chance, a cycle is as likely odd as even. So many even ones, and no odd one, are no chance.
CONVINCING_CYCLES = 20
# Nor is it if among so many directed links no node is both a source and a target.
CONVINCING_LINKS = 20


@dataclass(frozen=True)
class Sides:
    """Those of a graph in which every link joins two sides."""

    of: Ints  # for each node, 2 · a number for its connected part + its side there
    links: int
    cycles: int
    is_marked: bool  # by the links, which all point from one side to the other

    @classmethod
    def of_links(cls, session: Session, nodes: int, step: str) -> "Sides | None":
        """Read the links that a step gives, until one closes an odd cycle."""
        parents, links, cycles = np.arange(2 * nodes, dtype=np.int32), 0, 0
        is_end: Flags = np.zeros((2, nodes), np.bool_)
        with contextlib.closing(session.array_batches(step)) as batches:
            for sources, targets in batches:
                if (closed := join_sides(parents, sources, targets)) < 0:
                    return None
                links, cycles = links + len(sources), cycles + closed
                is_end[0, sources] = is_end[1, targets] = True
        while not np.array_equal(parents, further := parents[parents]):
            parents = further
        own, other = parents[::2], parents[1::2]
        is_marked = not catalog.is_undirected(session) and not is_end.all(axis=0).any()
        return cls(np.minimum(own, other) // 2 * 2 + (own > other), links, cycles, is_marked)

    @classmethod
    def of_population(cls, session: Session, nodes: int) -> "Sides | None":
        """Those of the slots, unless chance could have made the graph two-sided."""
        sides = cls.of_links(session, nodes, "pairs/population.distinct_ends")
        return (
            sides if sides and sides._convince(session, "pairs/population.mutual_pairs") else None
        )

    @classmethod
    def of_file(cls, session: Session) -> "Sides | None":
        """The same for all node ids."""
        sides = cls.of_links(session, catalog.node_ids(session), "pairs/sides.links")
        return sides if sides and sides._convince(session, "pairs/sides.mutual_pairs") else None

    def _convince(self, session: Session, mutual_pairs: str) -> bool:
        """A link that stands in both directions closes a cycle that says nothing."""
        if self.is_marked:
            return self.links >= CONVINCING_LINKS
        return bool(self.cycles - session.value(mutual_pairs) >= CONVINCING_CYCLES)
