"""Reading a text table.

DuckDB reads the file in strict mode. What it rejects, or could misread, goes through Python's csv
module instead, which is slower but either keeps every row or names the line at fault.
"""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import duckdb

from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.ingest import plain, vocabulary
from featgraph.ingest.dialect import DELIMITERS, SPACES, Dialect
from featgraph.ingest.header import COMMENT, Table, find_table
from featgraph.ingest.sheet import SAMPLE_ROWS, ReadOptions, Sheet
from featgraph.store.paths import literal
from featgraph.store.progress import log
from featgraph.store.session import Session

SAMPLE_BYTES = 4_000_000


class _QuoteError(FeatgraphError):
    """A quote that does not enclose a whole cell."""


def read(
    session: Session, path: Path, name: str, options: ReadOptions, one_column: bool = False
) -> Sheet:
    """Open a plain UTF-8 file as a sheet."""
    csv.field_size_limit(max(csv.field_size_limit(), 2 * SAMPLE_BYTES))
    with path.open(encoding="utf-8", newline="\n") as file:
        lines = file.readlines(SAMPLE_BYTES)[:SAMPLE_ROWS]
    # Excel's own way to name the separator.
    if lines and (match := re.fullmatch(r"sep=(.)\n", lines[0])):
        lines[0] = re.sub(r".", " ", lines[0])
        options = replace(options, delimiter=options.delimiter or match[1])
    sheet = open_table(session, path, name, find_table(name, lines, options, one_column), lines)
    if sheet.header is None and options.header is None and _may_be_header(sheet):
        log.warning(
            f"{name}: the first row, {quoted(sheet.sample[0][:4])}, is read as data, though it is "
            "unlike the others. If it is a header, load the file again with --header --replace."
        )
    return sheet


def _may_be_header(sheet: Sheet) -> bool:
    """Whether the first row has words that never come again, where most cells do."""
    first, *others = [row[:2] for row in sheet.sample] or [[]]
    cells = Counter(cell for row in others for cell in row)
    is_alone = all(re.fullmatch(r"\D+", cell) and cell not in cells for cell in first)
    is_telling = any(cell[:1] == "#" or vocabulary.is_column_name(cell) for cell in first)
    return len(others) > 1 and is_alone and (is_telling or len(cells) < 0.75 * cells.total())


def open_table(session: Session, path: Path, name: str, table: Table, lines: list[str]) -> Sheet:
    """Open the table that was found in a file's first `lines`."""
    dialect, above = table.dialect, lines[: table.start]
    notes = [f"{DELIMITERS.get(dialect.delimiter, repr(dialect.delimiter))}-separated"]
    notes += [f"header {quoted(table.header[:4])}"] if table.header else ["no header"]
    notes += [f"title {quoted(table.titles)} skipped"] if table.titles else []
    notes += ["spaces around cells dropped"] if dialect.padded else []
    comments = sum(bool(COMMENT.match(line)) for line in above)
    notes += [f"{counted(comments, 'comment line')} skipped"] if comments else []
    has_comments = comments > 0

    def reread() -> duckdb.DuckDBPyRelation:
        try:
            copy = write_rows(
                session.scratch, _checked_rows(path, name, table, has_comments, notes)
            )
        except _QuoteError:
            if dialect.delimiter != "\t" or '"' in "".join(lines):
                raise
            # A late stray quote in a file of tabs that has quoted nothing so far.
            bare = replace(table, dialect=replace(dialect, quotes=False))
            copy = write_rows(session.scratch, _checked_rows(path, name, bare, has_comments, notes))
        return _relation(session, copy, Dialect(","), table.width, 0)

    offset, mark = len("".join(above).encode()), dialect.delimiter.encode()
    # What DuckDB would take for data, or would strip of spaces that the csv module keeps.
    doubts = [b'" ' + mark, mark + b' "', b'\n "', b'" \n', b'"  ', b'  "']
    if has_comments or dialect.delimiter == SPACES:
        doubts += [b"\n" + sign + after for sign in (b"#", b"%") for after in (b" ", b"\t", sign)]
    if table.header and above[-1].strip():
        doubts.append(b"\n" + above[-1].encode())
    if dialect.padded or dialect.delimiter == SPACES:
        doubts += [b'"', b"{'"]
    if '"' in "".join(above[:-1]) or _occurs(doubts, path, offset):
        relation = reread()
    elif dialect.padded or (mark == b" " and _occurs([b"  ", b" \n", b"\n ", b"\t"], path, offset)):
        tidy = plain.write_scratch(session.scratch, _tidied(path, offset, dialect))
        relation = _relation(session, tidy, dialect, table.width, 0)
    else:
        relation = _relation(session, path, dialect, table.width, table.start)
    body = (line for line in lines[table.start :] if not (has_comments and COMMENT.match(line)))
    sample = [row for row in dialect.rows(body) if len(row) == table.width and any(row)]
    return Sheet(name, relation, table.header, list(sample), notes, reread)


def _occurs(patterns: list[bytes], path: Path, offset: int) -> bool:
    """Whether any of the patterns occurs in the file from the line at `offset` on."""
    longest, before = max(map(len, patterns)), b"\n"
    for piece in plain.chunks(path, offset):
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
        while piece := file.read(plain.CHUNK) + file.readline():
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
        max_line_size=2 * plain.MAX_LINE_LENGTH,
        buffer_size=4 * plain.MAX_LINE_LENGTH,
    )


def write_rows(folder: Path, rows: Iterable[Sequence[object]]) -> Path:
    """Write rows as CSV in the scratch folder."""

    def pieces() -> Iterator[bytes]:
        remaining = iter(rows)
        while batch := list(itertools.islice(remaining, 10_000)):
            text = io.StringIO()
            csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(batch)
            yield text.getvalue().encode()

    return plain.write_scratch(folder, pieces())


def _checked_rows(
    path: Path, name: str, table: Table, has_comments: bool, notes: list[str]
) -> Iterator[list[str]]:
    dialect, read, first, skipped = table.dialect, table.start, 0, 0

    def is_comment(line: str) -> bool:
        return bool(COMMENT.match(line)) and (
            has_comments or dialect.delimiter == SPACES or len(dialect.cells(line)) != table.width
        )

    def lines(file: Iterable[str]) -> Iterator[str]:
        nonlocal read, first, skipped
        for line in itertools.islice(file, table.start, None):
            read += 1
            if not first and is_comment(line):
                skipped += 1
                continue
            first = first or read
            yield line

    with path.open(encoding="utf-8", newline="\n") as file:
        try:
            for row in dialect.rows(lines(file), strict=True):
                if [cell.strip() for cell in row] == table.header:
                    skipped += 1
                elif len(row) >= table.width and not any(row[table.width :]):
                    yield row[: table.width]
                elif any(cell.strip() for cell in row):
                    raise FeatgraphError(
                        f"{name}, line {first:,}: {counted(len(row), 'column')} where the rows "
                        f"above have {table.width}: {quoted(row[:6])}. "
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
