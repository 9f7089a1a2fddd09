"""What terms change about the factors of an analysis, in sentences."""

from featgraph import wording
from featgraph.errors import quoted
from featgraph.inference.cells.suspects import term_option
from featgraph.inference.effects.result import Effect, Effects
from featgraph.output.report.overview_table import interval, times
from featgraph.questions.results.overview import Overview
from featgraph.wording import listed

MOST_LISTED = 4


def of_terms(overview: Overview) -> list[str]:
    """Those on the terms that were given, on dependence between links, and on unused numbers."""
    said = []
    if overview.effects and overview.without_terms:
        said += _changes(overview.effects, overview.without_terms)
    if overview.effects:
        said += _slopes(overview.effects)
    if overview.with_dependence:
        said += _outlasting(overview, overview.with_dependence)
    if overview.unused:
        options = " ".join(map(term_option, overview.unused[:MOST_LISTED]))
        said.append(f"The file has numbers that no term uses. To allow for them, try {options}.")
    return said


def _changes(effects: Effects, without: Effects) -> list[str]:
    """The factors that the terms move furthest."""
    given = listed([quoted([name]) for name in effects.spec.term_names])
    rate = "weight per pair" if effects.is_weighted else "rate of links"
    moved = [
        (abs(before.coefficient - after.coefficient), before, after)
        for before, after in zip(without.rows, effects.rows, strict=False)
        if before.coefficient is not None and after.coefficient is not None
    ]
    moved.sort(key=lambda one: -one[0])
    notable = [one for one in moved if one[0] > (one[2].std_error or 0)][:MOST_LISTED]
    return [
        f"Sharing {quoted([before.term])} multiplies the {rate} by {times(before)}, and by "
        f"{times(after)} given {given}."
        for _, before, after in notable or moved[:1]
    ]


def _slopes(effects: Effects) -> list[str]:
    terms = effects.rows[len(effects.spec.features) :]
    known = [row for row in terms if row.coefficient is not None and row.std_error]
    each = [f"{_slope(row)} for {quoted([row.term])}" for row in known[:MOST_LISTED]]
    if len(known) > MOST_LISTED:
        each.append(f"{len(known) - MOST_LISTED} more")
    said = [f"The terms' coefficients are {listed(each)}."] if each else []
    if len(each) == 1:
        said = [f"The coefficient is {each[0]}."]
    return said + [row.note for row in terms[:MOST_LISTED] if row.note and row.coefficient is None]


def _slope(row: Effect) -> str:
    assert row.coefficient is not None
    assert row.std_error is not None
    low, high = (row.coefficient + sign * wording.Z_95 * row.std_error for sign in (-1, 1))
    return f"{row.coefficient:.3g} ({low:.3g} to {high:.3g})"


def _outlasting(overview: Overview, fit: Effects) -> list[str]:
    """Which of the clear factors keep their side of 1."""
    rows = {row.term: row for row in fit.rows}
    lasting: list[str] = []
    lost: list[str] = []
    for summary in overview.having("clear"):
        row = rows[summary.name]
        if summary.effect and summary.effect.times and row.low and row.high:
            is_kept = row.low > 1 if summary.effect.times > 1 else row.high < 1
            words = f"{quoted([row.term])} ({times(row)}, {interval(row)})"
            (lasting if is_kept else lost).append(words)
    parts = []
    if lasting:
        parts.append(f"a factor remains for {listed(lasting[: 2 * MOST_LISTED])}")
    if lost:
        parts.append(f"none is clear for {listed(lost[: 2 * MOST_LISTED], 'or')}")
    given = "returned links and common partners" if "mutual" in fit.spec.term else "common partners"
    if not parts:
        return []
    return [
        f"Given {given}, {', and '.join(parts)}. Those are odds ratios by pseudo-likelihood, "
        "without the degrees."
    ]
