"""Two-sided graphs, such as users and films, in which most pairs could never be links.

A graph is nearly two-sided if a few *stray* links join two nodes of one side.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from featgraph.kernels.features import count_rows
from featgraph.kernels.jit import Flags, Ints
from featgraph.kernels.sides import join_sides, sum_neighbours
from featgraph.store import catalog
from featgraph.store.session import Session

MOST_STRAYS = 0.05  # of the links
# By chance, a cycle is as likely odd as even, so each even one is a bit of evidence for two sides.
# Among directed links of which no node is both a source and a target, so is each link.
CONVINCING_BITS = 20
# A walk that has spread and has this share of the links within a side will find no two sides.
HOPELESS_STRAYS = 0.25
# It has settled once a round leaves more than this share of the strays.
SLOW_PROGRESS = 0.9
# It has spread once a round adds less than this share to the nodes that it has reached.
SLOW_SPREAD = 0.01
# The rounds are as many as read so many links, within these bounds.
AFFORDABLE_LINKS, FEWEST_ROUNDS, MOST_ROUNDS = 500_000_000, 20, 1_000
# In a vote, a node's own side counts so much less than all of its neighbours', and breaks a tie.
LAZY_VOTE, FAINTEST = 100, 1e-30
MOST_HELD_LINKS = 2_000_000

Signs = NDArray[np.int8]


@dataclass(frozen=True)
class Sides:
    """Those of the file's graph, or of the subset in hand. Self-loops are left out."""

    of: Ints  # for each node id, 2 · the number of its part + its side there, or -1 if unknown
    parts: int  # The links alone tell the sides only within each connected part.
    links: int
    strays: int
    is_marked: bool  # by the links, which all point from side 0 to side 1
    is_convincing: bool  # or else chance could have made the graph so
    attribute: str | None = None  # a feature set whose two values are the sides

    @classmethod
    def find(cls, session: Session) -> "Sides | None":
        """Those that a load was told of, or that the links show."""
        links = _Links(session)
        with session.progress.phase("Looking for two sides"):
            if session.value("graph/sides.has_declared"):
                declared = np.full(links.nodes, -1, np.int32)
                for ids, side in session.array_batches("graph/sides.declared"):
                    declared[ids] = side
                if found := _by_labels(links, declared):
                    return found
            found = _by_links(links)
            # An attribute also knows the sides of isolated nodes, and across the parts.
            for name in session.column("graph/sides.sets_of_two") if found else ():
                if named := _by_labels(links, _two_values(session, name)):
                    assert found is not None
                    return replace(named, is_convincing=found.is_convincing, attribute=name)
            return found

    def allow(self, sources: Ints, targets: Ints) -> Flags:
        """Which pairs, by node id, go from a side to the other of its part, or are one node."""
        own, other = self.of.take(sources), self.of.take(targets)
        are_across = (own == 0) & (other == 1) if self.is_marked else own ^ other == 1
        return np.asarray(are_across | (sources == targets))


@dataclass
class _Links:
    """Those between different nodes, by id, to be read again and again."""

    session: Session

    @cached_property
    def nodes(self) -> int:
        return catalog.node_ids(self.session)

    @cached_property
    def most(self) -> int:
        """Their number, with the self-loops."""
        return catalog.link_count(self.session)

    @cached_property
    def _held(self) -> list[list[Ints]]:
        return list(self.session.array_batches("graph/sides.links"))

    def __iter__(self) -> Iterator[list[Ints]]:
        self.session.stop.check()
        if self.most <= MOST_HELD_LINKS:
            yield from self._held
            return
        with contextlib.closing(self.session.array_batches("graph/sides.links")) as batches:
            yield from batches

    @cached_property
    def degrees(self) -> NDArray[np.int64]:
        """Those of each node as a source, and as a target."""
        degrees = np.zeros((2, self.nodes), np.int64)
        for batch in self:
            for end in (0, 1):
                count_rows(batch[end], degrees[end])
        return degrees

    @property
    def count(self) -> int:
        return int(self.degrees[0].sum())

    @property
    def point_one_way(self) -> bool:
        """Whether they are directed, and no node is both a source and a target."""
        return not catalog.is_undirected(self.session) and not self.degrees.all(axis=0).any()


def _two_values(session: Session, name: str) -> Ints:
    codes = catalog.attribute_values(session, name)
    return np.where(codes < 0, -1, codes == codes.max()).astype(np.int32)


