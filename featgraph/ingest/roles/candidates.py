"""What the choices of columns share: those that the user named, and those worth a look."""

import re
from collections.abc import Sequence

from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.ingest.column_names import FEATURE, NODE, SOURCE
from featgraph.ingest.table import Column, Table
from featgraph.store.catalog import unknown

_INDEX_NAME = re.compile(r"|Unnamed: 0(\.\d)?|index|__index_level_0__|X|\.\.\.1")


def named(table: Table, names: Sequence[str]) -> list[Column]:
    """The columns that --columns means, by name, by number from 1, or as a range such as 2-9."""
    chosen: list[Column] = []
    header, columns = table.header or [], table.columns
    folded = [name.casefold() for name in header]
    for name in (name.strip() for name in names):
        numbers = re.fullmatch(r"(\d+)(?:-(\d+))?", name)
        if not numbers and name.casefold() in folded:
            place = header.index(name) if name in header else folded.index(name.casefold())
            chosen.append(columns[place])
        elif not numbers:
            raise FeatgraphError(f"{table.name}: {unknown('column', name, header)}")
        elif 1 <= int(numbers[1]) <= int(numbers[2] or numbers[1]) <= len(columns):
            chosen += columns[int(numbers[1]) - 1 : int(numbers[2] or numbers[1])]
        else:
            raise FeatgraphError(
                f"{table.name} has {counted(len(columns), 'column')}, counted from 1, "
                f"so --columns cannot take {name}."
            )
    return chosen


def named_exactly(table: Table, name: str) -> list[Column]:
    """The columns of this name, in any case."""
    return [column for column in table.columns if column.title.casefold() == name.casefold()]


def meaning(columns: Sequence[Column], words: frozenset[str]) -> list[Column]:
    """The columns whose names have one of these words."""
    return [column for column in columns if column.means(words)]


def in_use(table: Table) -> list[Column]:
    """The columns but for empty ones without a name, such as a delimiter at a line's end makes."""
    used = [column for column in table.columns if column.values or column.name]
    return used if len(used) >= 2 else table.columns[:2]


def is_index(column: Column) -> bool:
    """Whether a column is the row numbers that pandas and R write."""
    is_unnamed = column.name is not None and _INDEX_NAME.fullmatch(column.name)
    return bool(is_unnamed) and column.has_counts and column.is_unique


def is_matrix(columns: Sequence[Column]) -> bool:
    """Whether columns are a 0/1 matrix."""
    return len(columns) > 1 and all(column.has_flags for column in columns)


def find_node(table: Table) -> Column:
    """The first column, unless the header names another as the node."""
    columns = in_use(table)
    if exact := named_exactly(table, "node") or named_exactly(table, "id"):
        return exact[0]
    if is_matrix(columns):
        raise ambiguous(table, "one that names the nodes, before those of 0 and 1")
    if len(columns) < 2 or is_matrix(columns[1:]):
        return columns[0]
    first, second = columns[:2]
    is_second = second.means(NODE | SOURCE) and not second.means(FEATURE)
    if is_index(first) and len(columns) > 2:
        if not is_second:
            raise ambiguous(table, "to know whether the first is the node or just a row number")
        return second
    return second if is_second and first.means(FEATURE) else first


def ambiguous(table: Table, need: str) -> FeatgraphError:
    """The refusal of a table whose columns the user must name."""
    first, width = table.header or [cell or "" for cell in table.sample[0]], len(table.columns)
    option = (
        "Name them with --columns" + " (and --header, if that is one)" * (not table.header)
        if width > 1
        else "Name the separator with --delimiter"
    )
    return FeatgraphError(
        f"{table.name} has {counted(width, 'column')} ({quoted(first[:8])}), "
        f"and needs {need}. {option}."
    )


def note_ignored(table: Table, used: Sequence[Column | None]) -> None:
    """Add the other columns to what the table's report says."""
    ignored = [column.title for column in table.columns if column not in used]
    if ignored:
        more = f" and {len(ignored) - 6} more" if len(ignored) > 6 else ""
        table.notes.append(f"ignored column{'s' * (len(ignored) > 1)} {quoted(ignored[:6])}{more}")
