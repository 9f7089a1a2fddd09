"""Reading a text table.

DuckDB reads the file in strict mode. What it rejects, or could misread, goes through Python's csv
module instead, which is slower but either keeps every row or names the line at fault.
"""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import duckdb

from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.ingest.files import PER_COLUMN, File, file_bytes
from featgraph.ingest.files.decoding import MAX_LINE_LENGTH
from featgraph.ingest.tables import Table, cell_text, column_names, header
from featgraph.ingest.text.dialect import DELIMITERS, SPACES, Dialect
from featgraph.ingest.text.layout import COMMENT, Layout
from featgraph.store.paths import literal
from featgraph.store.session import Session

# So many rows of free text may start a cell with a quote that is meant as a character.
RARELY_QUOTED = 0.05
# A row of another width this near the top may mean that the lines above are no part of the table.
MAX_PREAMBLE_LINES = 100
# So many can be read within any limit on memory.
FEW_COLUMNS = 1_000

T = TypeVar("T")
_Rows = Iterator[tuple[int, list[str]]]  # each after the number of its first line


class _QuoteError(FeatgraphError):
    """A quote that does not enclose a whole cell."""


def open_table(file: File, layout: Layout, lines: list[str]) -> Table:
    """Open the table that was found in a file's first `lines`."""
    session, path, name = file.session, file.text, file.name
    dialect, above = layout.dialect, lines[: layout.start]
    if layout.width > FEW_COLUMNS:
        file.reserve(f"has {layout.width:,} columns", layout.width * PER_COLUMN)
    notes = [f"{DELIMITERS.get(dialect.delimiter, repr(dialect.delimiter))}-separated"]
    notes += [header.note(layout.header)]
    notes += ["spaces around cells dropped"] if dialect.padded else []
    notes += [f"{counted(layout.comments, 'comment line')} skipped"] if layout.comments else []
    has_comments = any(map(COMMENT.match, above))

    def checked(read: Callable[[_Rows], T]) -> T:
        try:
            return read(_checked_rows(file, layout, has_comments, notes))
        except _QuoteError:
            # Most programs that write tabs quote nothing, so there a stray quote is a character.
            opened = sum(line[0] == '"' or '\t"' in line for line in lines)
            if dialect.delimiter != "\t" or opened > RARELY_QUOTED * len(lines):
                raise
            bare = replace(layout, dialect=replace(dialect, quotes=False))
            return read(_checked_rows(file, bare, has_comments, notes))

    def reread() -> duckdb.DuckDBPyRelation:
        copy = checked(lambda rows: file_bytes.write_scratch(session.scratch, _as_csv(rows)))
        return _relation(session, copy, Dialect(","), layout.width, 0)

    def line_of(row: int) -> int | None:
        return checked(lambda rows: next((n for n, _ in itertools.islice(rows, row, None)), None))

    offset, mark = len("".join(above).encode()), dialect.delimiter.encode()
    # What DuckDB would take for data, or would strip of spaces that the csv module keeps.
    doubts = [b'" ' + mark, mark + b' "', b'\n "', b'" \n', b'"  ', b'  "']
    if has_comments or dialect.delimiter == SPACES:
        doubts += [b"\n" + sign + after for sign in (b"#", b"%") for after in (b" ", b"\t", sign)]
    if layout.header and above[-1].strip():
        doubts.append(b"\n" + above[-1].encode())
    if dialect.padded or dialect.delimiter == SPACES:
        doubts += [b'"', b"{'"]
    # DuckDB heeds quotes in the lines that it skips.
    preamble = "".join(above[: -1 if layout.header else None])
    if '"' in preamble or occurs(doubts, path, offset):
        relation = reread()
    elif dialect.padded or (mark == b" " and occurs([b"  ", b" \n", b"\n ", b"\t"], path, offset)):
        tidy = file_bytes.write_scratch(session.scratch, _tidied(path, offset, dialect))
        relation = _relation(session, tidy, dialect, layout.width, 0)
    else:
        relation = _relation(session, path, dialect, layout.width, layout.start)
    body = (line for line in lines[layout.start :] if not (has_comments and COMMENT.match(line)))
    sample = [row for row in dialect.rows(body) if len(row) == layout.width and any(row)]
    missing = ["NA"] if _is_from_r(path, lines[layout.start :], dialect) else []
    notes += ["NA without quotes is missing, as R writes it"] * len(missing)
    table = Table(name, relation, layout.header, sample, None, notes, reread, line_of, missing)
    table.has_index = False if layout.is_header_a_comment else None
    table.is_all_sampled = len("".join(lines).encode()) >= path.stat().st_size
    return table


def _is_from_r(path: Path, body: list[str], dialect: Dialect) -> bool:
    """Whether every text is in quotes but for `NA`, which never is."""
    text = "".join(body)
    bare = re.sub(r'"(?:[^"]|"")*"', "0", text)
    cells = {*map(str.strip, bare.replace("\n", dialect.delimiter).split(dialect.delimiter))}
    others = cells - {"NA", "TRUE", "FALSE"}
    is_quoted = bare != text and "NA" in cells and cell_text.are_measures(others)
    return is_quoted and not occurs([b'"NA"'], path, 0)


