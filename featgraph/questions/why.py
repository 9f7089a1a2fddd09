"""The cells behind the score of one pair."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from featgraph.errors import counted, quoted
from featgraph.graph.features import check_count
from featgraph.learning.matrices.other_ends import normalised
from featgraph.learning.matrices.scorer import absent_weights, background
from featgraph.learning.models.stored import Model
from featgraph.learning.models.stored_feature_terms import read_terms
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session

SCHEMA = pa.schema(
    dict.fromkeys(
        ("term", "source_set", "source_feature", "target_set", "target_feature"), pa.string()
    )
    | {"weight": pa.float32(), "contribution": pa.float64(), "cells": pa.int64()}
)


def features_of(session: Session, inputs: pa.Table, node: str) -> pa.Table:
    """The rows of a model's `inputs` that a node has."""
    node_id = catalog.node_id(session, node)
    own = session.table("questions/pairs.features_of", inputs=inputs, node_id=node_id)
    check_count(node, len(own), "Load its feature set again without it.")
    return own


class _Cells(NamedTuple):
    """One kind of contribution, by the places of its features among those of the two nodes."""

    term: str
    rest: str  # the term for the sum of those that are not listed
    a: NDArray[Any]
    b: NDArray[Any]
    contribution: NDArray[Any]
    weight: NDArray[Any] | None = None


def _largest(kinds: list[_Cells], ends: list[pa.Table], limit: int) -> list[dict[str, Any]]:
    """A row for each of the largest contributions, and one for the rest of each kind."""
    sizes = np.abs(np.concatenate([kind.contribution for kind in kinds]))
    is_listed = np.zeros(len(sizes), np.bool_)
    is_listed[np.argsort(-sizes, kind="stable")[:limit]] = True
    rows: list[dict[str, Any]] = []
    rests: list[dict[str, Any]] = []
    for kind in kinds:
        listed, is_listed = np.split(is_listed, [len(kind.a)])
        rows += [
            {"term": kind.term, "contribution": kind.contribution[c]}
            | ({} if kind.weight is None else {"weight": kind.weight[c], "cells": 1})
            | {
                f"{side}_{part}": own[column][int(place[c])].as_py()
                for side, own, place in (("source", ends[0], kind.a), ("target", ends[1], kind.b))
                for part, column in (("set", "set_name"), ("feature", "label"))
            }
            for c in np.flatnonzero(listed)
        ]
        rest = kind.contribution[~listed]
        if len(rest):
            cells = None if kind.weight is None else len(rest)
            total = rest[np.argsort(-np.abs(rest), kind="stable")].sum()
            rests.append({"term": kind.rest, "contribution": total, "cells": cells})
    return sorted(rows, key=lambda row: -abs(row["contribution"])) + rests


def why(session: Session, model: Model, source: str, target: str, limit: int) -> pa.Table:
    """Rows whose contributions sum to the score, the largest cells first."""
    inputs = model.inputs(session)
    ends = [features_of(session, inputs, node) for node in (source, target)]
    for node, own in zip((source, target), ends, strict=True):
        if not len(own):
            log.warning(f"{quoted([node])} has no feature that the model uses, so no cell counts.")
    hs, ks = (np.array(own["idx"]) for own in ends)
    z_i, z_j = (normalised(np.array(own["scale"]), model.row_norm) for own in ends)
    h, k, weight = session.arrays("questions/pairs.block", id=model.id, hs=ends[0], ks=ends[1])
    a, b = np.searchsorted(hs, h), np.searchsorted(ks, k)
    stored = _Cells("cell", "other cells", a, b, z_i[a] * z_j[b] * weight, weight)
    if extra := read_terms(session, model, len(model.support(session, inputs))):
        close = extra.embedding_weight * extra.shares(hs, z_i) @ extra.shares(ks, z_j).T
        near, far = np.nonzero(close)
        embedded = _Cells("embedding", "other embedding", near, far, close[near, far])
        rows = [
            *_largest([stored, embedded], ends, limit),
            {"term": "source popularity", "contribution": z_i @ extra.source[hs]},
            {"term": "target popularity", "contribution": z_j @ extra.target[ks]},
        ]
        if source == target:
            rows.append({"term": "self-pair", "contribution": extra.self_weight})
    else:
        rows = _largest([stored], ends, limit)
    absent = model.method.absent
    unstored = len(hs) * len(ks) - len(h)
    if absent and unstored:
        below = background(model.support(session, inputs), absent)
        terms = absent_weights(below, hs[:, None], ks[None, :]) * z_i[:, None] * z_j
        terms[a, b] = 0
        rows.append({"term": absent.term, "contribution": terms.sum(), "cells": unstored})
    if model.bare_score and not len(hs) * len(ks):
        rows.append({"term": "floor", "contribution": model.bare_score})
    if model.intercept:
        rows.append({"term": "intercept", "contribution": model.intercept})
    total = float(sum(row["contribution"] for row in rows))
    probability = model.probability
    chance = f", probability {probability.of(np.array(total)):.3g}" if probability else ""
    log.info(f"Score {total:.4g}{chance}, from {counted(len(hs) * len(ks), 'cell')}.")
    return pa.Table.from_pylist(rows, SCHEMA)
