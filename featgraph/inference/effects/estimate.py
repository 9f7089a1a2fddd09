"""Choosing the estimator: sums over groups of pairs, all pairs one by one, or a sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from featgraph.errors import (
    FeatgraphError,
    NothingToMeasureError,
    TooLargeError,
    counted,
    quoted,
)
from featgraph.graph.population import Population
from featgraph.graph.terms.known import Known
from featgraph.inference.effects import dependence, grouped, listed
from featgraph.inference.effects.links import LinkStream
from featgraph.inference.effects.outcome import Outcome
from featgraph.inference.effects.reading import Reading
from featgraph.inference.effects.result import TO_ITSELF, Effects
from featgraph.inference.effects.sets import LinkCounts, Sets
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.inference.regression.listing import MOST_PAIRS
from featgraph.inference.regression.terms import Term, term_of
from featgraph.inference.regression.units import CHECKED_SWAPS, Links, Units, is_bound
from featgraph.store.blas import one_blas_thread
from featgraph.store.session import Session

_TWO_SIDED = "The graph is two-sided, so only pairs from different sides count as possible links."
_PARTS = "Only the links tell the sides, so a pair must also lie in one connected part."
# So few pairs are listed whatever groups would cost, and so many if those are a little rougher.
FEW_PAIRS, AFFORDABLE_PAIRS = 300_000, 50_000_000
# Measured, in the time that a listed pair takes: a subset of the sets, and each unit in it.
COST_OF_SUBSET, COST_OF_UNIT = 5_000, 0.5
BYTES_PER_LISTED_UNIT = 100


def estimate(session: Session, spec: EffectsSpec) -> Effects:
    """Estimate the effects on all nodes and links."""
    earlier = len(session.cautions)
    # The order of the nodes moves the last digits, which should not depend on the seed.
    population = Population.gather(session, replace(spec, seed=0))
    dependence.check(session, spec, population)
    stream = LinkStream.of(session, population, spec.self_loops)
    known = Known(session, population.strata.cuts if population.strata else None, stream.by_id())
    sets = Sets.read(known, population, spec.features)
    counts = sets.count(stream)
    if not counts.links:
        raise NothingToMeasureError(
            "Every link joins a node to itself, and the effects leave such links out."
        )
    terms = [term_of(known, text) for text in spec.term]
    with one_blas_thread():
        outcome = _outcome(spec, stream, known, sets, terms, counts)
    _check_names(outcome.names)
    reading = Reading(spec, sets, counts, outcome)
    notes = [_method(spec, outcome, len(population.nodes))]
    if population.weights:
        notes.append(population.weights.description)
    if population.sides:
        notes.append(_TWO_SIDED)
    intercept = reading.intercept()
    if intercept and intercept.std_error is not None:
        of_sides = " of a bipartite network" if population.sides else ""
        own = intercept.model_std_error
        of_model = "" if own is None else f", and the model's own {own:.5f}"
        notes.append(
            f"The intercept, which ergm calls edges{of_sides}, is {intercept.coefficient:.5f}. Its "
            f"error is {intercept.std_error:.5f}{of_model}."
        )
    return Effects(
        spec=spec,
        rows=reading.rows(),
        intercept=intercept,
        covariance=reading.covariance(),
        nodes=len(population.nodes),
        links=counts.links if outcome.sample else outcome.links,
        pairs=outcome.pairs,
        deviance_explained=outcome.deviance_explained,
        strata=population.strata.description if population.strata else None,
        is_exact=not outcome.sample,
        notes=notes,
        is_weighted=bool(population.weights),
        cautions=session.cautions[earlier:] + _cautions(spec, population, counts, outcome),
        saturation=outcome.saturation,
    )


def _outcome(
    spec: EffectsSpec,
    stream: LinkStream,
    known: Known,
    sets: Sets,
    terms: Sequence[Term],
    counts: LinkCounts,
) -> Outcome:
    session, population = stream.session, stream.population
    units = Units.of_links(population, stream, session.free_bytes // BYTES_PER_LISTED_UNIT)
    if units is not None and not spec.degrees:
        units = units.with_unlinked()
    pairs = _count_pairs(spec, stream, units) if units is not None else np.inf
    can_group = sets.are_few_attributes and not terms and not spec.self_loops
    can_group &= spec.degrees or not spec.has_strata
    lack = None
    if can_group and units is not None and _should_group(spec, stream, len(units), pairs):
        try:
            return grouped.estimate(spec, stream, sets, counts, units)
        except TooLargeError as error:
            lack = str(error)
    del units
    outcome = listed.estimate(spec, stream, known, [*sets.terms, *terms], pairs <= MOST_PAIRS)
    if outcome.sample and can_group and (lack or pairs == np.inf):
        mend = lack or "The terms of the nodes do not fit in memory. Raise --memory-limit."
        session.warn_once("effects", f"The effects are not exact. {mend}")
    return outcome


def _count_pairs(spec: EffectsSpec, stream: LinkStream, units: Units) -> float:
    """About the pairs that would have to be listed."""
    can_be = units.degrees(stream) > 0 if spec.degrees else units.at_risk()
    blocks, sides = units.blocks
    halves = 2 * blocks + (sides == 1), 2 * blocks + (sides == 0)
    size = 2 * int(blocks.max()) + 2
    sources, targets = (np.bincount(halves[end], can_be[-end], size) for end in (0, 1))
    return float(sources @ targets) * len(can_be) / 2


def _should_group(spec: EffectsSpec, stream: LinkStream, units: int, pairs: float) -> bool:
    """Whether sums over groups give the same as listing the pairs, and sooner."""
    population, is_listable = stream.population, pairs <= MOST_PAIRS
    if not population.possible.beyond_sides.are_all:
        if pairs <= AFFORDABLE_PAIRS or not spec.degrees:
            return False
        stride = population.links // CHECKED_SWAPS + 1
        some = Links.joined(links.where(slice(None, None, stride)) for links in stream)
        if is_bound(stream.session, population, some):
            return False
    # Groups overstate how much a pair's periods go together, most where links are dense.
    has_periods = population.strata and population.strata.cuts
    may_matter = spec.errors or population.weights or pairs <= AFFORDABLE_PAIRS / 10
    if has_periods and may_matter and is_listable:
        return False
    cost = 2 ** len(spec.features) * (COST_OF_SUBSET + COST_OF_UNIT * units)
    return not is_listable or pairs > max(cost, FEW_PAIRS)


def _check_names(names: list[str]) -> None:
    repeated = [name for place, name in enumerate(names) if name in names[:place]]
    if repeated:
        raise FeatgraphError(
            f"Two terms or sets are called {quoted(repeated[:1])}. Rename a term with AS."
        )


def _cautions(
    spec: EffectsSpec, population: Population, counts: LinkCounts, outcome: Outcome
) -> list[str]:
    """What the effects leave out."""
    cautions = list(outcome.cautions)
    if spec.dependence:
        cautions.append(dependence.PSEUDO_LIKELIHOOD)
    if outcome.sample:
        cautions.append(f"The effects rest on {outcome.sample}. The errors allow for that.")
    if population.possible.unknown:
        cautions.append("Pairs that a matrix marked as unknown are left out.")
    if population.sides and population.sides.parts > 1:
        cautions.append(_PARTS)
    loops = population.links - counts.links
    if loops:
        cautions.append(f"The effects leave out {counted(loops, 'link')} {TO_ITSELF}")
    return cautions


def _method(spec: EffectsSpec, outcome: Outcome, nodes: int) -> str:
    model = (
        "a Poisson regression with a term for each node"
        if spec.degrees
        else "a logistic regression, whose factors are odds ratios"
    )
    if outcome.sample:
        return f"The effects are estimated from a sample, with --seed {spec.seed}, by {model}."
    possible = "possible " if spec.subset.on_possible_pairs else ""
    return f"The effects are exact over all {possible}pairs of the {nodes:,} nodes, by {model}."
