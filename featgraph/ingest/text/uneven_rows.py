"""Reading text whose lines have any number of cells, as one list for each line."""

import csv
import itertools
from collections.abc import Iterator
from pathlib import Path

import duckdb

from featgraph.errors import FeatgraphError
from featgraph.ingest.files import File, file_bytes
from featgraph.ingest.text import dialect as dialects
from featgraph.ingest.text.dialect import DELIMITERS, SPACES, Dialect
from featgraph.ingest.text.layout import COMMENT
from featgraph.ingest.text.strict_reading import occurs
from featgraph.store.paths import literal

_UNIT_SEPARATOR = "\x1f"


def body_start(lines: list[str]) -> int:
    """The lines above the first row: blank ones, and a block of `#` that has a plain comment."""
    block = list(itertools.takewhile(lambda line: line[0] in "#%" or not line.strip(), lines))
    is_skipped = [not line.strip() or bool(COMMENT.match(line)) for line in block]
    return max((number + 1 for number, skipped in enumerate(is_skipped) if skipped), default=0)


def sample(lines: list[str], delimiter: str | None) -> tuple[Dialect, list[list[str]]]:
    """The dialect of the lines below `body_start`, and their cells that are not empty."""
    content = [line for line in lines if line.strip() and not COMMENT.match(line)]
    # A line of one cell has no delimiter, and names may have spaces, which therefore come last.
    counts = {mark: sum(mark in line.strip() for line in content) for mark in DELIMITERS}
    usual = (mark for mark, n in counts.items() if n and n >= max(counts.values()) / 2)
    mark = dialects.named(delimiter) or next(usual, SPACES)
    dialect = dialects.with_delimiter(mark, content) if content else Dialect(mark)
    rows = ([cell.strip(" ") for cell in row] for row in dialect.rows(content))
    return dialect, [row for row in rows if any(row)]


def relation(file: File, dialect: Dialect, start: int) -> duckdb.DuckDBPyRelation:
    """A column `cells` for the lines from `start` on. DuckDB splits those that have no quotes."""
    session, path, mark = file.session, file.text, dialect.delimiter
    if dialect.quotes and occurs([b'"'], path, 0):
        pieces = _without_quotes(path, file.name, dialect, start)
        path, mark, start = file_bytes.write_scratch(session.scratch, pieces), _UNIT_SEPARATOR, 0
    values = {"path": literal(path), "skip": start, "mark": mark, "comment": COMMENT.pattern}
    return session.relation("ingest/lines.cells", **values)


def _without_quotes(path: Path, name: str, dialect: Dialect, start: int) -> Iterator[bytes]:
    read = start

    def lines() -> Iterator[str]:
        nonlocal read
        with path.open(encoding="utf-8", newline="\n") as file:
            for line in itertools.islice(file, start, None):
                read += 1
                if not COMMENT.match(line):
                    yield line

    try:
        for row in dialect.rows(lines(), strict=True):
            joined = _UNIT_SEPARATOR.join(row)
            if "\n" in joined:
                raise csv.Error
            # The space keeps a quoted `# name` from being a comment.
            yield f" {joined}\n".encode()
    except csv.Error as error:
        raise FeatgraphError(
            f"{name}, line {read:,}: a quote is left open here or above. "
            'Put the whole cell in quotes, and write a quote inside it as "".'
        ) from error
