"""Copying chosen columns, with their labels as typed, into the three raw working tables."""

import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from operator import methodcaller
from typing import Literal

from duckdb import DuckDBPyRelation

from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.ingest.files import reading
from featgraph.ingest.messages import Input, again
from featgraph.ingest.roles import candidates
from featgraph.ingest.roles.items import Items
from featgraph.ingest.roles.node_columns import NodeColumns
from featgraph.ingest.roles.pair_columns import PairColumns
from featgraph.ingest.staging import cell_sql
from featgraph.ingest.tables import Change, Column, Table, cell_text
from featgraph.store.session import Session

_FIT_BIGINT = {"tinyint", "smallint", "integer", "bigint", "utinyint", "usmallint", "uinteger"}
_Kind = Literal["pairs", "features"]


@dataclass(frozen=True)
class Origin(Input):
    """Where rows came from, for messages, and whether that is text that a quote can derail."""

    name: str
    is_text: bool = False
    has_integers: bool = False  # whether the raw table holds its labels as such
    # Whether a label such as `NA` may stand for a missing one, since nobody has said.
    may_hide_gaps: bool = False
    sets: int = 1  # each of which has a raw row for a row of the input

    @classmethod
    def of(cls, tables: Sequence[Table], has_integers: bool = False) -> "Origin":
        """The origin of the rows of some tables."""
        first, *others = dict.fromkeys(table.name for table in tables) or [""]
        name = first + (f" and {len(others)} more" if others else "")
        is_open = not has_integers and any("" not in table.missing for table in tables)
        return cls(name, any(table.reread for table in tables), has_integers, is_open)


def copy_pairs(
    session: Session, parts: Sequence[PairColumns], kind: _Kind, as_text: bool = False
) -> Origin:
    """Fill `_work.raw_pair` or `_work.raw_feature`. Integers, which map faster, stay integers."""
    integers = not as_text and all(map(_has_integers, parts))
    session.run(f"ingest/raw_rows.start_{'integer_' if integers else ''}{kind}")
    # A row may note, by its number here, a column that says no, or a matrix with a bad cell.
    doubts: list[tuple[PairColumns, Column | None]] = []
    if any(part.rows.watched or part.items.titles is not None for part in parts):
        session.run(f"ingest/raw_rows.watch_{kind}")
    for name in dict.fromkeys(name for part in parts for name in part.carried.names):
        session.run("ingest/records.macros")
        session.run(f"ingest/records.add_{name}")
    sizes: Counter[int] = Counter()
    for part in parts:
        select = _Selection(part, kind, integers, len(doubts))
        doubts += [(part, column) for column in select.doubts]
        bind(session, part)
        sizes[id(part)] = copy(session, part.table, f"raw_rows.add_{kind}", select)
    doubted = session.rows(f"ingest/raw_rows.doubted_{kind}") if doubts else ()
    for number, rows, node, item, cell in doubted:
        part, column = doubts[number]
        if column is None:
            raise _not_a_flag(part, node, item, cell)
        if rows < sizes[id(part)]:
            part.table.warn(
                f"column {quoted([column.title])} is ignored, so the {counted(rows, 'row')} that "
                "it marks 0, -1 or false count like the others. --layout pairs says so; to leave "
                f"them out, {again(candidates.option([column], '--where'))}."
            )
    return Origin.of([part.table for part in parts], integers)


def bind(session: Session, part: PairColumns) -> None:
    """Set the variables that the expressions for its cells read."""
    table, items = part.table, part.items
    lists = {"missing": table.missing, "ids": table.ids, "prefixes": part.prefixes}
    values = {name: [*(own or ())] for name, own in (lists | {"titles": items.titles}).items()}
    session.run("ingest/cells.settings", value=part.rows.value, mark=items.mark, **values)


def copy_nodes(session: Session, parts: Sequence[NodeColumns]) -> Origin:
    """Fill `_work.raw_node`."""
    session.run("ingest/raw_rows.start_nodes")
    for part in parts:
        table = part.table
        node = prefixed(cell_sql.one(table, part.node), part.prefix, 1)
        node = _only_if(cell_sql.counts(table, part.rows), node)
        order, name = cell_sql.text(table, part.order), cell_sql.text(table, part.name)
        bind(session, PairColumns(table, part.node, Items([]), part.rows, None, (part.prefix, "")))
        select = methodcaller("project", f'{node} AS node, {order} AS "order", {name} AS name')
        copy(session, table, "raw_rows.add_nodes", select)
    return Origin.of([part.table for part in parts])


def name_features(session: Session, names: Table) -> None:
    """Give the rows of `_work.raw_feature` their names from a table of (feature, name)."""
    copy(
        session,
        names,
        "raw_rows.name_features",
        methodcaller("project", "#1 AS feature, #2 AS name"),
    )


