"""What an analysis found, in a few plain sentences, however many feature sets it has."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from featgraph import wording
from featgraph.choices import NO_CONTROL
from featgraph.errors import counted, quoted
from featgraph.inference.cells import suspects
from featgraph.inference.effects.result import TO_ITSELF
from featgraph.output.report import findings as sections
from featgraph.output.report.findings import all_quoted
from featgraph.output.report.overview_table import aupr, interval, times
from featgraph.output.report.terms_text import of_terms
from featgraph.questions.results.contents import Contents
from featgraph.questions.results.interactions import Cell, Interactions
from featgraph.questions.results.overview import Overview, SetSummary
from featgraph.wording import listed

HEADLINE_SETS, LISTED_SETS, LISTED_CELLS, LISTED_NOTES = 3, 5, 3, 2
# Homophily is called pure only if the intervals leave out interactions of this factor.
LARGE_FACTOR = 3.0


class Opening(NamedTuple):
    """Its parts, in the order in which they are said."""

    headline: str
    basis: str
    paragraphs: list[str]
    cautions: list[str]
    caveat: str

    @classmethod
    def of(cls, contents: Contents) -> "Opening":
        """Word the overview of some contents."""
        overview = contents.overview
        assert overview is not None
        tests = [row.interactions for row in overview.rows if row.interactions]
        parts = (
            _factors(overview) + of_terms(overview),
            _predictions(overview),
            _interactions(overview, tests),
        )
        paragraphs = [" ".join(sentences) for sentences in parts if sentences]
        cautions = _left_out(contents, overview, tests) + _confounding(tests)
        caveat = sections.CAVEAT
        if limited := [one.feature_set for one in tests if one.limits]:
            caveat += f" The report says what limits the tests of {all_quoted(limited)}."
        basis = _basis(contents, overview, tests)
        return cls(_headline(overview), basis, paragraphs, cautions, caveat)


def findings(contents: Contents) -> list[str]:
    """The opening of an analysis, paragraph by paragraph."""
    if not contents.overview:
        return ["There is nothing to analyze, since every link joins a node to itself."]
    headline, basis, paragraphs, cautions, caveat = Opening.of(contents)
    return [headline, basis, *paragraphs, *cautions, caveat]


def _name(row: SetSummary) -> str:
    return quoted([row.name])


def _some(
    rows: Sequence[SetSummary], last: str = "and", words: Callable[[SetSummary], str] = _name
) -> str:
    """A phrase for each of some sets, or for the first ones of many."""
    shown = rows if len(rows) <= LISTED_SETS + 1 else rows[:LISTED_SETS]
    rest = [f"{len(rows) - len(shown)} more sets"] if len(shown) < len(rows) else []
    return listed([*map(words, shown), *rest], last)


def _factor(row: SetSummary) -> str:
    assert row.effect is not None
    each = " for each one shared" if row.effect.has_several else ""
    return f"{_name(row)} ({times(row.effect)} times{each})"


def _estimate(row: SetSummary) -> str:
    assert row.effect is not None
    each = "each feature of " if row.effect.has_several else ""
    return f"{times(row.effect)} for {each}{_name(row)} ({interval(row.effect)})"


def _is_likelier(row: SetSummary) -> bool:
    effect = row.effect
    assert effect is not None
    return bool(effect.links) if effect.times is None else effect.times > 1


def _headline(overview: Overview) -> str:
    if absolute := overview.having("absolute"):
        alike = [row for row in absolute if _is_likelier(row) == _is_likelier(absolute[0])]
        every, last = ("Every", "and") if _is_likelier(alike[0]) else ("No", "or")
        return f"{every} link joins two nodes that share {_some(alike, last)}."
    if clear := overview.having("clear")[:HEADLINE_SETS]:
        by_way: dict[str, list[str]] = {}
        is_weighted = overview.effects and overview.effects.is_weighted
        more, less = (
            ("likelier or heavier", "rarer or lighter") if is_weighted else ("likelier", "rarer")
        )
        for row in clear:
            way = more if _is_likelier(row) else less
            by_way.setdefault(way, []).append(_factor(row))
        ways = (
            f"{way} between nodes that share {listed(own, 'or')}" for way, own in by_way.items()
        )
        return f"Links are {', and '.join(ways)}."
    but = ", though no set has a clear factor for sharing a value" if overview.effects else ""
    if predicting := [row for row in overview.rows if row.predicts]:
        return f"Links can be predicted from {_some(predicting)}{but}."
    tests = ((row, row.interactions.tests) for row in overview.rows if row.interactions)
    if mixing := [row for row, own in tests if any(test.found for test in own)]:
        return f"Some features of {_some(mixing)} link more or less than expected{but}."
    if all(row.is_idle for row in overview.rows):
        return "As far as these data show, the features explain nothing beyond the nodes' degrees."
    if len(overview.having("unknown")) == len(overview.rows) and not overview.evaluation:
        return "These links leave too little to compare, so nothing could be measured."
    return "No feature set clearly explains the links beyond the nodes' degrees."


def _basis(contents: Contents, overview: Overview, tests: list[Interactions]) -> str:
    effects, evaluation, graph = overview.effects, overview.evaluation, contents.graph
    nodes = effects.nodes if effects else evaluation.nodes if evaluation else 0
    text = f"This rests on {counted(nodes, 'node')}"
    if effects:
        text += f" and the {counted(effects.links, graph['name'] + ' link')} between them"
        if contents.has_self_loops and not overview.is_stale:
            text += ", self-loops apart"
        if effects.links > graph["links"] and not overview.is_stale:
            text += ", where a pair is a link in each period in which it has one"
    if contents.subset:
        text += f", taking only {contents.subset}"
    if evaluation and evaluation.nodes < nodes:
        text += f"; the predictions on the {evaluation.nodes:,} nodes with a feature"
    spec = evaluation.spec if evaluation else tests[0].model.spec if tests else None
    control = spec.control if spec else effects.spec.control if effects else ()
    cut = (one.model.columns["strata"] for one in tests if one.model.spec.control == control)
    is_own = effects and effects.spec.control == control
    strata = effects.strata if effects and is_own else next(cut, quoted(control))
    is_weighted = effects.is_weighted if effects else any(one.model.is_weighted for one in tests)
    terms = effects.spec.term_names if effects else []
    text += (
        f". It allows for each node's {'total weight' if is_weighted else 'number'} of links"
        f"{f' and for {quoted(terms)}' if terms else ''}, "
        f"and controls for {strata or 'nothing else'}."
    )
    if effects and {*control} - {*effects.spec.control}:
        text += " One of the sets nearly is the sides, so the factors rest on all pairs."
    if is_weighted:
        text += " The factors and interactions go by the links' weights; the AUPR does not."
    if terms and evaluation:
        text += " The AUPR takes no account of the terms."
    if effects and not effects.is_exact:
        text += " The factors are estimated from a sample."
    return text


def _factors(overview: Overview) -> list[str]:
    said = [
        row.effect.note or "" for row in overview.having("absolute")[:LISTED_NOTES] if row.effect
    ]
    if clear := overview.having("clear"):
        first, *rest = clear
        assert first.effect is not None
        where = f"between nodes that share {_name(first)}"
        if first.effect.has_several:
            where = f"for each feature of {_name(first)} that two nodes share"
        rate = (
            "weight per pair"
            if overview.effects and overview.effects.is_weighted
            else "rate of links"
        )
        text = (
            f"{'Given the other sets, the' if len(overview.rows) > 1 else 'The'} {rate} is "
            f"{times(first.effect)} times as high {where} "
            f"(95% interval {interval(first.effect)})."
        )
        said += [text] + ([f"The factor is {_some(rest, words=_estimate)}."] if rest else [])
    if weak := overview.having("weak"):
        each = _some(weak, words=_estimate)
        said.append(f"The evidence is {'weaker' if clear else 'weak'} for a factor of {each}.")
    if flat := [row for row in overview.having("none") if not row.is_idle]:
        it = "Given the other sets, it" if len(overview.rows) > 1 else "It"
        said.append(f"{it} makes no clear difference whether nodes share {_some(flat, 'or')}.")
    if idle := [row for row in overview.rows if row.is_idle]:
        subject, verb = ("set", "explains") if len(idle) == 1 else ("sets", "explain")
        said.append(f"The {subject} {_some(idle)} {verb} nothing that these data can show.")
    if unknown := [row for row in overview.having("unknown") if row.effect and not row.is_idle]:
        reasons = [row.effect.note or "" for row in unknown if row.effect]
        summary = f"The links determine no factor for {_some(unknown, 'or')}."
        said += reasons if len(reasons) <= LISTED_NOTES else [summary]
        is_controlled = overview.effects and overview.effects.spec.control
        if is_controlled and len(unknown) == len(overview.rows):
            said.append(f"Try a coarser --control, or --control {NO_CONTROL}.")
    return said


def _predictions(overview: Overview) -> list[str]:
    if not (evaluation := overview.evaluation):
        return []
    order = [row.feature_set for row in evaluation.ranking]
    rows = sorted(overview.rows, key=lambda row: order.index(row.name))
    good, poor = ([row for row in rows if row.predicts == wanted] for wanted in (True, False))

    def reach(row: SetSummary) -> str:
        return f"{aupr(row)} for {_name(row)}"

    against = f"Against non-links with the same degrees{evaluation.spec.within}"
    said = [
        f"{against}, the AUPR on the links of unseen nodes is {_some(good or poor, words=reach)}, "
        f"where chance is {evaluation.chance:.2g}."
    ]
    if poor:
        which = f"It is not clearly above chance for {_some(poor, 'or')}."
        said.append(which if good else "That is not clearly above chance.")
    return said


def _interactions(overview: Overview, tests: list[Interactions]) -> list[str]:
    if not tests:
        return []
    said = [_strongest(overview, tests) or _none_between(overview, tests)]
    if avoiding := [(one, cell) for one in tests for cell in one.avoiding][:LISTED_CELLS]:
        cells = "; ".join(_described(overview, *pair) for pair in avoiding)
        said.append(f"Like avoids like in {cells}.")
    if rare := [one.feature_set for one in tests if one.is_mostly_untested]:
        said.append(f"Most features of {all_quoted(rare)} are too rare to be tested.")
    costs = [one.cost for one in tests if one.cost]
    if found := sum(cost.found for cost in costs):
        said.append(sections.without_control(found, sum(cost.lost for cost in costs)))
    return said


def _strongest(overview: Overview, tests: list[Interactions]) -> str | None:
    """The surest cells between different features. A shortfall is named only for want of others."""
    for kind in ("more", "fewer"):
        groups = ((one, one.groups[kind].cells) for one in tests if kind in one.groups)
        found = [
            (one, cell) for one, cells in groups for cell in cells if cell.source != cell.target
        ]
        found.sort(key=lambda pair: (pair[1].is_unstable, -pair[1].sure_size))
        described = [
            _described(overview, one, cell)
            + (", which another seed might not confirm" if cell.is_unstable else "")
            for one, cell in found[:LISTED_CELLS]
        ]
        if described:
            plural, verb = ("s", "are") if len(described) > 1 else ("", "is")
            cells = "; ".join(described)
            return f"The strongest interaction{plural} between different features {verb} {cells}."
    return None


def _none_between(overview: Overview, tests: list[Interactions]) -> str:
    if not any(test.model.columns["tested_cells"] for one in tests for test in one.tests):
        return "No interaction between features could be tested."
    if unsure := [one for one in tests if one.has_open_pairs]:
        return (
            f"Some pairs of different features in {all_quoted(one.feature_set for one in unsure)} "
            "stand out in one of the two tests of interactions, but none is confirmed by both."
        ) + _undecided(overview, tests)
    organising = overview.having("absolute", "clear")
    involved = [row.interactions for row in overview.rows if not row.is_idle]
    bounds = [
        one.open_factor if one and not one.is_mostly_untested else math.inf for one in involved
    ]
    if max(bounds, default=0) > LARGE_FACTOR:
        return (
            "No interaction between different features is confirmed, but these links are too few, "
            "or too uneven, to rule out large ones."
        ) + _undecided(overview, tests)
    is_attracting = organising and all(map(_is_likelier, organising))
    if is_attracting and not any(one.avoiding for one in tests):
        return (
            "As far as the tests can tell this is pure homophily: like links to like, and the "
            "intervals put every pair of different features within a factor of "
            f"{wording.ratio(max(bounds))} of what that implies."
        )
    return "No interaction between different features is confirmed." + _undecided(overview, tests)


def _undecided(overview: Overview, tests: list[Interactions]) -> str:
    """A further sentence on the surest pair that only the test of single cells finds, if any."""
    found = [(one, cell) for one in tests for cell in one.undecided_between]
    if not found:
        return ""
    one, cell = max(found, key=lambda pair: pair[1].sure_size)
    return f" Only the test of single pairs finds {_described(overview, one, cell)}."


def _described(overview: Overview, one: Interactions, cell: Cell) -> str:
    return sections.described(cell, one.model, one.feature_set if len(overview.rows) > 1 else None)


def _left_out(contents: Contents, overview: Overview, tests: list[Interactions]) -> list[str]:
    """What qualifies the figures above. The sections have the lesser cautions on the tests."""
    effects, evaluation = overview.effects, overview.evaluation
    of_evaluation = evaluation.cautions if evaluation else []
    # The basis has told of the self-loops.
    said = [one for one in effects.cautions if not one.endswith(TO_ITSELF)] if effects else []
    said += [
        caution
        for one in tests
        for caution in one.cautions
        if one.model.links < contents.graph["links"] / 2 or caution in of_evaluation
    ]
    of_aupr = [one for one in of_evaluation if one not in said]
    if of_aupr:
        said.append(f"On the AUPR: {' '.join(of_aupr)}")
    return list(dict.fromkeys(said))


def _confounding(tests: list[Interactions]) -> list[str]:
    """One sentence for all sets whose findings another attribute may account for."""
    analysed = [one.feature_set for one in tests]
    found = [
        (one.feature_set, name)
        for one in tests
        for test in one.tests
        for name in test.model.columns["confounders"] or ()
        # The factors for sharing a value are given the other sets already.
        if name not in analysed or one.total("more", "fewer")
    ]
    if not found:
        return []
    sets, names = (list(dict.fromkeys(own)) for own in zip(*found, strict=True))
    return [
        f"Some findings on {all_quoted(sets)} may only reflect {suspects.what(names)}. "
        f"To allow for that, add {suspects.options(names)}."
    ]
