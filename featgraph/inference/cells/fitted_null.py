"""A null model that has terms, or only some pairs, so that the degrees alone do not give it.

It is the Poisson regression of `effects` with those terms and no set. Without terms this is
Goodman's 1968 model of quasi-independence.
"""

from typing import Any, NamedTuple

import numpy as np

from featgraph import wording
from featgraph.errors import FeatgraphError, quoted
from featgraph.graph.nulls.margins import Margins, reserving
from featgraph.graph.nulls.swaps import Tilt
from featgraph.graph.terms.known import Known
from featgraph.inference.cells.fitted_moments import BYTES_PER_CELL, BYTES_PER_ROW, Moments
from featgraph.inference.effects import dependence, listed
from featgraph.inference.effects.links import LEAST_UNIT, LinkStream
from featgraph.inference.effects.reading import Reading
from featgraph.inference.effects.result import Effect
from featgraph.inference.effects.sets import Sets
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.inference.regression import sampling
from featgraph.inference.regression.listing import Ends
from featgraph.inference.regression.terms import term_of
from featgraph.inference.regression.units import CHECKED_SWAPS, Links, Units, is_bound
from featgraph.kernels.jit import Longs
from featgraph.store.session import Session

# Up to so many pairs are listed, and of more a sample is drawn, for up to so many links.
MOST_PAIRS, MOST_LINKS = 20_000_000, 2_000_000
LISTED_TERMS = 6


class Given(NamedTuple):
    """The terms that cells are tested given, and what qualifies their fit."""

    rows: list[Effect]
    cautions: list[str]

    @property
    def coefficients(self) -> list[dict[str, Any]]:
        """As the view `models` has them."""
        names = "term", "coefficient", "std_error"
        return [{name: getattr(row, name) for name in names} for row in self.rows]

    @property
    def sentences(self) -> list[str]:
        """What a reader of the findings must know."""
        terms = [
            f"{quoted([row.term])} (coefficient {row.coefficient:.3g}, error {row.std_error:.2g})"
            for row in self.rows
            if row.coefficient is not None
        ]
        if not terms:
            return self.cautions
        more = [f"{len(terms) - LISTED_TERMS} more"] if len(terms) > LISTED_TERMS else []
        return [
            f"Cells are tested given {wording.listed(terms[:LISTED_TERMS] + more)}.",
            *self.cautions,
        ]


class FittedNull(NamedTuple):
    """What the tests take from it."""

    moments: Moments
    tilt: Tilt | None  # if it has terms
    given: Given


def fitted_null(session: Session, margins: Margins) -> FittedNull | None:
    """That of a graph, unless the degrees alone say what each cell expects."""
    population = margins.population
    if not (population.term or _is_bound(session, margins)):
        return None
    if margins.links > MOST_LINKS:
        parts = int(np.sqrt(margins.links / MOST_LINKS)) + 1
        raise FeatgraphError(
            f"With terms, or with only some pairs possible, the tests take at most {MOST_LINKS:,} "
            f'links. Take a random part of the nodes with --only-nodes "hash(node) % {parts} = 0".'
        )
    control = population.strata.control if population.strata else ()
    spec = EffectsSpec(features=(), term=population.term, seed=population.seed, control=control)
    dependence.check(session, spec, population)
    stream, held = LinkStream.of(session, population, with_loops=False), session.held
    known = Known(session, population.strata.cuts if population.strata else None, stream.by_id())
    terms, (links, unit) = [term_of(known, text) for text in spec.term], _links(session, margins)
    units = Units.of_links(population, [links], 2 * margins.links)
    assert units is not None
    ends = Ends.of(units, units.degrees([links]) > 0)
    pairs = int(ends.partners(False)[1].sum())
    most = max(MOST_PAIRS, margins.links * sampling.draws_for(margins.links, len(ends)))
    size = BYTES_PER_CELL * margins.features**2 + BYTES_PER_ROW * min(pairs, most)
    everyone = np.ones(len(population.nodes), np.bool_)
    with (
        reserving(session, size),
        listed.fitting(spec, population, known, terms, links, everyone, pairs <= most) as fitted,
        session.progress.phase("Summing what the cells expect"),
    ):
        outcome, fitting = fitted
        moments = Moments.of(*fitting.with_rates(), links, unit, margins)
    sets = Sets.read(known, population, ())
    rows = Reading(spec, sets, sets.count(stream), outcome).rows()
    cautions = [*outcome.cautions, *(row.note for row in rows if row.note)]
    if outcome.sample:
        cautions.append(f"What the cells expect rests on {outcome.sample}.")
    session.hold(held - session.held)
    tilt = Tilt(fitting.log_factors(), _places(known, margins)) if terms else None
    return FittedNull(moments, tilt, Given(rows, cautions))


def _is_bound(session: Session, margins: Margins) -> bool:
    if margins.population.possible.beyond_sides.are_all:
        return False
    some = margins.sample(session, CHECKED_SWAPS)
    sample = Links(some[0], some[1], some[2].astype(np.uint8), np.ones(some.shape[1]))
    return is_bound(session, margins.population, sample)


def _links(session: Session, margins: Margins) -> tuple[Links, float]:
    """Those of the training graph, in the unit of their geometric mean, and that unit."""
    links = Links.joined(
        Links(sources, targets, periods, weights[0] if weights else np.ones(len(sources)))
        for sources, targets, periods, *weights in margins.arc_batches(session)
    )
    if margins.undirected:
        links = links.where(links.sources < links.targets)
    unit = max(float(np.exp(np.log(links.weights).mean())), LEAST_UNIT)
    return links._replace(weights=links.weights / unit), unit


def _places(known: Known, margins: Margins) -> Longs | None:
    """By slot, an order in which nodes lie together whose numbers in the terms are alike."""
    numbers = [own[margins.population.nodes] for own in known.numbers.values()]
    if not numbers:
        return None
    *_, cells = sampling.kd_cells(numbers, len(numbers[0]).bit_length())
    return cells
