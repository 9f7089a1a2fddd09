"""Choosing the estimator, and saying in words what has no number."""

from dataclasses import dataclass, replace

import numpy as np

from featgraph import wording
from featgraph.choices import PERIOD, SIDES
from featgraph.errors import FeatgraphError, NothingToMeasureError, counted, quoted
from featgraph.graph.controls import Control
from featgraph.graph.population import Population
from featgraph.inference.effects import exact, swapped
from featgraph.inference.effects.result import TO_ITSELF, Effect, Effects
from featgraph.inference.effects.screening import Outcome
from featgraph.inference.effects.sets import MOST_EXACT_SETS, LinkCounts, Sets
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.store.blas import one_blas_thread
from featgraph.store.session import Session

_TWO_SIDED = "The graph is two-sided, so only pairs from different sides count as possible links."
_PARTS = "Only the links tell the sides, so a pair must also lie in one connected part."
# The share by chance that is all pairs but for rounding.
ALL = 1 - 1e-9


def estimate(session: Session, spec: EffectsSpec) -> Effects:
    """Estimate the effects on all nodes and links."""
    earlier = len(session.cautions)
    # The order of the nodes moves the last digits, which should not depend on the seed.
    population = Population.gather(session, replace(spec, seed=0))
    sets = Sets.read(session, population, spec.features)
    has_strata = _has_strata(session, population)
    reason = _why_swaps(spec, sets, has_strata)
    if reason and not spec.degrees:
        raise FeatgraphError(
            f"--no-degrees cannot be used here, since {reason}. That takes swaps of links, which "
            "always keep the degrees. Leave it out, or name other sets with --features."
        )
    counts = sets.count(session)
    if not counts.links:
        raise NothingToMeasureError(
            "Every link joins a node to itself, and the effects leave such links out."
        )
    sides = population.sides
    with one_blas_thread():
        if reason:
            outcome = swapped.estimate(session, sets, counts, spec.seed)
        else:
            outcome = exact.estimate(session, sets, counts, spec.degrees)
    rows = _Rows(spec, sets, counts, outcome, bool(sides), has_strata)
    notes = [_method(spec, reason, len(population.nodes))]
    if population.weights:
        notes.append(population.weights.description)
    if sides:
        notes.append(_TWO_SIDED)
    intercept = None
    if not spec.degrees and not outcome.fit.are_tied[-1, -1]:
        intercept, error, model_error = rows.numbers(len(outcome.screened.kept))
        notes.append(
            f"The intercept, which ergm calls edges{' of a bipartite network' if sides else ''}, "
            f"is {intercept:.5f}. Its error is "
            f"{error:.5f}, and the model's own {model_error:.5f}."
        )
    strata = population.strata.description if population.strata else None
    found = [rows.effect(place) for place in range(len(sets))]
    sizes, is_weighted = (len(population.nodes), counts.links), bool(population.weights)
    cautions = session.cautions[earlier:] + _cautions(population, counts.links, outcome.used)
    return Effects(spec, found, *sizes, strata, not reason, notes, is_weighted, cautions, intercept)


def _cautions(population: Population, links: int, used: int) -> list[str]:
    """What the effects leave out, of the population's pairs and of its `links` but self-loops."""
    cautions = []
    if used < links:
        cautions.append(f"The effects rest on a random {used:,} of the {links:,} links.")
    if population.sides and population.sides.parts > 1:
        cautions.append(_PARTS)
    if loops := population.links - links:
        cautions.append(f"The effects leave out {counted(loops, 'link')} {TO_ITSELF}")
    return cautions


def _has_strata(session: Session, population: Population) -> bool:
    """Whether there is a control beside the sides, which the exact sums can allow for."""
    if not (strata := population.strata):
        return False
    kinds = {Control.of(session, name).kind for name in strata.control}
    return bool(strata.cuts or kinds - {SIDES, PERIOD})


def _why_swaps(spec: EffectsSpec, sets: Sets, has_strata: bool) -> str | None:
    if has_strata:
        return "there is a control"
    if sets.others:
        names = wording.listed([quoted([spec.features[place]]) for place in sets.others])
        return f"nodes have several features in {names}"
    return None if sets.are_few_attributes else f"there are more than {MOST_EXACT_SETS} sets"


