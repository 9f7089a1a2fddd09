"""A table with a row and a column for each node, in which a cell that is not 0 is a link."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from featgraph.errors import counted, quoted
from featgraph.ingest.options import ReadOptions
from featgraph.ingest.roles import candidates, gaps, heuristics
from featgraph.ingest.roles.items import Items
from featgraph.ingest.roles.pair_columns import PairColumns
from featgraph.ingest.tables import Column, Table, cell_text, column_names

# With fewer rows, an edge list with weights and times is square by chance.
SURELY_SQUARE = 8
# A sheet's names are among its first rows and columns.
MOST_BANDS = 8
_TOTAL = re.compile(r"(?i)(grand |row |column )?(totals?|sum)|abundance\W*")


def find(table: Table, options: ReadOptions) -> PairColumns | None:
    """The links, if the table is such a matrix, or one between two sides."""
    framed = None if options.columns else _framed(table)
    first = candidates.in_use(framed or table)[0]
    # Below bands or an empty corner, nothing else can be meant.
    is_sure = not first.name or (first.place and options.layout)
    if framed and (is_sure or framed.header != table.header):
        return _by_shape(framed, options)
    return _by_shape(table, options) or _by_names(table, options)


def advice(table: Table) -> str | None:
    """The options that read a table as a matrix, if it has a block of numbers with many gaps."""
    framed = _framed(table) or table
    first, *cells = candidates.in_use(framed)
    is_full = first.is_unique and not first.has_numbers
    is_block = framed is not table or all(column.has_numbers for column in cells)
    if not (len(cells) > 2 and is_block and (is_full or heuristics.is_sparse(framed, cells))):
        return None
    top = framed.sample[0]
    has_names = not table.header and len({*top}) == len(top) and not any(map(cell_text.is_gap, top))
    columns = (
        f"{candidates.option([first, *cells])} " if framed.set_aside and not first.place else ""
    )
    return f"{columns}--layout matrix{' --header' if has_names else ''}"


def _counts_up(cells: list[str]) -> bool:
    steps = {int(cell) - n if cell.isdecimal() else None for n, cell in enumerate(cells)}
    return len(cells) > 3 and len(steps) == 1 and None not in steps


def _count_names(*lines: Iterable[str]) -> int:
    return sum(all(map(cell_text.is_word, name)) for name in {*zip(*lines, strict=True)})


def _naming(lines: Sequence[Sequence[str]], most: int = 2) -> slice:
    """The row or column with the most names, or two that have more, as genus and species do."""
    parts = [slice(n, n + size) for size in (1, 2)[:most] for n in range(len(lines) - size + 1)]
    return max(parts, key=lambda part: _count_names(*lines[part]))


def _joined(cells: Iterable[str]) -> str:
    return " ".join(map(str.strip, cells)).strip()


def _framed(table: Table) -> Table | None:
    """The table cut down to a row of names, a column of names, and the numbers between them."""
    rows = [[c or "" for c in row] for row in (*filter(None, [table.header]), *table.sample)]
    # The heading ends with the last row of names, or with a row of 1, 2, 3 below several.
    half = len(table.columns) // 2
    words = enumerate([*filter(cell_text.is_word, row[half:])] for row in rows[:-2][:MOST_BANDS])
    heads = [n for n, own in words if len(own) > half / 2 and len({*own}) > 1]
    if half < 2 or not heads:
        return None
    end = heads[-1] + 1 + (heads[-1] > 0 and _counts_up(rows[heads[-1] + 1][half:]))
    # In a narrow table with a plain header, two columns of names are likelier the ends of links.
    margin = [*zip(*(row[:MOST_BANDS] for row in rows[end:]), strict=True)]
    sides = _naming(margin, 2 if end > 1 or half > MOST_BANDS else 1)
    left = sides.stop - 1
    lines = rows[_naming([row[left + 1 :] for row in rows[:end]])]
    titles = [*map(_joined, zip(*lines, strict=True))] if lines[1:] else lines[0]
    body = [[*r[:left], _joined(r[sides]), *r[left + 1 :]] for r in rows[end:] if r not in lines]
    body = [row for row in body if row[left]]
    names = {row[left] for row in body} | {*filter(cell_text.is_word, titles)}
    titled = [n for n, title in enumerate(titles) if n > left and title in names]
    tops = ((n, [row[n] for row in body[:20]]) for n in titled)
    cells = [n for n, own in tops if _count_names(own) <= len({*own}) / 2 and not _counts_up(own)]
    others = {*range(len(titles))} - {left, *cells}
    if len(cells) < 3 or len(body) < 2 or _count_names(r[left] for r in body) < len(body) / 2:
        return None
    if sides.start < left:
        parts = [column.sql for column in table.columns]
        parts[left] = f"trim(concat_ws(' ', trim(#{left}::VARCHAR), trim(#{left + 1}::VARCHAR)))"
        table = table.changed(lambda r: r.project(", ".join(parts)), kinds=table.kinds, sample=body)
    missing = [*table.missing, *filter(None, (_joined(row[sides]) for row in rows[:end]))]
    return replace(table, header=titles, sample=body, set_aside=others, missing=missing)


def _by_names(table: Table, options: ReadOptions) -> PairColumns | None:
    """A table whose headings name its rows is a matrix, whatever else it holds."""
    first, *others = candidates.in_use(table)
    rows, titles = {*first.values}, [column.title for column in others]
    shared = rows.intersection(titles)
    if table.header and len(shared) > max(2, len({*rows, *titles}) / 2):
        return _links(table, first, Items(others, titles=titles), options)
    return None


def _by_shape(table: Table, options: ReadOptions) -> PairColumns | None:
    is_asked, columns = options.layout == "matrix", candidates.in_use(table)
    if options.columns:
        columns = candidates.named(table, options.columns)
    first, *others = columns
    is_block = len(others) > 1 and all(column.has_numbers for column in others)
    if not others or not table.sample or not (is_asked or is_block):
        return None
    has_flags, is_tall = all(c.has_flags for c in others), len(table.sample) > len(columns)
    has_counts = _has_counts(table, first, others)
    if is_tall and not (is_asked or has_flags or has_counts):
        return None
    rows = first.values if is_tall else _first_cells(table, first, len(columns) + 1)
    is_square = len(rows) == len(others) and len({*rows}) == len(rows)
    titles = [column.title for column in others]
    names = _same_names(rows, titles) if table.header and is_square else None
    if names:
        if options.weighted and options.header is None and cell_text.is_number(first.name or ""):
            raise table.fault(
                "the first row and column of its matrix may be names, or weights. "
                "Pass --header if they are names, and else --no-header."
            )
        return _links(table, first, Items(others, titles=names), options)
    is_likely = is_asked or has_counts or (has_flags and len(rows) > 2)
    is_even = is_likely or len(rows) >= SURELY_SQUARE
    has_no_corner = not table.header or cell_text.is_number(first.name or "")
    has_no_names = not first.is_unique or bool(options.weighted and has_no_corner)
    if is_even and len(rows) == len(columns) and first.has_numbers and has_no_names:
        return _without_row_names(table, columns, options)
    if is_even and is_square and not table.header:
        reading = "columns in the order of the rows"
        return _links(table, first, Items(others, titles=rows), options, reading)
    has_words = is_asked and not first.has_numbers
    if has_words or (is_likely and table.header and first.is_unique):
        reading = "links from its rows to its columns, which have other names"
        return _links(table, first, Items(others, titles=titles), options, reading)
    is_bare = (has_flags and first.has_flags and len(others) > 2) or has_counts
    if is_asked or (is_bare and first.has_numbers):
        return _without_row_names(replace(table, is_bipartite=True), columns, options)
    return None


def _has_counts(table: Table, first: Column, cells: list[Column]) -> bool:
    """Whether columns of numbers have the gaps of a matrix, where an edge list has its ids."""
    if column_names.is_column_name(cells[0].title):
        return False
    if first.has_numbers:
        has_names = bool(table.header) and first.is_unique
        parts = (cells[:2] if has_names else [first, cells[0]], cells[2:])
        return len(cells) > 3 + has_names and all(heuristics.is_sparse(table, p) for p in parts)
    return first.name == "" or (len(cells) > 2 and heuristics.is_sparse(table, cells))


def _first_cells(table: Table, column: Column, most: int) -> list[str]:
    if table.is_all_sampled:
        return [row[column.place] for row in table.sample]
    cells = table.scan(lambda rows: rows.project(f"{column.sql}::VARCHAR").limit(most).fetchall())
    return [cell for (cell,) in cells]


def _same_names(rows: list[str], titles: list[str]) -> list[str] | None:
    """The nodes that the columns stand for, if they are those of the rows.

    R makes a heading `Ann.Lee` of `Ann Lee` and `X7` of `7`, and calls nameless columns `V1`.
    """
    if {*rows} == {*titles}:
        return titles
    plain = [re.sub(r"[\W_]", "", name or "") for name in (*rows, *titles)]
    in_turn = zip(plain[: len(rows)], plain[len(rows) :], strict=True)
    is_alike = all(title in (row, f"X{row}") for row, title in in_turn)
    return rows if is_alike or titles == [f"V{n + 1}" for n in range(len(rows))] else None


def _without_row_names(table: Table, columns: list[Column], options: ReadOptions) -> PairColumns:
    names = [column.title for column in columns] if table.header else []
    is_named = bool(names) and not table.is_bipartite
    if is_named and len({*names}) < len(names):
        raise table.fault("two columns of its matrix have one name. Mend that.")
    numbered = table.numbered(names if is_named else None, is_bipartite=table.is_bipartite)
    cells = [numbered.columns[column.place + 1] for column in columns]
    reading = "rows in the order of the columns" if is_named else "nodes that count from 0"
    return _links(numbered, numbered.columns[0], Items(cells, titles=names), options, reading)


def _links(
    table: Table, node: Column, items: Items, options: ReadOptions, guess: str = ""
) -> PairColumns:
    cells, titles = items.columns, items.titles or ()
    if sums := [name for name in (*titles[-1:], *node.values[-1:]) if _TOTAL.fullmatch(name)]:
        table.warn(f"left out {quoted({*sums})}, as sums. If it is a node, rename it.")
        cells = cells[: len(cells) - (bool(titles) and titles[-1] in sums)]
    names, rows = {*titles} - {*sums}, {*node.values} - {*sums}
    if table.is_all_sampled and len(names & rows) > max(2, len(names | rows) / 2):
        alone = quoted(sorted(names ^ rows)[:4])
        guess = f"only a row or a column for {alone}" if alone else "" if sums else guess
    if len({*titles}) < len(titles) or not node.is_unique:
        table.warn("some rows or columns of its matrix have one name, and become one node.")
    table = gaps.among_numbers(table, options)
    ids = [*table.ids, *names & {*table.missing}]
    table = replace(table, missing=[*table.missing, *sums], ids=ids)
    table.notes.append(f"a matrix of {counted(len(cells), 'column')}")
    candidates.note_ignored(table, [table.columns[c.place] for c in (node, *cells)])
    values = [value for column in cells for value in column.values]
    weights = [v for v in values if not cell_text.is_gap(v) and v.lower() not in cell_text.TRUE]
    if weights and options.takes_weights and not options.weighted:
        table.notes.append("--weighted keeps its values")
    is_open = options.layout != "matrix" and not options.weighted
    if is_open and not guess and len(weights) > heuristics.MOST * len(cells) * len(table.sample):
        table.warn(
            f"every number but 0 is read as a link, and most are like {quoted(weights[:1])}. "
            "--layout matrix says so; if they are distances or correlations, write 1 or 0."
        )
    elif options.layout != "matrix" and guess:
        table.warn(
            f"it is read as a matrix, with {guess}. --layout matrix says so; if it has a row for "
            "each link, name the ends with --columns and load it again with --replace."
        )
    return PairColumns(table, node, Items(cells, titles=titles, takes_counts=True))
