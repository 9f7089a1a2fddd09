"""Completing a specification with the controls that the graph calls for."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from featgraph.choices import NO_CONTROL, SIDES
from featgraph.graph.controls import find_control
from featgraph.graph.nulls.controls import Choice, check_named, choose_controls, sides_name
from featgraph.graph.sides import Sides
from featgraph.inference.comparison.spec import ComparisonSpec
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.learning.methods.protocol import Method
from featgraph.learning.spec import EvaluationSpec, FitSpec
from featgraph.spec import Spec
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session

MOST_SEARCHED_LINKS = 2_000_000
# Where under this share of all pairs lie across the sides, at most so many are drawn to find them.
LEAST_SHARE, MOST_DRAWS = 0.02, 200_000_000
S = TypeVar("S", FitSpec, EvaluationSpec)


def choice_for(session: Session, spec: Spec, has_sides: bool = False) -> Choice:
    """The controls of a specification that has only the named ones so far."""
    return choose_controls(
        session,
        spec.control,
        takes_defaults=not spec.no_default_controls,
        takes_weights=spec.takes_weights,
        allows_for_time=not isinstance(spec, EffectsSpec) or spec.degrees,
        has_sides=has_sides,
    )


def controlled_effects(session: Session, spec: EffectsSpec, has_sides: bool = False) -> EffectsSpec:
    """With the default controls, which are told. `has_sides` is as for a comparison."""
    choice = choice_for(session, spec, has_sides).for_effects(spec.features, spec.degrees)
    choice.tell()
    return replace(spec, control=choice.control)


def controlled_fit(session: Session, spec: FitSpec) -> FitSpec:
    """Likewise for a fit."""
    if not spec.method.tests_cells:
        has_non_links = isinstance(spec.method, Method) and spec.method.order
        return controlled_learning(session, spec) if has_non_links else spec
    choice = choice_for(session, spec).for_cells([spec.features])
    choice.tell()
    return replace(spec, control=choice.control)


def controlled_learning(session: Session, spec: S) -> S:
    """A learner keeps its definition. Only its non-links keep to any two sides by default."""
    check_named(session, spec.control)
    if spec.no_default_controls or find_control(session, spec.control, SIDES):
        return spec
    sides = Sides.find(session) if _may_have_sides(session) else None
    if not sides or not sides.is_convincing:
        return spec
    if spec.null.keeps_degrees:
        choice = Choice(spec.control, (sides_name(session),), sides).for_cells([])
        choice.tell()
        return replace(spec, control=choice.control)
    if not can_keep_to(sides):
        return spec
    log.info(
        "The graph is two-sided, so non-links join different sides too. "
        f"--control {NO_CONTROL} turns that off."
    )
    return replace(spec, across_sides=True)


def _may_have_sides(session: Session) -> bool:
    """In a large directed graph, they are sought only if the first links all point one way."""
    if catalog.is_undirected(session) or catalog.link_count(session) <= MOST_SEARCHED_LINKS:
        return True
    return not session.value("graph/sides.has_onward_link", most=MOST_SEARCHED_LINKS)


def can_keep_to(sides: Sides) -> bool:
    """Whether uniform draws find enough pairs across some sides in good time."""
    sizes = np.bincount(sides.of[sides.of >= 0], minlength=2 * (sides.of.max() // 2 + 1))
    share = sizes[::2] @ sizes[1::2] / len(sides.of) ** 2
    return bool(share >= LEAST_SHARE or sides.links <= share * MOST_DRAWS)


def controlled_comparison(
    session: Session, spec: ComparisonSpec, has_sides: bool
) -> ComparisonSpec:
    """Likewise for a comparison. `has_sides` says whether one of its groups is two-sided."""
    choice = choice_for(session, spec, has_sides).for_effects(spec.features, keeps_degrees=True)
    choice.tell()
    return replace(spec, control=choice.control)
