"""Where terms that depend on other links can be trusted. benchmarks/dependence.py has the evidence.

They are fitted by pseudo-likelihood (Strauss and Ikeda 1990): each pair given all the others.
"""

import numpy as np

from featgraph.errors import FeatgraphError
from featgraph.graph.population import Population
from featgraph.graph.subsets.pair_expression import CLOSURE
from featgraph.graph.terms.rows import NodePairs
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.store.session import Session

PSEUDO_LIKELIHOOD = (
    "Some terms depend on other links, so this is a maximum pseudo-likelihood estimate, which can "
    "differ from ergm's maximum likelihood."
)
# A subset may cut off this share of the links that such terms read.
MOST_CUT = 0.05


def check(session: Session, spec: EffectsSpec, population: Population) -> None:
    """Refuse a combination whose estimates or errors would be wrong."""
    if not spec.dependence:
        return
    reason = _fault(session, spec, population, bool(spec.dependence & CLOSURE))
    if reason:
        raise FeatgraphError(f"{min(spec.dependence & CLOSURE or spec.dependence)} {reason}")


def _fault(session: Session, spec: EffectsSpec, population: Population, closes: bool) -> str | None:
    if spec.errors == "pair":
        return "ties a node's pairs together, so errors by pair are too small. Leave out --errors."
    if spec.self_loops:
        return "has no meaning for a node's pair with itself. Leave out --self-loops."
    if spec.degrees:
        return (
            "cannot be trusted beside a term for each node: those are fitted to the same links "
            "that it reads, which biases the estimates. Use `effects --no-degrees`."
        )
    if population.has_lasting_ties:
        return (
            "cannot be trusted within periods where ties last, since a pair then counts only in "
            "its first. Use --by date, or leave out --control period."
        )
    cut = _share_cut(session, population, closes) if spec.subset else 0
    if cut > MOST_CUT:
        return (
            f"cannot be trusted on this subset, which cuts off {cut:.0%} of the links that it "
            "would read. If the subset is a network in itself, load it into a file of its own."
        )
    return None


def _share_cut(session: Session, population: Population, closes: bool) -> float:
    """Of the file's links that the terms would read, those that the nodes or pairs leave out."""
    is_member, read, kept = np.zeros(int(population.nodes.max()) + 2, np.bool_), 0, 0
    is_member[population.nodes] = True
    possible = population.possible.beyond_sides
    for sources, targets in session.array_batches("graph/terms/known.all_links"):
        inside = is_member.take(sources, mode="clip"), is_member.take(targets, mode="clip")
        links = NodePairs(sources, targets, np.zeros(len(sources), np.uint8))
        links = links.where(inside[0] & inside[1])
        if not closes:  # Only those are read that return a possible pair.
            links = links.where(possible.allow(session, links.turned()))
        read += int((inside[0] | inside[1]).sum()) if closes else len(links.sources)
        kept += int(possible.allow(session, links).sum())
    return 1 - kept / read if read else 0
