"""Finding where a text table starts: below its comments, its titles and any header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from featgraph.ingest import cell_text, column_names, header
from featgraph.ingest.read_options import ReadOptions
from featgraph.ingest.text.dialect import SPACES, Dialect, detect, usual_width

# `# note`, `%%MatrixMarket` and `#####` are comments; `#1` and `%C3%85land` are names.
COMMENT = re.compile(r"[#%]([ ]|\t*$|[#%]|[-=*]{3})")


@dataclass(frozen=True)
class Layout:
    """Where a table starts in a file, and what it looks like."""

    dialect: Dialect
    start: int  # the lines above the first row of data
    width: int
    header: list[str] | None
    titles: list[str]


def find_layout(name: str, lines: Sequence[str], options: ReadOptions, one_column: bool) -> Layout:
    """Find the table in a file's first lines."""
    content = [line for line in lines if line.strip() and not COMMENT.match(line)]
    if not content:
        raise header.no_rows(name)
    dialect = detect(name, content, options, one_column)
    width = usual_width(dialect, content)[0]
    numbers = [
        number
        for number, line in enumerate(lines)
        if any(map(str.strip, dialect.cells(line)))
        and not _is_comment(line, dialect, width, content)
    ][: header.MAX_TITLE_ROWS + 1]
    if not numbers:
        raise header.no_rows(name)
    rows = [dialect.cells(lines[number]) for number in numbers]
    place = header.first_row(rows, width, is_spaced=dialect.delimiter == SPACES)
    first, titles = numbers[place], [lines[number].strip() for number in numbers[:place]]

    row = [cell.strip() for cell in dialect.cells(lines[first])]
    is_worded = lines[first][0] == '"' or all(map(column_names.is_column_name, row))
    # R gives its row names no heading.
    cells = ["", *row] if len(row) + 1 == width > 2 and is_worded else row
    body = [other for other in dialect.rows(lines[first + 1 :]) if len(other) == width]
    if names := header.names_in(cells, body, width, options):
        return Layout(dialect, first + 1, len(names), names, titles)
    comments = lines[: numbers[0]] if options.header is None else []
    return Layout(dialect, first, len(row), _commented_header(comments, dialect, len(row)), titles)


def _is_comment(line: str, dialect: Dialect, width: int, content: Sequence[str]) -> bool:
    """Whether a line above the table is a comment. A mark with no space after it may be either."""
    if COMMENT.match(line):
        return True
    cells = dialect.cells(line)
    if line[0] not in "#%" or all(map(column_names.is_column_name, cells)):
        return False
    last = dialect.cells(content[-1])
    return len(cells) != width or (
        all(map(cell_text.is_number, last)) and not any(map(cell_text.is_number, cells))
    )


def _commented_header(comments: Sequence[str], dialect: Dialect, width: int) -> list[str] | None:
    """The column names in a last comment such as SNAP's `# FromNodeId ToNodeId`."""
    last = next((line for line in reversed(comments) if line.strip()), "")
    cells = [cell.strip() for cell in dialect.cells(last.lstrip("#% "))]
    return cells if len(cells) == width and all(map(column_names.is_column_name, cells)) else None
