"""Copying chosen columns of sheets into the table `_work.raw (a, b, c)`, as typed."""

import re
from collections.abc import Sequence

import duckdb

from featgraph.errors import FeatgraphError, quoted
from featgraph.ingest import vocabulary
from featgraph.ingest.columns import FeatureColumns
from featgraph.ingest.dialect import SEPARATOR_NAMES
from featgraph.ingest.formats import unreadable
from featgraph.ingest.sheet import Sheet
from featgraph.store.progress import log
from featgraph.store.session import Session

MAX_LABEL_LENGTH = 4_096

_INTEGERS = {"tinyint", "smallint", "integer", "bigint", "utinyint", "usmallint", "uinteger"}
# A list as Python or JSON prints it, which is how pandas writes one to CSV.
_PRINTED_LIST = re.compile(r"""\[\s*(['"].*['"]|[\d, ]*)\s*\]""", re.DOTALL)


def start(session: Session, integers: bool = False) -> None:
    """Make the table anew. Integer ids stay integers for now, which map faster than text."""
    session.run("ingest/raw.macros")
    session.run("ingest/raw.start_integers" if integers else "ingest/raw.start")


def are_integers(sheet: Sheet, columns: Sequence[int]) -> bool:
    """Whether these columns are typed as integers."""
    return all(sheet.relation.types[column].id in _INTEGERS for column in columns)


def is_list(sheet: Sheet, column: int) -> bool:
    """Whether a column is typed as lists."""
    return sheet.relation.types[column].id in ("list", "array")


def _text(sheet: Sheet, column: int | None) -> str:
    """An expression for a column as text. It holds a position, and nothing that a user typed."""
    if column is None:
        return "NULL::VARCHAR"
    kind, cell = sheet.relation.types[column], f"#{column + 1}"
    inner = kind.children[0][1] if is_list(sheet, column) else kind
    if getattr(inner, "id", "") in ("struct", "map", "list", "array"):
        raise FeatgraphError(
            f"{sheet.name}: column {quoted([sheet.title(column)])} holds nested records, not "
            "names. Flatten it, or choose another with --columns."
        )
    macro = "_work.real_text" if getattr(inner, "id", "") in ("float", "double") else "_work.text"
    if is_list(sheet, column):
        return f"list_transform({cell}, lambda x: {macro}(x))"
    return f"{macro}({cell})"


def _copy(session: Session, sheet: Sheet, select: str, step: str, **values: object) -> None:
    def attempt() -> int:
        session.connection.register("input", sheet.relation.project(select))
        return int(session.value(step, **values))

    with session.progress.phase(f"Reading {sheet.name}"):
        try:
            try:
                rows = attempt()
            except duckdb.InvalidInputException:
                if sheet.reread is None:
                    raise
                sheet.relation = sheet.reread()
                rows = attempt()
        except (duckdb.InvalidInputException, duckdb.ConversionException) as error:
            raise unreadable(sheet.name, error) from error
    if sheet.declared_rows not in (None, rows):
        raise FeatgraphError(
            f"{sheet.name} has {rows:,} entries where its size line says {sheet.declared_rows:,}. "
            "It may be cut short: download or write it again."
        )
    if sheet.notes:
        log.info(f"{sheet.name}: {'; '.join(sheet.notes)}.")
        sheet.notes.clear()


def add(session: Session, sheet: Sheet, columns: Sequence[int | None]) -> None:
    """Append up to three columns. A list in the second gives a row for each of its items."""
    a, b, c = (*columns, None)[:3]
    if a is not None and is_list(sheet, a):
        raise FeatgraphError(
            f"{sheet.name}: column {quoted([sheet.title(a)])} holds lists, not nodes. "
            "Name the column of nodes first in --columns."
        )
    step = "ingest/raw.add_lists" if b is not None and is_list(sheet, b) else "ingest/raw.add"
    select = f"{_text(sheet, a)} AS a, {_text(sheet, b)} AS b, {_text(sheet, c)} AS c"
    _copy(session, sheet, select, step)


def add_integers(session: Session, sheet: Sheet, columns: Sequence[int]) -> None:
    """Append two columns of integers as they are."""
    a, b = columns
    _copy(session, sheet, f"#{a + 1} AS a, #{b + 1} AS b, NULL AS c", "ingest/raw.add")


def add_features(session: Session, sheet: Sheet, chosen: FeatureColumns, split: str | None) -> None:
    """Append (node, feature) rows from pairs, lists in cells or a 0/1 matrix."""
    node, first = _text(sheet, chosen.node), chosen.columns[0]
    if len(chosen.columns) > 1:
        cells = ", ".join(f"#{column + 1}::VARCHAR" for column in chosen.columns)
        titles = [sheet.title(column) for column in chosen.columns]
        flags = {"yes": vocabulary.TRUE, "no": vocabulary.FALSE}
        select = f"{node} AS a, [{cells}] AS cells"
        _copy(session, sheet, select, "ingest/raw.add_matrix", titles=titles, **flags)
        for row, title, value in session.rows("ingest/raw.not_flags"):
            raise FeatgraphError(
                f"{sheet.name}: node {quoted([row])} has {quoted([value])} in column "
                f"{quoted([title])} of a 0/1 matrix. Features are binary: write 1 or 0."
            )
    elif is_list(sheet, first):
        add(session, sheet, [chosen.node, first])
    elif all(map(_PRINTED_LIST.fullmatch, sheet.values(first) or [""])):
        select = f"{node} AS a, {_text(sheet, first)}::VARCHAR[] AS b, NULL AS c"
        _copy(session, sheet, select, "ingest/raw.add_lists")
    elif split is not None:
        select = f"{node} AS a, {_text(sheet, first)} AS b"
        mark = SEPARATOR_NAMES.get(split, split)
        _copy(session, sheet, select, "ingest/raw.add_split", split=mark)
    else:
        add(session, sheet, [chosen.node, first])
        _hint_at_split(sheet, sheet.values(first))


def _hint_at_split(sheet: Sheet, features: list[str]) -> None:
    for mark in ";|":
        lists = [feature for feature in features if mark in feature]
        if len(lists) > len(features) / 4:
            log.warning(
                f"{sheet.name}: many features look like lists, such as {quoted(lists[:1])}. "
                f"If they are, load it again with --split '{mark}' --replace."
            )
