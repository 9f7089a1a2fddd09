"""Steps of a load in which ids are dense, so that an array does the work of a hash table."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from featgraph.store.ranges import row_ranges
from featgraph.store.session import BATCH_ROWS, Session

# Integer labels count as dense if there is a row for every so many of the values that they span.
SPAN_PER_ROW = 4
# For each of those values: whether and where it was seen, its id, and the table that comes of it.
BYTES_PER_VALUE = 32
# Rows that do not all fit in memory are counted by so many consecutive ids.
IDS_PER_BLOCK = 1024


@dataclass(frozen=True)
class DenseLabels:
    """Integer labels of nodes, in the first `ends` columns of a step's rows."""

    session: Session
    step: str
    ends: int
    low: int
    span: int

    @classmethod
    def of(cls, session: Session, kind: str, ends: int) -> "DenseLabels | None":
        """The labels in the raw table of a kind, unless they lie too far apart."""
        [(rows, low, high)] = session.rows(f"ingest/numbering.span_of_{kind}")
        if high - low >= min(SPAN_PER_ROW * rows, session.room // 2 // BYTES_PER_VALUE):
            return None
        return cls(session, f"ingest/numbering.raw_{kind}", ends, low, high - low + 1)

    def _places(self, batch: pa.RecordBatch) -> list[NDArray[np.int64]]:
        return [column.to_numpy() - self.low for column in batch.columns[: self.ends]]

    def see(self) -> None:
        """Make `_work.seen_node`."""
        first_rows, done = np.full(self.span, np.inf), 0
        is_seen = np.zeros(self.span, np.bool_)
        for batch in self.session.ahead(self.session.batches(self.step)):
            ends = [(at, np.flatnonzero(~is_seen.take(at))) for at in self._places(batch)]
            for end, (places, new) in enumerate(ends):
                np.minimum.at(first_rows, places[new], done + new + end / 2)
                is_seen[places[new]] = True
            done += len(batch)
        seen = np.flatnonzero(is_seen)
        table = pa.table({"key": seen + self.low, "first_row": first_rows[seen]})
        self.session.run("ingest/numbering.see_given", seen=table)

    def numbered(self) -> Iterator[pa.Table]:
        """The rows, with the ids of `_work.seen_node_id` in place of the labels."""
        ids = np.zeros(self.span, np.int32)
        for keys, own in self.session.array_batches("ingest/numbering.seen_ids"):
            ids[keys - self.low] = own
        for batch in self.session.batches(self.step):
            columns = [*map(ids.take, self._places(batch)), *batch.columns[self.ends :]]
            yield pa.table(columns, names=batch.column_names)


def sorted_distinct(session: Session, kind: str, rows: int, **values: Any) -> Iterator[pa.Table]:
    """The new pairs of ids of a kind, which come of so many rows, in order and each once."""
    most, parts = max(session.room // 16, BATCH_ROWS), [(0, 2**31, rows)]
    if rows > most:
        with session.apart() as own:
            blocks, counts = own.arrays(
                f"ingest/commit.sizes_of_{kind}", ids=IDS_PER_BLOCK, **values
            )
        starts = np.append(blocks * IDS_PER_BLOCK, 2**31).tolist()
        parts = [(starts[a], starts[b], counts[a:b].sum()) for a, b in row_ranges(counts, most)]
    for first, last, size in parts:
        keys, count = np.empty(size, np.int64), 0
        for batch in session.batches(f"ingest/commit.new_{kind}", first=first, last=last, **values):
            keys[count : (count := count + len(batch))] = batch[0].to_numpy()
        keys[:count].sort()
        for start in range(0, count, BATCH_ROWS):
            part = keys[start : min(start + BATCH_ROWS, count)]
            part = part[np.diff(part, prepend=keys[start - 1] if start else -1) != 0]
            yield pa.table({"a": (part >> 32).astype(np.int32), "b": part.astype(np.int32)})
        del keys
