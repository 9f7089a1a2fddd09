"""The rows of a command as a paper would print them: estimates with intervals, and little else."""

import math
from collections.abc import Callable
from typing import Any

import pyarrow as pa

from featgraph import wording
from featgraph.output.export.captions import Caption
from featgraph.output.export.markup import Column, PaperTable
from featgraph.output.export.side_by_side import NO_NUMBER
from featgraph.questions.results.evaluation import Run

Row = dict[str, Any]

NOTHING = "–"
# An interval gets up to so many more decimals than its estimate needs.
MORE_DECIMALS = 3
# Ratios beyond these are written with an exponent.
SMALLEST, LARGEST = 1e-4, 1e6


def paper_table(rows: pa.Table) -> PaperTable:
    """The table of some rows that have a caption."""
    caption = Caption.of(rows)
    kinds = {
        "effects": _effects,
        "regressions": _regressions,
        "cells": _cells,
        "differences": _differences,
        "explainability": _explainability,
    }
    return kinds[caption.kind](rows, caption)


def estimate(times: float | None, low: float | None, high: float | None) -> str:
    """A ratio and its interval, with enough decimals to tell the ends from 1 and from the ratio.

    >>> estimate(8.4512, 7.621, 9.38), estimate(1234.5, 1100, 1400), estimate(0.05, 0.0042, 0.31)
    ('8.45 (7.62 to 9.38)', '1,234 (1,100 to 1,400)', '0.050 (0.0042 to 0.310)')
    >>> estimate(1.0312, 1.003, 1.06), estimate(2, 1e-9, 4e9)
    ('1.031 (1.003 to 1.060)', '2.00 (1.0e-09 to 4.0e+09)')
    """
    if times is None:
        return NOTHING
    if low is None or high is None:
        return wording.ratio(times)
    if math.isinf(high):
        return f"at least {wording.ratio(low)}"

    def decimals_for(value: float, digits: int) -> int:
        return max(digits - 1 - math.floor(math.log10(max(value, SMALLEST))), 0)

    def is_enough(decimals: int) -> bool:
        return {round(low, decimals), round(high, decimals)}.isdisjoint({1, round(times, decimals)})

    usual = decimals_for(times, 3 if times >= 1 else 2)
    shared = next(filter(is_enough, range(usual, usual + MORE_DECIMALS)), usual + MORE_DECIMALS)
    middle, lower, upper = (
        f"{value:,.{max(shared, decimals_for(value, 2))}f}"
        if SMALLEST <= value < LARGEST
        else f"{value:.1e}"
        for value in (times, low, high)
    )
    return f"{middle} ({lower} to {upper})"


def coefficient(value: float) -> str:
    """A coefficient or its error, to three decimals, or to two figures if that takes more.

    >>> [coefficient(value) for value in (-0.86750, 0.00012345, 1.2e-9, 0)]
    ['−0.868', '0.00012', '1.2e-09', '0.000']
    """
    return _signed(",.3f" if abs(value) >= 0.01 or not value else "#.2g")(value)


def significance(value: float) -> str:
    """A p-value or a q-value. Rounding never carries it across 0.05.

    >>> [significance(value) for value in (0.00004, 0.0312, 0.0503, 0.271)]
    ['<0.001', '0.031', '0.0503', '0.27']
    """
    if value < 0.001:
        return "<0.001"
    return f"{value:.{4 if round(value, 3) == 0.05 else 3 if value < 0.1 else 2}f}"


def _signed(form: str) -> Callable[[float], str]:
    return lambda value: format(value, form).replace("-", "−", value < 0)


def _numbers(heading: str, rows: list[Row], name: str, form: Callable[[Any], str]) -> list[Column]:
    """The column, unless it would be empty."""
    cells = [NOTHING if row.get(name) is None else form(row[name]) for row in rows]
    if {*cells} - {NOTHING}:
        return [Column(heading, cells)]
    return []


def _names(heading: str, rows: list[Row], name: str) -> Column:
    return Column(heading, [row[name] for row in rows], is_numeric=False)


def _estimates(heading: str, rows: list[Row], name: str) -> Column:
    cells = [estimate(row[name], row["low"], row["high"]) for row in rows]
    return Column(f"{heading} (95% CI)", cells)


def _ends(rows: list[Row], undirected: bool) -> list[Column]:
    """The two features, each with its set if the rows have several."""
    has_sets = len({row[f"{end}_set"] for row in rows for end in ("source", "target")}) > 1
    headings = ("Feature", "With") if undirected else ("From", "To")
    return [
        Column(
            heading,
            [
                row[f"{end}_feature"] + (f" ({row[f'{end}_set']})" if has_sets else "")
                for row in rows
            ],
            is_numeric=False,
        )
        for heading, end in zip(headings, ("source", "target"), strict=True)
    ]


def _effects(table: pa.Table, caption: Caption) -> PaperTable:
    rows = table.to_pylist()
    has_terms = any(row["feature_set"] is None for row in rows)
    columns = [_names("Group", rows, "group_name")] if rows[0]["group_name"] is not None else []
    columns += [
        _names("Term" if has_terms else "Feature set", rows, "term"),
        *(_numbers("Coefficient", rows, "coefficient", coefficient) if has_terms else []),
        *(_numbers("Error", rows, "std_error", coefficient) if has_terms else []),
        _estimates("Factor", rows, "times"),
        *_numbers("p", rows, "p_value", significance),
        *_numbers("Assortativity", rows, "assortativity", _signed("z.3f")),
        *_numbers(
            "Links with it" if has_terms else "Links that share it", rows, "links", "{:,}".format
        ),
    ]
    text = caption.text
    if any(row["times"] is None for row in rows):
        text += " A dash marks a factor that is not identified."
    return PaperTable(columns, text)


