"""Writing models to the file, and removing them."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from featgraph.graph.encoding import Encoding
from featgraph.learning.matrices.matrix import Cells
from featgraph.learning.spec import FitSpec
from featgraph.store import catalog
from featgraph.store.session import Session
from featgraph.version import __version__


def feature_rows(numbering: pa.Table, encoding: Encoding) -> pa.Table:
    """The rows of `_fg.model_feature` for a trained model."""
    labels = {name: numbering[name] for name in ("idx", "set_name", "label")}
    return pa.table(labels | {"nodes": encoding.support, "scale": encoding.z.scale})


def write(
    session: Session,
    name: str,
    spec: FitSpec,
    columns: dict[str, Any],
    features: pa.Table,
    cells: Iterable[Cells],
    original: int | None = None,
) -> int:
    """Store a model in place of any of that name, inside a transaction. Return its id.

    `columns` are more of `_fg.model`. The cells come by rising row. If they are some of those of
    the model `original`, they keep their evidence.
    """
    model_id: int = session.value("learning/models/writing.next_id")
    replaced = catalog.names(session, "model").get(name)
    # The rows of common features take longest.
    work = np.cumsum(np.asarray(features["nodes"]) + 1)
    with session.progress.phase("Storing W", int(work[-1]) if len(work) else 0) as phase:

        def tables() -> Iterator[pa.Table]:
            for batch in cells:
                phase.done = int(work[batch.h[-1]]) if len(batch.h) else phase.done
                yield pa.table(batch._asdict())

        stored = session.append("learning/models/writing.add_cells", tables(), id=model_id)
    if original is not None:
        session.run("learning/models/writing.copy_interactions", id=model_id, original=original)
    if replaced is not None:
        session.run("learning/models/writing.delete", id=replaced)
    row = session.table("learning/models/writing.provenance").to_pylist()[0]
    row |= {"featgraph_version": __version__} | columns
    row |= {"settings": spec.to_json(), "inputs": spec.inputs, "sets": spec.unions[0]}
    row |= {"id": model_id, "name": name, "cells": stored}
    session.run(
        "learning/models/writing.add",
        id=model_id,
        model=pa.Table.from_pylist([row]),
        features=features,
    )
    return model_id


def summary(session: Session, name: str) -> pa.Table:
    """The row that a command prints for the model that it made."""
    return session.table("learning/models/writing.summary", name=name)


def drop(session: Session, name: str) -> None:
    """Remove a model."""
    model_id = catalog.names(session, "model")[catalog.choose(session, "model", name)]
    with session.transaction():
        session.run("learning/models/writing.delete", id=model_id)
