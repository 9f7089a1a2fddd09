"""The results as the page's scripts read them: a small index, and packed parts."""

import base64
import gzip
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from featgraph.inference.effects.result import Effects
from featgraph.output.clusters import cluster_order
from featgraph.output.explorer import text
from featgraph.output.explorer.families import Family, effects_for, families
from featgraph.output.export import formulas
from featgraph.output.report import comparison_text, findings
from featgraph.provenance import Entry
from featgraph.questions.results.comparison import Change, Comparison
from featgraph.questions.results.exploration import Exploration
from featgraph.questions.results.interactions import CONFIRMED
from featgraph.questions.results.overview import Overview
from featgraph.questions.results.selection import Selection
from featgraph.wording import Z_95

Json = dict[str, Any]

# Estimates keep so many significant digits, to keep the page small.
DIGITS = 6
# The matrix can be shown for so many of the commonest features, or for all that it has.
MATRIX_SIZES = (20, 40, 100)


@dataclass
class Parts:
    """JSON that the page unpacks only when it is needed. Equal parts are kept once."""

    places: dict[str, int] = field(default_factory=dict)

    def add(self, value: Json) -> int:
        """Pack a part, and return its place."""
        plain = json.dumps(value, separators=(",", ":"), allow_nan=False).encode()
        packed = base64.b64encode(gzip.compress(plain, 6, mtime=0)).decode()
        return self.places.setdefault(packed, len(self.places))


def index(exploration: Exploration, parts: Parts) -> Json:
    """All that the page knows before it unpacks anything."""
    names_nodes = exploration.names_nodes
    return {
        "database": exploration.database,
        "families": [_family(one, exploration, parts) for one in families(exploration.selections)],
        "effects": [_effects(*one, names_nodes) for one in exploration.effects],
        "comparisons": [_comparison(one, names_nodes, parts) for one in exploration.comparisons],
        "kinds": text.KINDS,
        "caveat": findings.CAVEAT,
        "formula": formulas.PATTERN,
        "z95": Z_95,
    }


def _family(family: Family, exploration: Exploration, parts: Parts) -> Json:
    first = family[0].model
    return {
        "name": first.name,
        "label": text.label(family),
        "summary": text.summary(family, exploration.names_nodes),
        "cautions": text.cautions(family),
        "meaning": text.meaning(family),
        "isTest": first.method.tests_cells,
        "isJoint": first.method.tests_cells and not first.method.estimates_all,
        "undirected": first.undirected,
        "isWeighted": first.is_weighted,
        "effects": effects_for(family, exploration),
        "models": [_model(one, parts) for one in family],
    }


def _model(one: Selection, parts: Parts) -> Json:
    model, features = one.model, one.features
    pairs = one.fitted * (one.fitted + 1) // 2 if model.undirected else one.fitted**2
    cells: Json = {name: _column(name, one.cells[name]) for name in one.cells.column_names}
    cells |= {"partners": [own.tolist() for own in one.partners], "examples": one.examples}
    if one.is_tested is not None:
        cells["tested"] = (one.is_tested.astype(np.uint8) + ord("0")).tobytes().decode()
    return {
        "name": model.name,
        "sets": model.sets,
        "notes": text.notes(one),
        "limits": " ".join(model.qualifications),
        "neutral": model.neutral_weight,
        "minNodes": one.min_nodes,
        "fitted": one.fitted,
        "supported": one.supported,
        "rounds": one.rounds,
        "isWhole": one.held == one.sizes.stored,
        "isPruned": model.spec.keep is not None,
        "knowsTested": one.is_tested is not None or model.columns["tested_cells"] == pairs,
        "hasKinds": one.other_test is not None,
        "byName": one.by_name,
        "byClusters": _cluster_orders(one),
        "features": parts.add(features.select(["set_name", "label", "nodes"]).to_pydict()),
        "cells": parts.add(cells),
    }


def _column(name: str, column: pa.ChunkedArray) -> list[Any]:
    if pa.types.is_boolean(column.type):
        column = column.cast(pa.int8())
    values: list[Any] = column.to_pylist()
    if name == "kind":
        return ["confirmed" if kind in CONFIRMED else kind for kind in values]
    if name == "links" or not pa.types.is_floating(column.type):
        return values
    return [value and float(f"{value:.{DIGITS}g}") for value in values]


def _cluster_orders(one: Selection) -> dict[int, list[int]]:
    h, k, weight, is_stored = (np.array(one.cells[n]) for n in ("h", "k", "weight", "is_stored"))
    inside = is_stored & (np.maximum(h, k) < one.corner)
    h, k, effect = h[inside], k[inside], weight[inside] - one.model.neutral_weight
    w = np.zeros((one.corner, one.corner))
    # A few extreme cells would decide the whole order.
    reach = np.quantile(np.abs(effect), 0.95) if len(effect) else 0
    w[h, k] = effect.clip(-reach, reach)
    if one.model.undirected:
        w[k, h] = w[h, k]
    sizes = [size for size in MATRIX_SIZES if 1.2 * size < one.corner] + [one.corner]
    return {size: list(map(int, cluster_order(w[:size, :size]))) for size in sizes}


def _effects(entry: Entry, effects: Effects, names_nodes: bool) -> Json:
    names = ("feature_set", "times", "low", "high", "p_value", "links")
    ranked = Overview.joining(entry, effects, None, []).rows
    return {
        "summary": text.of_effects(effects, names_nodes),
        "cautions": effects.cautions + ([text.STALE] if entry.is_stale else []),
        "notes": [row.note for row in effects.rows if row.note],
        "rows": [{name: getattr(row.effect, name) for name in names} for row in ranked],
    }


def _comparison(comparison: Comparison, names_nodes: bool, parts: Parts) -> Json:
    def row(change: Change) -> Json:
        own = ("first_group", "second_group", "ratio", "low", "high", "q_value", "is_significant")
        largest = change.largest and {name: change.largest[name] for name in own}
        estimates = [estimate._asdict() for estimate in change.estimates]
        ends = {"feature_set": change.name, "source": change.source, "target": change.target}
        return ends | {"estimates": estimates, "largest": largest}

    about = comparison.about
    rows = {"effects": comparison.effects, "cells": comparison.cells + comparison.steady}
    return {
        "name": comparison.entry.name,
        "by": comparison.spec.by,
        "groups": about.groups,
        "undirected": comparison.undirected,
        "isWeighted": about.is_weighted,
        "headline": comparison_text.headline(comparison),
        "summary": comparison_text.basis(comparison, names_nodes),
        "cautions": about.cautions + ([text.STALE] if comparison.entry.is_stale else []),
        "notes": about.notes,
        "rows": parts.add({name: list(map(row, own)) for name, own in rows.items()}),
    }
