"""Carrying out the plan of an analysis, and reporting on it."""

import contextlib
import logging
import shlex
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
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
from featgraph.store import allocator, catalog
from featgraph.store.connect import Access
from featgraph.store.progress import log, notices_off, said_once
from featgraph.store.session import Session

# Each step has a session of its own, and with it all of the memory and an empty scratch.
Opener = Callable[[Access], contextlib.AbstractContextManager[Session]]


@dataclass
class _Steps:
    """Numbers the steps as they come."""

    open_session: Opener
    plan: Plan
    begun: int = 0

    @contextlib.contextmanager
    def next(self, what: str, access: Access = "write") -> Iterator[Session]:
        self.begun += 1
        allocator.trim()
        title = f"Step {self.begun} of {len(self.plan.pending)}"
        with self.open_session(access) as session, session.progress.phase(f"{title}, {what}", 0):
            if self.plan.is_long:
                log.info(f"{title}: {what}.")
            yield session


def analyze(
    open_session: Opener, request: Request, destination: Destination, scheduler: Any
) -> list[str]:
    """Do the steps that the file lacks, write the report, and return its findings."""
    with open_session("read") as session:
        destination.check()
        plan = Plan.of(session, request)
        plan.tell()
        scratch_parent = session.scratch.parent
    steps = _Steps(open_session, plan)
    with said_once(), announcing(), unfinished():
        if plan.lacking_effects:
            with steps.next(EFFECTS) as session:
                _estimate(session, plan)
        evaluations = _evaluate(steps, scheduler, scratch_parent)
        best = None
        if evaluations:
            with open_session("read") as session:
                best = EvaluationResult.read(session, evaluations[-1]).best.feature_set
        # Questions go to the latest model, so the best set's come last.
        ordered = sorted(plan.testings, key=lambda testing: testing.spec.features == best)
        models = [step for testing in ordered for step in _test(steps, testing)]
    with steps.next(REPORT, "read") as session:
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


def _estimate(session: Session, plan: Plan) -> None:
    """Store the effects, and those others that the graph allows."""
    narrow(session, plan.effects.subset, is_told=False)
    held, fits = session.held, []
    for spec in plan.lacking_effects:
        is_main = spec == plan.effects
        with (
            contextlib.suppress(NothingToMeasureError if is_main else FeatgraphError),
            contextlib.nullcontext() if is_main else notices_off(),
        ):
            fits.append(estimate(session, spec))
        session.clear_work()
        session.cautions.clear()
        session.hold(held - session.held)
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


def _test(steps: _Steps, testing: Testing) -> list[Step[FitSpec]]:
    """Fit the models that are lacking and needed, and return all that the file then has."""
    if not testing.lacking:
        return testing.steps
    with steps.next(str(testing)) as session:
        started, spec, skipped = time.perf_counter(), testing.spec, []
        narrow(session, spec.subset, is_told=False)
        try:
            features = gather(session, spec, is_told=False)
        except UnlinkedError:
            log.warning(
                f"No link joins two nodes that have a feature in {quoted([spec.features])}, "
                "so its interactions cannot be tested."
            )
            return []
        first = testing.steps[0]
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


def _evaluate(steps: _Steps, scheduler: Any, scratch_parent: Path) -> list[str]:
    """Complete the evaluations, and name those for which the graph has test pairs.

    A cluster gets the folds of all of them before any is waited for.
    """
    lacking = [step for step in steps.plan.evaluations if not step.is_current]
    left_out, under_way = [], []
    with open_executor(scheduler if lacking else None, scratch_parent) as executor:
        for step in lacking:
            with steps.next(describe(step.spec)) as session:
                record = _begin(session, step, executor)
                if record is None:
                    left_out.append(step.name)
                elif executor.is_idle:
                    finish(session, step.spec, record, executor)
                else:
                    under_way.append((step.spec, record, session.cautions))
        for spec, record, cautions in under_way:
            with steps.open_session("write") as session:
                session.cautions += cautions
                finish(session, spec, record, executor)
    return [step.name for step in steps.plan.evaluations if step.name not in left_out]


def _begin(session: Session, step: Step[EvaluationSpec], executor: Executor) -> Record | None:
    """Begin an evaluation, unless the graph has no test pairs for it."""
    spec = step.spec
    _set_aside(session, step)
    narrow(session, spec.subset, is_told=False)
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
