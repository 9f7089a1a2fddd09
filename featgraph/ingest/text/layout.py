"""Finding where a text table starts: below its comments, its titles and any header."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from featgraph.ingest.files import File
from featgraph.ingest.options import ReadOptions
from featgraph.ingest.tables import cell_text, column_names, header
from featgraph.ingest.text.dialect import SPACES, Dialect, detect, usual_width

# `# note` and `#####` are comments. `#1`, `#%ing` and `%C3%85land` may be names.
COMMENT = re.compile(r"[#%]+([ ]|\t*$|[-=*]{3})|[#%]{3}")
# Above the table, these open a comment too, unless the line is like the rows.
_SIGNS = ("#", "%", "!", "//")


@dataclass(frozen=True)
class Layout:
    """Where a table starts in a file, and what it looks like."""

    dialect: Dialect
    start: int  # the lines above the first row of data
    width: int
    header: list[str] | None
    titles: list[str]
    comments: int = 0  # among the lines above
    is_header_a_comment: bool = False


def find_layout(file: File, lines: Sequence[str]) -> Layout:
    """Find the table in a file's first lines, of which the skipped ones are blank."""
    name, options = file.name, file.options
    content = [line for line in lines if line.strip() and not COMMENT.match(line)]
    if not content:
        raise file.refusal(header.NO_ROWS)
    signed = list(itertools.takewhile(lambda line: line.startswith(_SIGNS), content))
    below = content[len(signed) :] or content
    dialect = detect(name, below, options)
    width = usual_width(dialect, below)[0]
    file.check_columns(width)
    preamble = {line for line in signed if _is_comment(line, dialect, width, below)}
    if any(line[0] == "!" for line in preamble):
        preamble |= {line for line in signed if line[0] == "!"}
    filled = (
        number
        for number, line in enumerate(lines)
        if any(map(str.strip, dialect.cells(line)))
        and line not in preamble
        and not (line[0] in "#%" and _is_comment(line, dialect, width, below))
    )
    if not (numbers := list(itertools.islice(filled, header.MAX_TITLE_ROWS + 1))):
        raise file.refusal(header.NO_ROWS)
    rows = [dialect.cells(lines[number]) for number in numbers]
    place = header.first_row(rows, width, options, is_spaced=dialect.delimiter == SPACES)
    first, titles = numbers[place], [lines[number].strip() for number in numbers[:place]]
    comments = sum(line in preamble or bool(COMMENT.match(line)) for line in lines[:first])

    row = [cell.strip() for cell in dialect.cells(lines[first])]
    commented = _commented_header(lines[: numbers[0]], dialect, len(row), options)
    body = [other for other in dialect.rows(lines[first + 1 :]) if len(other) == width]
    padded, has_band = _padded(row, lines[first], body, width), header.is_band(rows, place - 1)
    # With a header in a comment, only its own looks make the first row another.
    own = replace(options, header=None) if commented else options
    names = header.names_in(padded, body, width, own, has_band)
    if names and not (commented and header.asked_names(options)):
        return Layout(dialect, first + 1, len(names), names, titles, comments)
    return Layout(dialect, first, len(row), commented, titles, comments, bool(commented))


def _padded(row: list[str], line: str, body: list[list[str]], width: int) -> list[str]:
    """A first row with the cell that it lacks, if it is a header that is known to lack one."""
    if len(row) + 1 != width or width < 3 or not body:
        return row
    if not any(other[-1] for other in body):  # Each row ends in a delimiter.
        return [*row, ""]
    # R gives its row names no heading.
    is_worded = line[0] == '"' or all(map(column_names.is_column_name, row))
    return ["", *row] if is_worded or row == [other[0] for other in body] else row


def _is_comment(line: str, dialect: Dialect, width: int, below: Sequence[str]) -> bool:
    """Whether a line that opens with a sign, above the table, is a comment."""
    if COMMENT.match(line):
        return True
    cells = dialect.cells(line)
    if all(map(column_names.is_column_name, cells)) and (line[0] in "#%" or len(cells) == width):
        return False
    is_doubled = line[:2] in ("##", "%%") and not any(other[0] == line[0] for other in below)
    has_numbers = all(map(cell_text.is_number, dialect.cells(below[-1])))
    is_worded = has_numbers and not any(map(cell_text.is_number, cells))
    return len(cells) != width or is_doubled or is_worded


def _commented_header(
    comments: Sequence[str], dialect: Dialect, width: int, options: ReadOptions
) -> list[str] | None:
    """The column names in a last comment such as SNAP's `# FromNodeId ToNodeId`."""
    last = next((line for line in reversed(comments) if line.strip()), "")
    cells = [cell.strip() for cell in dialect.cells(last.lstrip("#%! "))]
    if len(cells) != width or options.header is False:
        return None
    if asked := header.asked_names(options):
        return cells if asked <= {cell.casefold() for cell in cells} else None
    # Spaces part the words of any sentence, but only a header has the table's own separator.
    telling = cells if dialect.delimiter == SPACES or " " in cells[0] else cells[:1]
    return cells if all(map(column_names.is_column_name, telling)) else None
