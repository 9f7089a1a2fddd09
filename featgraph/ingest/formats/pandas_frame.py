"""A pandas DataFrame or Series. An index other than the default is its first column."""

from typing import Any

import pyarrow as pa

from featgraph.ingest import python_values
from featgraph.ingest.formats import arrow_stream
from featgraph.ingest.table import Table
from featgraph.store.session import Session


def claims(source: Any) -> bool:
    return hasattr(source, "reset_index")


def read(session: Session, source: Any, name: str) -> Table:
    # Such an index may be the nodes; choosing the columns settles that.
    index = source.index
    is_data = any(index.names) or type(index).__name__ != "RangeIndex" or source.ndim == 1
    frame = source.reset_index(drop=not is_data)
    columns = [_to_arrow(column) for _, column in frame.items()]
    return arrow_stream.read(session, pa.table(columns, names=[*map(str, frame.columns)]), name)


def _to_arrow(column: Any) -> pa.Array:
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # Its values are of several types, or huge.
        return python_values.cells(column.where(column.notna(), None).tolist())
