"""Tables and graphs from Python's own values.

A value is named as Python prints it, so `True` and `1.0` stay as they are. What its column holds
is told from the types of the values, and not from that print.
"""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from featgraph.ingest.files import Source
from featgraph.ingest.tables.table import Kind, Table

# Its two ends, and its attributes.
Link = tuple[Any, Any, Mapping[str, Any]]

_ENDS = ["source", "target"]
# What graphs call the weights of their links, and a weight that says nothing.
_WEIGHTS, _ONE = ("weight", "value"), (1, "1", "1.0")
# Where attributes are not kept, those of so many links show whether there are weights to mention.
LINKS_LOOKED_AT = 100

# Subclasses, such as enums, are not here: they need not print as what they are.
_KINDS: dict[type, Kind] = {
    **dict.fromkeys((bool, np.bool_), "flag"),
    **dict.fromkeys((int, *(np.dtype(code).type for code in np.typecodes["AllInteger"])), "whole"),
    **dict.fromkeys((float, *(np.dtype(code).type for code in np.typecodes["Float"])), "real"),
    **dict.fromkeys((datetime.date, datetime.datetime), "moment"),
}


def _is_missing(value: Any) -> bool:
    if value is None or type(value).__name__ == "NAType":  # pandas' NA is neither true nor false.
        return True
    return not _is_many(value) and bool(value != value)


def _is_many(value: Any) -> bool:
    is_one = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    return not is_one and isinstance(value, Iterable)


def _items(value: Any) -> Iterable[Any]:
    """The names in a cell. A dict has the keys that it counts, and `key=value` for its texts."""
    if not isinstance(value, Mapping):
        return value if _is_many(value) else [value]
    return [
        f"{key}={one}" if isinstance(one, str) else key
        for key, one in value.items()
        if _is_many(one) or (not _is_missing(one) and one)
    ]


def labels(values: Iterable[Any]) -> pa.Array:
    """Values as text, with None and NaN missing."""
    return pa.array([None if _is_missing(v) else str(v) for v in values], pa.string())


def cells(values: Sequence[Any]) -> pa.Array:
    """Values as text, or as lists of text if any is a collection."""
    if not any(map(_is_many, values)):
        return labels(values)
    lists = [labels(_items(value)).to_pylist() for value in values]
    return pa.array(lists, pa.list_(pa.string()))


def _kind(values: Iterable[Any], column: pa.Array) -> Kind:
    if pa.types.is_list(column.type):
        return "list"
    kinds = {_KINDS.get(type(value), "text") for value in values if not _is_missing(value)}
    return kinds.pop() if len(kinds) == 1 else "real" if kinds == {"whole", "real"} else "text"


def table_of(
    source: Source,
    columns: Sequence[Sequence[Any]],
    header: Sequence[str] | None = None,
    ids: int = 0,
    **known: Any,
) -> Table:
    """A table of columns, numbered unless they have a header.

    The first `ids` of them name nodes, so that a tuple there is one name and not a list.
    """
    arrays = [*map(labels, columns[:ids]), *map(cells, columns[ids:])]
    names = header or [str(number + 1) for number in range(len(columns))]
    # DuckDB would rename a column that has no name, or one that differs from another in case.
    as_text = pa.table({f"c{n}": a for n, a in enumerate(arrays)})
    relation = source.session.connection.from_arrow(as_text)
    table = Table.typed(source.name, relation, kinds=[*map(_kind, columns, arrays)], **known)
    return replace(table, header=list(names))


def nodes_of(source: Source, nodes: Mapping[Any, Mapping[str, Any]]) -> Table:
    """A graph's nodes, and a column for each of their attributes."""
    keys = list(dict.fromkeys(key for attributes in nodes.values() for key in attributes))
    columns = [list(nodes), *([own.get(key) for own in nodes.values()] for key in keys)]
    return table_of(source, columns, ["node", *map(str, keys)], ids=1)


def links_of(source: Source, links: Sequence[Link], undirected: bool | None) -> Table:
    """A graph's links and, if they are to carry any, a column for each of their attributes."""
    *ends, attributes = list(zip(*links, strict=True)) or [(), (), ()]
    seen = attributes if source.options.carries else attributes[:LINKS_LOOKED_AT]
    keys = list(dict.fromkeys(key for own in seen for key in own))
    weight = next((k for word in _WEIGHTS for k in keys if str(k).lower() == word), None)
    known: dict[str, Any] = {"is_pairs": True, "undirected": undirected, "missing": [""]}
    if not source.options.carries:
        has_weights = source.options.takes_weights and any(
            own.get(weight, 1) not in _ONE for own in seen
        )
        notes = ["--weighted keeps its weights"] if has_weights else []
        return table_of(source, ends, _ENDS, ids=2, notes=notes, **known)
    columns = {str(key): [own.get(key) for own in attributes] for key in keys}
    if weight is not None:
        known["weight_place"] = len(_ENDS) + keys.index(weight)
        bare = columns[str(weight)].count(None) if source.options.weighted else None
        if bare:
            source.warn(f"{bare:,} of its links have no weight, and are given 1.")
            columns[str(weight)] = [1 if one is None else one for one in columns[str(weight)]]
    return table_of(source, [*ends, *columns.values()], [*_ENDS, *columns], 2, **known)
