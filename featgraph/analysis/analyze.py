"""Carrying out the plan of an analysis, and reporting on it."""

import shlex
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from featgraph.analysis.plan import Evaluating, Plan, Request
from featgraph.cluster.opening import open_executor
from featgraph.errors import NothingToMeasureError
from featgraph.evaluation.evaluate import complete
from featgraph.methods import registry
from featgraph.models.fit import fit
from featgraph.pairs.population import Population
from featgraph.report.evidence import Evidence
from featgraph.report.findings import findings
from featgraph.report.page import Destination, write
from featgraph.report.subjects import Subjects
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
            best = Evidence.read(session, evaluations[-1]).best_set if evaluations else None
        # Questions go to the latest model, so the best set's come last.
        models = sorted(plan.models, key=lambda step: step.union == best)
        for step in (step for step in models if not step.is_current):
            with open_session("write") as session:
                fit(session, step.union, step.method, step.name, seed=request.seed, replace=True)
    with open_session("read") as session:
        subjects = Subjects.named(session, evaluations, [step.name for step in models])
        write(session, subjects, destination)
        listing = shlex.join(["featgraph", "top", str(session.path), "--model", models[-1].name])
        log.info(f"Wrote the report {destination.page}. To list the interactions: {listing}")
        words = ["featgraph", "fit", str(session.path), "--features", models[-1].union]
        log.info(f"To predict links: {shlex.join([*words, '--method', registry.PREDICTOR])}")
        return findings(subjects)


def _evaluate(open_session: Opener, step: Evaluating, scheduler: Any) -> bool:
    """Complete an evaluation, unless the graph has no test pairs for it."""
    if step.is_current:
        return True
    with open_session("write") as session, open_executor(session, scheduler) as executor:
        design = step.design
        population = Population.gather(session, design.unions, design.folds, design.seed)
        try:
            complete(session, design, step.name, population, executor)
        except NothingToMeasureError:
            log.warning(
                f"The graph is too small or too dense to be evaluated against {design.non_links} "
                "non-links, so the report goes without."
            )
            return False
    return True
