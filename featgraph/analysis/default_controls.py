"""Completing a specification with the controls that the graph calls for."""

from dataclasses import replace

from featgraph.graph.nulls.controls import Choice, check_named, choose_controls
from featgraph.inference.comparison.spec import ComparisonSpec
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.learning.spec import FitSpec
from featgraph.spec import Spec
from featgraph.store.session import Session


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


def controlled_effects(session: Session, spec: EffectsSpec) -> EffectsSpec:
    """With the default controls, which are told."""
    choice = choice_for(session, spec).for_effects(spec.features, spec.degrees)
    choice.tell()
    return replace(spec, control=choice.control)


def controlled_fit(session: Session, spec: FitSpec) -> FitSpec:
    """Likewise for a test of cells. A learner keeps its definition, and has no defaults."""
    if not spec.method.tests_cells:
        check_named(session, spec.control)
        return spec
    choice = choice_for(session, spec).for_cells([spec.features])
    choice.tell()
    return replace(spec, control=choice.control)


def controlled_comparison(
    session: Session, spec: ComparisonSpec, has_sides: bool
) -> ComparisonSpec:
    """Likewise for a comparison. `has_sides` says whether one of its groups is two-sided."""
    choice = choice_for(session, spec, has_sides).for_effects(spec.features, keeps_degrees=True)
    choice.tell()
    return replace(spec, control=choice.control)
