"""What an analysis needs, and how much of that the file already holds."""

import functools
import itertools
import math
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from featgraph.choices import DATE, NO_CONTROL, SIDES, TestPairs
from featgraph.effects import stored as stored_effects
from featgraph.errors import counted, quoted
from featgraph.methods.protocol import Method
from featgraph.nulls.models import Degrees
from featgraph.pairs.sides import Sides
from featgraph.pairs.strata import check_control, means_sides
from featgraph.provenance import Entry, entries
from featgraph.spec import EffectsSpec, EvaluationSpec, FitSpec
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session
from featgraph.subsets.narrowing import narrow
from featgraph.subsets.subset import Subset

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
# Two sets describe different things, like users and films, if they have less than this share of
# the nodes in common that they would by chance, and those are at least so many.
LEAST_SHARED, FEWEST_BY_CHANCE = 0.1, 5
# A fold is tested on at most so many pairs, which give its AUPR to about 0.001.
MOST_TEST_PAIRS = 300_000
EFFECTS, REPORT = "estimate the effects", "write the report"
_REASONS = {DATE: "The nodes have dates", SIDES: "The graph has two sides"}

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
    part: dict[str, Any]  # the fields of a specification that say which links count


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
    chosen: list[str]  # the controls that were not asked for
    effects: EffectsSpec
    has_effects: bool
    evaluations: list[Step[EvaluationSpec]]
    models: list[Step[FitSpec]]

    @classmethod
    def of(cls, session: Session, request: Request) -> "Plan":
        """Choose the design by the size of the graph, and look for current results."""
        narrow(session, Subset(request.part["only_links"], request.part["only_nodes"]))
        chosen = _default_controls(session, request.control)
        control = tuple(sorted({*chosen, *(request.control or ())}))
        check_control(session, control)
        unions, links = _unions(session, request.features, control), catalog.link_count(session)
        # The effects allow for two sides in any case, and two strata leave many links to match.
        others = tuple(name for name in control if not means_sides(session, name))
        effects = EffectsSpec(features=unions, control=others, seed=request.seed, **request.part)
        per_folds = LINKS_PER_BLOCK * (BUSY_BLOCKS if others else 1)
        affordable = FEWEST_FOLDS if links >= HUGE else math.isqrt(links // per_folds)
        folds = request.folds or min(max(affordable, FEWEST_FOLDS), MOST_FOLDS)
        scope: TestPairs = "within" if links >= LARGE else "touching"
        share = 1 / folds**2 if scope == "within" else 1 - (1 - 1 / folds) ** 2
        shared = EvaluationSpec(
            features=unions,
            methods=tuple(request.compared),
            folds=folds,
            test_pairs=scope,
            keep=(1.0,),
            seed=request.seed,
            keep_missing=len(unions) > 1,
            max_test_pairs=MOST_TEST_PAIRS if 2 * links * share > MOST_TEST_PAIRS else None,
            **vars(effects.subset),
        )
        matched = replace(shared, non_links=Degrees.name, control=control)
        models = []
        for union in unions:
            fits = [
                FitSpec.of(m, features=union, seed=request.seed, **request.part)
                for m in request.testing
            ]
            if control:  # This shows how many findings the control costs.
                name = f"{union}-{fits[0].method.name}-uncontrolled"
                models.append(Step.of(session, fits[0], name))
            for spec in (replace(spec, control=control) for spec in fits):
                models.append(Step.of(session, spec, f"{union}-{spec.method.name}"))
        evaluations = [Step.of(session, spec, spec.non_links) for spec in (shared, matched)]
        has_effects = stored_effects.current(session, effects) is not None
        return cls(links, control, chosen, effects, has_effects, evaluations, models)

    @property
    def pending(self) -> list[str]:
        """What is to be done."""
        steps: list[Step[Any]] = [*self.evaluations, *self.models]
        lacking = [str(step) for step in steps if not step.is_current]
        return [*[EFFECTS] * (not self.has_effects), *lacking, REPORT]

    @property
    def is_long(self) -> bool:
        """Whether the steps are worth a line each."""
        return self.links >= LARGE and len(self.pending) > 1

    def tell(self) -> None:
        """On a large graph say what is to come, and on any graph what is used again."""
        steps: list[Step[Any]] = [*self.evaluations, *self.models]
        for name in self.chosen:
            log.info(
                f"{_REASONS[name]}, so the analysis controls for them. "
                f"--control {NO_CONTROL} turns that off."
            )
        if current := [step.name for step in steps if step.is_current]:
            log.info(f"Using the current results {quoted(current)}.")
        if self.is_long:
            most = self.evaluations[0].spec.max_test_pairs
            log.info(
                f"The plan for these {self.links:,} links:"
                + "".join(f"\n  - {step}" for step in self.pending)
                + (f"\nA fold is tested on a random {most:,} of its pairs." if most else "")
                + "\nEach fold and each model is kept as it ends. After Ctrl-C, the same command "
                "resumes. --features and --max-features make the work smaller."
            )


def _default_controls(session: Session, asked: tuple[str, ...] | None) -> list[str]:
    """Any dates, unless a control is named, and two sides that no direction of links tells."""
    chosen = [DATE] * (asked is None and catalog.has_dates(session))
    if asked != () and SIDES not in (asked or ()) and means_sides(session, SIDES):
        sides = Sides.of_file(session)
        chosen += [SIDES] * bool(sides and not sides.is_marked)
    return chosen


def _unions(session: Session, features: list[str], control: tuple[str, ...]) -> tuple[str, ...]:
    """The sets that were asked for, or else each one, with those of different nodes as a union."""
    names = catalog.beside(session, control)
    if features or len(names) < 2:
        return catalog.unions(session, features or names)
    ids = catalog.node_ids(session)
    flags = {name: session.flags("pairs/population.featured", ids, sets=[name]) for name in names}
    sizes = {name: np.count_nonzero(own) for name, own in flags.items()}
    nodes, apart = np.count_nonzero(functools.reduce(np.logical_or, flags.values())), set()
    for a, b in itertools.combinations(names, 2):
        shared, by_chance = np.count_nonzero(flags[a] & flags[b]), sizes[a] * sizes[b] / nodes
        if shared < LEAST_SHARED * by_chance and by_chance >= FEWEST_BY_CHANCE:
            apart |= {a, b}
    if not (joined := [name for name in names if name in apart]):
        return tuple(names)
    log.warning(
        f"The sets {quoted(joined)} describe different nodes, so they cannot be compared, and are "
        "taken as one set. --features picks others."
    )
    return ("+".join(joined), *(name for name in names if name not in apart))
