"""What an analysis found, in a few plain sentences."""

from featgraph import wording
from featgraph.errors import counted, quoted
from featgraph.results.contents import Contents
from featgraph.results.evaluation import NEAR_CHANCE, EvaluationResult
from featgraph.results.interactions import CONFIRMED, Cell, Interactions
from featgraph.results.split import Split

CAVEAT = "These are associations. They do not show that a feature causes links."
# A smaller share moves an AUPR by about a hundredth at most.
NOTABLE_SELF_LOOPS = 0.01


def findings(contents: Contents) -> list[str]:
    """What each feature set explains, and then its interactions."""
    sentences = [explanation(splits) for splits in contents.splits.values()]
    if contents.evaluation and (comparison := lead(contents.evaluation)):
        sentences.append(comparison)
    sentences += cautions(contents.self_loops)
    for interactions in contents.interactions:
        sentences += discoveries(interactions) + interactions.limits
    return sentences + [CAVEAT] * any(one.groups for one in contents.interactions)


def cautions(self_loops: float) -> list[str]:
    """What a reader of the AUPR should know, given the share of links that are self-loops."""
    return [
        f"{self_loops:.0%} of the links join a node to itself. The AUPR counts them, and any "
        "features explain them by likeness. The tests of interactions leave them out."
    ] * (self_loops >= NOTABLE_SELF_LOOPS)


def explanation(splits: list[Split]) -> str:
    """How well one feature set explains the links, and by what."""
    first, *others = splits
    name = quoted([first.feature_set])
    reach = f"an AUPR of {first.aupr:.2f} on the links of unseen nodes"
    reach += (
        f" against {first.null.adjective} non-links{first.within}"
        if first.null.keeps_degrees
        else ""
    )
    reach += f", where chance is {first.chance:.2g}"
    if not any(split.explains for split in splits):
        if first.aupr - first.chance > NEAR_CHANCE:
            return f"The set {name} reaches {reach}, but the folds vary too much to trust that."
        return f"The set {name} explains next to nothing, with {reach}."
    text = f"The set {name} reaches {reach}."
    if first.explains:
        popular, alike, different = (f"{share:.0%}" for share in first.shares)
        text += (
            f" Of that gain, popularity gives {popular}, likeness {alike}, and interaction "
            f"between different features {different}."
        )
    for split in others:
        text += (
            f" Against non-links with the same degrees{split.within}, its AUPR is {split.aupr:.2f}"
        )
        if split.explains:
            text += f", and interaction gives {split.shares[-1]:.0%} of that gain."
        else:
            text += ", which cannot be told from chance."
    return text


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
        f"The strongest {words} is {_described(group.cells[0], test.model.undirected)}."
        for kind, words in (("more", "pull between different features"), ("fewer", "avoidance"))
        if (group := interactions.groups.get(kind))
    ]
    return [count, *_control(interactions), *strongest]


def _control(interactions: Interactions) -> list[str]:
    if not (strata := interactions.model.columns["strata"]):
        return []
    text = f"These tests control for {strata}."
    if (cost := interactions.cost) and cost.found:
        text += (
            f" Without the control {counted(cost.found, 'pair')} would be significant, and "
            f"{cost.lost:,} of those are not with it."
        )
    elif cost:
        text += " Without the control nothing would be significant."
    return [text]


def _described(cell: Cell, undirected: bool) -> str:
    estimate = cell.alone or cell.jointly
    assert estimate is not None
    ends = f"{quoted([cell.source])} {'with' if undirected else 'to'} {quoted([cell.target])}"
    if not cell.links:
        return f"{ends}: no link, where {wording.ratio(cell.expected)} were expected"
    return (
        f"{ends}: {counted(cell.links, 'link')}, {wording.ratio(estimate.times)} times expected "
        f"{'' if cell.alone else 'given the other interactions '}(95% interval {estimate.interval})"
    )


def lead(evaluation: EvaluationResult) -> str | None:
    """Whether the best feature set is surely the best, if there are several and it explains."""
    if not evaluation.explains or not (gap := evaluation.lead):
        return None
    best, second = quoted([gap.feature_set]), quoted([gap.other_set])
    if gap.certainty == "noise":
        return f"The sets {best} and {second} explain the links about equally well."
    return (
        f"The set {best} {'clearly' if gap.certainty == 'clear' else 'probably'} explains more "
        f"than {second}: it is ahead in {gap.folds_ahead} of {gap.folds} folds."
    )
