"""What an analysis needs, and how much of that the file already holds."""

import functools
import itertools
import math
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from featgraph.analysis.default_controls import can_keep_to, choice_for
from featgraph.choices import NO_FEATURES, TestPairs
from featgraph.errors import UsageError, counted, quoted
from featgraph.graph.controls import without_sides
from featgraph.graph.nulls.controls import Choice
from featgraph.graph.nulls.models import Degrees
from featgraph.graph.subsets.narrowing import narrow
from featgraph.inference.effects import stored as stored_effects
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.learning.methods.protocol import Method
from featgraph.learning.spec import EvaluationSpec, FitSpec
from featgraph.provenance import ANALYSIS, Entry, entries
from featgraph.spec import Spec
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session
from featgraph.version import __version__
from featgraph.wording import listed

# From so many links on, the plan is told first, and those within one fold are enough to test on.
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
# A regression on so many listed pairs takes about a tenth of the time of an analysis.
FREE_PAIRS, PAIRS_PER_LINK = 500_000, 10
COLUMNS_OF_SETS, USUAL_PERIODS = 8, 10
EFFECTS, REPORT = "estimate the effects", "write the report"

S = TypeVar("S", FitSpec, EvaluationSpec)


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    features: list[str]
    explainer: Method  # against uniform non-links
    quoted: Method  # against matched ones
    testing: list[Method]
    folds: int | None
    shared: Spec  # by all of its results, with only the controls that were named


@dataclass(frozen=True)
class Step(Generic[S]):
    """A model or an evaluation that is needed, and its name in the file."""

    spec: S
    name: str
    is_current: bool
    superseded: Entry | None = None  # the result of another release that has the name so far

    @classmethod
    def of(cls, session: Session, spec: S, name: str) -> "Step[S]":
        """Take a current result, or else the first name that no other of this release needs."""
        stored, changed = entries(session, type(spec)), session.value("analysis/plan.attributes")

        def is_unchecked(entry: Entry) -> bool:
            """Whether it is this fit, from before an attribute that may confound it was loaded."""
            return isinstance(spec, FitSpec) and entry.is_current(spec) and entry.revision < changed

        for one in stored:
            is_usable = one.is_finished and (isinstance(spec, FitSpec) or one.is_of_analysis)
            if is_usable and one.is_current(spec) and not is_unchecked(one):
                return cls(spec, one.name, True)
        kept = [e for e in stored if not (e.is_stale or e.is_begun(spec) or is_unchecked(e))]
        taken = {entry.name for entry in kept if entry.featgraph_version == __version__}
        name = catalog.first_free(ANALYSIS + name, taken)
        return cls(spec, name, False, next((one for one in kept if one.name == name), None))


def describe(spec: EvaluationSpec) -> str:
    """An evaluation as a line of the plan."""
    folds = "one split" if spec.one_split else f"{spec.folds} folds"
    return (
        f"evaluate {spec.judge} on {counted(len(spec.features), 'feature set')} in {folds}, "
        f"against {spec.null.adjective} non-links{spec.within}"
    )


@dataclass(frozen=True)
class Testing:
    """The tests of one set under one control: of each cell alone, and then maybe of all jointly."""

    steps: list[Step[FitSpec]]

    @classmethod
    def of(cls, session: Session, specs: list[FitSpec], ending: str = "") -> "Testing":
        """Without the joint fit, if the first test is known to leave it nothing to decide."""
        steps = [Step.of(session, s, f"{s.features}-{s.method.name}{ending}") for s in specs]
        if steps[0].is_current and finds_nothing(session, steps[0].name):
            return cls([step for step in steps if step.is_current])
        return cls(steps)

    @property
    def spec(self) -> FitSpec:
        """That of the first test. The other differs only in its method."""
        return self.steps[0].spec

    @property
    def lacking(self) -> list[Step[FitSpec]]:
        """Those that the file does not hold."""
        return [step for step in self.steps if not step.is_current]

    def __str__(self) -> str:
        methods = listed([step.spec.method.name for step in self.lacking])
        return f"fit {methods} on {quoted([self.spec.features])}{self.spec.within}"


def finds_nothing(session: Session, model: str) -> bool:
    """Whether no cell of a test is significant."""
    return not session.value("analysis/plan.cells", name=model)


