"""Scores for the user's own pairs."""

from collections.abc import Generator, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from featgraph.errors import counted, quoted
from featgraph.ingest import messages, sources
from featgraph.ingest.options.read_options import ReadOptions
from featgraph.ingest.roles.link_columns import for_links
from featgraph.ingest.staging.raw_rows import copy_pairs
from featgraph.learning.matrices.chunks import Batch
from featgraph.learning.models.restore import restore
from featgraph.learning.models.stored import Model
from featgraph.store.progress import log
from featgraph.store.session import Session

_EMPTY = pa.schema({"source": pa.string(), "target": pa.string(), "score": pa.float64()})


def score(
    session: Session, model: Model, pairs: Any, options: ReadOptions
) -> Generator[pa.Table, None, None]:
    """Stream (source, target, score) in the order given. An unknown node gets no score."""
    session.run("ingest/cells.macros")
    with messages.gathered():
        opened = (
            c for one in sources.each(pairs) for c in sources.open_source(session, one, options)
        )
        copy_pairs(
            session, [for_links(contents, options) for contents in opened], "pairs", as_text=True
        )
    with session.progress.phase("Looking up nodes"):
        session.run("questions/pairs.ask")
        [nodes] = session.arrays("questions/pairs.asked_nodes")
    [(total, unknown, examples)] = session.rows("questions/pairs.unknown")
    if unknown:
        log.warning(
            f"No score for {counted(unknown, 'pair')} with a missing or unknown node"
            + (f", such as {quoted(examples)}." if examples else ".")
            + " Load a node's features to score it."
        )
    yield model.with_probability(_EMPTY.empty_table())
    scorer, rows = restore(session, model, nodes)
    if bare := int((np.diff(scorer.z.offsets)[: len(nodes)] == 0).sum()):
        log.warning(
            f"The model has no feature to go by for {counted(bare, 'node')}, "
            "so the scores of their pairs say nothing."
        )

    def read() -> Iterator[Batch]:
        for batch in session.batches("questions/pairs.asked"):
            ends = np.array([batch["source_id"], batch["target_id"]])
            is_unknown = (ends < 0).any(axis=0)
            # Such a pair is scored as any other, and its score is then hidden.
            i, j = np.where(is_unknown, 0, rows[ends])
            yield i, j, is_unknown, batch["source"], batch["target"]

    with session.progress.phase("Scoring", total, "pairs") as phase:
        for (_, _, is_unknown, *labels), scores in scorer.scored(session, read, total):
            phase.done += len(scores)
            columns = [*labels, pa.array(scores, mask=is_unknown)]
            yield model.with_probability(pa.table(columns, schema=_EMPTY))
