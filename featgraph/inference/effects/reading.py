"""Reading an outcome column by column, and saying in words what has no number."""

from dataclasses import dataclass

import numpy as np

from featgraph import wording
from featgraph.errors import quoted
from featgraph.inference.effects.outcome import Outcome
from featgraph.inference.effects.result import INTERCEPT, Effect
from featgraph.inference.effects.sets import LinkCounts, Sets
from featgraph.inference.effects.spec import EffectsSpec

# The share by chance that is all pairs but for rounding.
ALL = 1 - 1e-9


@dataclass(frozen=True)
class Reading:
    """A column is known by its place, and the sets have the first."""

    spec: EffectsSpec
    sets: Sets
    counts: LinkCounts
    outcome: Outcome

    @property
    def _shown(self) -> list[int]:
        references = self.outcome.screened.references
        return [place for place in range(len(self.outcome.names)) if place not in references]

    def rows(self) -> list[Effect]:
        """One for each column that is no reference."""
        return list(map(self._row, self._shown))

    def intercept(self) -> Effect | None:
        """That of a logistic model, unless each block has one of its own."""
        fit = self.outcome.fit
        if self.spec.degrees or self.spec.has_strata or fit is None or fit.are_tied[-1, -1]:
            return None
        if self.outcome.screened.tied:  # It may be part of the dependence.
            return None
        return Effect(INTERCEPT, *self._numbers(-1))

    def covariance(self) -> list[list[float]]:
        """That of the rows that have a coefficient, and then of any intercept."""
        kept, fit = self.outcome.screened.kept, self.outcome.fit
        columns = [kept.index(place) for place in self._shown if not self._why_none(place)]
        columns += [-1] if self.intercept() else []
        return fit.covariance[np.ix_(columns, columns)].tolist() if fit else []

    def _numbers(self, column: int) -> tuple[float, float | None, float | None]:
        """A coefficient and its error, and in the logistic model that model's own."""
        fit = self.outcome.fit
        assert fit is not None
        variance = fit.covariance[column, column]
        error = float(np.sqrt(variance)) if variance > 0 else None
        own = (
            None
            if self.spec.degrees or self.spec.dependence
            else float(np.sqrt(fit.of_model[column, column]))
        )
        return float(fit.coefficients[column]), error, own

    def _row(self, place: int) -> Effect:
        name, note = self.outcome.names[place], self._why_none(place)
        row = Effect(name, note=note)
        if note is None:
            row = Effect(name, *self._numbers(self.outcome.screened.kept.index(place)))
            row = row._replace(note=" ".join(self._cautions(place, row)) or None)
        if place >= len(self.sets):
            return row._replace(links=None if self.outcome.sample else self.outcome.having[place])
        by_chance = 0.5 if self._is_side(place) else float(self.outcome.by_chance[place])
        return row._replace(
            feature_set=name,
            assortativity=self.counts.assortativity[place],
            links=self._sharing(place)[0],
            expected=self.counts.links * by_chance,
            has_several=place in self.sets.others,
            share=float(self.counts.shares[place]),
        )

    def _sharing(self, place: int) -> tuple[int, int]:
        """The links that share a set, and all."""
        if self.outcome.sample:
            return int(self.counts.sharing[place]), self.counts.links
        return self.outcome.having[place] or 0, self.outcome.links

    def _is_side(self, place: int) -> bool:
        """Whether a set's two values are the two sides, which are then a finding in themselves."""
        if not self.sets.population.sides or len(self.sets.ranges.get(place, ())) != 2:
            return False
        return not self.counts.sharing[place] and self.counts.assortativity[place] is not None

    def _names(self, *places: int) -> str:
        names = self.outcome.names
        return wording.listed([quoted([names[place]]) for place in places])

    def _tied_with(self, place: int) -> list[int] | None:
        """The other columns whose coefficients move with this one's, if that moves."""
        screened, fit = self.outcome.screened, self.outcome.fit
        groups = [[one, *others] for one, others in screened.tied.items()]
        if fit is not None and place in screened.kept:
            are_tied = fit.are_tied[screened.kept.index(place), : len(screened.kept)]
            groups += [[place, *np.array(screened.kept)[are_tied]]] if are_tied.any() else []
        own = {one for group in groups if place in group for one in group}
        return sorted(own - {place}) if own else None

    def _why_none(self, place: int) -> str | None:
        screened, name = self.outcome.screened, self._names(place)
        is_set, tied = place < len(self.sets), self._tied_with(place)
        if place in screened.copies:
            original = self._names(screened.copies[place])
            if not is_set:
                return f"{name} has no factor of its own: it equals {original} for every pair."
            return f"{name} has no factor of its own: the same pairs share it as share {original}."
        is_control = (
            self.outcome.names[place] in self.spec.control and place not in screened.separating
        )
        if place in screened.fixed or (tied is not None and is_control):
            return f"{name} has no factor: {self._what_fixes_it}."
        if tied and max(tied) < len(self.outcome.names):
            return f"The links do not tell the factor of {name} from that of {self._names(*tied)}."
        if tied:
            return f"{name} has no factor: {self._what_fixes_it}."
        if tied is not None:
            example = (
                "one of two groups has no link inside it, or all pairs that share it are linked"
                if is_set
                else "some values of it tell links from non-links"
            )
            return (
                f"The links set no bound on the factor of {name}. That happens, for example, "
                f"where {example}."
            )
        if place in screened.kept:
            return None
        if place in screened.dividing:
            return f"{name} has no finite factor: its value alone tells whether a pair is linked."
        if is_set:
            return self._why_none_for_set(place)
        if self.outcome.by_chance[place] in (0, 1) and self.outcome.having[place] is not None:
            return f"{name} has no factor: it is the same for all pairs that could be linked."
        return (
            f"{name} has no finite factor: all links have its lowest value, or its highest. "
            "The other factors compare only such pairs."
        )

    @property
    def _what_fixes_it(self) -> str:
        if self.spec.degrees:
            return f"the degrees of the nodes{self.spec.within} fix its total over the links"
        return f"it is the same for all pairs{self.spec.within}"

    def _why_none_for_set(self, place: int) -> str:
        name, (sharing, links) = self._names(place), self._sharing(place)
        share = self.outcome.by_chance[place]
        if self._is_side(place):
            return (
                f"No link joins two nodes that share {name}: its values are the graph's two sides."
            )
        if self.outcome.sample and 0 < sharing < links:
            return f"{name} has no factor: too few links of the sample differ in it."
        if not sharing and not share:
            pairs = "sampled nodes" if self.outcome.sample else "nodes"
            return f"{name} has no factor: no two {pairs} that could be linked share it."
        if not sharing:
            return (
                f"No link joins two nodes that share {name}, where chance would give about "
                f"{wording.ratio(share * links)}."
            )
        if share < ALL:
            rest = " The other sets' factors compare only such pairs."
            return (
                f"Every link joins two nodes that share {name}, where by chance "
                f"{wording.share(share)} would.{rest if self.outcome.screened.kept else ''}"
            )
        return f"{name} has no factor: all nodes that could be linked share it."

    def _cautions(self, place: int, row: Effect) -> list[str]:
        screened, fit, name = self.outcome.screened, self.outcome.fit, self._names(place)
        assert fit is not None
        repeats = [copy for copy, original in screened.copies.items() if original == place]
        outer = [one for one in screened.kept if one != place and self.sets.is_nested(place, one)]
        said = []
        if repeats:
            said.append(f"The factor of {name} stands for {self._names(*repeats)} too.")
        if outer:
            said.append(
                f"{name} is nested in {self._names(*outer)}, so its factor comes on top of "
                f"{'that one' if len(outer) == 1 else 'those'}."
            )
        if row.std_error is None:
            said.append(f"This sandwich gives {name} no positive variance. Leave out --errors.")
        elif fit.rest_on_few_links[screened.kept.index(place)]:
            said.append(f"The factor of {name} rests on few links, so its interval is rough.")
        return said
