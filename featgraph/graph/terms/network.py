"""The links that are being explained, for the terms that depend on other links."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from featgraph.graph.strata import block_keys
from featgraph.graph.terms.rows import NodePairs, SortedRows
from featgraph.kernels import neighbours as kernels
from featgraph.kernels.jit import Doubles, Flags, Ints, Longs
from featgraph.kernels.neighbours import Arcs
from featgraph.store.session import Session

BYTES_PER_ARC, BYTES_PER_SORTED_ARC, CHUNK_ARCS = 8, 24, 1 << 18


@dataclass(frozen=True)
class Network:
    """Each period is a graph of its own, in which a node is id · periods + period."""

    outgoing: Arcs
    incoming: Arcs  # the same object, if the links have no direction
    periods: int

    @classmethod
    def of(
        cls, session: Session, links: Iterable[NodePairs], ids: int, periods: int, undirected: bool
    ) -> "Network":
        """That of some links, which have no self-loop. Its memory is held."""
        batches = [_in_periods(own, periods) for own in links]
        arcs = 2 * sum(len(sources) for sources, _ in batches)
        session.check_memory(BYTES_PER_SORTED_ARC * arcs, "The neighbours of the nodes")
        session.hold(BYTES_PER_ARC * arcs + 16 * ids * periods)
        turned = [(targets, sources) for sources, targets in batches]
        if undirected:
            both = _sorted(batches + turned, ids * periods)
            return cls(both, both, periods)
        return cls(_sorted(batches, ids * periods), _sorted(turned, ids * periods), periods)

    @property
    def is_directed(self) -> bool:
        """Whether its links are."""
        return self.outgoing is not self.incoming

    def has(self, pairs: NodePairs) -> Flags:
        """Which of some pairs are links."""
        return SortedRows(*self.outgoing[:2]).find(*_in_periods(pairs, self.periods)) >= 0

    def partners(self, pairs: NodePairs) -> Doubles:
        """How many paths of two steps lead from the source of each pair to its target."""
        each = np.ones(self.most_partners + 1)
        return self.sum_common(self.outgoing, self.incoming, pairs, each, 0 * each)

    @cached_property
    def most_partners(self) -> int:
        """A bound on those of any pair."""
        return int(np.diff(self.outgoing.offsets).max())

    def with_partners(self, session: Session) -> "Network":
        """The same, with the partners of each link as the mark of its arcs."""

        def marked(near: Arcs, far: Arcs) -> Arcs:
            values = np.array([[1.0], [0.0]])

            def chunk(first: int) -> Ints:
                others = near.entries[first : first + CHUNK_ARCS]
                own = near.offsets.searchsorted(first + np.arange(len(others)), "right") - 1
                return self._sums(near, far, own.astype(np.int32), others, values).astype(np.int32)

            chunks = session.mapped(chunk, range(0, len(near.entries), CHUNK_ARCS))
            return near._replace(marks=np.concatenate(list(chunks)))

        with session.progress.phase("Counting shared partners"):
            outgoing = marked(self.outgoing, self.incoming)
            incoming = marked(self.incoming, self.outgoing) if self.is_directed else outgoing
        return replace(self, outgoing=outgoing, incoming=incoming)

    def sum_common(
        self, of_source: Arcs, of_target: Arcs, pairs: NodePairs, near: Doubles, far: Doubles
    ) -> Doubles:
        """Over the common neighbours of each pair, sum the values of their two arcs' marks."""
        sources, targets = _in_periods(pairs, self.periods)
        # The kernel is quick on a run of pairs with one first end. The rest go by their targets.
        repeats = sources[1:] == sources[:-1]
        by_source = np.append(repeats, True) | np.append(False, repeats)
        by_source, sums = by_source[: len(sources)], np.empty(len(sources))
        values, rest = np.array([near, far]), ~by_source
        sums[by_source] = self._sums(
            of_source, of_target, sources[by_source], targets[by_source], values
        )
        sums[rest] = self._sums(
            of_target, of_source, targets[rest], sources[rest], values[::-1].copy()
        )
        return sums

    def _sums(self, near: Arcs, far: Arcs, firsts: Ints, seconds: Ints, values: Doubles) -> Doubles:
        onward = self.incoming if far is self.outgoing else self.outgoing
        sums, room = np.empty(len(firsts)), np.zeros(len(near.offsets))
        kernels.sum_paths((near, onward, far), (firsts, seconds), values, room, sums)
        return sums


def _in_periods(pairs: NodePairs, periods: int) -> tuple[Ints, Ints]:
    if periods == 1:
        return pairs.sources, pairs.targets
    sources, targets = (own * np.int32(periods) + pairs.periods for own in pairs[:2])
    return sources, targets


def _sorted(batches: list[tuple[Ints, Ints]], nodes: int) -> Arcs:
    keys: Longs = np.concatenate([block_keys(*batch) for batch in batches])
    keys.sort()
    offsets = keys.searchsorted(np.arange(nodes + 1) << 32)
    return Arcs(offsets, keys.astype(np.int32), np.zeros(len(keys), np.int32))