def _by_labels(links: _Links, sides: Ints) -> Sides | None:
    """These sides, if every linked node has one and few links stay within one."""
    if not links.count or (sides[links.degrees.any(axis=0)] < 0).any():
        return None
    strays = sum(int((sides[sources] == sides[targets]).sum()) for sources, targets in links)
    if strays > MOST_STRAYS * links.count:
        return None
    of_sources = np.unique(sides[links.degrees[0] > 0])
    is_marked = links.point_one_way and not strays and len(of_sources) == 1
    if is_marked and of_sources[0]:
        sides = np.where(sides < 0, -1, 1 - sides).astype(np.int32)
    return Sides(sides, 1, links.count, strays, is_marked, True)


def _by_links(links: _Links) -> Sides | None:
    """Colour each connected part. Most graphs are ruled out by one part, in a few passes."""
    parents, has_strays = np.arange(2 * links.nodes, dtype=np.int32), False
    for sources, targets in links:
        if join_sides(parents, sources, targets) and not has_strays:
            has_strays = True
            hub = np.bincount(np.append(sources, targets)).argmax()
            if _vote(links, np.array([hub])) is None:
                return None
    if not links.count:
        return None
    if links.point_one_way:
        of = np.select(links.degrees > 0, [0, 1], -1).astype(np.int32)
        return Sides(of, 1, links.count, 0, True, links.count >= CONVINCING_BITS)
    while (parents != parents[parents]).any():
        parents = parents[parents]
    parts, sides = np.minimum(parents[::2], parents[1::2]) // 2, parents[::2] > parents[1::2]
    degrees, strays = links.degrees.sum(axis=0), 0
    linked = np.flatnonzero(degrees)
    by_degree = linked[np.argsort(-degrees[linked], kind="stable")]
    hubs = by_degree[np.unique(parts[by_degree], return_index=True)[1]]
    if has_strays:
        voted = _vote(links, hubs)
        if voted is None or not voted[0][linked].all():
            return None
        sides, strays = voted[0] > 0, voted[1]
    # A link that stands in both directions closes a cycle that says nothing.
    pairs = links.count - links.session.value("graph/sides.mutual_pairs")
    cycles = pairs - len(linked) + len(hubs)
    is_convincing = cycles - _bits_of_choosing(strays, links.count) >= CONVINCING_BITS
    if strays and not is_convincing:
        return None
    of = np.where(degrees > 0, 2 * parts + sides, -1).astype(np.int32)
    return Sides(of, len(hubs), links.count, strays, False, is_convincing)


def _bits_of_choosing(some: int, among: int) -> float:
    """What the freedom to call some links strays takes off the evidence.

    >>> round(_bits_of_choosing(1, 1024)), _bits_of_choosing(0, 1024)
    (10, 0.0)
    """
    logs = math.lgamma(among + 1) - math.lgamma(some + 1) - math.lgamma(among - some + 1)
    return logs / math.log(2)


def _vote(links: _Links, hubs: NDArray[np.intp]) -> tuple[Signs, int] | None:
    """The sides of the nodes that some hubs reach and the strays among them, unless those are many.

    A lazy random walk that changes its sign at each step spreads the sides from the hubs. Once it
    has reached the nodes and settled, each takes the side that most of its neighbours lack.
    """
    nodes = np.zeros((links.nodes, 3), np.float32)
    leanings, sums, degrees = nodes.T
    leanings[hubs], before, is_voting = 1, math.inf, False
    for _ in range(min(max(AFFORDABLE_LINKS // links.most, FEWEST_ROUNDS), MOST_ROUNDS)):
        nodes[:, 1:] = 0
        strays = sum(sum_neighbours(sources, targets, nodes) for sources, targets in links)
        reached = np.count_nonzero(leanings)
        new = np.count_nonzero(sums[leanings == 0])
        is_settled = strays >= SLOW_PROGRESS * before
        if is_settled and is_voting:
            is_near = strays <= MOST_STRAYS * links.most
            return (np.sign(leanings).astype(np.int8), strays) if is_near else None
        if strays > HOPELESS_STRAYS * links.most and before < math.inf:
            return None
        # While the walk still spreads fast, more strays are no lack of progress.
        before = strays if new < SLOW_SPREAD * reached else math.inf
        if is_settled and not new:
            is_voting, before = True, math.inf
        leanings -= sums / np.maximum(degrees, 1) * (LAZY_VOTE if is_voting else 1)
        if is_voting:
            np.sign(leanings, out=leanings)
        else:  # Far nodes must not round to 0.
            leanings[:] = np.sign(leanings) * np.maximum(np.abs(leanings) / 2, FAINTEST)
    return None
