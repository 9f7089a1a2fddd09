"""Carrying out the plan of an analysis, and reporting on it."""

import shlex
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from featgraph.analysis.plan import Plan, Request, Step
from featgraph.cluster.opening import open_executor
from featgraph.errors import NothingToMeasureError
from featgraph.evaluation.evaluate import complete
from featgraph.methods import registry
from featgraph.models.fit import fit
from featgraph.pairs.population import Population
from featgraph.report.findings import findings
from featgraph.report.page import Destination, write
from featgraph.results.contents import Contents
from featgraph.results.evaluation import EvaluationResult
from featgraph.spec import EvaluationSpec
from featgraph.store.connect import Access
from featgraph.store.progress import log, said_once
from featgraph.store.session import Session

# Each step has a session of its own, and with it all of the memory and an empty scratch.
Opener = Callable[[Access], AbstractContextManager[Session]]


def analyze(
    open_session: Opener, request: Request, destination: Destination, scheduler: Any
) -> list[str]:
    """Do the steps that the file lacks, write the report, and return its findings."""
    with open_session("read") as session:
        destination.check()
        plan = Plan.of(session, request)
        plan.tell()
    with said_once():
        evaluations = [
            step.name for step in plan.evaluations if _evaluate(open_session, step, scheduler)
        ]
        with open_session("read") as session:
            best = (
                EvaluationResult.read(session, evaluations[-1]).best.feature_set
                if evaluations
                else None
            )
        # Questions go to the latest model, so the best set's come last.
        models = sorted(plan.models, key=lambda step: step.spec.features == best)
        for step in (step for step in models if not step.is_current):
            with open_session("write") as session:
                fit(session, step.spec, step.name, replace=True)
    with open_session("read") as session:
        shown = [step.name for step in models if step.spec.control == plan.control]
        contents = Contents.named(session, evaluations, shown)
        write(contents, destination)
        listing = shlex.join(["featgraph", "top", str(session.path), "--model", models[-1].name])
        log.info(f"Wrote the report {destination.page}. To list the interactions: {listing}")
        words = ["featgraph", "fit", str(session.path), "--features", models[-1].spec.features]
        log.info(f"To predict links: {shlex.join([*words, '--method', registry.PREDICTOR])}")
        return findings(contents)


def _evaluate(open_session: Opener, step: Step[EvaluationSpec], scheduler: Any) -> bool:
    """Complete an evaluation, unless the graph has no test pairs for it."""
    if step.is_current:
        return True
    with open_session("write") as session, open_executor(session, scheduler) as executor:
        try:
            complete(session, step.spec, step.name, Population.gather(session, step.spec), executor)
        except NothingToMeasureError:
            log.warning(
                f"The graph is too small or too dense to be evaluated against "
                f"{step.spec.null.adjective} non-links, so the report goes without."
            )
            return False
    return True
