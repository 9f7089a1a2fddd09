"""A dict from each node to its features or targets, or from each column's name to its cells."""

from collections.abc import Mapping, Sized
from typing import Any

from featgraph.ingest import column_names, python_values
from featgraph.ingest.read_options import ReadOptions
from featgraph.ingest.table import Table
from featgraph.store.session import Session


def claims(source: Any) -> bool:
    return isinstance(source, Mapping)


def read(session: Session, source: Any, name: str, options: ReadOptions) -> Table:
    lengths = {
        len(cells) if isinstance(cells, Sized) and not isinstance(cells, str | Mapping) else None
        for cells in source.values()
    }
    if len(lengths - {None}) == len(lengths) == 1 and column_names.name_a_table(
        list(source), options.named_columns
    ):
        columns = [list(cells) for cells in source.values()]
        return python_values.table_of(session, name, columns, [*map(str, source)])
    columns = [list(source), list(source.values())]
    return python_values.table_of(session, name, columns, ["node", "features"], ids=1)
