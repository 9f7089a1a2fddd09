"""Carrying out the plan of an analysis, and reporting on it."""

import contextlib
import logging
import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from featgraph.analysis.plan import EFFECTS, REPORT, Plan, Request, Step
from featgraph.cluster.opening import open_executor
from featgraph.effects import stored
from featgraph.effects.estimate import estimate
from featgraph.errors import NothingToMeasureError, UnlinkedError, quoted
from featgraph.evaluation.evaluate import complete
from featgraph.kernels.cache import announcing
from featgraph.methods import registry
from featgraph.models.fit import fit
from featgraph.pairs.population import Population
from featgraph.report.opening import findings
from featgraph.report.overview_table import as_text
from featgraph.report.page import Destination, write
from featgraph.results.contents import Contents
from featgraph.results.evaluation import EvaluationResult
from featgraph.spec import EvaluationSpec, FitSpec
from featgraph.stopping import unfinished
from featgraph.store import allocator, catalog
from featgraph.store.connect import Access
from featgraph.store.progress import log, said_once
from featgraph.store.session import Session
from featgraph.subsets.narrowing import narrow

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
    steps = _Steps(open_session, plan)
    with said_once(), announcing(), unfinished():
        if not plan.has_effects:
            with steps.next(EFFECTS) as session, contextlib.suppress(NothingToMeasureError):
                narrow(session, plan.effects.subset, is_told=False)
                stored.write(session, estimate(session, plan.effects))
        evaluations = [step.name for step in plan.evaluations if _evaluate(steps, step, scheduler)]
        with open_session("read") as session:
            best = (
                EvaluationResult.read(session, evaluations[-1]).best.feature_set
                if evaluations
                else None
            )
        # Questions go to the latest model, so the best set's come last.
        ordered = sorted(plan.models, key=lambda step: step.spec.features == best)
        models = [step for step in ordered if _fit(steps, step)]
    with steps.next(REPORT, "read") as session:
        shown = [step.name for step in models if step.spec.control == plan.choice.control]
        contents = Contents.named(
            session, evaluations, shown, plan.effects, destination.names_nodes
        )
        write(contents, destination)
        log.info(f"Wrote the report {destination.page}.")
        for step in models[-1:]:
            top, fitting = (["featgraph", word, str(session.path)] for word in ("top", "fit"))
            fitting += [
                "--features",
                step.spec.features,
                *step.spec.graph_flags(),
                "--method",
                registry.PREDICTOR,
            ]
            page = destination.page.with_stem(f"{destination.page.stem}-explorer")
            exploring = ["featgraph", "explore", str(session.path), "--output", str(page)]
            log.info(f"To search all findings in a browser: {shlex.join(exploring)}")
            log.info(f"To list the interactions: {shlex.join([*top, '--model', step.name])}")
            log.info(f"To predict links: {shlex.join(fitting)}")
    if contents.overview:
        log.info(f"\n{as_text(contents.overview)}")
    return findings(contents)


def _set_aside(session: Session, step: Step[Any]) -> None:
    """Keep another release's result, which may have been published, under a name that says so."""
    if not (old := step.superseded):
        return
    kind = "model" if isinstance(step.spec, FitSpec) else "evaluation"
    name = catalog.first_free(f"{old.name}-{old.featgraph_version}", catalog.names(session, kind))
    with session.transaction():
        session.run(f"analysis/plan.rename_{kind}", id=old.id, name=name)
    log.info(f"The {kind} {quoted([old.name])} of another release is kept as {quoted([name])}.")


def _fit(steps: _Steps, step: Step[FitSpec]) -> bool:
    """Fit a model, unless no link joins two nodes of its set."""
    if step.is_current:
        return True
    with steps.next(str(step)) as session:
        _set_aside(session, step)
        narrow(session, step.spec.subset, is_told=False)
        try:
            fit(session, step.spec, step.name, replace=True, is_told=False)
        except UnlinkedError:
            log.warning(
                f"No link joins two nodes that have a feature in {quoted([step.spec.features])}, "
                "so its interactions cannot be tested."
            )
            return False
    return True


def _evaluate(steps: _Steps, step: Step[EvaluationSpec], scheduler: Any) -> bool:
    """Complete an evaluation, unless the graph has no test pairs for it."""
    if step.is_current:
        return True
    with steps.next(str(step)) as session, open_executor(session, scheduler) as executor:
        _set_aside(session, step)
        narrow(session, step.spec.subset, is_told=False)
        try:
            population = Population.gather(session, step.spec)
            # The report quotes the uniform non-links only beside matched ones.
            if not step.spec.null.keeps_degrees and (
                caution := step.spec.null.caution(session, population)
            ):
                session.qualify(caution, logging.NOTSET)
            complete(session, step.spec, step.name, population, executor)
        except NothingToMeasureError:
            log.warning(
                f"The graph is too small or too dense to be evaluated against "
                f"{step.spec.null.adjective} non-links{step.spec.within}, "
                "so the report goes without."
            )
            return False
    return True
