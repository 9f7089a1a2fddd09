"""A methods paragraph for a paper, written from the specifications of what the report shows."""

from collections.abc import Callable

from featgraph.errors import counted, quoted
from featgraph.inference.effects.result import Effects
from featgraph.learning.evaluation.record import JACKKNIFE_GROUPS
from featgraph.learning.methods.protocol import Method, Scoring
from featgraph.learning.methods.testing import Testing
from featgraph.learning.models.stored import Model
from featgraph.output.report.findings import all_quoted
from featgraph.questions.results.contents import Contents
from featgraph.questions.results.evaluation import EvaluationResult
from featgraph.wording import listed

_STALE = "The data have changed since some of these results were computed."


def paragraph(contents: Contents) -> str:
    """A sentence or two for the graph, and for each kind of result that there is."""
    effects = contents.overview.effects if contents.overview else None
    tests = [test.model for one in contents.interactions for test in one.tests]
    others = [one.model for one in [contents.block] if one and not one.model.method.tests_cells]
    versions = {model.columns["featgraph_version"] for model in tests + others}
    versions |= {one.entry.featgraph_version for one in contents.evaluations}
    is_stale = any(model.columns["stale"] for model in tests + others)
    is_stale |= any(one.entry.is_stale for one in contents.evaluations)
    graph = contents.graph
    said = [
        f"We analysed a graph of {counted(graph['nodes'], 'node')} and "
        f"{counted(graph['links'], graph['name'] + ' link')}"
        + (f", taking only {contents.subset}," if contents.subset else "")
        + f" with featgraph {listed(sorted(versions))}".rstrip()
        + ", which builds on Monti and Boldi's model of feature-feature interactions.",
        *([_STALE] if is_stale else []),
        *([_effects(effects)] if effects else []),
        *_by_design([one for one in tests if one.method.estimates_all], _marginal),
        *_by_design([one for one in tests if not one.method.estimates_all], _joint),
        *(
            ["Links from a node to itself were left out of these estimates."]
            if effects or tests
            else []
        ),
        *map(_learned, others),
        *_evaluations(contents.evaluations),
    ]
    text = " ".join(said)
    cuts = {effects.strata if effects else None, *(model.columns["strata"] for model in tests)}
    if len(cuts - {None}) == 1:  # They need to be spelled out only once.
        before, strata, after = text.partition(next(filter(None, cuts)))
        text = before + strata + after.replace(strata, "that control")
    return text


def _named(method: Scoring) -> str:
    """A method, with the options that are not its defaults."""
    return method.name + (f" ({' '.join(method.flags())})" if method.flags() else "")


def _effects(effects: Effects) -> str:
    how = (
        "over all pairs of nodes" if effects.is_exact else f"on a sample (seed {effects.spec.seed})"
    )
    return (
        f"For {all_quoted(effects.spec.features)}, the effect of sharing a feature on the "
        f"{'weight per pair' if effects.is_weighted else 'rate of links'} was estimated {how}, in "
        f"a Poisson model with {'all of them and ' if len(effects.rows) > 1 else ''}"
        "terms for each node"
        + (f", controlling for {effects.strata}" if effects.strata else "")
        + ". Its standard errors are the larger of those clustered by node and by pair, and allow "
        "for leverage."
    )


def _by_design(models: list[Model], words: Callable[[Model], str]) -> list[str]:
    """The sets that were tested alike share their sentences."""
    alike: dict[str, list[str]] = {}
    for model in models:
        alike.setdefault(words(model), []).append(model.spec.features)
    return [
        f"In {'each of ' if len(sets) > 1 else ''}{all_quoted(sets)}, {text}"
        for text, sets in alike.items()
    ]


def _scope(model: Model) -> str:
    method = model.method
    assert isinstance(method, Testing)
    scope = f"features that at least {counted(method.min_nodes, 'node')} have"
    is_cut = model.columns["features"] == method.max_features
    return f"{method.max_features:,} commonest {scope}" if is_cut else scope


def _rate(model: Model) -> str:
    keep = model.spec.keep
    return f"a false discovery rate of {100 * model.test.fdr:g}%" + (
        f", and the strongest {100 * keep:g}% of the findings were kept." if keep else "."
    )


def _marginal(model: Model) -> str:
    strata = model.columns["strata"]
    return (
        f"we compared the {'total weight' if model.is_weighted else 'number'} of links between "
        f"each two of the {_scope(model)} with its expectation under a null "
        f"model that keeps each node's {'total weight' if model.is_weighted else 'degrees'}"
        + (f" within strata of {strata}" if strata else "")
        + ". The variances allow for the links of one node going together, and Benjamini and "
        f"Hochberg's procedure held {_rate(model)}"
    )


def _joint(model: Model) -> str:
    strata = model.columns["strata"]
    return (
        f"direct interactions among the {_scope(model)} were selected stepwise, in a logistic "
        f"regression on degree-preserving swaps of {'weighted ' if model.is_weighted else ''}links "
        f"(seed {model.spec.seed})"
        + (f" within strata of {strata}" if strata else "")
        + ", with errors clustered by node. The q-values were doubled to allow for the search, "
        f"and held to {_rate(model)}"
    )


def _learned(model: Model) -> str:
    spec = model.spec
    if not isinstance(spec.method, Method):
        return f"The graph is synthetic, and was drawn from a planted matrix with seed {spec.seed}."
    return (
        f"The matrix of weights for {quoted([spec.features])} was learned with "
        + _named(spec.method)
        + (
            f" against {spec.null.adjective} non-links{spec.within} (seed {spec.seed})"
            if spec.method.order is not None
            else ""
        )
        + (f", and pruned to {100 * spec.keep:g}% of its cells" if spec.keep else "")
        + ". Its weights were not tested for significance."
    )


def _evaluations(evaluations: list[EvaluationResult]) -> list[str]:
    """Two of them differ only in their non-links and their methods."""
    if not evaluations:
        return []
    spec, nodes = evaluations[-1].spec, evaluations[-1].nodes
    against = [
        f"by {listed(list(map(_named, one.spec.methods)))} against "
        f"{one.spec.null.adjective} non-links{one.spec.within}"
        for one in evaluations
    ]
    design, area = f"by {spec.folds}-fold cross-validation over nodes", "mean area"
    if spec.folds_by == "time":
        design = f"on {counted(spec.folds, 'period')}, each after training on all earlier nodes"
    elif spec.one_split:
        design, area = f"by holding out a random one in {spec.folds} of the nodes", "area"
    shares = listed([f"{100 * share:g}%" for share in spec.keep[1:]])
    return [
        f"Prediction from {all_quoted(spec.features)} "
        f"was tested {design} (seed {spec.seed}), on the {counted(nodes, 'node')} with a feature"
        + (f" in {'any' if spec.keep_missing else 'every'} set" if spec.features[1:] else "")
        + (" and a date" if spec.folds_by == "time" else "")
        + f". Links with {'both ends' if spec.test_pairs == 'within' else 'at least one end'} "
        f"among the held-out nodes were ranked {', and '.join(against)}"
        + (f", on at most {spec.max_test_pairs:,} pairs a fold" if spec.max_test_pairs else "")
        + f". We report the {area} under the precision-recall curve"
        + (f", also with the matrix pruned to {shares} of its cells" if shares else "")
        + (f", with a jackknife over {JACKKNIFE_GROUPS} groups of nodes" if spec.one_split else "")
        + "."
    ]
