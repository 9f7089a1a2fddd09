"""Choosing the evaluations and models that a report is about, and reading all that it shows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from featgraph.errors import FeatgraphError, quoted
from featgraph.graph.controls import without_sides
from featgraph.graph.subsets.narrowing import narrow
from featgraph.graph.subsets.subset import Subset
from featgraph.inference.effects import stored as stored_effects
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.learning.methods import registry
from featgraph.learning.models.stored import Model
from featgraph.learning.spec import EvaluationSpec, FitSpec
from featgraph.provenance import Entry, entries
from featgraph.questions.info import info
from featgraph.questions.results.evaluation import Array, EvaluationResult, Run
from featgraph.questions.results.interactions import Interactions
from featgraph.questions.results.overview import Overview
from featgraph.questions.results.weights import Extremes, WeightBlock
from featgraph.spec import Spec
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session


@dataclass(frozen=True)
class Contents:
    """Feature sets come best first."""

    database: str
    graph: dict[str, Any]  # its row of `info`, within the subset
    subset: str  # in words, or empty
    names_nodes: bool
    # One, or the pair of an analysis: against uniform non-links, then against matched ones.
    evaluations: list[EvaluationResult]
    further: list[EvaluationResult]  # beside an analysis, the others of its data
    overview: Overview | None  # if they are those of an analysis
    curves: list[tuple[Run, list[tuple[Array, Array]]]]
    calibration: list[tuple[Run, list[Array]]]
    interactions: list[Interactions]
    block: WeightBlock | None
    extremes: Extremes | None
    has_self_loops: bool
    unmeasured: str | None = None  # an evaluation that was asked for, of which no fold has an AUPR

    @property
    def evaluation(self) -> EvaluationResult | None:
        """The one that says which feature set is best."""
        return self.evaluations[-1] if self.evaluations else None

    @classmethod
    def named(
        cls,
        session: Session,
        evaluations: list[str],
        models: list[str],
        effects: EffectsSpec,
        names_nodes: bool,
    ) -> "Contents":
        """These evaluations, these models that test cells, and these effects if they are stored."""
        results = [EvaluationResult.read(session, name) for name in evaluations]
        tests = [Model.open(session, name) for name in models]
        entry = stored_effects.current(session, effects)
        return cls._read(session, effects.subset, names_nodes, results, entry, tests, None)

    @classmethod
    def choose(
        cls, session: Session, model: str | None, evaluation: str | None, names_nodes: bool
    ) -> "Contents":
        """What was named, or else the latest evaluation, and the latest model of its best set.

        With them go their counterparts, and the latest tests of the feature sets.
        """
        subset = _subset(session, model, evaluation)
        results = _evaluations(session, evaluation, subset)
        unmeasured = results.pop().entry.name if results and not results[0].rows[0].folds else None
        effects = (
            effects_of(session, results, subset) if results or not (model or evaluation) else None
        )
        if model is not None or _about(session, FitSpec, subset):
            best = results[-1].best.feature_set if results else None
            contents = cls._read(
                session,
                subset,
                names_nodes,
                results,
                effects,
                *_models(session, model, best, subset),
            )
        elif results or unmeasured:
            contents = cls._read(session, subset, names_nodes, results, effects, [], None)
        else:
            raise FeatgraphError(
                f"{session.path} has nothing to report yet. Run `analyze`, `evaluate` or `fit`."
            )
        return replace(contents, unmeasured=unmeasured)

    @classmethod
    def _read(
        cls,
        session: Session,
        subset: Subset,
        names_nodes: bool,
        results: list[EvaluationResult],
        effects: Entry | None,
        tests: list[Model],
        drawn: Model | None,
    ) -> "Contents":
        narrow(session, subset, is_told=False)
        ranking = [row.feature_set for last in results[-1:] for row in last.ranking]
        by_set: dict[str, dict[str, Model]] = {name: {} for name in ranking}
        for model in reversed(tests):
            by_set.setdefault(model.spec.features, {})[model.method.name] = model
        interactions = [
            Interactions.read(session, own.get(registry.MARGINAL), own.get(registry.JOINT))
            for own in by_set.values()
            if own
        ]
        overview = Overview.of(session, effects, results, interactions)
        if overview:
            order = [row.name for row in overview.rows]
            interactions.sort(key=lambda one: [*order, one.feature_set].index(one.feature_set))
        curves = [one for last in results[-1:] for one in last.all_curves(session)]
        calibration = [
            (row, result.calibration(session, row))
            for result in results
            for row in result.whole
            if row.predicted_over_actual is not None
        ]
        drawn = drawn or next((one.model for one in interactions), None)
        block, extremes = WeightBlock.read(session, drawn) if drawn else None, None
        if block and not block.model.method.tests_cells:
            extremes = Extremes.read(session, block.model, block.min_nodes, names_nodes)
        graph = info(session, distance=False, seed=0).to_pylist()[0]
        loops = bool(overview and session.value("questions/results/evaluation.self_loops"))
        further = _measured(session, results[-1], of_analysis=False) if results and overview else ()
        figures = list(further), overview, curves, calibration, interactions, block, extremes
        return cls(
            session.path.name,
            graph,
            subset.words(names_nodes),
            names_nodes,
            results,
            *figures,
            loops,
        )


def _subset(session: Session, model: str | None, evaluation: str | None) -> Subset:
    """That of what was named, or else of the latest result. A report is about one subset."""
    stored = {
        "evaluation": [e for e in entries(session, EvaluationSpec) if e.is_finished],
        "model": entries(session, FitSpec),
    }
    names = {"evaluation": evaluation, "model": model}
    named = [e for kind, own in stored.items() for e in own if e.name == names[kind]]
    subsets = [e.spec.subset for e in named or stored["evaluation"] + stored["model"] if e.spec]
    if named and len({*subsets}) > 1:
        raise FeatgraphError(
            f"{quoted([model])} and {quoted([evaluation])} are about different subsets of the "
            "graph, and a report is about one. Name only one of them."
        )
    return next(iter(subsets), Subset())


def _about(session: Session, kind: type[Spec], subset: Subset) -> list[Entry]:
    """The results of one kind, but for those known to be about another subset."""
    return [one for one in entries(session, kind) if not one.spec or one.spec.subset == subset]


def effects_of(session: Session, results: list[EvaluationResult], subset: Subset) -> Entry | None:
    """The latest that an analysis estimated with these evaluations, if there are any."""

    def belongs(entry: Entry, last: EvaluationResult) -> bool:
        assert isinstance(entry.spec, EffectsSpec)
        is_alike = (entry.spec.features, entry.spec.seed) == (last.spec.features, last.spec.seed)
        has_its_controls = without_sides(entry.spec.control) == without_sides(last.spec.control)
        is_alike &= has_its_controls or not last.spec.null.keeps_degrees
        return is_alike and last.entry.is_of_analysis and entry.has_data_of(last.entry)

    stored = _about(session, EffectsSpec, subset)
    known = (one for one in stored if isinstance(one.spec, EffectsSpec) and one.spec.degrees)
    return next((one for one in known if all(belongs(one, last) for last in results[-1:])), None)


def _finished(session: Session, subset: Subset) -> list[Entry]:
    return [entry for entry in _about(session, EvaluationSpec, subset) if entry.is_finished]


def _evaluations(session: Session, name: str | None, subset: Subset) -> list[EvaluationResult]:
    """The one of this name, or else the latest. One of an analysis comes with its counterpart."""
    stored = _finished(session, subset)
    if name is None and not stored:
        return []
    if name is None and len(stored) > 1:
        log.info(
            f"Reporting on the evaluation {quoted([stored[0].name])}; --evaluation picks another."
        )
    name = catalog.choose(session, "evaluation", name or stored[0].name)
    first = EvaluationResult.read(session, name)
    if not (first.entry.is_of_analysis and first.rows[0].folds):
        return [first]
    others = (one for one in _measured(session, first, True) if first.spec.is_counterpart(one.spec))
    return sorted([first, *islice(others, 1)], key=lambda one: one.spec.null.keeps_degrees)


def _measured(
    session: Session, like: EvaluationResult, of_analysis: bool
) -> Iterator[EvaluationResult]:
    """The evaluations of the same data that have an AUPR, the latest first."""
    for entry in _finished(session, like.spec.subset):
        if entry.spec and entry.is_of_analysis == of_analysis and entry.has_data_of(like.entry):
            result = EvaluationResult.read(session, entry.name)
            if result.rows[0].folds:
                yield result


def _models(
    session: Session, name: str | None, best: str | None, subset: Subset
) -> tuple[list[Model], Model | None]:
    """The tests to show, the most wanted last, and any other model whose W is to be drawn."""
    stored = _about(session, FitSpec, subset)
    specs = {entry: entry.spec for entry in stored if isinstance(entry.spec, FitSpec)}
    latest = next((entry.name for entry, spec in specs.items() if spec.features == best), None)
    chosen = Model.open(session, name or latest or next(iter(specs or stored)).name)
    if name is None and len(stored) > 1:
        log.info(f"Reporting on the model {quoted([chosen.name])}; --model picks another.")
    is_test = chosen.method.tests_cells
    if is_test and chosen.spec.keep is not None and name:
        # What a pruned model lacks may well be significant, so it is compared with no other.
        return [chosen], chosen
    # A set's first test is shown with the latest of each other method that is comparable to it.
    tests = {e: spec for e, spec in specs.items() if spec.method.tests_cells and spec.keep is None}
    shown: dict[str, dict[str, Entry]] = {}
    for entry in sorted(tests, key=lambda entry: entry.name != chosen.name):
        own = shown.setdefault(tests[entry].features, {})
        first = next(iter(own.values()), entry)
        if tests[first].is_comparable(entry.spec) and entry.has_data_of(first):
            own.setdefault(tests[entry].method.name, entry)
    wanted = [shown.get(chosen.spec.features, {})] if name else shown.values()
    names = [entry.name for own in wanted for entry in own.values()]
    models = [chosen if one == chosen.name else Model.open(session, one) for one in reversed(names)]
    return models, None if chosen.name in names and not name else chosen