@dataclass(frozen=True)
class _Selection:
    """The rows of a raw table, from those of an input. A row that does not count has no node."""

    part: PairColumns
    kind: str
    integers: bool
    first_doubt: int

    @property
    def doubts(self) -> Sequence[Column | None]:
        if self.part.items.titles is not None:
            return [None]
        return () if self.part.is_mirror else self.part.rows.watched

    def __call__(self, rows: DuckDBPyRelation) -> DuckDBPyRelation:
        part, table, items = self.part, self.part.table, self.part.items
        rows = rows.filter(part.only_if) if part.only_if else rows
        node = part.node.sql if self.integers else cell_sql.one(table, part.node)
        node = _only_if(cell_sql.counts(table, part.rows), prefixed(node, part.prefixes[0], 1))
        further = {"name": cell_sql.text(table, part.name)} if part.name else {}
        if part.rows.watched and items.titles is None and not part.is_mirror:
            further["doubt"] = cell_sql.first_no(part.rows.watched, self.first_doubt)
        if items.titles is None:
            further |= cell_sql.carried(table, part.carried)
        carried = "".join(f", {name}" for name in further)
        start = f"{node} AS node{_named(further)}"
        if items.is_one:
            [column], is_id = items.columns, self.kind == "pairs"
            item = column.sql if self.integers else cell_sql.text(table, column, is_id)
            rows = rows.project(f"{start}, {item} AS item")
        elif items.form == "sets":
            further["part"] = f"unnest(range(1, {len(items.columns) + 1}))"
            item = f"unnest({cell_sql.listed(table, items)})"
            rows = rows.project(f"{node} AS node{_named(further)}, {item} AS item")
        elif items.titles is None:
            listed = f"_work.or_missing(_work.present({cell_sql.listed(table, items)}))"
            rows = rows.project(f"{start}, {listed} AS items")
            rows = rows.project(f"node{carried}, unnest(items) AS item")
        else:
            rows = rows.project(f"{start}, _work.marked({cell_sql.listed(table, items)}) AS marks")
            rows = rows.project(f"node{carried}, unnest(_work.or_missing(marks)) AS mark")
            is_valid = "_work.is_count" if items.takes_counts else "_work.is_one"
            fault = f"CASE WHEN node IS NOT NULL AND NOT {is_valid}(mark.cell) THEN {{}} END"
            own = {"doubt": fault.format(self.first_doubt), "cell": fault.format("mark.cell")}
            own = cell_sql.weight("mark.cell") if part.carried.is_weighted else own
            rows = rows.project(f"node{carried}, _work.title(mark.place) AS item{_named(own)}")
            further |= own
        if part.is_mirror and part.carried.is_weighted:  # A self-loop is its own mirror image.
            rows = rows.project("* REPLACE (nullif(item, node) AS item)")
        ends = ["node", prefixed("item", part.prefixes[1], 2)][:: -1 if part.is_mirror else 1]
        first, second = ("source", "target") if self.kind == "pairs" else ("node", "feature")
        pair = f"{ends[0]} AS {first}, {ends[1]} AS {second}"
        return rows.project(pair + cell_sql.as_raw(further))


def _named(columns: dict[str, str]) -> str:
    return "".join(f", {sql} AS {name}" for name, sql in columns.items())


def _has_integers(part: PairColumns) -> bool:
    is_plain = part.items.is_one and not any(part.prefixes) and not any(part.table.missing)
    return is_plain and all(c.stored.id in _FIT_BIGINT for c in (part.node, *part.items.columns))


def prefixed(cell: str, prefix: str, side: int) -> str:
    """A cell with any prefix of a side, 1 or 2, before it."""
    return f"getvariable('prefixes')[{side}] || {cell}" if prefix else cell


def _only_if(condition: str | None, cell: str) -> str:
    return f"CASE WHEN {condition} THEN {cell} END" if condition else cell


def copy(session: Session, table: Table, step: str, select: Change) -> int:
    """Run a step that sees a selection from a table as `input`. Return the rows that it adds."""

    def add(rows: DuckDBPyRelation) -> int:
        session.connection.register("input", select(rows))
        return int(session.value(f"ingest/{step}"))

    with session.progress.phase(f"Reading {table.name}"), reading(table.name):
        rows = table.scan(add)
    if table.declared_rows not in (None, rows):
        raise table.refusal(
            f"has {rows:,} entries where its size line says {table.declared_rows:,}. "
            "It may be cut short: download or write it again."
        )
    if table.notes:
        table.note(f"{'; '.join(table.notes)}.")
        table.notes.clear()
    return rows


def _not_a_flag(part: PairColumns, node: str, title: str, cell: str) -> FeatgraphError:
    is_count = cell_text.is_number(cell) and not part.items.takes_counts
    mend = "to take any other number for 1, pass --layout matrix"
    mend = mend if is_count else f"if that stands for no value, pass --missing={shlex.quote(cell)}"
    return part.table.fault(
        f"node {quoted([node])} has {quoted([cell])} in column "
        f"{quoted([title])} of a 0/1 matrix. Write 1 or 0 or, {mend}."
    )
