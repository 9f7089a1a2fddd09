"""What a comparison found, in sentences."""

from typing import Any

from featgraph import wording
from featgraph.errors import counted, quoted
from featgraph.questions.results.comparison import Change, Comparison

LISTED_EFFECTS = 5


def headline(comparison: Comparison) -> str:
    """How many cells and effects differ."""
    sets = [quoted([one.name]) for one in differing_effects(comparison)]
    parts = [f"{counted(len(comparison.cells), 'pair')} of features"] if comparison.cells else []
    if sets:
        parts.append(f"the effect{'s' if len(sets) > 1 else ''} of {wording.listed(sets)}")
    if not parts:
        return "Nothing differs significantly between the groups."
    text = ", and ".join(parts)
    verb = "differs" if len(comparison.cells) + len(sets) == 1 else "differ"
    return f"{text[0].upper()}{text[1:]}{',' if len(parts) > 1 else ''} {verb} between the groups."


def differing_effects(comparison: Comparison) -> list[Change]:
    """Those with a significant difference."""
    return [one for one in comparison.effects if one.largest and one.largest["is_significant"]]


def basis(comparison: Comparison, names_nodes: bool) -> str:
    """What was compared, and how."""
    about, spec = comparison.about, comparison.spec
    sizes = zip(about.groups, about.group_links, strict=True)
    groups = [f"{quoted([group])} ({counted(links, 'link')})" for group, links in sizes]
    return (
        f"The groups by {spec.by} are {wording.listed(groups)}"
        + (f", taking only {spec.subset.words(names_nodes)}" if spec.subset else "")
        + ". Each group has its own degrees"
        + (", and each link counts for its weight" if about.is_weighted else "")
        + f". The tests cover {counted(about.tested_cells, 'pair')} of features"
        + ("," if about.strata or spec.term else "")
        + (f" control for {about.strata}," if about.strata else "")
        + (f" allow for {quoted(spec.term_names)}," if spec.term else "")
        + f" and hold the false discovery rate to {100 * spec.fdr:g}%."
    )


def interval(row: dict[str, Any]) -> str:
    """That of a ratio."""
    return f"{wording.ratio(row['low'])} to {wording.ratio(row['high'])}"


def effects(comparison: Comparison) -> list[str]:
    """A sentence for each set whose effect differs, on its largest difference."""
    return [
        f"{'One unit of' if one.is_term else 'Sharing'} {quoted([one.name])} multiplies the rate "
        f"of links by {wording.ratio(row['first_times'])} in {quoted([row['first_group']])} and by "
        f"{wording.ratio(row['second_times'])} in {quoted([row['second_group']])}: a ratio of "
        f"{wording.ratio(row['ratio'])} (95% interval {interval(row)}, "
        f"q {wording.q_value(row['q_value'])})."
        for one in differing_effects(comparison)[:LISTED_EFFECTS]
        if (row := one.largest)
    ]


def joint_tests(comparison: Comparison) -> list[str]:
    """With more than two groups, a sentence on whether all agree on each set and term."""
    tests = [
        f"{quoted([one.name])} p {wording.q_value(one.largest['joint_p_value'])}"
        for one in comparison.effects
        if one.largest and one.largest["joint_p_value"] is not None
    ]
    if len(comparison.about.groups) < 3 or not tests:
        return []
    return [f"The joint tests that all groups agree give: {'; '.join(tests)}."]
