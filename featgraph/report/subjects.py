"""Choosing the evaluations and models that a report is about."""

from collections.abc import Sequence
from dataclasses import dataclass

from featgraph.errors import FeatgraphError, quoted
from featgraph.methods import registry
from featgraph.models.stored import Model
from featgraph.report.evidence import Evidence
from featgraph.report.interactions import Interactions
from featgraph.report.split import Split
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session


@dataclass(frozen=True)
class Subjects:
    """Feature sets come best first."""

    # One, or a pair of like design: against uniform non-links, then against matched ones.
    evaluations: list[Evidence]
    splits: dict[str, list[Split]]  # for each feature set, one for each evaluation
    interactions: list[Interactions]
    model: Model | None  # whose W is drawn
    self_loops: float  # their share of the links, if there is an evaluation for them to affect

    @property
    def evidence(self) -> Evidence | None:
        """The evaluation that says which feature set is best."""
        return self.evaluations[-1] if self.evaluations else None

    @classmethod
    def named(
        cls, session: Session, evaluations: Sequence[str], models: Sequence[str]
    ) -> "Subjects":
        """These evaluations, and these models that test cells."""
        evidence = [Evidence.read(session, name) for name in evaluations]
        return cls._of(session, evidence, [Model.open(session, name) for name in models], None)

    @classmethod
    def choose(cls, session: Session, model: str | None, evaluation: str | None) -> "Subjects":
        """What was named, or else the latest evaluation, and the latest model of its best set.

        With them go their counterparts, and the latest tests of the feature sets.
        """
        evaluations = _evaluations(session, evaluation)
        models, is_named = list(catalog.names(session, "model")), model is not None
        if not evaluations and not models:
            raise FeatgraphError(
                f"{session.path} has nothing to report yet. Run `analyze`, `evaluate` or `fit`."
            )
        if model is None and not models:
            return cls._of(session, evaluations, [], None)
        if model is None:
            best = evaluations[-1].best_set if evaluations else None
            model = session.value("report/model.latest", feature_set=best)
            if len(models) > 1:
                log.info(f"Reporting on the model {quoted([model])}; --model picks another.")
        chosen = Model.open(session, model)
        others = [name for name in session.column("report/model.tested") if name != chosen.name]
        tested = [Model.open(session, name) for name in others]
        tested = [one for one in tested if one.sets == chosen.sets or not is_named]
        if chosen.method.tests_cells and chosen.columns["keep"] is not None:
            # What a pruned model lacks may well be significant, so it is compared with no other.
            return cls._of(session, evaluations, [chosen] if is_named else tested, chosen)
        if chosen.method.tests_cells:
            return cls._of(session, evaluations, [*tested, chosen], chosen if is_named else None)
        return cls._of(session, evaluations, tested, chosen)

    @classmethod
    def _of(
        cls, session: Session, evaluations: list[Evidence], tested: list[Model], drawn: Model | None
    ) -> "Subjects":
        ranking = evaluations[-1].ranking if evaluations else []
        splits = {
            name: [Split.read(session, evidence, name) for evidence in evaluations]
            for name in ranking
            if evaluations[-1].has_nested
        }
        by_set: dict[str, list[Model]] = {name: [] for name in ranking}
        for model in reversed(tested):
            by_set.setdefault("+".join(model.sets), []).append(model)
        interactions = [_interactions(session, models) for models in by_set.values() if models]
        drawn = drawn or next((one.model for one in interactions), None)
        self_loops = session.value("report/evaluation.self_loops") if evaluations else 0.0
        return cls(evaluations, splits, interactions, drawn, self_loops)


def _evaluations(session: Session, name: str | None) -> list[Evidence]:
    known = list(catalog.names(session, "evaluation"))
    if name is None and not known:
        return []
    evidence = Evidence.read(session, catalog.choose(session, "evaluation", name or known[-1]))
    if name is None and len(known) > 1:
        log.info(
            f"Reporting on the evaluation {quoted([evidence.name])}; --evaluation picks another."
        )
    other = session.value("report/evaluation.counterpart", name=evidence.name)
    if other is None or not evidence.has_nested:
        return [evidence]
    return sorted([evidence, Evidence.read(session, other)], key=lambda e: e.non_links == "degree")


def _interactions(session: Session, models: list[Model]) -> Interactions:
    """The first model, and the first of the other method with the same data and standards."""

    def basis(model: Model) -> list[object]:
        columns = model.columns
        return [columns["stale"] and columns["revision"], columns["fdr"], columns["min_nodes"]]

    alike = [model for model in reversed(models) if basis(model) == basis(models[0])]
    by_method = {model.method.name: model for model in alike}
    return Interactions.read(
        session, by_method.get(registry.MARGINAL), by_method.get(registry.JOINT)
    )
