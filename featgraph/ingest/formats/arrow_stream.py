"""A table that hands itself over as an Arrow stream, as those of Arrow and Polars do."""

from typing import Any

import pyarrow as pa

from featgraph.errors import FeatgraphError
from featgraph.ingest.table import Table
from featgraph.store.session import Session


def claims(source: Any) -> bool:
    return hasattr(source, "__arrow_c_stream__")


def read(session: Session, source: Any, name: str) -> Table:
    table = pa.table(source)
    if not table.num_columns:
        raise FeatgraphError(f"There are no columns in {name}.")
    return Table.typed(name, session.connection.from_arrow(table))
