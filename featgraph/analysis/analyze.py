"""Carrying out the plan of an analysis, and reporting on it."""

import contextlib
import logging
import shlex
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from featgraph.analysis.plan import (
    EFFECTS,
    REPORT,
    Plan,
    Request,
    Step,
    Testing,
    describe,
    finds_nothing,
)
from featgraph.errors import FeatgraphError, NothingToMeasureError, UnlinkedError, quoted
from featgraph.graph.population import Population
from featgraph.graph.subsets.narrowing import narrow
from featgraph.inference.effects import stored
from featgraph.inference.effects.estimate import estimate
from featgraph.kernels.cache import announcing
from featgraph.learning.cluster.opening import open_executor
from featgraph.learning.evaluation.evaluate import begin, finish
from featgraph.learning.evaluation.executor import Executor
from featgraph.learning.evaluation.record import Record
from featgraph.learning.methods import registry
from featgraph.learning.models import writing
from featgraph.learning.models.fit import fit_on, gather
from featgraph.learning.spec import EvaluationSpec, FitSpec
from featgraph.output.report.opening import findings
from featgraph.output.report.overview_table import as_text
from featgraph.output.report.page import Destination, write
from featgraph.questions.results.contents import Contents
from featgraph.questions.results.evaluation import EvaluationResult
from featgraph.stopping import unfinished
from featgraph.store import catalog
from featgraph.store.connect import Access
from featgraph.store.progress import log, notices_off, said_once
from featgraph.store.session import Session

Opener = Callable[[Access], contextlib.AbstractContextManager[Session]]


@dataclass
class _Steps:
    """Numbers the steps as they come."""

    plan: Plan
    begun: int = 0

    @contextlib.contextmanager
    def next(self, session: Session, what: str) -> Iterator[None]:
        self.begun += 1
        title = f"Step {self.begun} of {len(self.plan.pending)}"
        with session.progress.phase(f"{title}, {what}", 0):
            if self.plan.is_long:
                log.info(f"{title}: {what}.")
            yield


def analyze(
    open_session: Opener, request: Request, destination: Destination, scheduler: Any
) -> list[str]:
    """Do the steps that the file lacks, write the report, and return its findings."""
    with open_session("read") as session:
        destination.check()
        plan = Plan.of(session, request)
        plan.tell()
    steps = _Steps(plan)
    with unfinished(), open_session("write" if plan.has_work else "read") as session:
        if plan.has_work:
            narrow(session, plan.effects.subset, is_told=False)
        with said_once(), announcing():
            evaluations, models = _complete(session, steps, scheduler)
    with open_session("read") as session, steps.next(session, REPORT):
        shown = [step.name for step in models if step.spec.control == plan.choice.control]
        contents = Contents.named(
            session, evaluations, shown, plan.effects, destination.names_nodes
        )
        write(contents, destination)
        log.info(f"Wrote the report {destination.page}.")
        if models:
            _tell_next_commands(session.path, destination.page, models[-1])
    if contents.overview:
        log.info(f"\n{as_text(contents.overview)}")
    return findings(contents)


def _complete(
    session: Session, steps: _Steps, scheduler: Any
) -> tuple[list[str], list[Step[FitSpec]]]:
    """Store what is lacking. Return the evaluations' names, and the models."""
    plan = steps.plan
    if plan.lacking_effects:
        with steps.next(session, EFFECTS):
            _estimate(session, plan)
    evaluations, best = _evaluate(session, steps, scheduler), None
    if evaluations:
        best = EvaluationResult.read(session, evaluations[-1]).best.feature_set
    models = []
    # Questions go to the latest model, so the best set's come last.
    for testing in sorted(plan.testings, key=lambda testing: testing.spec.features == best):
        if testing.lacking:
            with steps.next(session, str(testing)), session.afresh() as own:
                models += _test(own, testing)
        else:
            models += testing.steps
    return evaluations, models


