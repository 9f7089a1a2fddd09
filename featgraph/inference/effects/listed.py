"""The coefficients of any terms, over listed pairs: all of them, or a sample."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.graph.population import Population, random_key
from featgraph.graph.terms.known import Known
from featgraph.inference.effects.fitting import Fitting
from featgraph.inference.effects.links import LinkStream
from featgraph.inference.effects.outcome import Outcome
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.inference.regression import sampling
from featgraph.inference.regression.intercepts import BlockIntercepts
from featgraph.inference.regression.listed import Census, Listed
from featgraph.inference.regression.listing import Ends, Listing, all_pairs
from featgraph.inference.regression.terms import (
    Design,
    Levels,
    Quantity,
    Term,
    check_symmetric,
)
from featgraph.inference.regression.units import Links, Units
from featgraph.kernels.jit import Flags

# A sample is of the links among a random part of the nodes, if all have more than so many,
# or need too many draws.
MOST_SAMPLED_LINKS, SHRINKING = 1_000_000, 0.97
BYTES_PER_LINK, BYTES_PER_VALUE = 90, 16
# A table of pairs that lacks more than this share of them may mean 0 for those, or unknown.
MOST_UNLISTED = 0.1


def estimate(
    spec: EffectsSpec, stream: LinkStream, known: Known, terms: Sequence[Term], is_exact: bool
) -> Outcome:
    """Fit the Poisson model with the degrees, or else the logistic one."""
    session, population = stream.session, stream.population
    lots = np.random.default_rng(random_key(spec.seed, "effects")).random(len(population.nodes))
    share = 1 if is_exact else min(math.sqrt(MOST_SAMPLED_LINKS / population.links), 1)
    is_taken = lots < share
    size = int(is_taken.mean() ** 2 * population.links)
    size *= BYTES_PER_LINK + BYTES_PER_VALUE * len(terms)
    session.check_memory(size, "The links")
    session.hold(size // 4)
    links = Links.joined(own.where(is_taken[own.sources] & is_taken[own.targets]) for own in stream)
    while not is_exact and (excess := _rows(population, links) / sampling.MOST_ROWS) > 1:
        share *= SHRINKING / math.sqrt(excess)
        is_taken = lots < share
        links = links.where(is_taken[links.sources] & is_taken[links.targets])
    with fitting(spec, population, known, terms, links, is_taken, is_exact) as (outcome, _):
        return outcome


@contextlib.contextmanager
def fitting(
    spec: EffectsSpec,
    population: Population,
    known: Known,
    terms: Sequence[Term],
    links: Links,
    is_taken: Flags,
    is_exact: bool,
) -> Iterator[tuple[Outcome, Fitting]]:
    """Fit the links among the nodes that are taken, and keep the rows while the block runs."""
    session, pairs = known.session, links.by_id(population)
    for term in terms if population.undirected else ():
        if isinstance(term, Quantity | Levels):
            check_symmetric(session, term, pairs)
    if not spec.degrees and spec.has_strata:
        terms = [*terms, BlockIntercepts.of(population, known.count)]
    design = Design.of(session, terms, pairs)
    listing = _listing(spec, known, population, links, is_taken, is_exact)
    sample = _words(listing, is_taken, population.links)
    del links, pairs
    with Listed.of(session, listing, design) as listed:
        cautions = _left_out(known, design, listed.census)
        with session.progress.phase("Fitting the effects"):
            model = Fitting(spec, design, listed)
            outcome = model.outcome()
        if sample:
            outcome = replace(outcome, pairs=None, deviance_explained=None, sample=sample)
        yield replace(outcome, cautions=[*cautions, *outcome.cautions]), model


def _rows(population: Population, links: Links) -> int:
    """Those that a sample for some links needs."""
    count = len(links.sources)
    units = Units.of_links(population, [links], 2 * count)
    assert units is not None
    ends = units.at_ends(links)
    roles = [np.concatenate(ends)] if population.undirected else ends
    return count * sampling.draws_needed(count, sum(len(np.unique(own)) for own in roles))


def _listing(
    spec: EffectsSpec,
    known: Known,
    population: Population,
    links: Links,
    is_taken: Flags,
    is_exact: bool,
) -> Listing:
    units = Units.of_links(population, [links], 2 * len(links.sources))
    assert units is not None
    if spec.degrees:
        is_linked = np.zeros_like(is_taken)
        is_linked[links.sources] = is_linked[links.targets] = True
        units = units.among(is_linked)
        ends = Ends.of(units, units.degrees([links]) > 0)
    else:
        units = units.with_unlinked().among(is_taken)
        ends = Ends.of(units, units.at_risk())
    draws = len(links.sources) * sampling.draws_for(len(links.sources), len(ends))
    if is_exact or (not is_taken.all() and ends.partners(spec.self_loops)[1].sum() <= draws):
        return all_pairs(ends, links, spec.self_loops)
    return sampling.some_pairs(known, ends, links, spec.self_loops, random_key(spec.seed, "draws"))


def _words(listing: Listing, is_taken: Flags, links: int) -> str | None:
    parts = []
    if not is_taken.all():
        parts.append(
            f"a random {is_taken.sum():,} of the {len(is_taken):,} nodes, which have "
            f"{listing.links:,} of the {links:,} links among them"
        )
    if listing.draws:
        parts.append(f"a sample of the pairs, about {listing.draws} for each link")
    return ", and on ".join(parts) or None


def _left_out(known: Known, design: Design, census: Census) -> list[str]:
    """A sentence for each term that leaves out some pairs."""
    said = []
    for place, pairs in sorted(census.lost_pairs.items()):
        term, lost = design.terms[place], counted(pairs, "pair")
        if isinstance(term, Levels):
            said.append(
                f"Left out {lost} whose value of {quoted([term.name])} no link has, so that it "
                "has no finite coefficient."
            )
        elif isinstance(term, Quantity):
            tables = sorted(term.formula.columns.keys() & known.names["pair value"].keys())
            if tables and pairs > MOST_UNLISTED * census.possible:
                raise term.formula.expression.error(
                    f"this has no finite value for {pairs / census.possible:.0%} of the possible "
                    f"pairs. If a pair that the table lacks has 0, write coalesce({tables[0]}, 0). "
                    f'If it is unknown, add --only-pairs "{tables[0]} IS NOT NULL".',
                    FeatgraphError,
                )
            if census.lost_links[place]:
                lost += f", with {counted(census.lost_links[place], 'link')},"
            said.append(f"Left out {lost} for which {quoted([term.name])} is NULL or infinite.")
    return said
