"""A dict from each node to its features or targets, or from each column's name to its cells."""

from collections.abc import Mapping, Sized
from dataclasses import replace
from typing import Any

from featgraph.ingest import column_names, python_values
from featgraph.ingest.read_options import ReadOptions
from featgraph.ingest.table import Graph, Table
from featgraph.store.session import Session


def claims(source: Any) -> bool:
    return isinstance(source, Mapping)


def read(session: Session, source: Any, name: str, options: ReadOptions) -> Table | Graph:
    lengths = {
        len(cells) if isinstance(cells, Sized) and not isinstance(cells, str | Mapping) else None
        for cells in source.values()
    }
    if len(lengths - {None}) == len(lengths) == 1 and column_names.name_a_table(
        list(source), options.named_columns
    ):
        columns = [list(cells) for cells in source.values()]
        return python_values.table_of(session, name, columns, [*map(str, source)])
    if options.carries and all(isinstance(targets, Mapping) for targets in source.values()):
        links = [
            (node, target, own if isinstance(own, Mapping) else {"weight": own})
            for node, targets in source.items()
            for target, own in targets.items()
        ]
        edges = python_values.links_of(session, name, links, None, options)
        nodes = python_values.nodes_of(session, name, {node: {} for node in source})
        return Graph(replace(edges, is_matrix=True), nodes)
    columns = [list(source), list(source.values())]
    return python_values.table_of(session, name, columns, ["node", "features"], ids=1)
