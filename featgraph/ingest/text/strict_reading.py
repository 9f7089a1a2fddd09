"""Reading a text table.

DuckDB reads the file in strict mode. What it rejects, or could misread, goes through Python's csv
module instead, which is slower but either keeps every row or names the line at fault.
"""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import duckdb

from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.ingest import file_bytes, header
from featgraph.ingest.table import SAMPLE_ROWS, Table
from featgraph.ingest.text.decoding import MAX_LINE_LENGTH
from featgraph.ingest.text.dialect import DELIMITERS, SPACES, Dialect
from featgraph.ingest.text.layout import COMMENT, Layout
from featgraph.store.paths import literal
from featgraph.store.session import Session

SAMPLE_BYTES = 4_000_000


class _QuoteError(FeatgraphError):
    """A quote that does not enclose a whole cell."""


def first_lines(path: Path) -> list[str]:
    """The lines of a plain UTF-8 file that its layout is told from."""
    csv.field_size_limit(max(csv.field_size_limit(), 2 * SAMPLE_BYTES))
    with path.open(encoding="utf-8", newline="\n") as file:
        return file.readlines(SAMPLE_BYTES)[:SAMPLE_ROWS]


def open_table(session: Session, path: Path, name: str, layout: Layout, lines: list[str]) -> Table:
    """Open the table that was found in a file's first `lines`."""
    dialect, above = layout.dialect, lines[: layout.start]
    notes = [f"{DELIMITERS.get(dialect.delimiter, repr(dialect.delimiter))}-separated"]
    notes += header.notes(layout.header, layout.titles)
    notes += ["spaces around cells dropped"] if dialect.padded else []
    comments = sum(bool(COMMENT.match(line)) for line in above)
    notes += [f"{counted(comments, 'comment line')} skipped"] if comments else []
    has_comments = comments > 0

    def reread() -> duckdb.DuckDBPyRelation:
        try:
            copy = _write_rows(
                session.scratch, _checked_rows(path, name, layout, has_comments, notes)
            )
        except _QuoteError:
            if dialect.delimiter != "\t" or '"' in "".join(lines):
                raise
            # A late stray quote in a file of tabs that has quoted nothing so far.
            bare = replace(layout, dialect=replace(dialect, quotes=False))
            copy = _write_rows(
                session.scratch, _checked_rows(path, name, bare, has_comments, notes)
            )
        return _relation(session, copy, Dialect(","), layout.width, 0)

    offset, mark = len("".join(above).encode()), dialect.delimiter.encode()
    # What DuckDB would take for data, or would strip of spaces that the csv module keeps.
    doubts = [b'" ' + mark, mark + b' "', b'\n "', b'" \n', b'"  ', b'  "']
    if has_comments or dialect.delimiter == SPACES:
        doubts += [b"\n" + sign + after for sign in (b"#", b"%") for after in (b" ", b"\t", sign)]
    if layout.header and above[-1].strip():
        doubts.append(b"\n" + above[-1].encode())
    if dialect.padded or dialect.delimiter == SPACES:
        doubts += [b'"', b"{'"]
    if '"' in "".join(above[:-1]) or _occurs(doubts, path, offset):
        relation = reread()
    elif dialect.padded or (mark == b" " and _occurs([b"  ", b" \n", b"\n ", b"\t"], path, offset)):
        tidy = file_bytes.write_scratch(session.scratch, _tidied(path, offset, dialect))
        relation = _relation(session, tidy, dialect, layout.width, 0)
    else:
        relation = _relation(session, path, dialect, layout.width, layout.start)
    body = (line for line in lines[layout.start :] if not (has_comments and COMMENT.match(line)))
    sample = [row for row in dialect.rows(body) if len(row) == layout.width and any(row)]
    return Table(name, relation, layout.header, sample, notes=notes, reread=reread)


def _occurs(patterns: list[bytes], path: Path, offset: int) -> bool:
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


def _write_rows(folder: Path, rows: Iterable[Sequence[object]]) -> Path:
    """Write rows as CSV in the scratch folder."""

    def pieces() -> Iterator[bytes]:
        remaining = iter(rows)
        while batch := list(itertools.islice(remaining, 10_000)):
            text = io.StringIO()
            csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(batch)
            yield text.getvalue().encode()

    return file_bytes.write_scratch(folder, pieces())


def _checked_rows(
    path: Path, name: str, layout: Layout, has_comments: bool, notes: list[str]
) -> Iterator[list[str]]:
    dialect, read, first, skipped = layout.dialect, layout.start, 0, 0

    def is_comment(line: str) -> bool:
        return bool(COMMENT.match(line)) and (
            has_comments or dialect.delimiter == SPACES or len(dialect.cells(line)) != layout.width
        )

    def lines(file: Iterable[str]) -> Iterator[str]:
        nonlocal read, first, skipped
        for line in itertools.islice(file, layout.start, None):
            read += 1
            if not first and is_comment(line):
                skipped += 1
                continue
            first = first or read
            yield line

    with path.open(encoding="utf-8", newline="\n") as file:
        try:
            for row in dialect.rows(lines(file), strict=True):
                if [cell.strip() for cell in row] == layout.header:
                    skipped += 1
                elif len(row) >= layout.width and not any(row[layout.width :]):
                    yield row[: layout.width]
                elif any(cell.strip() for cell in row):
                    raise FeatgraphError(
                        f"{name}, line {first:,}: {counted(len(row), 'column')} where the rows "
                        f"above have {layout.width}: {quoted(row[:6])}. "
                        "Mend the line, or name the separator with --delimiter."
                    )
                first = 0
        except csv.Error as error:
            raise _QuoteError(
                f"{name}, line {first:,}: a quote is left open, or text follows the closing one. "
                'Put the whole cell in quotes, and write a quote inside it as "".'
            ) from error
    if skipped:
        notes.append(f"{counted(skipped, 'comment or repeated header')} among the rows skipped")
