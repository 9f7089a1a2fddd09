"""What a command's rows are, for a table in a paper. It travels with them, as Arrow's metadata."""

import json
from typing import Literal, NamedTuple

import pyarrow as pa

from featgraph import wording
from featgraph.choices import Direction
from featgraph.errors import quoted
from featgraph.inference.comparison.spec import ComparisonSpec
from featgraph.inference.comparison.stored import About
from featgraph.inference.effects.result import Effects, by_group
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.learning.models.stored import Model
from featgraph.learning.spec import EvaluationSpec
from featgraph.spec import Spec

_KEY = b"featgraph.caption"


class Caption(NamedTuple):
    """Some sentences, and what decides the table's headings."""

    kind: Literal["effects", "regressions", "cells", "differences", "explainability"]
    text: str
    undirected: bool = False
    is_weighted: bool = False
    comparison: str | None = None
    has_random_folds: bool = False

    @classmethod
    def of(cls, rows: pa.Table) -> "Caption":
        """That which some rows were given."""
        return cls(*json.loads(rows.schema.metadata[_KEY]))

    def on(self, rows: pa.Table) -> pa.Table:
        """The same rows with this caption."""
        return rows.replace_schema_metadata({_KEY: json.dumps(self)})


def _conditions(spec: Spec, strata: str | None, cautions: list[str]) -> str:
    """The sentences on the controls, on the subset, and on whatever else qualifies a result."""
    said = []
    if strata:
        said.append(f"Controlled for {strata}.")
    if spec.subset:
        said.append(f"Only {spec.subset}.")
    return "".join(f" {sentence}" for sentence in said + cautions)


def of_effects(fits: list[Effects]) -> Caption:
    """For `effects`, with a fit for each group."""
    first = fits[0]
    others = "terms" if first.spec.term else "sets"
    if not first.spec.degrees:
        what = f"odds of a link, given the other {others}"
    else:
        what = "weight per pair" if first.is_weighted else "rate of links"
        what += f", given the other {others} and the degrees of the nodes"
    cause = "one unit of each term" if first.spec.term else "each shared feature"
    text = f"The factor by which {cause} multiplies the {what}. {errors_of(first.spec)}"
    if first.spec.by:
        text += f" The links are grouped by {first.spec.by}."
    strata = wording.listed(
        [*dict.fromkeys(fit.strata for fit in fits if fit.strata)] or [""], "or"
    )
    cautions = by_group(fits, lambda fit: fit.qualifications)
    return Caption("effects", text + _conditions(first.spec, strata, cautions))


def errors_of(spec: EffectsSpec) -> str:
    """A sentence on the standard errors."""
    if spec.errors:
        return f"Errors are clustered by {spec.errors}."
    return "Errors are clustered by node, or by pair where that gives more, and allow for leverage."


def of_model(model: Model, sums: Direction | None = None) -> Caption:
    """For `top`."""
    amount = "Total weight of the links" if model.is_weighted else "Links"
    features = quoted([model.spec.features])
    if sums or not model.method.tests_cells:
        text = f"The weights of {model.method.name} on {features}"
        text += f", summed over each feature's {sums}-links." if sums else "."
        if model.caution:
            text += f" {model.caution}"
    else:
        text = f"{amount} between two features of {features}, and what the degrees predict."
        if not model.method.estimates_all:
            text += (
                " The ratio is the factor by which the two multiply the rate of links, given the "
                "other pairs."
            )
        elif model.spec.control:
            text += " The ratio leaves out what a pair's own links add to those expected."
        text += f" q allows for all {model.columns['tested_cells']:,} pairs that were tested."
    text += _conditions(model.spec, model.columns["strata"], model.qualifications)
    return Caption("cells", text, model.undirected, model.is_weighted)


def of_comparison(spec: ComparisonSpec, name: str, about: About, undirected: bool) -> Caption:
    """For `compare`."""
    text = f"The links are grouped by {spec.by}.{_conditions(spec, about.strata, about.cautions)}"
    return Caption("differences", text, undirected, comparison=name)


def of_evaluation(spec: EvaluationSpec, cautions: list[str]) -> Caption:
    """For `evaluate`."""
    if spec.folds_by == "time":
        folds = "in one period" if spec.folds == 1 else f"as means over {spec.folds} periods"
    else:
        folds = f"{'in one of' if spec.one_split else 'as means over'} {spec.folds} folds"
    text = (
        f"How well the links of held-out nodes are told from {spec.null.adjective} non-links"
        f"{spec.within}, {folds}.{_conditions(spec, None, cautions)}"
    )
    return Caption("explainability", text, has_random_folds=spec.folds_by == "random")
