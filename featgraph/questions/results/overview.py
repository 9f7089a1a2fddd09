"""What an analysis found of each feature set. Its sentences, figure and table all read this."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from featgraph.graph.terms import suggestions
from featgraph.graph.terms.known import Known
from featgraph.inference.effects import stored
from featgraph.inference.effects.result import Effect, Effects
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.provenance import Entry, entries
from featgraph.questions.results.evaluation import EvaluationResult, Run
from featgraph.questions.results.interactions import Interactions
from featgraph.store import catalog
from featgraph.store.session import Session

# A factor is clear at this level, which the sets share, and with so many links or expected ones.
LEVEL, FEWEST_LINKS = 0.01, 10
# That no link shares a set, or all do, is a finding if chance would differ by so many links.
TELLING_LINKS = 5

# `absolute` is for a set that no link shares, or all do, and `unknown` for others without a factor.
Evidence = Literal["absolute", "clear", "weak", "none", "unknown"]


@dataclass(frozen=True)
class SetSummary:
    """One feature set."""

    name: str
    effect: Effect | None
    evidence: Evidence
    prediction: Run | None
    predicts: bool
    interactions: Interactions | None

    @property
    def is_idle(self) -> bool:
        """Whether nothing speaks for it."""
        is_found = self.interactions and any(test.found for test in self.interactions.tests)
        is_shared = self.effect is None or self.effect.links or self.effect.expected
        has_no_factor = self.evidence == "none" or not is_shared
        return has_no_factor and not self.predicts and not is_found

    @property
    def rank(self) -> tuple[float, ...]:
        """Sure and large factors come first, by the end of the interval that is nearer to 1."""
        effect, sure_size = self.effect, 0.0
        if effect and effect.low and effect.high:
            sure_size = max(math.log(effect.low), -math.log(effect.high), 0)
        kind = {"absolute": 0, "clear": 1, "weak": 2}.get(self.evidence, 3)
        return kind, -sure_size, -self.prediction.aupr if self.prediction else 0


@dataclass(frozen=True)
class Overview:
    """The sets, in order of rank."""

    rows: list[SetSummary]
    effects: Effects | None  # An analysis of release 0.2.0 has none.
    evaluation: EvaluationResult | None  # against degree-matched non-links
    is_stale: bool
    # The same effects without their terms, and with those for dependence, if they are stored.
    without_terms: Effects | None = None
    with_dependence: Effects | None = None
    unused: Sequence[str] = ()  # terms that the file's numbers suggest

    @classmethod
    def of(
        cls,
        session: Session,
        entry: Entry | None,
        evaluations: list[EvaluationResult],
        interactions: list[Interactions],
    ) -> "Overview | None":
        """Bring the stored effects together with the rest, if this is an analysis."""
        effects = stored.read(session, entry) if entry else None
        own = (one for one in evaluations if one.entry.is_of_analysis)
        evaluation = next((one for one in own if one.spec.null.keeps_degrees), None)
        if not effects:
            return cls.joining(entry, None, evaluation, interactions) if evaluation else None

        def companion(spec: EffectsSpec) -> Effects | None:
            same = (one for one in entries(session, EffectsSpec) if one.spec == spec)
            found = next((one for one in same if entry and one.has_data_of(entry)), None)
            return stored.read(session, found) if found else None

        spec = effects.spec
        return replace(
            cls.joining(entry, effects, evaluation, interactions),
            without_terms=companion(replace(spec, term=())) if spec.term else None,
            with_dependence=companion(spec.with_dependence(catalog.is_undirected(session))),
            unused=suggestions.unused(Known(session, None), spec.term),
        )

    @classmethod
    def joining(
        cls,
        entry: Entry | None,
        effects: Effects | None,
        evaluation: EvaluationResult | None,
        interactions: list[Interactions],
    ) -> "Overview":
        """That of some effects, of any evaluation, or of both."""
        source = effects or evaluation
        assert source is not None
        own = {row.term: row for row in effects.rows} if effects else {}
        runs = {row.feature_set: row for row in evaluation.ranking} if evaluation else {}
        tests = {one.feature_set: one for one in interactions}
        rows = [
            SetSummary(
                name,
                own.get(name),
                _evidence(own[name], effects) if effects else "unknown",
                runs.get(name),
                bool(evaluation and evaluation.predicts(runs[name])),
                tests.get(name),
            )
            for name in source.spec.features
        ]
        is_stale = any(one.is_stale for one in (entry, evaluation and evaluation.entry) if one)
        return cls(sorted(rows, key=lambda row: row.rank), effects, evaluation, is_stale)

    def having(self, *evidence: Evidence) -> list[SetSummary]:
        """The sets with some kinds of evidence."""
        return [row for row in self.rows if row.evidence in evidence]

    @property
    def notes(self) -> list[str]:
        """Those on the sets' factors, but for the ones that are findings themselves."""
        others = (row.effect for row in self.rows if row.evidence != "absolute")
        return [effect.note for effect in others if effect and effect.note]


def _evidence(effect: Effect, effects: Effects) -> Evidence:
    links = effect.links or 0
    if effect.p_value is None or effect.low is None or effect.high is None:
        is_absolute = links in (0, effects.links)
        is_telling = abs(links - effect.expected) >= TELLING_LINKS
        return "absolute" if is_absolute and is_telling else "unknown"
    if effect.low <= 1 <= effect.high:
        return "none"
    has_links = max(links, effect.expected) >= FEWEST_LINKS
    return "clear" if has_links and effect.p_value * len(effects.rows) < LEVEL else "weak"
