"""Choosing the columns with the numbers of nodes, or with the values of pairs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from featgraph.errors import quoted
from featgraph.ingest.options import ReadOptions
from featgraph.ingest.roles import (
    adjacency_matrix,
    candidates,
    carried,
    heuristics,
    link_ends,
    two_sides,
)
from featgraph.ingest.roles.row_choice import RowChoice, counted_rows
from featgraph.ingest.tables import Column, Graph, Table, cell_text


@dataclass(frozen=True)
class ValueColumns:
    """Where they stand. In a matrix, `titles` are the targets, and all cells have one name."""

    table: Table
    ends: Sequence[Column]  # the node, or the source and any target
    cells: Sequence[Column]
    names: Sequence[str]
    prefixes: tuple[str, str]
    rows: RowChoice
    date: Column | None = None
    titles: Sequence[str] | None = None


def for_numbers(contents: Table | Graph, options: ReadOptions) -> ValueColumns:
    """The node and the columns that the user named, or else each column of numbers."""
    table = contents.nodes if isinstance(contents, Graph) else contents
    if options.columns:
        node, *named = candidates.named(table, options.columns)
    else:
        node, named = candidates.find_node(table), []
    heuristics.warn_of_rounded_ids(table, node)
    prefix = two_sides.of_nodes(table, node, options)
    return _with_values(table, [node], named, None, (prefix, ""), options)


def for_pairs(contents: Table | Graph, name: str | None, options: ReadOptions) -> ValueColumns:
    """The same for a table of pairs. One that is given a name has one value, or is a matrix."""
    table = contents.edges if isinstance(contents, Graph) else contents
    is_listing = table.is_pairs or isinstance(contents, Graph)
    if not is_listing and not link_ends.by_names(candidates.in_use(table)):
        matrix = _matrix(table, name, options)
        if matrix:
            return matrix
    date = candidates.if_there(table, options.date) if options.date else None
    table.set_aside = [date.place] if date else []
    if is_listing:
        chosen = table.columns[:2]
    elif options.columns:
        chosen = [one for one in candidates.named(table, options.columns) if one != date]
    else:
        chosen = link_ends.find(table, replace(options, layout="pairs"))
    if len(chosen) < 2:
        raise link_ends.refusal(table, link_ends.NEEDED)
    for column in chosen[:2]:
        heuristics.warn_of_rounded_ids(table, column)
    part = _with_values(
        table, chosen[:2], chosen[2:], date, two_sides.of_ends(table, options), options
    )
    if name is not None and len(part.names) > 1:
        raise table.refusal(
            f"has the values {quoted(part.names[:6])}, so it cannot be called {quoted([name])}. "
            "Leave out the name, or pick the ends and one value with --columns."
        )
    return part if name is None else replace(part, names=[name])


def _matrix(table: Table, name: str | None, options: ReadOptions) -> ValueColumns | None:
    """Those of a matrix. Under a name, any table that is wider than a list of pairs is one."""
    is_wide = len(candidates.without_index(table)) > 3 + bool(
        options.date and candidates.if_there(table, options.date)
    )
    is_asked = options.layout == "matrix" or (name is not None and is_wide and not options.columns)
    if not is_asked and (options.layout or (options.columns and not is_wide)):
        return None
    own = replace(
        options,
        layout="matrix" if is_asked else None,
        columns=options.columns if options.layout == "matrix" else None,
        missing=options.missing or (),
        weighted=True,
    )
    part = adjacency_matrix.find(table, own)
    if part is None:
        return None
    if name is None:
        raise table.refusal("is a matrix, so its values need a name. Write --pairs NAME=FILE.")
    cells = part.items.columns
    titles = list(part.items.titles or map(str, range(len(cells))))
    prefixes = two_sides.of_ends(part.table, options)
    return ValueColumns(part.table, [part.node], cells, [name], prefixes, RowChoice(), None, titles)


def _with_values(
    table: Table,
    ends: Sequence[Column],
    named: Sequence[Column],
    date: Column | None,
    prefixes: tuple[str, str],
    options: ReadOptions,
) -> ValueColumns:
    others = [column for column in candidates.in_use(table) if column not in (*ends, date)]
    others = [column for column in others if not candidates.is_index(table, column)]
    cells = named or [column for column in others if _holds_numbers(table, column)]
    if not cells:
        raise candidates.ambiguous(table, "one of numbers beside those that name the nodes")
    names = [column.title.strip() for column in cells]
    for place, column in enumerate(cells):
        carried.check_decimal_marks(table, column)
        if names[place].lower() in map(str.lower, names[:place]):
            raise table.fault(f"two columns are called {quoted([names[place]])}. Rename one.")
    rows = counted_rows(table, table.columns, options)
    table.notes.append(f"values from {quoted(names[:6])}{', ...' if names[6:] else ''}")
    candidates.note_ignored(table, [*ends, *cells, date, rows.column])
    return ValueColumns(table, ends, cells, names, prefixes, rows, date)


def _holds_numbers(table: Table, column: Column) -> bool:
    """Whether most of its cells are, so that a stray word is an error, and hides no column."""
    if column.kind != "text" and column.kind != "label":
        return column.kind in ("whole", "real", "flag")
    cells = [cell for cell in column.values if cell not in cell_text.MAY_BE_MISSING]
    if not cells:
        return not candidates.is_empty(table, column) and not table.is_all_sampled
    return 2 * sum(map(cell_text.is_word, cells)) <= len(cells) and not all(
        map(cell_text.is_word, cells)
    )
