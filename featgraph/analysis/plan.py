"""What an analysis needs, and how much of that the file already holds."""

import math
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from featgraph.choices import DATE, NO_CONTROL, TestPairs
from featgraph.errors import counted, quoted
from featgraph.methods.protocol import Method
from featgraph.nulls.models import Degrees
from featgraph.pairs.strata import check_control
from featgraph.provenance import Entry, entries
from featgraph.spec import EvaluationSpec, FitSpec
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session

# Results whose names start so are an analysis's own, and a later one replaces them once stale.
PREFIX = "analysis"
# From so many links on, the plan is told first, and links within a fold are enough to test on.
LARGE = 1_000_000
# From so many on, a few folds measure as well as ten.
HUGE = 10_000_000
FEWEST_FOLDS, MOST_FOLDS = 3, 10
# Non-links are matched among the links between two folds, which takes about this many.
LINKS_PER_BLOCK = 20
# Strata divide those links further, most of them among about so many pairs of strata.
BUSY_BLOCKS = 100
# Sets that share less of their nodes than this describe different things, like users and films.
LEAST_SHARED = 0.1

S = TypeVar("S", FitSpec, EvaluationSpec)


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    features: list[str]
    compared: list[Method]
    testing: list[Method]
    folds: int | None
    seed: int
    control: tuple[str, ...] | None  # None leaves the choice to the analysis


@dataclass(frozen=True)
class Step(Generic[S]):
    """A model or an evaluation that is needed, and its name in the file."""

    spec: S
    name: str
    is_current: bool

    @classmethod
    def of(cls, session: Session, spec: S, name: str) -> "Step[S]":
        """Take a current result, or else the first name that is free, stale or there to resume."""
        stored, changed = entries(session, type(spec)), session.value("analysis/plan.attributes")

        def is_unchecked(entry: Entry) -> bool:
            """Whether it is this fit, from before an attribute that may confound it was loaded."""
            return isinstance(spec, FitSpec) and entry.is_current(spec) and entry.revision < changed

        for one in stored:
            if one.is_finished and one.is_current(spec) and not is_unchecked(one):
                return cls(spec, one.name, True)
        taken = {e.name for e in stored if not (e.is_stale or e.is_begun(spec) or is_unchecked(e))}
        return cls(spec, catalog.first_free(f"{PREFIX}-{name}", taken), False)

    def __str__(self) -> str:
        if isinstance(spec := self.spec, FitSpec):
            return f"fit {spec.method.name} on {quoted([spec.features])}{spec.within}"
        return (
            f"evaluate {counted(len(spec.methods), 'method')} on "
            f"{counted(len(spec.features), 'feature set')} in {spec.folds} folds, "
            f"against {spec.null.adjective} non-links{spec.within}"
        )


@dataclass(frozen=True)
class Plan:
    """The steps of an analysis. Each is committed by itself."""

    links: int
    control: tuple[str, ...]
    chose_dates: bool
    evaluations: list[Step[EvaluationSpec]]
    models: list[Step[FitSpec]]

    @classmethod
    def of(cls, session: Session, request: Request) -> "Plan":
        """Choose the design by the size of the graph, and look for current results."""
        chose_dates = request.control is None and catalog.has_dates(session)
        control = (DATE,) if chose_dates else request.control or ()
        check_control(session, control)
        unions, links = _unions(session, request.features, control), catalog.link_count(session)
        per_folds = LINKS_PER_BLOCK * (BUSY_BLOCKS if control else 1)
        affordable = FEWEST_FOLDS if links >= HUGE else math.isqrt(links // per_folds)
        folds = request.folds or min(max(affordable, FEWEST_FOLDS), MOST_FOLDS)
        scope: TestPairs = "within" if links >= LARGE else "touching"
        shared = EvaluationSpec(
            features=unions,
            methods=tuple(request.compared),
            folds=folds,
            test_pairs=scope,
            keep=(1.0,),
            seed=request.seed,
        )
        matched = replace(shared, non_links=Degrees.name, control=control)
        models = []
        for union in unions:
            fits = [FitSpec.of(m, features=union, seed=request.seed) for m in request.testing]
            if control:  # This shows how many findings the control costs.
                name = f"{union}-{fits[0].method.name}-uncontrolled"
                models.append(Step.of(session, fits[0], name))
            for spec in (replace(spec, control=control) for spec in fits):
                models.append(Step.of(session, spec, f"{union}-{spec.method.name}"))
        evaluations = [Step.of(session, spec, spec.non_links) for spec in (shared, matched)]
        return cls(links, control, chose_dates, evaluations, models)

    def tell(self) -> None:
        """On a large graph say what is to come, and on any graph what is used again."""
        steps: list[Step[Any]] = [*self.evaluations, *self.models]
        pending = [step for step in steps if not step.is_current]
        if self.chose_dates:
            log.info(
                "The nodes have dates, so the tests and the matched non-links control for them. "
                f"--control {NO_CONTROL} turns that off."
            )
        if current := [step.name for step in steps if step.is_current]:
            log.info(f"Using the current results {quoted(current)}.")
        if pending and self.links >= LARGE:
            log.info(
                f"The plan for these {self.links:,} links:"
                + "".join(f"\n  {number}. {step}" for number, step in enumerate(pending, 1))
                + "\nEach fold and each model is kept as it ends. After Ctrl-C, the same command "
                "resumes. --features and --max-features make the work smaller."
            )


def _unions(session: Session, features: list[str], control: tuple[str, ...]) -> tuple[str, ...]:
    names = list(catalog.names(session, "feature set"))
    # Within its own strata, a set has nothing to show.
    names = [name for name in names if name not in control] or names
    if not features and len(names) > 1:
        [(shared, smallest)] = session.rows("analysis/plan.shared_nodes", sets=names)
        if shared < LEAST_SHARED * smallest:
            log.warning(
                f"Hardly a node has a feature in each of {quoted(names)}, so they cannot be "
                "compared, and are taken as one set. --features picks others."
            )
            return ("+".join(names),)
    return catalog.unions(session, features or names)
