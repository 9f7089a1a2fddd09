"""What the choices of columns share: those that the user named, and those worth a look."""

import re
import shlex
from collections.abc import Sequence

from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.ingest.roles import heuristics
from featgraph.ingest.tables import Column, Table, header
from featgraph.ingest.tables.column_names import FEATURE, NODE, SOURCE
from featgraph.store.catalog import unknown

_KEY_NAME = re.compile(r"(?i:^(e|pm|uu)?id|[ _.]id|^doi|^ut\b.*)$|[a-z]I[dD]$")
_INDEX_NAME = re.compile(r"|Unnamed: 0(\.\d)?|index|__index_level_0__|X|\.\.\.1")


def named(table: Table, names: Sequence[str]) -> list[Column]:
    """The columns that --columns means, by name, by number from 1, or as a range such as 2-9."""
    chosen: list[Column] = []
    for name in (name.strip() for name in names):
        numbers, width = re.fullmatch(r"(\d+)(?:-(\d+))?", name), len(table.columns)
        if numbers and 1 <= int(numbers[1]) <= int(numbers[2] or numbers[1]) <= width:
            chosen += table.columns[int(numbers[1]) - 1 : int(numbers[2] or numbers[1])]
        elif column := if_there(table, name):
            chosen.append(column)
        elif not numbers:
            raise table.fault(f"{unknown('column', name, table.header or [])}")
        else:
            raise table.refusal(
                f"has {counted(width, 'column')}, counted from 1, so --columns cannot take {name}."
            )
    return chosen


def if_there(table: Table, name: str) -> Column | None:
    """The column of a name or number, which an option may mean of another file of the call."""
    name = name.strip()
    if name.isdecimal() and 0 < int(name) <= len(table.columns):
        return table.columns[int(name) - 1]
    alike = named_exactly(table, name)
    return next((column for column in alike if column.name == name), next(iter(alike), None))


def option(columns: Sequence[Column], flag: str = "--columns") -> str:
    """The option that names some columns."""
    is_plain = re.compile(r"[^\d,=:][^,=:]*").fullmatch
    names = [c.title if is_plain(c.name or "") else str(c.place + 1) for c in columns]
    places = [column.place + 1 for column in columns[1:]]
    if len(places) > 3 and places == list(range(places[0], places[-1] + 1)):
        names[1:] = [f"{places[0]}-{places[-1]}"]
    return f"{flag} {shlex.quote(','.join(names))}"


def titles(columns: Sequence[Column]) -> str:
    """Their names, for a message."""
    return " and ".join(quoted([column.title]) for column in columns)


def named_exactly(table: Table, name: str) -> list[Column]:
    """The columns of this name, in any case."""
    return [column for column in table.columns if column.title.casefold() == name.casefold()]


def meaning(columns: Sequence[Column], words: frozenset[str]) -> list[Column]:
    """The columns whose names have one of these words."""
    return [column for column in columns if column.means(words)]


def in_use(table: Table) -> list[Column]:
    """The columns but for empty ones without a name, such as a delimiter at a line's end makes."""
    free = [column for column in table.columns if column.place not in table.set_aside]
    used = [column for column in free if column.values or column.name]
    return used if len(used) >= 2 else free[:2]


def is_empty(table: Table, column: Column) -> bool:
    """Whether a column has no value in any row."""
    is_known = column.values or table.is_all_sampled
    return not (column.values if is_known else table.has(f"{column.sql}::VARCHAR <> ''"))


def is_index(table: Table, column: Column) -> bool:
    """Whether a column is the row numbers that pandas and R write.

    Those repeat after `concat` or `explode`, but so do the nodes in an index. They are taken for
    nodes unless two other columns can be the pair.
    """
    if column.name is None or not _INDEX_NAME.fullmatch(column.name) or not column.has_counts:
        return False
    if column.is_unique:
        return table.has_index is not False
    is_unnamed = column.name != "X" and (column.name != "index" or bool(table.has_index))
    pair = table.columns[column.place + 1 :][:2]
    may_be_pair = all(map(heuristics.may_be_ids, pair)) or len(table.columns) > 3
    return is_unnamed and len(pair) == 2 and not pair[0].means(FEATURE) and may_be_pair


def without_index(table: Table) -> list[Column]:
    """The columns in use but for row numbers, if two remain."""
    columns = in_use(table)
    data = [column for column in columns if not is_index(table, column)]
    return data if len(data) > 1 else columns


def is_matrix(columns: Sequence[Column]) -> bool:
    """Whether columns are a 0/1 matrix."""
    return len(columns) > 1 and all(column.has_flags for column in columns)


def find_node(table: Table, other_than: Sequence[Column] = ()) -> Column:
    """The first column, unless the header names another as the node."""
    columns = in_use(table)
    if exact := named_exactly(table, "node") or named_exactly(table, "id"):
        return exact[0]
    if table.in_order_of:
        return columns[0]
    if is_matrix(columns):
        need = "one that names the nodes, unless its rows are the nodes in turn"
        raise ambiguous(table, need, ["--layout matrix"])
    if columns[0] in other_than:
        return next((column for column in columns if column not in other_than), columns[0])
    if len(columns) < 2 or is_matrix(columns[1:]):
        return columns[0]
    first, second = columns[:2]
    is_second = second.means(NODE | SOURCE) and not second.means(FEATURE)
    if is_index(table, first) and len(columns) > 2:
        if not is_second and (first.is_unique or len(columns) > 3):
            ways = [option(columns[start:]) for start in range(1 + second.is_unique)]
            raise ambiguous(table, "to know if the first is the node or just a row number", ways)
        return second
    return second if is_second and first.means(FEATURE) else first


def check_describes_once(table: Table, node: Column, others: Sequence[Column]) -> None:
    """Refuse a mere first column as the node of a table about nodes, if only others can be."""
    keys = [c for c in in_use(table) if c.is_unique and _KEY_NAME.search(c.name or "")]
    keys = [column for column in keys if len(column.values) == len(table.sample)]
    if keys and not node.is_unique and not node.means(NODE) and not _KEY_NAME.search(node.title):
        need = f"the one that names the nodes, since {quoted([node.title])} has repeats"
        raise ambiguous(table, need, [option([*dict.fromkeys([keys[-1], *others])])])


def ambiguous(table: Table, need: str, ways: Sequence[str] = ()) -> FeatgraphError:
    """The refusal of a table whose columns the user must name, with options that fit its sample."""
    width, rows = len(table.columns), [*filter(None, [table.header]), *table.sample[:3]]
    shown = (quoted(" ".join((cell or "").split())[:24] for cell in row[:8]) for row in rows)
    add = " --header" if not table.header and header.is_unlike_the_rest(table.sample) else ""
    mend = f"Try {' or '.join(way + add for way in ways)}" if ways else "Name them with --columns"
    if width < 2:
        mend = "Check that it is the right file, or name its separator with --delimiter"
    start = "".join(f"  {row}{', ...' if width > 8 else ''}\n" for row in shown)
    size = counted(width, "column")
    return table.refusal(f"has {size}, and needs {need}. It starts:\n{start}{mend}.")


def note_ignored(table: Table, used: Sequence[Column | None]) -> None:
    """Add the other columns to what the table's report says."""
    taken = {*used}
    ignored = [column.title for column in table.columns if column not in taken]
    more = f" and {len(ignored) - 6} more" if len(ignored) > 6 else ""
    if ignored:
        table.notes.append(
            f"ignored column{'s' if len(ignored) > 1 else ''} {quoted(ignored[:6])}{more}"
        )
