"""Models that differ only in their feature sets, which the page shows as one."""

from dataclasses import replace

from featgraph.graph.controls import without_sides
from featgraph.questions.results.exploration import Exploration
from featgraph.questions.results.selection import Selection

Family = list[Selection]


def families(selections: list[Selection]) -> list[Family]:
    """Tests come first, as in a report: of cells by themselves, then joint ones."""
    found: list[Family] = []
    for one in selections:
        own = next((family for family in found if _belongs(one, family)), None)
        if own is None:
            own = []
            found.append(own)
        own.append(one)

    def rank(family: Family) -> tuple[bool, ...]:
        first, method = family[0], family[0].model.method
        is_stale = first.model.columns["stale"]
        return not method.tests_cells, is_stale, not first.other_test, not method.estimates_all

    return sorted(found, key=rank)


def _belongs(one: Selection, family: Family) -> bool:
    """A union stands alone, or it would push the models of its sets out of their analysis."""
    model, first = one.model, family[0].model
    is_alike = replace(model.spec, features=first.spec.features) == first.spec
    is_single = len(model.sets) == len(first.sets) == 1
    is_apart = is_single and all(model.sets != other.model.sets for other in family)
    return is_alike and is_apart and model.columns["stale"] == first.columns["stale"]


def effects_for(family: Family, exploration: Exploration) -> int | None:
    """The place of the effects on the same subset, with the same control if there are such."""
    spec = family[0].model.spec
    places = [
        (entry.is_stale, without_sides(effects.spec.control) != without_sides(spec.control), place)
        for place, (entry, effects) in enumerate(exploration.effects)
        if effects.spec.subset == spec.subset
    ]
    return min(places)[-1] if places else None
