"""The cells behind the score of one pair."""

from typing import Any

import numpy as np
import pyarrow as pa

from featgraph.errors import counted, quoted
from featgraph.matrices.features import check_count
from featgraph.matrices.scorer import absent_weights, background
from featgraph.models.stored import Model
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


def why(session: Session, model: Model, source: str, target: str, limit: int) -> pa.Table:
    """Rows whose contributions sum to the score, the largest cells first."""
    inputs = model.inputs(session)
    ends = [features_of(session, inputs, node) for node in (source, target)]
    for node, own in zip((source, target), ends, strict=True):
        if not len(own):
            log.warning(f"{quoted([node])} has no feature that the model uses, so no cell counts.")
    hs, ks = (np.array(own["idx"]) for own in ends)
    z_i, z_j = (model.normalised(np.array(own["scale"])) for own in ends)
    h, k, weight = session.arrays("questions/pairs.block", id=model.id, hs=ends[0], ks=ends[1])
    a, b = np.searchsorted(hs, h), np.searchsorted(ks, k)
    contribution = z_i[a] * z_j[b] * weight
    order = np.argsort(-np.abs(contribution), kind="stable")
    rows: list[dict[str, Any]] = [
        {"term": "cell", "weight": weight[c], "contribution": contribution[c], "cells": 1}
        | {
            f"{side}_{part}": own[column][int(place)].as_py()
            for side, own, place in (("source", ends[0], a[c]), ("target", ends[1], b[c]))
            for part, column in (("set", "set_name"), ("feature", "label"))
        }
        for c in order[:limit]
    ]
    if len(rest := order[limit:]):
        rows.append(
            {"term": "other cells", "contribution": contribution[rest].sum(), "cells": len(rest)}
        )
    if (absent := model.method.absent) and (unstored := len(hs) * len(ks) - len(h)):
        below = background(model.support(session, inputs), absent)
        terms = absent_weights(below, hs[:, None], ks[None, :]) * z_i[:, None] * z_j
        terms[a, b] = 0
        rows.append({"term": absent.term, "contribution": terms.sum(), "cells": unstored})
    if model.bare_score and not len(hs) * len(ks):
        rows.append({"term": "floor", "contribution": model.bare_score})
    if model.intercept:
        rows.append({"term": "intercept", "contribution": model.intercept})
    total = float(sum(row["contribution"] for row in rows))
    probability = model.method.probability
    chance = f", probability {probability.of(np.array(total)):.3g}" if probability else ""
    log.info(f"Score {total:.4g}{chance}, from {counted(len(hs) * len(ks), 'cell')}.")
    return pa.Table.from_pylist(rows, SCHEMA)
