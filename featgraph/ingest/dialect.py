"""Working out how a text table is laid out, from its first lines.

DuckDB's sniffer is not used: it retypes identifiers, takes any first row of text for a header,
and may skip rows when the column count changes.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from featgraph.errors import FeatgraphError, UsageError, quoted
from featgraph.ingest import vocabulary
from featgraph.ingest.sheet import ReadOptions

SPACES = " "
DELIMITERS = {"\t": "tab", ",": "comma", ";": "semicolon", "|": "pipe", SPACES: "space"}
SEPARATOR_NAMES = {name: mark for mark, name in DELIMITERS.items()} | {"\\t": "\t"}
MAX_TITLE_ROWS = 8

# `# note`, `%%MatrixMarket` and `#####` are comments; `#1` and `%C3%85land` are names.
COMMENT = re.compile(r"[#%]([ ]|\t*$|[#%]|[-=*]{3})")
# A word, a quoted text, or the dict of attributes with which networkx ends a line.
_WORD = re.compile(r'"((?:[^"]|"")*)"(?=[ \t]|$)|(\{\'.*\}$|[^ \t]+)')


@dataclass(frozen=True)
class Dialect:
    """The layout of a text table."""

    delimiter: str
    quotes: bool = True
    padded: bool = False  # cells have spaces beside the delimiter, which are no part of them

    def rows(self, lines: Iterable[str], strict: bool = False) -> Iterator[list[str]]:
        """Split lines, which keep their line feeds, into cells."""
        if self.delimiter == SPACES:
            return (
                [
                    bare or inner.replace('""', '"')
                    for inner, bare in _WORD.findall(line.rstrip("\n"))
                ]
                for line in lines
            )
        rows = csv.reader(
            lines,
            delimiter=self.delimiter,
            quoting=csv.QUOTE_MINIMAL if self.quotes else csv.QUOTE_NONE,
            skipinitialspace=self.padded,
            strict=strict and not self.padded,
        )
        return ([cell.strip(" \t") for cell in row] for row in rows) if self.padded else rows

    def cells(self, line: str) -> list[str]:
        """Split one line."""
        return next(self.rows([line]), [])


@dataclass(frozen=True)
class Table:
    """Where a table starts in a file, and what it looks like."""

    dialect: Dialect
    start: int  # the lines above the first row of data
    width: int
    header: list[str] | None
    titles: list[str]


def detect(name: str, lines: Sequence[str], options: ReadOptions, one_column: bool) -> Table:
    """Find the table in a file's first lines. With `one_column`, a plain list will do."""
    content = [line for line in lines if line.strip() and not COMMENT.match(line)]
    # Names may start like comments do; a file is hardly all comments.
    all_marked = not content and options.delimiter is not None
    content = [line for line in lines if line.strip()] if all_marked else content
    if not content:
        raise FeatgraphError(f"{name} has no rows. Check that it is the right file.")
    delimiter = _named(options.delimiter) or _delimiter(name, content, options.split, one_column)
    dialect = _dialect(delimiter, content)
    width = _usual_width(dialect, content)[0]
    above = [
        number
        for number, line in enumerate(lines)
        if any(cell.strip() for cell in dialect.cells(line))
        and (all_marked or not _is_comment(line, dialect, width, content))
    ][: MAX_TITLE_ROWS + 1]
    if not above:
        raise FeatgraphError(f"{name} has no rows. Check that it is the right file.")
    rows = [dialect.cells(lines[number]) for number in above]

    def body(index: int) -> list[list[str]]:
        return [row for row in dialect.rows(lines[above[index] + 1 :]) if len(row) == width]

    first = _first_row(rows, width, dialect)
    header: list[str] | None = [cell.strip() for cell in rows[first]]
    assert header is not None
    is_worded = all(map(vocabulary.is_column_name, header)) or lines[above[first]][0] == '"'
    if len(header) == width - 1 and width > 2 and is_worded:
        header = ["", *header]  # R gives its row names no heading.
    named = [column for column in options.columns or () if not re.fullmatch(r"[\d-]+", column)]
    is_header = options.header
    if is_header is None:
        is_header = len(header) == width and (bool(named) or _is_header(header, body(first)))
    if is_header:
        header[0] = header[0].lstrip("#%")
        width = len(header) if options.header and len(header) > width else width
        header += [""] * (width - len(header))
    else:
        header = (
            None
            if options.header is False
            else _commented_header(lines[: above[0]], dialect, width)
        )
    titles = [lines[number].strip() for number in above[:first]]
    if not is_header:
        width = len(rows[first])
    return Table(dialect, above[first] + is_header, width, header, titles)


