"""Stored regressions in columns, as journals set them."""

from collections.abc import Callable, Sequence

import pyarrow as pa

from featgraph.errors import quoted
from featgraph.inference.effects.result import Effects, by_group, each_once
from featgraph.inference.effects.stored import Regression
from featgraph.output.export import captions
from featgraph.store.catalog import first_free

# In a fit that has a term and no coefficient for it.
NO_NUMBER = "NA"


def _model(fit: Effects) -> str:
    return ("Poisson" if fit.spec.degrees else "logit") + (", MPLE" if fit.spec.dependence else "")


# Below the terms: a row's name, its statistic, and its value for a fit.
_FOOT: list[tuple[str, str, Callable[[Effects], object]]] = [
    ("Nodes", "count", lambda fit: fit.nodes),
    ("Pairs", "count", lambda fit: fit.pairs or NO_NUMBER),
    ("Links", "count", lambda fit: fit.links),
    ("Model", "text", _model),
    ("Node terms", "text", lambda fit: "yes" if fit.spec.degrees else "no"),
    ("Weighted", "text", lambda fit: "yes" if fit.is_weighted else "no"),
    ("Controls", "text", lambda fit: ", ".join(fit.spec.control) if fit.strata else "none"),
    (
        "Deviance explained",
        "share",
        lambda fit: NO_NUMBER if fit.deviance_explained is None else fit.deviance_explained,
    ),
]


def side_by_side(regressions: Sequence[Regression]) -> pa.Table:
    """The columns `term` and `statistic`, and one of text for each fit, with all its digits."""
    fits: dict[str, Effects] = {}
    for regression in regressions:
        for fit in regression.fits:
            heading = ": ".join(filter(None, [regression.name, fit.group_name]))
            if len(regressions) == 1:
                heading = fit.group_name or regression.name
            fits[first_free(heading, {"term", "statistic", *fits})] = fit
    rows: list[list[object]] = []
    terms = [row.term for fit in fits.values() for row in fit.rows]
    terms += [fit.intercept.term for fit in fits.values() if fit.intercept]
    by_term = [{row.term: row for row in fit.with_intercept} for fit in fits.values()]
    for term in dict.fromkeys(terms):
        own = [rows_of_fit.get(term) for rows_of_fit in by_term]
        estimates = [
            row and (NO_NUMBER if row.coefficient is None else row.coefficient) for row in own
        ]
        rows.append([term, "coefficient", *estimates])
        rows.append([term, "std_error", *(row and row.std_error for row in own)])
    rows += [[name, statistic, *map(value, fits.values())] for name, statistic, value in _FOOT]
    columns = [
        pa.array([None if cell is None else str(cell) for cell in column], pa.string())
        for column in zip(*rows, strict=True)
    ]
    table = pa.table(columns, ["term", "statistic", *fits])
    return captions.Caption("regressions", _note(regressions)).on(table)


def _about(fit: Effects) -> list[str]:
    said = [captions.errors_of(fit.spec)]
    if fit.spec.by:
        said.append(f"The links are grouped by {fit.spec.by}.")
    if fit.strata:
        said.append(f"Controlled for {fit.strata}.")
    if fit.spec.subset:
        said.append(f"Only {fit.spec.subset}.")
    if fit.spec.self_loops:
        said.append("A node's pair with itself counts.")
    return said + fit.qualifications


def _note(regressions: Sequence[Regression]) -> str:
    said = ["Coefficients, with their standard errors in brackets."]
    said += each_once({one.name: by_group(one.fits, _about) for one in regressions})
    stale = [regression.name for regression in regressions if regression.is_stale]
    if stale:
        said.append(f"The data have changed since {quoted(stale)} was fitted.")
    return " ".join(said)
