"""Steps of a load in which ids are dense, so that an array does the work of a hash table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from featgraph.store.ranges import row_ranges
from featgraph.store.session import BATCH_ROWS, Session

# Integer labels count as dense if there is a row for every so many of the values that they span.
SPAN_PER_ROW = 4
# For each of those values: its id, and its place among the new labels.
BYTES_PER_VALUE = 24
# A part of the rows can come out at twice the size that is asked for.
BYTES_PER_KEY = 2 * 8
# Rows that do not all fit in memory are counted by so many consecutive ids.
IDS_PER_BLOCK = 1024


class DenseLabels:
    """Integer labels of nodes that lie close together, with their ids."""

    def __init__(self, session: Session, low: int, high: int) -> None:
        self._session, self._low = session, low
        self._ids = np.full(high - low + 1, -1, np.int32)
        for keys, ids in session.array_batches("ingest/numbering.integers", low=low, high=high):
            self._ids[keys - low] = ids
        self._next_id: int = session.value("ingest/numbering.next_id")
        self._new: list[NDArray[np.int64]] = []

    @classmethod
    def of(cls, session: Session, kind: str) -> "DenseLabels | None":
        """The labels in the raw table of a kind, unless they lie too far apart."""
        [(rows, low, high)] = session.rows(f"ingest/numbering.span_of_{kind}")
        is_dense = high - low < min(SPAN_PER_ROW * rows, session.free_bytes // 2 // BYTES_PER_VALUE)
        return cls(session, low, high) if is_dense else None

    def take_links(self) -> None:
        """Number the raw pairs into `_work.new_link`."""
        tables = (
            pa.table(
                [*ids.T, *rows.columns[2:]], ["source_id", "target_id", *rows.column_names[2:]]
            )
            for ids, rows in self._numbered("ingest/numbering.raw_pairs", ends=2)
        )
        self._append("ingest/numbering.numbered_links", tables)

    def take_features(self, number: int) -> None:
        """Number the raw node features into `_work.new_node_feature`."""
        keys, own = self._session.table("ingest/numbering.seen_features").columns
        tables = (
            pa.table({"node": ids[:, 0], "feature": own.take(pc.index_in(batch[1], keys))})
            for ids, batch in self._numbered("ingest/numbering.raw_features", ends=1)
        )
        self._append("ingest/numbering.numbered_features", tables, number=number)

    def _append(self, step: str, tables: Iterator[pa.Table], **values: Any) -> None:
        self._session.append(step, tables, **values)
        nodes = (pa.table({"id": self._ids[new], "key": new + self._low}) for new in self._new)
        self._session.append("ingest/numbering.add_integers", nodes)

    def _numbered(self, step: str, ends: int) -> Iterator[tuple[NDArray[np.int32], pa.RecordBatch]]:
        """A step's rows with the ids of their first columns. New nodes count on as they appear."""

        def looked_up() -> Iterator[tuple[NDArray[np.int64], NDArray[np.int32], pa.RecordBatch]]:
            for batch in self._session.batches(step):
                places = np.column_stack(batch.columns[:ends]).ravel() - self._low
                yield places, self._ids.take(places), batch

        for places, ids, batch in self._session.ahead(looked_up()):
            # The batch before has given out ids while this one was being looked up.
            unknown = np.flatnonzero(ids < 0)
            places = places[unknown]
            new, first = np.unique(places[self._ids[places] < 0], return_index=True)
            new = new[np.argsort(first)]
            self._new.append(new)
            self._ids[new] = self._next_id + np.arange(len(new))
            self._next_id += len(new)
            ids[unknown] = self._ids[places]
            yield ids.reshape(-1, ends), batch


def sorted_pairs(
    session: Session, kind: str, rows: int, repeats: bool = False, **values: Any
) -> Iterator[pa.Table]:
    """The new pairs of ids of a kind, which come of so many rows, in order and each once.

    With `repeats`, they are just the further copies that this leaves out.
    """
    most, parts = max(session.free_bytes // BYTES_PER_KEY, BATCH_ROWS), [(0, 2**31, rows)]
    if rows > most:
        with session.apart() as own:
            step = f"ingest/commit.sizes_of_{kind}"
            blocks, counts = own.arrays(step, ids=IDS_PER_BLOCK, **values)
        starts = np.append(blocks * IDS_PER_BLOCK, 2**31).tolist()
        parts = [(starts[a], starts[b], counts[a:b].sum()) for a, b in row_ranges(counts, most)]
    for first, last, size in parts:
        keys, count = np.empty(size, np.int64), 0
        for batch in session.batches(f"ingest/commit.new_{kind}", first=first, last=last, **values):
            keys[count : count + len(batch)] = batch[0].to_numpy()
            count += len(batch)
        keys[:count].sort()
        for start in range(0, count, BATCH_ROWS):
            part = keys[start : min(start + BATCH_ROWS, count)]
            part = part[(np.diff(part, prepend=keys[start - 1] if start else -1) == 0) == repeats]
            yield pa.table({"a": (part >> 32).astype(np.int32), "b": part.astype(np.int32)})
        del keys
