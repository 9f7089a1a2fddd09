"""Copying chosen columns, with their labels as typed, into the three raw working tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import duckdb

from featgraph.errors import FeatgraphError, quoted
from featgraph.ingest import cell_text
from featgraph.ingest.named_file import reading
from featgraph.ingest.roles.feature_columns import FeatureColumns
from featgraph.ingest.roles.link_columns import LinkColumns
from featgraph.ingest.roles.node_columns import NodeColumns
from featgraph.ingest.table import Column, Table, kind_of
from featgraph.ingest.text.dialect import SEPARATOR_NAMES
from featgraph.store.progress import log
from featgraph.store.session import Session

_FIT_BIGINT = {"tinyint", "smallint", "integer", "bigint", "utinyint", "usmallint", "uinteger"}
# A list as Python or JSON prints it, which is how pandas writes one to CSV.
_PRINTED_LIST = re.compile(r"""\[\s*(['"].*['"]|[\d, ]*)\s*\]""", re.DOTALL)


@dataclass(frozen=True)
class Origin:
    """Where rows came from, for messages, and whether that is text that a quote can derail."""

    name: str
    is_text: bool = False
    has_integers: bool = False  # whether the raw table holds its labels as such

    @classmethod
    def of(cls, tables: Sequence[Table], has_integers: bool = False) -> "Origin":
        """The origin of the rows of some tables."""
        first = next((table.name for table in tables), "")
        name = first + (f" and {len(tables) - 1} more" if len(tables) > 1 else "")
        return cls(name, any(table.reread for table in tables), has_integers)

    def __str__(self) -> str:
        return self.name


def copy_pairs(session: Session, parts: Sequence[LinkColumns], as_text: bool = False) -> Origin:
    """Fill `_work.raw_pair`. Integer ids stay integers, which map faster, unless `as_text`."""
    integers = not as_text and _are_integers([c for p in parts for c in (p.source, p.target)])
    _start(session, "integer_pairs" if integers else "pairs")
    for part in parts:
        table = part.table
        source, target = _node(table, part.source, integers), _items(table, part.target, integers)
        _copy(session, table, "add_pairs", f"{source} AS source, {target} AS target")
    return Origin.of([part.table for part in parts], integers)


def copy_nodes(session: Session, parts: Sequence[NodeColumns]) -> Origin:
    """Fill `_work.raw_node`."""
    _start(session, "nodes")
    for part in parts:
        table = part.table
        node, order = _node(table, part.node), _items(table, part.order)
        select = f'{node} AS node, {order} AS "order", {_text(table, part.name)} AS name'
        _copy(session, table, "add_nodes", select)
    return Origin.of([part.table for part in parts])


def copy_features(
    session: Session, parts: Sequence[FeatureColumns], split: str | None = None
) -> Origin:
    """Fill `_work.raw_feature` from pairs, lists in cells or 0/1 matrices."""
    integers = all(len(p.features) == 1 and _are_integers([p.node, *p.features]) for p in parts)
    _start(session, "integer_features" if integers else "features")
    for part in parts:
        node = f"{_node(part.table, part.node, integers)} AS node"
        if len(part.features) > 1:
            _add_matrix(session, part, node)
        else:
            _add_features(session, part, node, integers, split)
    return Origin.of([part.table for part in parts], integers)


def name_features(session: Session, names: Table) -> None:
    """Give the rows of `_work.raw_feature` their names from a table of (feature, name)."""
    _copy(session, names, "name_features", "#1 AS feature, #2 AS name")


def _add_features(
    session: Session, part: FeatureColumns, node: str, integers: bool, split: str | None
) -> None:
    table, [column] = part.table, part.features
    cell = _items(table, column, integers)
    is_text = column.kind == "text"
    if is_text and column.values and all(map(_PRINTED_LIST.fullmatch, column.values)):
        table.notes.append(f"lists in column {quoted([column.title])}")
        cell = f"unnest(_work.or_missing({cell}::VARCHAR[]))"
    elif split is not None and not integers and column.kind not in ("list", "label"):
        mark = SEPARATOR_NAMES.get(split, split)
        _copy(session, table, "add_split", f"{node}, {cell} AS features", split=mark)
        return
    elif is_text:
        _hint_at_split(table, column.values)
    select = f"{node}, {cell} AS feature, {_text(table, part.name)} AS name"
    _copy(session, table, "add_features", select)


def _add_matrix(session: Session, part: FeatureColumns, node: str) -> None:
    def flag(column: Column) -> str:
        cell = f"#{column.place + 1}"
        is_real = kind_of(column.stored) == "real"
        return f"_work.real_text({cell}::DOUBLE)" if is_real else f"{cell}::VARCHAR"

    select = f"{node}, [{', '.join(map(flag, part.features))}] AS cells"
    titles, flags = [c.title for c in part.features], {"yes": cell_text.TRUE, "no": cell_text.FALSE}
    _copy(session, part.table, "add_matrix", select, titles=titles, **flags)
    for row, title, value in session.rows("ingest/raw_rows.not_flags"):
        raise FeatgraphError(
            f"{part.table.name}: node {quoted([row])} has {quoted([value])} in column "
            f"{quoted([title])} of a 0/1 matrix. Features are binary: write 1 or 0."
        )


def _hint_at_split(table: Table, features: list[str]) -> None:
    for mark in ";|":
        lists = [feature for feature in features if mark in feature]
        if len(lists) > len(features) / 4:
            log.warning(
                f"{table.name}: many features look like lists, such as {quoted(lists[:1])}. "
                f"If they are, load it again with --split '{mark}' --replace."
            )


def _are_integers(columns: Sequence[Column]) -> bool:
    return all(column.stored.id in _FIT_BIGINT for column in columns)


def _start(session: Session, what: str) -> None:
    session.run("ingest/cells.macros")
    session.run(f"ingest/raw_rows.start_{what}")


# These give SQL expressions. They hold the places of columns, and nothing that a user typed.


def _text(table: Table, column: Column | None) -> str:
    """A cell as text, or as a list of texts."""
    if column is None:
        return "NULL::VARCHAR"
    cell = f"#{column.place + 1}"
    if column.kind == "label":
        return f"{cell}::VARCHAR"
    item = column.stored.children[0][1] if column.kind == "list" else column.stored
    assert isinstance(item, duckdb.sqltypes.DuckDBPyType)
    if kind_of(item) in ("list", "record"):
        raise FeatgraphError(
            f"{table.name}: column {quoted([column.title])} holds nested records, not "
            "names. Flatten it, or choose another with --columns."
        )
    macro = "_work.real_text" if item.id in ("float", "double") else "_work.cell_text"
    is_list = column.kind == "list"
    return f"list_transform({cell}, lambda x: {macro}(x))" if is_list else f"{macro}({cell})"


def _items(table: Table, column: Column | None, integers: bool = False) -> str:
    """A cell's label, or a row for each label in its list."""
    if column and integers:
        return f"#{column.place + 1}"
    text = _text(table, column)
    return f"unnest(_work.or_missing({text}))" if column and column.kind == "list" else text


def _node(table: Table, column: Column, integers: bool = False) -> str:
    """A cell's one label."""
    if column.kind == "list":
        raise FeatgraphError(
            f"{table.name}: column {quoted([column.title])} holds lists, not nodes. "
            "Name the column of nodes first in --columns."
        )
    return _items(table, column, integers)


def _copy(session: Session, table: Table, step: str, select: str, **values: object) -> None:
    def attempt() -> int:
        session.connection.register("input", table.relation.project(select))
        return int(session.value(f"ingest/raw_rows.{step}", **values))

    with session.progress.phase(f"Reading {table.name}"), reading(table.name):
        try:
            rows = attempt()
        except duckdb.InvalidInputException:
            if table.reread is None:
                raise
            table.relation = table.reread()
            rows = attempt()
    if table.declared_rows not in (None, rows):
        raise FeatgraphError(
            f"{table.name} has {rows:,} entries where its size line says {table.declared_rows:,}. "
            "It may be cut short: download or write it again."
        )
    if table.notes:
        log.info(f"{table.name}: {'; '.join(table.notes)}.")
        table.notes.clear()
