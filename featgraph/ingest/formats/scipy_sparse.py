"""A SciPy sparse matrix: a pair (row, column) for each entry that is not 0."""

from typing import Any

import pyarrow as pa

from featgraph.ingest.table import Table
from featgraph.store.session import Session


def claims(source: Any) -> bool:
    return hasattr(source, "tocoo")


def read(session: Session, source: Any, name: str) -> Table:
    rows, columns = source.nonzero()
    pairs = session.connection.from_arrow(pa.table({"row": rows, "column": columns}))
    return Table.typed(name, pairs, is_pairs=True, is_bipartite=source.shape[0] != source.shape[1])