def occurs(patterns: list[bytes], path: Path, offset: int) -> bool:
    """Whether any of the patterns occurs in the file from the line at `offset` on."""
    longest, before = max(map(len, patterns)), b"\n"
    for piece in file_bytes.chunks(path, offset):
        text = before + piece
        # One byte is found far faster than several, and rules out most patterns.
        if any(all(byte in text for byte in set(p)) and p in text for p in patterns):
            return True
        before = text[-longest:]
    return False


def _tidied(path: Path, offset: int, dialect: Dialect) -> Iterator[bytes]:
    """A file with no quotes, without the spaces that are no part of any cell."""
    mark = dialect.delimiter.encode()
    with path.open("rb") as file:
        file.seek(offset)
        while piece := file.read(file_bytes.CHUNK) + file.readline():
            text = b"\n" + (piece.replace(b"\t", b" ") if mark == b" " else piece) + b"\n"
            for edge in (mark, b"\n"):
                while b" " + edge in text or edge + b" " in text:
                    text = text.replace(b" " + edge, edge).replace(edge + b" ", edge)
            yield text.lstrip(b"\n")


def _relation(
    session: Session, path: Path, dialect: Dialect, width: int, skip: int
) -> duckdb.DuckDBPyRelation:
    quote = '"' if dialect.quotes else ""
    return session.connection.read_csv(
        literal(path),
        columns={f"c{column}": "VARCHAR" for column in range(width)},
        sep=dialect.delimiter,
        quotechar=quote,
        escapechar=quote,
        skiprows=skip,
        header=False,
        auto_detect=False,
        strict_mode=True,
        compression="none",
        hive_partitioning=False,
        max_line_size=2 * MAX_LINE_LENGTH,
        buffer_size=4 * MAX_LINE_LENGTH,
    )


def _as_csv(rows: _Rows) -> Iterator[bytes]:
    while batch := [row for _, row in itertools.islice(rows, 10_000)]:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(batch)
        yield text.getvalue().encode()


def _checked_rows(file: File, layout: Layout, has_comments: bool, notes: list[str]) -> _Rows:
    dialect, read, first, skipped = layout.dialect, layout.start, 0, 0
    like_rows: list[tuple[int, str]] = []

    def is_comment(line: str) -> bool:
        if line[0] not in "#%":
            return False
        cells = dialect.cells(line)
        if len(cells) != layout.width:
            return bool(COMMENT.match(line)) or line[:2] in ("##", "%%")
        if not COMMENT.match(line) or not (has_comments or dialect.delimiter == SPACES):
            return False
        if not like_rows and not any(map(column_names.is_column_name, cells)):
            like_rows.append((read, line.strip()))
        return True

    def lines(stream: Iterable[str]) -> Iterator[str]:
        nonlocal read, first, skipped
        for line in itertools.islice(stream, layout.start, None):
            read += 1
            if not first and is_comment(line):
                skipped += 1
                continue
            first = first or read
            yield line

    with file.text.open(encoding="utf-8", newline="\n") as stream:
        try:
            for row in dialect.rows(lines(stream), strict=True):
                if [cell.strip() for cell in row] == layout.header:
                    skipped += 1
                elif len(row) >= layout.width and not any(row[layout.width :]):
                    yield first, row[: layout.width]
                elif any(cell.strip() for cell in row):
                    raise FeatgraphError(
                        f"{file.name}, line {first:,}: {counted(len(row), 'column')} where the "
                        f"rows above have {layout.width}: {quoted(row[:6])}. Mend the "
                        f"line{_or_else(file.first_lines, layout, first)}."
                    )
                first = 0
        except csv.Error as error:
            raise _QuoteError(
                f"{file.name}, line {first:,}: a quote is left open, or text follows the closing "
                'one. Put the whole cell in quotes, and write a quote inside it as "".'
            ) from error
    for number, line in like_rows:
        file.warn(
            f"line {number:,}, {quoted([line])}, is skipped as a comment, though it has the cells "
            "of a row. If it is one, put its first cell in quotes."
        )
    if skipped:
        notes.append(f"{counted(skipped, 'comment or repeated header')} among the rows skipped")


def _or_else(lines: list[str], layout: Layout, line: int) -> str:
    """The option under which the first lines of a table with an odd one are in order, if any."""
    rows = [row for row in layout.dialect.rows(lines[layout.start :]) if any(row)]
    below = [len(row) for row in layout.dialect.rows(lines[line - 1 :]) if any(row)]
    if line <= MAX_PREAMBLE_LINES and len({*below}) == 1 and min(len(below), below[0]) > 1:
        return f" or, if the table starts there, pass --skip {line - 1}"
    nodes, items = {row[0] for row in rows}, [cell for row in rows for cell in row[1:] if cell]
    is_lists = len(nodes) == len(rows) and not any(map(cell_text.is_fraction, items))
    if is_lists and len({*map(len, rows)}) > 1 and len(nodes | {*items}) < len(rows) + len(items):
        return " or, if each row is a node and a list, pass --layout lists"
    return ", or name the separator with --delimiter"