def _named(delimiter: str | None) -> str | None:
    delimiter = SEPARATOR_NAMES.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise UsageError(f"--delimiter is one character, `tab` or `space`, not {delimiter!r}.")
    return delimiter


def _usual_width(dialect: Dialect, lines: Sequence[str]) -> tuple[int, float]:
    """The commonest number of cells, and the share of rows that have it. Later rows break ties."""
    widths = [len(row) for row in dialect.rows(lines)]
    width, count = Counter(reversed(widths)).most_common(1)[0]
    return width, count / len(widths)


def _dialect(delimiter: str, lines: Sequence[str]) -> Dialect:
    dialect = Dialect(delimiter)
    if delimiter == SPACES:
        return dialect
    bare = replace(dialect, quotes=False)
    if delimiter == "\t":
        # Most programs that write tabs quote nothing, so there a stray quote is a character.
        opened = [cell for row in bare.rows(lines) for cell in row if cell.startswith('"')]
        try:
            breaks = any("\n" in cell for row in dialect.rows(lines, strict=True) for cell in row)
        except csv.Error:
            breaks = True
        if opened and breaks and _usual_width(bare, lines)[1] > 0.9:
            dialect = bare
    # The first row may be a header that was typed with more care.
    rows = [row for row in bare.rows(lines) if len(row) > 1]
    rows = rows[len(rows) > 2 :]
    padded = len(rows) > 1 and all(
        any(cell[:1] == " " for cell in row[1:]) or all(cell[-1:] == " " for cell in row[-1:])
        for row in rows
    )
    if padded and dialect.quotes:
        # Spaces inside quotes are meant.
        unquoted = (re.sub(r'"(?:[^"]|"")*"', "x", line).rstrip("\n") for line in lines[1:])
        padded = all(f"{delimiter} " in line or line.endswith(" ") for line in unquoted)
    return replace(dialect, padded=padded)


def _delimiter(name: str, lines: Sequence[str], split: str | None, one_column: bool) -> str:
    if all(re.search(r"\S \S+ \{('.*)?\}$", line) for line in lines):
        return SPACES
    shapes = {mark: _usual_width(_dialect(mark, lines), lines) for mark in DELIMITERS}
    fit = {mark: share if width > 1 else 0 for mark, (width, share) in shapes.items()}
    for mark in DELIMITERS.keys() - {SPACES}:
        # A ragged table still has its delimiter on every line.
        if all(len(row) > 1 for row in _dialect(mark, lines).rows(lines)):
            fit[mark] = max(fit[mark], 0.5)
    marks = [mark for mark in DELIMITERS if mark != SPACES and fit[mark] >= 0.5]
    marks = [mark for mark in marks if mark != split] or marks
    best = [mark for mark in marks if fit[mark] == max(fit[other] for other in marks)]
    if "\t" in best:
        mixed = fit[SPACES] > fit["\t"] and shapes[SPACES][0] <= shapes["\t"][0]
        return SPACES if mixed else "\t"
    if best == [",", ";"]:
        cells = (cell for row in Dialect(";").rows(lines) for cell in row if "," in cell)
        best = [";"] if all(map(vocabulary.is_number, cells)) else best
    if len(best) > 1:
        # Only the true delimiter stands beside the quotes.
        best = [m for m in best if any(f'"{m}' in x or f'{m}"' in x for x in lines)] or best
    if len(best) > 1:
        raise FeatgraphError(
            f"{name} could be separated by {' or '.join(DELIMITERS[mark] for mark in best)}: "
            f"it starts {quoted([lines[0].strip()])}. Say which with --delimiter."
        )
    if best:
        return best[0]
    last_cells = [row[-1] for row in Dialect(SPACES).rows(lines[1:])]
    nodes = [row[0] for row in Dialect(SPACES).rows(lines)]
    is_table = (
        fit[SPACES] == 1 and vocabulary.are_measures(last_cells) and len({*nodes}) == len(nodes)
    )
    if one_column and not is_table:
        return "," if all(len(row) == 1 for row in Dialect(",").rows(lines)) else "\t"
    return SPACES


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
