"""Carrying out the plan of an analysis, and reporting on it."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from featgraph.analysis.plan import Plan, Request
from featgraph.evaluation.evaluate import complete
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


def analyze(open_session: Opener, request: Request, destination: Destination) -> list[str]:
    """Do the steps that the file lacks, write the report, and return its findings."""
    with open_session("read") as session:
        destination.check()
        plan = Plan.of(session, request)
        plan.tell()
    with said_once():
        for evaluation in (step for step in plan.evaluations if not step.is_current):
            with open_session("write") as session:
                design = evaluation.design
                population = Population.gather(session, design.unions, design.folds, design.seed)
                complete(session, design, evaluation.name, population)
        with open_session("read") as session:
            best = Evidence.read(session, plan.evaluations[-1].name).best_set
        # Questions go to the latest model, which should be of the best set.
        for model in sorted(plan.models, key=lambda step: step.union == best):
            if not model.is_current:
                with open_session("write") as session:
                    fit(
                        session,
                        model.union,
                        model.method,
                        model.name,
                        seed=request.seed,
                        replace=True,
                    )
    with open_session("read") as session:
        names = ([step.name for step in plan.evaluations], [step.name for step in plan.models])
        subjects = Subjects.named(session, *names)
        write(session, subjects, destination)
        log.info(f"Wrote the report {destination.page}.")
        return findings(subjects)