def _method(spec: EffectsSpec, reason: str | None, nodes: int) -> str:
    if reason:
        return (
            f"The effects are estimated from random swaps of links, with --seed {spec.seed}, "
            f"since {reason}."
        )
    model = (
        "a Poisson regression with a term for each node"
        if spec.degrees
        else "a logistic regression, whose factors are odds ratios"
    )
    return f"The effects are exact over all pairs of the {nodes:,} nodes, by {model}."


@dataclass(frozen=True)
class _Rows:
    """An outcome, read set by set."""

    spec: EffectsSpec
    sets: Sets
    counts: LinkCounts
    outcome: Outcome
    has_sides: bool
    has_strata: bool  # beside any sides

    def numbers(self, column: int) -> tuple[float, float, float | None]:
        """A coefficient and its error, and in the logistic model that model's own."""
        fit = self.outcome.fit
        own = None if self.spec.degrees else float(np.sqrt(fit.independent[column]))
        return float(fit.coefficients[column]), float(fit.std_errors[column]), own

    def effect(self, place: int) -> Effect:
        """The row of one set."""
        numbers: tuple[float | None, float | None, float | None] = None, None, None
        if (note := self._why_none(place)) is None:
            numbers = self.numbers(self.outcome.screened.kept.index(place))
            note = " ".join(self._cautions(place)) or None
        return Effect(
            self.spec.features[place],
            *numbers,
            self.counts.assortativity[place],
            int(self.counts.sharing[place]),
            self.counts.links
            * float(0.5 if self._is_side(place) else self.outcome.by_chance[place]),
            place in self.sets.others,
            note,
            float(self.counts.shares[place]),
        )

    def _is_side(self, place: int) -> bool:
        """Whether a set's two values are the two sides, which are then a finding in themselves."""
        has_two = len(self.sets.ranges.get(place, ())) == 2
        is_apart = not self.counts.sharing[place] and self.counts.assortativity[place] is not None
        return self.has_sides and has_two and is_apart

    def _names(self, *places: int) -> str:
        return wording.listed([quoted([self.spec.features[place]]) for place in places])

    def _why_none(self, place: int) -> str | None:
        (kept, copies), name = self.outcome.screened, self._names(place)
        sharing, share = self.counts.sharing[place], self.outcome.by_chance[place]
        if place in copies:
            original = self._names(copies[place])
            return f"{name} has no factor of its own: the same pairs share it as share {original}."
        if place in kept:
            tied = self.outcome.fit.are_tied[kept.index(place), : len(kept)]
            if not tied.any():
                return None
            if others := [other for other in np.array(kept)[tied] if other != place]:
                names = self._names(*others)
                return f"The links do not tell the factor of {name} from that of {names}."
            return (
                f"The links set no bound on the factor of {name}. That happens, for example, where "
                "one of two groups has no link inside it, or all pairs that share it are linked."
            )
        if self._is_side(place):
            return (
                f"No link joins two nodes that share {name}: its values are the graph's two sides."
            )
        if not sharing and not share:
            return f"{name} has no factor: {self._unseen}."
        if not sharing:
            return (
                f"No link joins two nodes that share {name}, where chance would give about "
                f"{wording.ratio(share * self.counts.links)}."
            )
        if sharing == self.counts.links and share < ALL:
            return (
                f"Every link joins two nodes that share {name}, where by chance "
                f"{wording.share(share)} would."
            ) + (" The other sets' factors compare only such pairs." if kept else "")
        if sharing == self.counts.links:
            return f"{name} has no factor: all nodes that could be linked share it."
        return (
            f"{name} has no factor: no swap of two links{self.spec.within} changes how many "
            "share it."
        )

    @property
    def _unseen(self) -> str:
        if self.sets.are_few_attributes and not self.has_strata:
            return "no two nodes that could be linked share it"
        return "no link shares it, nor any pair that the swaps made"

    def _cautions(self, place: int) -> list[str]:
        (kept, copies), name = self.outcome.screened, self._names(place)
        said = []
        if repeats := [copy for copy, original in copies.items() if original == place]:
            said.append(f"The factor of {name} stands for {self._names(*repeats)} too.")
        if outer := [one for one in kept if one != place and self.sets.is_nested(place, one)]:
            said.append(
                f"{name} is nested in {self._names(*outer)}, so its factor comes on top of "
                f"{'that one' if len(outer) == 1 else 'those'}."
            )
        if self.outcome.fit.rest_on_few_links[kept.index(place)]:
            said.append(f"The factor of {name} rests on few links, so its interval is rough.")
        return said
