"""A list of rows of equal length, such as pairs."""

from typing import Any

from featgraph.errors import FeatgraphError
from featgraph.ingest import python_values
from featgraph.ingest.table import Table
from featgraph.store.session import Session


def claims(source: Any) -> bool:
    return isinstance(source, list | tuple) and len({len(row) for row in source}) == 1


def read(session: Session, source: Any, name: str) -> Table:
    if not (columns := list(zip(*source, strict=True))):
        raise FeatgraphError(f"There are no columns in {name}.")
    return python_values.table_of(session, name, columns)
