"""The coefficients of any terms, over listed pairs: all of them, or a sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.graph.population import Population, random_key
from featgraph.graph.strata import block_keys
from featgraph.graph.terms.known import Known
from featgraph.graph.terms.rows import NodePairs
from featgraph.inference.effects.links import LinkStream
from featgraph.inference.effects.outcome import Outcome, deviance_explained, saturated_likelihood
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.inference.regression import listed_models, poisson, sampling
from featgraph.inference.regression.fit import Fit
from featgraph.inference.regression.listed import Census, Listed
from featgraph.inference.regression.listing import Ends, Listing, all_pairs
from featgraph.inference.regression.screening import Screened
from featgraph.inference.regression.terms import (
    MOST_LEVELS,
    Design,
    Evaluated,
    Levels,
    Quantity,
    Term,
    check_symmetric,
)
from featgraph.inference.regression.units import Links, Units
from featgraph.kernels.jit import Doubles, Flags, Ints, Longs
from featgraph.store.session import Session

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
    pairs = links.by_id(population)
    for term in terms if population.undirected else ():
        if isinstance(term, Quantity | Levels):
            check_symmetric(session, term, pairs)
    if not spec.degrees and spec.has_strata:
        terms = [*terms, _Blocks.of(population, known.count)]
    design = Design.of(session, terms, pairs)
    listing = _listing(spec, known, population, links, is_taken, is_exact)
    sample = _words(listing, is_taken, population.links)
    del links, pairs
    with Listed.of(session, listing, design) as listed:
        cautions = _left_out(known, design, listed.census)
        with session.progress.phase("Fitting the effects"):
            outcome = _Fitting(spec, design, listed).outcome()
    if sample:
        outcome = replace(outcome, pairs=None, deviance_explained=None, sample=sample)
    return replace(outcome, cautions=[*cautions, *outcome.cautions])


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
            said.append(
                f"Left out {lost}, with {counted(census.lost_links[place], 'link')}, for which "
                f"{quoted([term.name])} is NULL or infinite."
            )
    return said


@dataclass(frozen=True)
class _Blocks:
    """A `Term` that gives the logistic model an intercept for each block of a control."""

    strata: Ints  # by node id
    undirected: bool
    keys: Longs | None = None  # of the blocks that have a link
    name: str = "block"

    @classmethod
    def of(cls, population: Population, ids: int) -> "_Blocks":
        """That of a population with strata."""
        assert population.strata is not None
        strata = np.zeros(ids, np.int32)
        strata[population.nodes] = population.strata.of
        return cls(strata, population.undirected)

    def _keys(self, pairs: NodePairs) -> Longs:
        own, other = self.strata.take(pairs.sources), self.strata.take(pairs.targets)
        if self.undirected:
            own, other = np.minimum(own, other), np.maximum(own, other)
        return block_keys(own, other << 8 | pairs.periods)

    @property
    def names(self) -> list[str]:
        assert self.keys is not None
        return [self.name] * len(self.keys)

    def settled(self, session: Session, links: NodePairs) -> "_Blocks":
        keys = np.unique(self._keys(links))
        if len(keys) > MOST_LEVELS:
            raise FeatgraphError(
                f"With --no-degrees, the control has {len(keys):,} blocks with an intercept each, "
                f"and the limit is {MOST_LEVELS}. Use a coarser one, such as date:4."
            )
        return replace(self, keys=keys)

    def evaluate(self, session: Session, pairs: NodePairs) -> Evaluated:
        assert self.keys is not None
        keys = self._keys(pairs)
        return Evaluated([keys == one for one in self.keys], ~np.isin(keys, self.keys))


class _Fitting:
    """Screening the columns of some listed pairs, and fitting those that are left."""

    def __init__(self, spec: EffectsSpec, design: Design, listed: Listed) -> None:
        self._spec, self._design, self._all = spec, design, listed
        census, is_constant = listed.census, design.lowest == design.highest
        is_at_end = (design.lowest <= census.lowest) | (design.highest >= census.highest)
        separating = np.flatnonzero(is_constant & is_at_end).tolist()
        self._weights = listed_models.link_weights(listed)
        # Weights can tell more than whether a pair is linked, and so can give such a term a slope.
        is_apart = (design.lowest > census.highest) | (design.highest < census.lowest)
        is_apart &= ~is_constant & np.isfinite(census.lowest) & (np.ptp(self._weights) == 0)
        self._screened = Screened(separating={*separating}, dividing={*np.flatnonzero(is_apart)})
        others = [one for one in listed.columns if one not in separating and not is_apart[one]]
        # Any intercepts of blocks come first, as node terms would.
        others.sort(key=lambda place: not isinstance(design.owners[place], _Blocks))
        self._listed = listed.using(others, {one: design.lowest[one] for one in separating})

    def outcome(self) -> Outcome:
        """Fit the model."""
        design, degrees = self._design, self._spec.degrees
        masses: Doubles = np.ones(self._all.ends.numbers.shape)
        if degrees:
            everything = listed_models.ListedPoisson.of(self._all)
            masses, logs = np.sign(everything.degrees), everything.balanced()
        bounds = (0.5 - design.centres) / design.scales
        by_chance = listed_models.shares_above(self._all, logs if degrees else 0 * masses, bounds)[
            1
        ]
        kept = self._listed.using([])
        pairs = listed_models.shares_above(kept, poisson.logs_of(masses), np.zeros(0))[0]
        fit = self._poisson(everything, logs) if degrees else self._logistic(pairs)
        saturated = saturated_likelihood(self._weights) if degrees else None
        explained = deviance_explained(fit, self._weights.sum(), pairs, saturated)
        shown = [one for one, term in enumerate(design.owners) if not isinstance(term, _Blocks)]
        sizes = design.nonzero, len(self._weights), round(pairs)
        return Outcome(
            design.names[: len(shown)],
            self._screened,
            fit and fit.mapped(self._to_own_scales()),
            by_chance,
            *sizes,
            explained,
            self._references(),
        )

    def _screen(self, information: Doubles, whole: Doubles) -> Doubles:
        """Choose the columns, and return how many links tell of each."""
        design = self._design
        levels = [place for place, term in enumerate(design.owners) if isinstance(term, Levels)]
        columns = self._listed.columns
        self._screened.add_independent(columns, information, whole, levels, design.copies)
        return design.telling[self._screened.kept]

    def _poisson(self, everything: listed_models.ListedPoisson, logs: Doubles) -> Fit | None:
        columns = self._listed.columns
        if not columns:
            return None
        model = listed_models.ListedPoisson(
            self._listed, everything.degrees, everything.totals[columns]
        )
        census = self._all.census
        fixed = self._listed.fixed.items()
        if any(not census.lowest[one] == census.highest[one] == value for one, value in fixed):
            logs = model.balanced()
        start = poisson.Point(model, logs, np.zeros(len(columns)))
        curvature = start.curvature
        whole = curvature.own.diagonal() + 1e-6 * curvature.means**2 * start.rates.total
        telling = self._screen(curvature.partial_out()[0], whole)
        kept = self._screened.kept
        if not kept:
            return None
        if kept != columns:
            model = model.using([columns.index(place) for place in kept])
            start = poisson.Point(model, logs, np.zeros(len(kept)))
        return model.fit(start, self._spec.errors, telling)

    def _logistic(self, pairs: float) -> Fit:
        links = len(self._weights)
        model = listed_models.ListedLogistic(self._listed, links, pairs)
        information = model.log_likelihood(model.start).information
        of_intercept = information[-1, :-1]
        own = information[:-1, :-1] - np.outer(of_intercept, of_intercept) / information[-1, -1]
        telling = self._screen(own, own.diagonal() + 1e-6 * information.diagonal()[:-1])
        kept = self._listed.using(self._screened.kept)
        return listed_models.ListedLogistic(kept, links, pairs).fit(self._spec.errors, telling)

    def _to_own_scales(self) -> Doubles:
        """The matrix that undoes the standardising."""
        design, kept = self._design, self._screened.kept
        if self._spec.degrees:
            return np.diag(1 / design.scales[kept])
        linear = np.diag(np.append(1 / design.scales[kept], 1))
        linear[-1, :-1] = -design.centres[kept] / design.scales[kept]
        return linear

    def _references(self) -> list[str]:
        names = [self._design.names[place] for place in sorted(self._screened.references)]
        if not names:
            return []
        return [f"The reference{' is' if len(names) == 1 else 's are'} {quoted(names)}."]
