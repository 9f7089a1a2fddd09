"""The sentences of the page that say what its results are, and what it leaves out."""

from featgraph.errors import counted, quoted
from featgraph.inference.effects.result import Effects
from featgraph.learning.methods import registry
from featgraph.output.explorer.families import Family
from featgraph.output.report.findings import all_quoted
from featgraph.questions.results.selection import EXAMPLE_CELLS, Selection
from featgraph.questions.top import ratio_meaning
from featgraph.spec import Spec
from featgraph.wording import listed

STALE = "These results are stale: the data have changed since they were computed."
# The kinds of cells, of which those that both tests find are one: a title, and what it means.
KINDS = {
    "confirmed": (
        registry.JOINT,
        "It is significant by itself, and still so given the other interactions of its set.",
    ),
    "indirect": (
        "indirect",
        "Direct interactions account for most of it, through features that come together or by "
        "using up a feature's links.",
    ),
    "apart": (
        "due to likeness",
        "It is the other side of like linking to like: features that keep to themselves have fewer "
        "links left for each other.",
    ),
    "undecided": (
        "undecided",
        "It is significant by itself, but the joint fit neither confirms nor explains it, or does "
        "not cover its features.",
    ),
    "masked": (
        "only in the joint fit",
        "By itself it is not significant, or points the other way. It is a contrast with the rest "
        "of its row and column, and depends on the other cells of the fit.",
    ),
}


def subset(spec: Spec, names_nodes: bool) -> str:
    """What a subset adds to a sentence. A condition that may name nodes is not spelled out."""
    return f", taking only {spec.subset.words(names_nodes)}" if spec.subset else ""


def label(family: Family) -> str:
    """What a reader chooses it by."""
    model = family[0].model
    parts = [" ".join([model.method.name, *model.method.flags()])]
    if model.spec.control:
        parts.append(f"controlled for {listed(model.spec.control)}")
    elif model.method.tests_cells:
        parts.append("no control")
    if model.spec.subset:
        parts.append("on a subset")
    more = f" and {len(family) - 1} more" if len(family) > 1 else ""
    return f"{', '.join(parts)} ({model.name}{more})"


def summary(family: Family, names_nodes: bool) -> str:
    """One line on what was tested and controlled."""
    model = family[0].model
    sets = all_quoted(one.model.spec.features for one in family)
    part = subset(model.spec, names_nodes)
    held, stored = sum(one.held for one in family), sum(one.sizes.stored for one in family)
    share = f" This page holds {held:,} of these {stored:,} cells." if held < stored else ""
    if not model.method.tests_cells:
        return f"The weights of {model.method.name} for {sets}{model.spec.within}{part}.{share}"
    if model.spec.keep:
        share += " That counts only those that pruning has kept."
    each = " in each set" if len(family) > 1 else ""
    tested = sum(one.model.columns["tested_cells"] for one in family)
    found = sum(one.significance.found for one in family if one.significance)
    strata = {one.model.columns["strata"] for one in family}
    control = strata.pop() if len(strata) == 1 else quoted(model.spec.control)
    return (
        f"{found:,} of {counted(tested, 'pair')} of features in {sets} "
        f"{'is' if found == 1 else 'are'} significant "
        f"{'by themselves' if model.method.estimates_all else 'in a joint fit'} at a false "
        f"discovery rate of {100 * model.test.fdr:g}%{each}, "
        f"allowing for each node's {'total weight' if model.is_weighted else 'number'} of links "
        f"and controlling for {control or 'nothing else'}{part}.{share}"
    )


def cautions(family: Family) -> list[str]:
    """What no reader should miss."""
    model = family[0].model
    learned = [f"{model.caution} They have not been tested."] if model.caution else []
    return learned + ([STALE] if model.columns["stale"] else [])


def meaning(family: Family) -> str:
    """How to read its numbers."""
    model = family[0].model
    if not model.method.tests_cells:
        terms = " Its scores also have an embedding and popularity." if model.has_terms else ""
        if model.method.absent:
            terms += " Features that never link have none stored."
        neutral = f"{model.neutral_weight:.3g}".replace("-", "−")
        return f"A weight above {neutral} fosters links, and one below inhibits them.{terms}"
    own = ratio_meaning(model)
    return (
        "Expected is the number of links if every node kept its degrees, towards each stratum of "
        "any control, and linked at random. "
        + (
            f"The ratio is not links over expected here. {own}"
            if own
            else "The ratio is links over that."
        )
        + " A pair with no link counts up to half of one."
        + (
            " A ratio in brackets is not significant."
            if model.method.estimates_all
            else " A † marks a pair that another seed might not find."
        )
        + (" Links and expected are sums of the links' weights." if model.is_weighted else "")
        + " Among findings with a q below 0.05, about 5% at most are expected to be chance. Each "
        "interval holds by itself, so the strongest of many findings tend to be overestimated."
    )


def notes(one: Selection) -> list[str]:
    """What a model rests on, and how much of it the page holds."""
    model = one.model
    said = [
        f"The model {quoted([model.name])} rests on {counted(model.nodes, 'node')} and "
        f"{counted(model.links, 'link')}."
    ]
    if one.significance:
        said += [one.significance.scope, *one.significance.instability]
    elif one.supported < one.fitted:
        said.append(
            f"A feature's partners are the {one.supported:,} that at least "
            f"{counted(one.min_nodes, 'node')} have, since the weights of rare features are noisy."
        )
    if model.spec.keep:
        said.append(f"It is pruned to {100 * model.spec.keep:g}% of its cells.")
    if one.other_test:
        said.append(f"Which pairs are direct follows from it and {quoted([one.other_test])}.")
    if one.examples is not None and len(one.cells) > EXAMPLE_CELLS:
        said.append(f"The first {EXAMPLE_CELLS:,} cells that were chosen have example links.")
    is_whole = 0 < one.held == one.sizes.stored
    return (
        said + ([f"This page holds all of its {_cells(one)}."] if is_whole else []) + left_out(one)
    )


def _cells(one: Selection) -> str:
    return counted(one.sizes.stored, "significant cell" if one.significance else "cell")


def left_out(one: Selection) -> list[str]:
    """What the page lacks of a model."""
    said, name = [], quoted([one.model.name])
    if one.held < one.sizes.stored:
        said.append(
            f"This page holds {one.held:,} of the {_cells(one)} of {name}, the strongest of each "
            f"feature first, and leaves out {one.sizes.stored - one.held:,}"
            + (", among them all between two rare features." if one.supported < one.fitted else ".")
        )
    others = one.sizes.tested - one.sizes.stored
    if others > len(one.cells) - one.held:
        said.append(
            f"Of the {counted(others, 'cell')} of {name} that are not significant, the page has "
            f"the numbers of {len(one.cells) - one.held:,}."
        )
    if len(one.features) < one.all_features:
        said.append(
            f"It has the {len(one.features):,} commonest of the {one.all_features:,} features "
            f"of {name}."
        )
    return said


def of_effects(effects: Effects, names_nodes: bool) -> str:
    """What the factors of the sets are."""
    rate = "weight per pair" if effects.is_weighted else "rate of links"
    return (
        f"Sharing a feature multiplies the {rate} by this factor, given the other sets and the "
        "nodes' degrees, and controlling for "
        f"{effects.strata or 'nothing else'}{subset(effects.spec, names_nodes)}."
    )