def _estimate(session: Session, plan: Plan) -> None:
    """Store the effects, and those others that the graph allows."""
    fits = []
    for spec in plan.lacking_effects:
        is_main = spec == plan.effects
        with (
            session.afresh() as own,
            contextlib.suppress(NothingToMeasureError if is_main else FeatgraphError),
            contextlib.nullcontext() if is_main else notices_off(),
        ):
            fits.append(estimate(own, spec))
    for one in reversed(fits):  # A report takes the latest.
        stored.write(session, [one])


def _tell_next_commands(database: Path, report: Path, step: Step[FitSpec]) -> None:
    def command(name: str, *options: str) -> str:
        return shlex.join(["featgraph", name, str(database), *options])

    page = str(report.with_stem(f"{report.stem}-explorer"))
    data = ["--features", step.spec.features, *step.spec.graph_flags()]
    log.info(f"To search all findings in a browser: {command('explore', '--output', page)}")
    log.info(f"To list the interactions: {command('top', '--model', step.name)}")
    log.info(f"To predict links: {command('fit', *data, '--method', registry.PREDICTOR)}")


def _set_aside(session: Session, step: Step[Any]) -> None:
    """Keep another release's result, which may have been published, under a name that says so."""
    old = step.superseded
    if not old:
        return
    kind = "model" if isinstance(step.spec, FitSpec) else "evaluation"
    name = catalog.first_free(f"{old.name}-{old.featgraph_version}", catalog.names(session, kind))
    with session.transaction():
        session.run(f"analysis/plan.rename_{kind}", id=old.id, name=name)
    log.info(f"The {kind} {quoted([old.name])} of another release is kept as {quoted([name])}.")


def _test(session: Session, testing: Testing) -> list[Step[FitSpec]]:
    """Fit the models that are lacking and needed, and return all that the file then has."""
    started, first, skipped = time.perf_counter(), testing.steps[0], []
    try:
        features = gather(session, first.spec, is_told=False)
    except UnlinkedError:
        log.warning(
            f"No link joins two nodes that have a feature in {quoted([first.spec.features])}, "
            "so its interactions cannot be tested."
        )
        return []
    for step in testing.lacking:
        _set_aside(session, step)
        if step is first or not finds_nothing(session, first.name):
            fit_on(session, features, step.spec, step.name, started)
            started = time.perf_counter()
        else:
            skipped.append(step)
            if step.name in catalog.names(session, "model"):  # It is a stale one.
                writing.drop(session, step.name)
    return [step for step in testing.steps if step not in skipped]


def _evaluate(session: Session, steps: _Steps, scheduler: Any) -> list[str]:
    """Complete the evaluations, and name those for which the graph has test pairs.

    A cluster gets the folds of all of them before any is waited for.
    """
    lacking = [step for step in steps.plan.evaluations if not step.is_current]
    left_out, under_way = [], []
    with open_executor(scheduler if lacking else None, session.scratch.parent) as executor:
        for step in lacking:
            with steps.next(session, describe(step.spec)), session.afresh() as own:
                record = _begin(own, step, executor)
                if record is None:
                    left_out.append(step.name)
                elif executor.is_idle:
                    finish(own, step.spec, record, executor)
                else:
                    under_way.append((step.spec, record, own.cautions))
        for spec, record, cautions in under_way:
            finish(replace(session, cautions=cautions), spec, record, executor)
    return [step.name for step in steps.plan.evaluations if step.name not in left_out]


def _begin(session: Session, step: Step[EvaluationSpec], executor: Executor) -> Record | None:
    """Begin an evaluation, unless the graph has no test pairs for it."""
    spec = step.spec
    _set_aside(session, step)
    try:
        population = Population.gather(session, spec)
        # The report quotes the uniform non-links only beside matched ones.
        caution = None if spec.null.keeps_degrees else spec.null.caution(session, population)
        if caution:
            session.qualify(caution, logging.NOTSET)
        return begin(session, spec, step.name, population, executor)
    except NothingToMeasureError:
        log.warning(
            f"The graph is too small or too dense to be evaluated against "
            f"{spec.null.adjective} non-links{spec.within}, so the report goes without."
        )
        return None
