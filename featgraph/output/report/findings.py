"""The sentences of the report's sections: on one set's interactions, and on the evaluations."""

from collections.abc import Iterable

from featgraph import wording
from featgraph.errors import counted, quoted
from featgraph.learning.models.stored import Model
from featgraph.questions.results.evaluation import EvaluationResult
from featgraph.questions.results.interactions import CONFIRMED, Cell, Interactions

CAVEAT = "These are associations in this graph. They do not show why links form."


def all_quoted(names: Iterable[str]) -> str:
    """Some names as a phrase, each in quotes."""
    return wording.listed([quoted([name]) for name in names])


def discoveries(interactions: Interactions) -> list[str]:
    """How many interactions of one feature set are significant, and the surest."""
    test, name = interactions.tests[0], quoted([interactions.feature_set])
    count = f"In {name}, {str(test)[0].lower()}{str(test)[1:]}"
    if interactions.alone and interactions.jointly:
        if test.found:
            count += (
                f" A joint fit confirms {interactions.total(*CONFIRMED):,} of them as direct, and "
                f"explains {interactions.total('indirect'):,} as indirect."
            )
            if apart := interactions.total("apart"):
                count += f" The other side of like linking to like accounts for {apart:,} more."
        elif interactions.jointly.found:
            count += f" Only a joint fit finds {counted(interactions.jointly.found, 'pair')}."
    count = " ".join([count, *interactions.tests[-1].instability])
    strongest = [
        f"The surest {words} is {described(group.cells[0], test.model)}."
        for kind, words in (("more", "excess between different features"), ("fewer", "shortfall"))
        if (group := interactions.groups.get(kind))
    ]
    return [count, *_control(interactions), *strongest]


def _control(interactions: Interactions) -> list[str]:
    if not (strata := interactions.model.columns["strata"]):
        return []
    text = f"These tests control for {strata}."
    cost = interactions.cost
    if cost and cost.found:
        text += f" {without_control(*cost)}"
    elif cost:
        text += " Without the control nothing would be significant."
    return [text]


def without_control(found: int, lost: int) -> str:
    """A sentence on what a control costs. It does not say why: a control also costs power.

    >>> without_control(3, 1)
    'Without the control 3 pairs of features would be significant; with it, 2 of those are.'
    """
    left = {0: "none of those is", 1: "1 of those is"}.get(found - lost)
    return (
        f"Without the control {counted(found, 'pair')} of features would be significant; "
        f"with it, {left or f'{found - lost:,} of those are'}."
    )


def described(cell: Cell, model: Model, feature_set: str | None = None) -> str:
    """A pair of features, with its links and its ratio."""
    estimate = cell.alone or cell.jointly
    assert estimate is not None
    ends = f"{quoted([cell.source])} {'with' if model.undirected else 'to'} {quoted([cell.target])}"
    ends += f" in {quoted([feature_set])}" if feature_set else ""
    if not cell.links:
        expected = wording.ratio(cell.expected)
        amount = f"a weight of {expected} was" if model.is_weighted else f"{expected} were"
        return f"{ends}: no link, where {amount} expected"
    links = counted(round(cell.links), "link")
    amount = f"a weight of {wording.amount(cell.links)}" if model.is_weighted else links
    return (
        f"{ends}: {amount}, {wording.ratio(estimate.times)} times expected "
        f"{'' if cell.alone else 'given the other interactions '}(95% interval {estimate.interval})"
    )


def lead(evaluation: EvaluationResult) -> str | None:
    """Whether the best feature set is surely the best, if there are several and it explains."""
    if not evaluation.explains or not (gap := evaluation.lead):
        return None
    best, second = quoted([gap.feature_set]), quoted([gap.other_set])
    if gap.certainty == "noise":
        return f"The sets {best} and {second} predict the links about equally well."
    how = f": it is ahead in {gap.folds_ahead} of {gap.folds} folds"
    if evaluation.spec.one_split:
        how = f", by {gap.difference:.3f} with a standard error of {gap.difference_error:.3f}"
    sure = "clearly" if gap.certainty == "clear" else "probably"
    return f"The set {best} {sure} predicts better than {second}{how}."
