"""Two-sided graphs, such as users and films, in which most pairs could never be links."""

import contextlib

import numpy as np

from featgraph.kernels.sides import join_sides
from featgraph.pairs.population import Population
from featgraph.store.session import Session

# Sources and targets hardly overlap if fewer than this share of the linked nodes are both.
LITTLE_OVERLAP = 0.05
# About this many nodes are enough to measure that share.
SAMPLED_NODES = 100_000
# By chance, a cycle is as likely odd as even. So many even ones, and no odd one, are no chance.
CONVINCING_CYCLES = 20

_USE_DEGREES = (
    "Sources and targets hardly overlap, as in a two-sided graph. Most uniform non-links could "
    "never be links, so features seem to explain links just by telling the sides apart. "
    "Use --non-links degree."
)
_MARK_THE_SIDES = (
    "The graph is two-sided, but its links do not all point from one side to the other. Pairs "
    "within a side then count as possible links, and features seem to matter just by telling the "
    "sides apart. Load each link once, from the same side, and without --undirected."
)


def _sources_are_not_targets(session: Session, population: Population) -> bool:
    """Whether the links run from one kind of node to another."""
    if population.undirected:
        return False
    both, linked = session.rows("pairs/population.overlap", slots=SAMPLED_NODES)[0]
    return bool(both < LITTLE_OVERLAP * linked)


def _has_two_sides(session: Session, population: Population) -> bool:
    """Whether all links join two sides, whichever way they point."""
    parents, cycles = np.arange(2 * len(population.nodes), dtype=np.int32), 0
    with contextlib.closing(session.array_batches("pairs/population.distinct_ends")) as batches:
        for sources, targets in batches:
            if (closed := join_sides(parents, sources, targets)) < 0:
                return False
            cycles += closed
    # A link that stands in both directions closes a cycle that says nothing.
    return bool(cycles - session.value("pairs/population.mutual_pairs") >= CONVINCING_CYCLES)


def caution(session: Session, population: Population, keeps_degrees: bool) -> str | None:
    """A warning, if what the links are set against ignores that the graph has two sides."""
    if _sources_are_not_targets(session, population):
        return None if keeps_degrees else _USE_DEGREES
    is_suspect = keeps_degrees or population.undirected
    return _MARK_THE_SIDES if is_suspect and _has_two_sides(session, population) else None
