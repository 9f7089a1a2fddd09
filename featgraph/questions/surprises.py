"""The existing links that a model explains least."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from featgraph.errors import FeatgraphError, counted
from featgraph.learning.matrices.chunks import Batch
from featgraph.learning.models.restore import restore
from featgraph.learning.models.stored import Model
from featgraph.questions.predict import labelled
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session


def surprises(session: Session, model: Model, node: str | None, limit: int) -> pa.Table:
    """The lowest-scoring links, of one node or of all, each with the share that is explained."""
    if node is None:
        node_id, nodes = -1, np.arange(catalog.node_ids(session), dtype="i4")
        total = catalog.link_count(session)
    else:
        node_id = catalog.node_id(session, node)
        [others] = session.arrays("questions/pairs.neighbours", id=node_id, out=True, into=True)
        nodes, total = np.union1d(others, [node_id]).astype(np.int32), len(others)
    scorer, rows = restore(session, model, nodes)
    widths = np.diff(scorer.z.offsets).astype(np.int32)
    lowest: list[NDArray[Any]] = [np.zeros(0), np.zeros(0, np.int32), np.zeros(0, np.int32)]
    scored = met = 0

    def read() -> Iterator[Batch]:
        for sources, targets in session.array_batches("questions/pairs.links", id=node_id):
            ends = (sources, targets) if node is None else (rows[sources], rows[targets])
            yield *ends, sources, targets

    with session.progress.phase("Scoring links", total, "links") as phase:
        for (i, j, sources, targets), scores in scorer.scored(session, read, total):
            phase.done += len(sources)
            cells = widths[i].astype(np.int64) * widths[j]
            usable = cells > 0
            scored += int(usable.sum())
            if model.probability:
                is_explained = model.probability.of(scores) > model.density
            else:
                is_explained = model.method.explains(scores, cells, model.density)
            met += int((is_explained & usable).sum())
            if len(lowest[0]) == limit:
                usable &= scores <= lowest[0][-1]
            new = (scores, sources, targets)
            merged = [np.append(a, b[usable]) for a, b in zip(lowest, new, strict=True)]
            order = np.lexsort(merged[::-1])[:limit]
            lowest = [column[order] for column in merged]
    if not scored:
        raise FeatgraphError(
            f"There is no link {'' if node is None else 'of that node '}between nodes that have "
            "features of the model. `predict` ranks the links that a node lacks."
        )
    unscored = phase.done - scored
    log.info(
        f"The model explains {met / scored:.1%} of {counted(scored, 'link')}."
        + (f" Left out {unscored:,} more, which have an end without features." if unscored else "")
    )
    table = labelled(session, model, pa.table(lowest, names=["score", "source_id", "target_id"]))
    return table.append_column("explained_share", [np.full(len(table), met / scored)])