def _regressions(table: pa.Table, caption: Caption) -> PaperTable:
    terms, statistics, *fits = (column.to_pylist() for column in table.columns)
    forms: dict[str, Callable[[str], str]] = {
        "coefficient": lambda cell: coefficient(float(cell)),
        "std_error": lambda cell: f"({coefficient(float(cell))})",
        "count": lambda cell: f"{int(cell):,}",
        "share": lambda cell: f"{float(cell):.3f}",
        "text": str,
    }

    def shown(cell: str | None, statistic: str) -> str:
        if cell is None:
            return ""
        return NOTHING if cell == NO_NUMBER else forms[statistic](cell)

    names = [
        term if own != "std_error" else "" for term, own in zip(terms, statistics, strict=True)
    ]
    columns = [Column("", names, is_numeric=False)]
    for heading, cells in zip(table.column_names[2:], fits, strict=True):
        columns.append(Column(heading, list(map(shown, cells, statistics))))
    return PaperTable(columns, caption.text, rule_above=statistics.index("count"))


def _cells(table: pa.Table, caption: Caption) -> PaperTable:
    rows, note = table.to_pylist(), caption.text
    if "weight_sum" in table.column_names:
        columns = [
            _names("Feature set", rows, "feature_set"),
            _names("Feature", rows, "feature"),
            *_numbers("Sum of weights", rows, "weight_sum", _signed(",.2f")),
            *_numbers("Nodes", rows, "nodes", "{:,}".format),
        ]
        return PaperTable(columns, note)
    columns = _ends(rows, caption.undirected)
    if "times_expected" not in table.column_names:
        columns += _numbers("Weight", rows, "weight", _signed("#.3g"))
        for end, heading in (("source", "Nodes, first"), ("target", "Nodes, second")):
            columns += _numbers(heading, rows, f"{end}_nodes", "{:,}".format)
        return PaperTable(columns, note)
    ratios = _estimates("Ratio", rows, "times_expected")
    marks = [" †" if row.get("unstable") else "" for row in rows]
    columns += [
        *_numbers("Weight" if caption.is_weighted else "Links", rows, "links", wording.amount),
        *_numbers("Expected", rows, "expected", wording.ratio),
        Column(ratios.heading, list(map(str.__add__, ratios.cells, marks))),
        *_numbers("p", rows, "p_value", significance),
        *_numbers("q", rows, "q_value", significance),
    ]
    if any(marks):
        note += " † Another seed might not find this pair."
    is_unlinked = any(not row["links"] for row in rows)
    return PaperTable(
        columns,
        note + (" A pair with no link counts up to half of one." if is_unlinked else ""),
    )


def _differences(table: pa.Table, caption: Caption) -> PaperTable:
    rows, of_cells = table.to_pylist(), "source_feature" in table.column_names
    columns = (
        _ends(rows, caption.undirected)
        if of_cells
        else [_names("Term" if table["feature_set"].null_count else "Feature set", rows, "term")]
    )
    pairs = list({(row["first_group"], row["second_group"]) for row in rows})
    headings = pairs[0] if len(pairs) == 1 else ("First", "Second")
    if len(pairs) > 1:
        both = [f"{row['first_group']}, {row['second_group']}" for row in rows]
        columns.append(Column("Groups", both, is_numeric=False))
    for heading, name in zip(headings, ("first_times", "second_times"), strict=True):
        columns += _numbers(heading, rows, name, wording.ratio)
    columns += [_estimates("Ratio", rows, "ratio"), *_numbers("q", rows, "q_value", significance)]
    what = "a pair of features" if of_cells else "each shared feature"
    if not of_cells and table["feature_set"].null_count:
        what += ", or one unit of a term,"
    if not of_cells and len(pairs) > 1:
        columns += _numbers("Joint p", rows, "joint_p_value", significance)
    return PaperTable(
        columns,
        f"The factor by which {what} multiplies the rate of links in two groups of links, and the "
        f"second over the first. "
        + ("Only pairs that differ significantly are listed. " if of_cells else "")
        + caption.text,
    )


def _explainability(table: pa.Table, caption: Caption) -> PaperTable:
    rows = table.to_pylist()
    for row in rows:
        if caption.has_random_folds and row["aupr_error"]:
            row["interval"] = Run(*(row[name] for name in Run._fields)).interval
    share = "{:.3f}".format
    is_pruned = any(row["keep"] < 1 for row in rows)
    intervals = _numbers("95% CI", rows, "interval", lambda ends: " to ".join(map(share, ends)))
    columns = [
        _names("Feature set", rows, "feature_set"),
        _names("Method", rows, "method"),
        *(_numbers("W kept", rows, "keep", lambda keep: f"{100 * keep:g}%") if is_pruned else []),
        *_numbers("AUPR", rows, "aupr", share),
        *intervals,
        *_numbers("SD", rows, "aupr_std", share),
        *_numbers("ROC AUC", rows, "roc_auc", share),
        *_numbers("MRR", rows, "mrr", share),
        *_numbers("Recall at 20", rows, "recall_at_20", share),
    ]
    note = " The intervals allow for the training data that folds share."
    if rows[0]["folds"] == 1:
        note = " The intervals are a jackknife's, over groups of nodes."
    note = note if intervals else ""
    return PaperTable(columns, caption.text + note)
