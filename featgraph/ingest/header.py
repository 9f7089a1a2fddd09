"""Finding where a text table starts: below its comments, its titles and any header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from featgraph.errors import FeatgraphError
from featgraph.ingest import vocabulary
from featgraph.ingest.dialect import SPACES, Dialect, detect, usual_width
from featgraph.ingest.sheet import ReadOptions

MAX_TITLE_ROWS = 8
# `# note`, `%%MatrixMarket` and `#####` are comments; `#1` and `%C3%85land` are names.
COMMENT = re.compile(r"[#%]([ ]|\t*$|[#%]|[-=*]{3})")


@dataclass(frozen=True)
class Table:
    """Where a table starts in a file, and what it looks like."""

    dialect: Dialect
    start: int  # the lines above the first row of data
    width: int
    header: list[str] | None
    titles: list[str]


def find_table(name: str, lines: Sequence[str], options: ReadOptions, one_column: bool) -> Table:
    """Find the table in a file's first lines."""
    empty = FeatgraphError(f"{name} has no rows. Check that it is the right file.")
    content = [line for line in lines if line.strip() and not COMMENT.match(line)]
    if not content:
        raise empty
    dialect = detect(name, content, options, one_column)
    width = usual_width(dialect, content)[0]
    numbers = [
        number
        for number, line in enumerate(lines)
        if any(map(str.strip, dialect.cells(line)))
        and not _is_comment(line, dialect, width, content)
    ][: MAX_TITLE_ROWS + 1]
    if not numbers:
        raise empty
    place = _first_row([dialect.cells(lines[number]) for number in numbers], width, dialect)
    first, titles = numbers[place], [lines[number].strip() for number in numbers[:place]]

    row = [cell.strip() for cell in dialect.cells(lines[first])]
    is_worded = lines[first][0] == '"' or all(map(vocabulary.is_column_name, row))
    # R gives its row names no heading.
    names = ["", *row] if len(row) + 1 == width > 2 and is_worded else row
    is_header = options.header
    if is_header is None:
        is_asked_for = any(not re.fullmatch(r"[\d-]+", column) for column in options.columns or ())
        body = [other for other in dialect.rows(lines[first + 1 :]) if len(other) == width]
        is_header = len(names) == width and (is_asked_for or _is_header(names, body))
    if is_header:
        names = [names[0].lstrip("#%"), *names[1:], *[""] * (width - len(names))]
        return Table(dialect, first + 1, len(names), names, titles)
    comments = lines[: numbers[0]] if options.header is None else []
    return Table(dialect, first, len(row), _commented_header(comments, dialect, len(row)), titles)


def _is_comment(line: str, dialect: Dialect, width: int, content: Sequence[str]) -> bool:
    """Whether a line above the table is a comment. A mark with no space after it may be either."""
    if COMMENT.match(line):
        return True
    cells = dialect.cells(line)
    if line[0] not in "#%" or all(map(vocabulary.is_column_name, cells)):
        return False
    last = dialect.cells(content[-1])
    return len(cells) != width or (
        all(map(vocabulary.is_number, last)) and not any(map(vocabulary.is_number, cells))
    )


def _first_row(rows: list[list[str]], width: int, dialect: Dialect) -> int:
    """The place of the header or first row, below any titles."""

    def filled(row: list[str]) -> int:
        return sum(bool(cell.strip()) for cell in row)

    for index, row in enumerate(rows):
        if filled(row) >= min(width, 2) and all(vocabulary.is_column_name(c) for c in row if c):
            return index
        is_prose = dialect.delimiter == SPACES and len(row) != width
        if filled(row) > 1 and not is_prose and not any(" " in cell.strip() for cell in row):
            break
    # With no known header below it, only a line that fills one cell is a title.
    for index, row in enumerate(rows[:-1]):
        if width == 1 or filled(row) > 1 or not (len(row) == 1 or " " in row[0].strip()):
            return index
    return len(rows) - 1


def _is_header(row: list[str], body: list[list[str]]) -> bool:
    columns = [[other[c] for other in body if other[c] not in ("", "\\N")] for c in range(len(row))]
    if len(row) > 2 and row[0] == "" and all(row[1:]) and len(columns[0]) == len(body):
        return True  # pandas and R leave the heading of the index empty.
    others = {cell for other in body if other != row for cell in other[:2]}
    if not others.isdisjoint(row[:2]) and not row[0].isalpha():
        return False
    known = [vocabulary.is_column_name(cell) for cell in row]
    # `node1,node2` is a header, unless the nodes are called node7 and the like.
    stems = {re.sub(r"\d+", "0", cell) for cell in others}
    fresh = [re.sub(r"\d+", "0", cell) not in stems for cell in row]
    if fresh[0] and row[0].casefold() in vocabulary.IDENTIFIER:
        return True
    if len(row) > 1 and all(fresh[:2]) and body and vocabulary.are_twins(*row[:2]):
        return True
    if row == [str(c) for c in range(len(row))] and len(row) > 1 and len(body) > 1:
        return not any(map(vocabulary.is_number, others))  # pandas numbers unnamed columns.
    if all(known[:2]) and any(fresh[:2]) and all(len(cell) > 1 for cell in row[:2]):
        return True
    if sum(k and f for k, f in zip(known, fresh, strict=True)) >= 2:
        return True
    if any(map(vocabulary.is_number, row[:2])) or not all(fresh[:2]):
        return False
    if len(body) == 1 and not any(known) and not all(map(vocabulary.is_number, body[0])):
        return False
    # Words above a column of numbers, or above codes that all have digits.
    return any(
        values
        and cell.strip()
        and cell.lower() not in ("na", "nan", "null", "none", "\\n")
        and not vocabulary.are_measures([cell])
        and (
            all(map(vocabulary.is_number, values))
            or (vocabulary.are_flags(values) and not vocabulary.are_flags([cell]))
            or (
                (len(values) >= 10 or vocabulary.is_column_name(cell))
                and not re.search(r"\d", cell)
                and all(re.search(r"\d", value) for value in values)
            )
        )
        for cell, values in zip(row, columns, strict=True)
    )


def _commented_header(comments: Sequence[str], dialect: Dialect, width: int) -> list[str] | None:
    """The column names in a last comment such as SNAP's `# FromNodeId ToNodeId`."""
    last = next((line for line in reversed(comments) if line.strip()), "")
    cells = [cell.strip() for cell in dialect.cells(last.lstrip("#% "))]
    return cells if len(cells) == width and all(map(vocabulary.is_column_name, cells)) else None
