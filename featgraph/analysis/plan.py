"""What an analysis needs, and how much of that the file already holds."""

import math
from dataclasses import dataclass

from featgraph.choices import NonLinks, TestPairs
from featgraph.errors import check_seed, check_whole, counted, quoted
from featgraph.evaluation.record import Design
from featgraph.methods import registry
from featgraph.methods.options import Options
from featgraph.methods.protocol import Method
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session
from featgraph.version import __version__

# Results whose names start so are an analysis's own, and a later one replaces them once stale.
PREFIX = "analysis"
# From so many links on, the plan is told first, and links within a fold are enough to test on.
LARGE = 1_000_000
# From so many on, a few folds measure as well as ten.
HUGE = 10_000_000
FEWEST_FOLDS, MOST_FOLDS = 3, 10
# Non-links are matched among the links between two folds, which takes about this many.
LINKS_PER_BLOCK = 20
# Sets that share less of their nodes than this describe different things, like users and films.
LEAST_SHARED = 0.1


@dataclass(frozen=True)
class Request:
    """What the user asked for, checked."""

    features: list[str]
    compared: list[Method]
    testing: list[Method]
    folds: int | None
    seed: int

    @classmethod
    def of(
        cls,
        features: list[str],
        fdr: float | None,
        min_nodes: int | None,
        max_features: int | None,
        folds: int | None,
        seed: int,
    ) -> "Request":
        """Settle the methods."""
        check_seed(seed)
        check_whole("--folds", folds, 2)
        options = Options(min_nodes=min_nodes, max_features=max_features)
        testing = registry.resolve_methods(
            [registry.MARGINAL, registry.JOINT], options | {"fdr": fdr}
        )
        return cls(
            features, registry.resolve_methods(registry.ANALYZED, options), testing, folds, seed
        )


@dataclass(frozen=True)
class Evaluating:
    """An evaluation that is needed, and its name in the file."""

    design: Design
    name: str
    is_current: bool

    def __str__(self) -> str:
        design = self.design
        return (
            f"evaluate {counted(len(design.methods), 'method')} on "
            f"{counted(len(design.unions), 'feature set')} in {design.folds} folds, "
            f"against {design.non_links} non-links"
        )


@dataclass(frozen=True)
class Fitting:
    """A model that is needed, and its name in the file."""

    union: str
    method: Method
    name: str
    is_current: bool

    def __str__(self) -> str:
        return f"fit {self.method.name} on {quoted([self.union])}"


@dataclass(frozen=True)
class Plan:
    """The steps of an analysis. Each is committed by itself."""

    links: int
    evaluations: list[Evaluating]
    models: list[Fitting]

    @classmethod
    def of(cls, session: Session, request: Request) -> "Plan":
        """Choose the design by the size of the graph, and look for current results."""
        unions, links = _unions(session, request.features), catalog.link_count(session)
        affordable = FEWEST_FOLDS if links >= HUGE else math.isqrt(links // LINKS_PER_BLOCK)
        folds = request.folds or min(max(affordable, FEWEST_FOLDS), MOST_FOLDS)
        scope: TestPairs = "within" if links >= LARGE else "touching"
        kinds: tuple[NonLinks, ...] = ("uniform", "degree")
        designs = [
            Design(unions, request.compared, folds, scope, [1.0], request.seed, kind)
            for kind in kinds
        ]
        return cls(
            links,
            [_evaluating(session, design) for design in designs],
            [_fitting(session, u, m, request.seed) for u in unions for m in request.testing],
        )

    def tell(self) -> None:
        """On a large graph say what is to come, and on any graph what is used again."""
        steps: list[Evaluating | Fitting] = [*self.evaluations, *self.models]
        pending = [step for step in steps if not step.is_current]
        if current := [step.name for step in steps if step.is_current]:
            log.info(f"Using the current results {quoted(current)}.")
        if pending and self.links >= LARGE:
            log.info(
                f"The plan for these {self.links:,} links:"
                + "".join(f"\n  {number}. {step}" for number, step in enumerate(pending, 1))
                + "\nEach fold and each model is kept as it ends. After Ctrl-C, the same command "
                "resumes. --features and --max-features make the work smaller."
            )


def _unions(session: Session, features: list[str]) -> list[list[str]]:
    names = list(catalog.names(session, "feature set"))
    if not features and len(names) > 1:
        [(shared, smallest)] = session.rows("analysis/plan.shared_nodes")
        if shared < LEAST_SHARED * smallest:
            log.warning(
                f"Hardly a node has a feature in each of {quoted(names)}, so they cannot be "
                "compared, and are taken as one set. --features picks others."
            )
            return [names]
    return catalog.unions(session, features)


def _evaluating(session: Session, design: Design) -> Evaluating:
    found = session.value(
        "analysis/plan.current_evaluation", settings=design.to_json(), featgraph_version=__version__
    )
    taken = session.column("analysis/plan.kept_evaluations", settings=design.to_json())
    name = found or catalog.first_free(f"{PREFIX}-{design.non_links}", taken)
    return Evaluating(design, name, found is not None)


def _fitting(session: Session, sets: list[str], method: Method, seed: int) -> Fitting:
    values = method.settings() | {"sets": sets, "seed": seed, "featgraph_version": __version__}
    found, union = session.value("analysis/plan.current_model", **values), "+".join(sets)
    taken = session.column("analysis/plan.kept_models")
    name = found or catalog.first_free(f"{PREFIX}-{union}-{method.name}", taken)
    return Fitting(union, method, name, found is not None)
