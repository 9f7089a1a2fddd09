"""Warning of non-links that ignore that the graph has two sides."""

from featgraph.choices import SIDES
from featgraph.graph.population import Population
from featgraph.graph.sides import Sides
from featgraph.store.session import Session

# Sources and targets hardly overlap if fewer than this share of the linked nodes are both.
LITTLE_OVERLAP = 0.05
# About this many nodes are enough to measure that share.
SAMPLED_NODES = 100_000

_USE_DEGREES = (
    "Sources and targets hardly overlap, as in a two-sided graph. Most uniform non-links could "
    "never be links, so features seem to explain links just by telling the sides apart. "
    "Use --non-links degree."
)
_MARK_THE_SIDES = (
    "The graph is two-sided, but its links do not all point from one side to the other. Pairs "
    "within a side then count as possible links, and features seem to matter just by telling the "
    f"sides apart. Add --control {SIDES}, or load each link once, from the same side, and without "
    "--undirected."
)


def _sources_are_not_targets(session: Session, population: Population) -> bool:
    """Whether the links run from one kind of node to another."""
    if population.undirected:
        return False
    both, linked = session.rows("graph/population.overlap", slots=SAMPLED_NODES)[0]
    return bool(both < LITTLE_OVERLAP * linked)


def caution(session: Session, population: Population, keeps_degrees: bool) -> str | None:
    """A warning, if what the links are set against ignores that the graph has two sides."""
    if population.sides:
        return None
    if _sources_are_not_targets(session, population):
        return None if keeps_degrees else _USE_DEGREES
    if not (keeps_degrees or population.undirected):
        return None
    sides = Sides.find(session)
    return _MARK_THE_SIDES if sides and sides.is_convincing else None
