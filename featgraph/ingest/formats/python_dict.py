"""A dict from each node to its features or targets, or from each column's name to its cells."""

from collections.abc import Mapping, Sized
from dataclasses import replace
from numbers import Real
from typing import Any

from featgraph.ingest.files import Source
from featgraph.ingest.tables import Graph, Table, column_names, python_values


def claims(given: Any) -> bool:
    return isinstance(given, Mapping)


def read(given: Any, source: Source) -> Table | Graph:
    is_listed = all(
        isinstance(v, Sized) and not isinstance(v, str | Mapping) for v in given.values()
    )
    is_even = is_listed and len({*map(len, given.values())}) == 1
    if is_even and column_names.name_a_table(list(given), source.options.named_columns):
        columns = [list(cells) for cells in given.values()]
        return python_values.table_of(source, columns, [*map(str, given)])
    links = _links(given) if source.options.carries else None
    if links:
        edges = python_values.links_of(source, links, None)
        if all(map(_is_pair, given)):
            return edges
        nodes = python_values.nodes_of(source, {node: {} for node in given})
        return Graph(replace(edges, is_matrix=True), nodes)
    columns = [list(given), list(given.values())]
    return python_values.table_of(source, columns, ["node", "features"], ids=1)


def _is_pair(key: Any) -> bool:
    """A multigraph's links have their keys as a third part."""
    return isinstance(key, tuple) and len(key) in (2, 3)


def _links(given: Mapping[Any, Any]) -> list[python_values.Link]:
    """Those of a dict that gives each a weight or attributes: by pair, or by source and target."""

    def is_listed(own: Any) -> bool:
        is_list = isinstance(own, list | tuple)
        return is_list and all(_is_pair(one) and isinstance(one[-1], Real) for one in own)

    if all(_is_pair(key) and isinstance(own, Real | Mapping) for key, own in given.items()):
        found = [(key[0], key[1], own) for key, own in given.items()]
    elif all(isinstance(own, Mapping) for own in given.values()):
        found = [(node, *item) for node, own in given.items() for item in own.items()]
    elif all(map(is_listed, given.values())):
        found = [(node, item[0], item[-1]) for node, own in given.items() for item in own]
    else:
        return []
    return [(a, b, one) for a, b, own in found for one in _attributes(own)]


def _attributes(own: Any) -> list[Mapping[str, Any]]:
    """Those of each link of a pair. A multigraph has them by key."""
    if not isinstance(own, Mapping):
        return [{"weight": own}]
    has_keys = bool(own) and all(isinstance(one, Mapping) for one in own.values())
    return list(own.values()) if has_keys else [own]
