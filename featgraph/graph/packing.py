"""Reading node features into sorted rows."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from featgraph.kernels import features as kernels
from featgraph.kernels.jit import Ints, Longs
from featgraph.store.session import Session

SORTED_ROWS = 1 << 16  # by one thread at a time


def entries(session: Session, numbering: pa.Table) -> Iterator[tuple[Ints, Ints]]:
    """Stream (node id, idx) for the features that `numbering` maps from (set_id, feature_id)."""
    set_ids, feature_ids, idx = (np.array(numbering[c]) for c in ("set_id", "feature_id", "idx"))
    for set_id in np.unique(set_ids).tolist():
        lookup = np.full(session.value("graph/features.id_count", set_id=set_id), -1, np.int32)
        lookup[feature_ids[set_ids == set_id]] = idx[set_ids == set_id]
        for nodes, features in session.array_batches("graph/features.of_set", set_id=set_id):
            found = lookup[features]
            yield (nodes, found) if found.min() >= 0 else (nodes[found >= 0], found[found >= 0])


def pack(session: Session, numbering: pa.Table, rows: Ints, count: int) -> tuple[Longs, Ints]:
    """Read node features into `count` sorted rows. `rows` maps node ids to rows, or to -1."""
    offsets = np.zeros(count + 1, np.int64)
    for nodes, _ in entries(session, numbering):
        kernels.count_rows(rows[nodes], offsets[1:])
    np.cumsum(offsets, out=offsets)
    needed = 2 * offsets.nbytes + 4 * int(offsets[-1])
    session.check_memory(needed)
    with session.holding(needed):
        indices, ends = np.empty(offsets[-1], np.int32), offsets[:-1].copy()
        for nodes, features in entries(session, numbering):
            kernels.fill_rows(rows[nodes], features, ends, indices)
    sort_rows(session, offsets, indices)
    return offsets, indices


def sort_rows(session: Session, offsets: Longs, indices: Ints | Longs) -> None:
    """Sort each row in place, on all threads."""
    parts = (
        offsets[first : first + SORTED_ROWS + 1] for first in range(0, len(offsets), SORTED_ROWS)
    )
    session.for_each(lambda part: kernels.sort_rows(part, indices), parts)
