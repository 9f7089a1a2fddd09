"""A dict from each node to its feature, or to a list of them."""

from collections.abc import Mapping
from typing import Any

from featgraph.ingest import python_values
from featgraph.ingest.table import Table
from featgraph.store.session import Session


def claims(source: Any) -> bool:
    return isinstance(source, Mapping)


def read(session: Session, source: Any, name: str) -> Table:
    columns = [list(source), list(source.values())]
    return python_values.table_of(session, name, columns, ["node", "features"], ids=1)
