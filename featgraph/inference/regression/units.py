"""The units of a regression: what has a node term of its own.

Without a control a unit is a node. Under one, each node has a unit towards each stratum, in each
period. Two units can form a pair only if they lie in the same *block*, which is two strata in one
period, and on its two sides.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from featgraph.graph.population import Population
from featgraph.graph.strata import block_keys
from featgraph.graph.terms.rows import NodePairs, SortedRows
from featgraph.kernels.jit import Doubles, Flags, Ints, Longs
from featgraph.store.session import Session

# The side of a unit in a block of one stratum.
BOTH_SIDES = -1
CHECKED_SWAPS = 1_000_000


class Links(NamedTuple):
    """Some links, by slot."""

    sources: Ints
    targets: Ints
    periods: NDArray[np.uint8]
    weights: Doubles

    @classmethod
    def joined(cls, batches: Iterable["Links"]) -> "Links":
        """Those of some batches."""
        empty = (np.zeros(0, kind) for kind in (np.int32, np.int32, np.uint8, np.float64))
        return cls._make(map(np.concatenate, zip(empty, *batches, strict=True)))

    def where(self, which: Flags | Longs | slice) -> "Links":
        """Some of them."""
        return Links._make(column[which] for column in self)

    def by_id(self, population: Population) -> NodePairs:
        """Their pairs."""
        nodes = population.nodes
        return NodePairs(nodes.take(self.sources), nodes.take(self.targets), self.periods)


@dataclass(frozen=True)
class Units:
    """They are in order of their slots, and then of their *layers*: a period and a stratum."""

    population: Population
    slots: Ints
    layers: Ints

    @classmethod
    def of_links(
        cls, population: Population, batches: Iterable[Links], most: int
    ) -> "Units | None":
        """Those that some links touch, unless they are over `most`; without a control, all."""
        if not population.strata:
            count = len(population.nodes)
            layers = np.broadcast_to(np.int32(0), count)
            return cls(population, np.arange(count, dtype=np.int32), layers)
        merged, pending = np.zeros(0, np.int64), []
        for links in batches:
            ends = zip(links[:2], _layers(population, links), strict=True)
            pending.append(_distinct([block_keys(*end) for end in ends]))
            if sum(map(len, pending)) > len(merged):
                merged, pending = _distinct([merged, *pending]), []
            if len(merged) > most:
                return None
        return cls._of_keys(population, _distinct([merged, *pending]))

    @classmethod
    def _of_keys(cls, population: Population, keys: Longs) -> "Units":
        return cls(population, (keys >> 32).astype(np.int32), keys.astype(np.int32))

    def with_unlinked(self) -> "Units":
        """Those of all nodes, in the blocks that these have."""
        strata = self.population.strata
        if not strata:
            return self
        kinds = _distinct([block_keys(strata.of[self.slots], self.layers)])
        of_stratum = SortedRows.of(strata.count, kinds >> 32, kinds.astype(np.int32))
        return Units(self.population, *of_stratum.listed(strata.of))

    def among(self, are_kept: Flags) -> "Units":
        """Those of some slots."""
        own = are_kept[self.slots]
        return self if own.all() else Units(self.population, self.slots[own], self.layers[own])

    def __len__(self) -> int:
        return len(self.slots)

    @cached_property
    def _by_slot(self) -> SortedRows:
        return SortedRows.of(len(self.population.nodes), self.slots, self.layers)

    def at_ends(self, links: Links) -> tuple[Ints, Ints]:
        """The units at the sources of some links, and at their targets."""
        population = self.population
        if not population.strata and len(self) == len(population.nodes):
            return links.sources, links.targets
        layers = _layers(population, links) if population.strata else (0 * links.sources,) * 2
        ends = zip(links[:2], layers, strict=True)
        sources, targets = (self._by_slot.find(*end).astype(np.int32) for end in ends)
        return sources, targets

    @property
    def periods(self) -> NDArray[np.uint8]:
        """That of each unit."""
        strata = self.population.strata
        return (self.layers // (strata.count if strata else 1)).astype(np.uint8)

    @cached_property
    def blocks(self) -> tuple[Ints, NDArray[np.int8]]:
        """The number of each unit's block, and its side there: 0, 1 or BOTH_SIDES."""
        strata = self.population.strata
        if not strata:
            return self.layers, np.broadcast_to(np.int8(BOTH_SIDES), len(self))
        own, (periods, other) = strata.of[self.slots], np.divmod(self.layers, strata.count)
        keys = block_keys(periods * strata.count + np.minimum(own, other), np.maximum(own, other))
        numbers = np.searchsorted(_distinct([keys]), keys).astype(np.int32)
        return numbers, np.where(own == other, BOTH_SIDES, own > other).astype(np.int8)

    def degrees(self, batches: Iterable[Links]) -> Doubles:
        """The weight of each unit's links, as a source and as a target, or without direction."""
        degrees = np.zeros((2 - self.population.undirected, len(self)))
        for links in batches:
            sources, targets = self.at_ends(links)
            np.add.at(degrees[0], sources, links.weights)
            np.add.at(degrees[-1], targets, links.weights)
        return degrees

    def at_risk(self) -> Flags:
        """Which units could be at each end of a link, whatever their degrees."""
        population = self.population
        can_be = np.ones((2 - population.undirected, len(self)), np.bool_)
        if population.sides and population.sides.is_marked:
            sides = population.sides.of[population.nodes[self.slots]]
            can_be[:] = sides == 0, sides == 1
        return can_be

    def even_terms(self, degrees: Doubles) -> Doubles:
        """Node terms whose products are about the links that the degrees alone would give."""
        blocks, sides = self.blocks
        ways = [2 * blocks + (sides == 1), 2 * blocks + (sides == 0)]
        totals = np.bincount(ways[0], degrees[0], 2 * int(blocks.max()) + 2)
        roots = np.sqrt(np.maximum(totals, 1e-300))
        return np.array([own / roots[way] for own, way in zip(degrees, ways, strict=False)])


def _layers(population: Population, links: Links) -> tuple[Ints, Ints]:
    """The layer that each source of some links faces, and each target."""
    strata = population.strata
    assert strata is not None
    first = links.periods * np.int32(strata.count)
    return first + strata.of.take(links.targets), first + strata.of.take(links.sources)


def _distinct(parts: list[Longs]) -> Longs:
    """As np.unique, which hashes, and is several times slower on many different keys."""
    keys = np.concatenate(parts)
    keys.sort()
    return np.asarray(keys[np.diff(keys, prepend=-1) != 0])


def is_bound(session: Session, population: Population, links: Links) -> bool:
    """Whether the possible pairs matter to a model that keeps the degrees.

    They do not if every swap of two of these links gives possible pairs, as where a condition
    picks the sources.
    """
    if population.undirected:
        links = Links.joined([links, links._replace(sources=links.targets, targets=links.sources)])
    copies = -(-CHECKED_SWAPS // len(links.sources))
    order = np.random.default_rng(0).permutation(copies * len(links.sources))[:CHECKED_SWAPS]
    links = links.where(order % len(links.sources))
    blocks = block_keys(*_layers(population, links)) if population.strata else 0 * order
    order = np.argsort(blocks, kind="stable")
    links, blocks = links.where(order), blocks[order]
    swapped = links._replace(targets=np.roll(links.targets, 1))
    swapped = swapped.where((blocks == np.roll(blocks, 1)) & (swapped.sources != swapped.targets))
    return not population.possible.beyond_sides.allow(session, swapped.by_id(population)).all()