@dataclass(frozen=True)
class Plan:
    """The steps of an analysis. Each is committed by itself."""

    links: int
    choice: Choice  # of controls
    effects: EffectsSpec
    lacking_effects: list[EffectsSpec]  # those, and then any that they are set against
    evaluations: list[Step[EvaluationSpec]]
    testings: list[Testing]

    @classmethod
    def of(cls, session: Session, request: Request) -> "Plan":
        """Choose the design by the size of the graph, and look for current results."""
        asked = request.shared
        if request.features == [NO_FEATURES] and NO_FEATURES not in catalog.set_widths(session):
            raise UsageError("An analysis is one of feature sets. For terms alone, use `effects`.")
        narrow(session, asked.subset)
        choice, links = choice_for(session, asked), catalog.link_count(session)
        unions = _unions(session, request.features, asked.control)
        of_effects = choice.for_effects(unions, keeps_degrees=True).control
        effects = replace(EffectsSpec(features=unions, **vars(asked)), control=of_effects)
        choice = choice.for_cells(unions)
        control = choice.control
        # Two strata leave many links to match.
        per_folds = LINKS_PER_BLOCK * (BUSY_BLOCKS if without_sides(control) else 1)
        affordable = FEWEST_FOLDS if links >= HUGE else math.isqrt(links // per_folds)
        folds = request.folds or min(max(affordable, FEWEST_FOLDS), MOST_FOLDS)
        scope: TestPairs = "within" if links >= LARGE else "touching"
        share = 1 / folds**2 if scope == "within" else 1 - (1 - 1 / folds) ** 2
        shared = EvaluationSpec(
            features=unions,
            methods=(request.explainer,),
            folds=folds,
            test_pairs=scope,
            keep=(1.0,),
            seed=asked.seed,
            keep_missing=len(unions) > 1,
            no_default_controls=asked.no_default_controls,
            max_test_pairs=MOST_TEST_PAIRS if 2 * links * share > MOST_TEST_PAIRS else None,
            one_split=links >= LARGE and not request.folds,
            **vars(effects.subset),
        )
        matched = replace(
            shared, methods=(request.quoted,), non_links=Degrees.name, control=control
        )
        if choice.sides and can_keep_to(choice.sides):
            shared = replace(shared, across_sides=True)
        testings = []
        for union in unions:
            shared_values: dict[str, Any] = vars(asked) | {"non_links": None, "features": union}
            fits = [FitSpec.of(method, **shared_values) for method in request.testing]
            if control:  # This shows how many findings the control costs.
                plain = replace(fits[0], control=(), no_default_controls=True)
                testings.append(Testing.of(session, [plain], "-uncontrolled"))
            testings.append(Testing.of(session, [replace(spec, control=control) for spec in fits]))
        evaluations = [Step.of(session, spec, spec.non_links) for spec in (shared, matched)]
        needed = [effects, replace(effects, term=())] if effects.term else [effects]
        if _affords_dependence(session, effects, choice):
            needed.append(effects.with_dependence(catalog.is_undirected(session)))
        lacking = [spec for spec in needed if not stored_effects.current(session, spec)]
        return cls(links, choice, effects, lacking, evaluations, testings)

    @property
    def pending(self) -> list[str]:
        """What is to be done."""
        lacking = [describe(step.spec) for step in self.evaluations if not step.is_current]
        lacking += [str(testing) for testing in self.testings if testing.lacking]
        return [EFFECTS, *lacking, REPORT] if self.lacking_effects else [*lacking, REPORT]

    @property
    def has_work(self) -> bool:
        """Whether more than the report is lacking."""
        return len(self.pending) > 1

    @property
    def is_long(self) -> bool:
        """Whether the steps are worth a line each."""
        return self.links >= LARGE and self.has_work

    def tell(self) -> None:
        """On a large graph say what is to come, and on any graph what is used again."""
        steps: list[Step[Any]] = [*self.evaluations]
        steps += [step for testing in self.testings for step in testing.steps]
        self.choice.tell()
        if current := [step.name for step in steps if step.is_current]:
            log.info(f"Using the current results {quoted(current)}.")
        if self.is_long:
            most = self.evaluations[0].spec.max_test_pairs
            log.info(
                f"The plan for these {self.links:,} links:"
                + "".join(f"\n  - {step}" for step in self.pending)
                + (
                    f"\nThe held-out nodes are tested on a random {most:,} of their pairs."
                    if most
                    else ""
                )
                + "\nEach result is kept as it ends. After Ctrl-C, the same command "
                "resumes. --features and --max-features make the work smaller."
            )


def _affords_dependence(session: Session, effects: EffectsSpec, choice: Choice) -> bool:
    """Whether the model with returned links and common partners applies, and costs little."""
    is_weighted = "weight" in catalog.carried(session) and not effects.unweighted
    if choice.sides or is_weighted:
        return False
    widths, directions = catalog.set_widths(session), 2 - catalog.is_undirected(session)
    # A control gives it an intercept for each block.
    blocks = math.prod(widths.get(name, USUAL_PERIODS) for name in effects.control) ** 2
    pairs = catalog.node_count(session) ** 2 * directions // 2
    budget = FREE_PAIRS + PAIRS_PER_LINK * catalog.link_count(session)
    return pairs * max(blocks / COLUMNS_OF_SETS, 1) ** 2 <= budget


def _unions(session: Session, features: list[str], control: tuple[str, ...]) -> tuple[str, ...]:
    """The sets that were asked for, or else each one, with those of different nodes as a union."""
    names = catalog.beside(session, control)
    if features or len(names) < 2:
        return catalog.unions(session, features or names)
    ids = catalog.node_ids(session)
    flags = {name: session.flags("graph/population.featured", ids, sets=[name]) for name in names}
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
