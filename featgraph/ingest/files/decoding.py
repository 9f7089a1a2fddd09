"""Turning a text file as people save it into plain UTF-8 with line feeds."""

import codecs
import contextlib
import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from featgraph.errors import FeatgraphError, UsageError
from featgraph.ingest.files import code_pages
from featgraph.ingest.files.file_bytes import compression, contents, start_of, write_scratch
from featgraph.ingest.files.source import Source
from featgraph.store.process_wide import process_wide

MAX_LINE_LENGTH = 2_000_000
# What the layout of a file and the roles of its columns are told from.
SAMPLE_ROWS, SAMPLE_BYTES = 2_000, 4_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Unit(NamedTuple):
    """What DuckDB takes of a file at a time, and the characters that end it."""

    name: str
    ends: str
    longest: int


LINE, RECORD = Unit("pair", "\n\r", MAX_LINE_LENGTH), Unit("record", "\n\r}", 2**25)


def decoded(source: Source, path: Path, unit: Unit | None) -> Path:
    """The file itself if it is plain UTF-8 with line feeds and no mark, or a copy that is."""
    name, folder, encoding = source.name, source.session.scratch, source.options.encoding

    def texts(codec: str, errors: str = "strict") -> Iterator[str]:
        return _texts(path, name, codec, unit, errors)

    start = start_of(path, name, 4096)
    codec = next((codec for mark, codec in _MARKS.items() if start.startswith(mark)), None)
    if codec := codec or _check_codec(encoding) or _unmarked_utf16(start):
        return write_scratch(folder, _with_line_feeds(texts(codec)))
    try:
        if not compression(path) and not any("\r" in text for text in texts("utf-8")):
            return path
        return write_scratch(folder, _with_line_feeds(texts("utf-8")))
    except _UndecodableError as error:
        escaped = texts("utf-8", "surrogateescape")
        codec, errors = code_pages.fallback(source, escaped, error.line, error.around)
    return write_scratch(folder, _with_line_feeds(texts(codec, errors)))


def _check_codec(encoding: str | None) -> str | None:
    try:
        "a".encode(encoding or "utf-8")
    except LookupError:
        raise UsageError(f"--encoding {encoding!r} is not known. Try utf-8 or cp1252.") from None
    return encoding


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) / 8 or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


class _UndecodableError(FeatgraphError):
    around: bytes
    line: int


def _texts(path: Path, name: str, codec: str, unit: Unit | None, errors: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(codec)(errors)
    line, unbroken = 1, 0
    for piece in itertools.chain(contents(path, name), [b""]):
        try:
            text = decoder.decode(piece, final=not piece)
        except UnicodeError as cause:
            data, at = getattr(cause, "object", piece), getattr(cause, "start", 0)
            line += data[:at].count(b"\n")
            error = _UndecodableError(
                f"{name}, line {line:,}: the text is not {codec}. "
                "Name its encoding with --encoding, or save it again as UTF-8."
            )
            first = max(data.rfind(b"\n", 0, at), data.rfind(b"\r", 0, at), at - 31) + 1
            error.around = re.split(rb"[\r\n]", data[first : at + 30])[0]
            error.line = line
            raise error from None
        if "\0" in text:
            line += text.count("\n", 0, text.index("\0"))
            raise FeatgraphError(
                f"{name}, line {line:,}: the file holds binary data. "
                "Give a format that `load --help` lists; unpack an archive first."
            )
        if unit and (ends := [end for end in unit.ends if end in text]):
            length = unbroken + min(map(text.find, ends))
            unbroken = len(text) - max(map(text.rfind, ends)) - 1
        else:
            length = unbroken = unbroken + len(text)
        if unit and length > unit.longest:
            raise FeatgraphError(
                f"{name}, line {line:,}: longer than the limit of {unit.longest:,} characters. "
                f"Check that the file has one {unit.name} on each line."
            )
        line += text.count("\n")
        yield text


def _with_line_feeds(texts: Iterable[str]) -> Iterator[bytes]:
    held = ""
    for text in texts:
        # A piece may end between a CR and its LF.
        whole = held + text
        text = whole.rstrip("\r")
        held = whole[len(text) :][:2]
        yield text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").encode()


@process_wide
@contextlib.contextmanager
def long_cells() -> Iterator[None]:
    """Let Python's `csv` split any line of a sample while the block runs."""
    before = csv.field_size_limit(max(csv.field_size_limit(), 2 * SAMPLE_BYTES))
    try:
        yield
    finally:
        csv.field_size_limit(before)


def first_lines(path: Path, skip: int | None = None) -> list[str]:
    """The lines of a plain UTF-8 file that its layout is told from. Skipped ones are blanked."""
    with path.open(encoding="utf-8", newline="\n") as file:
        skipped = [blanked(line) for line in itertools.islice(file, skip or 0)]
        lines = file.readlines(SAMPLE_BYTES)
    comments = next((number for number, line in enumerate(lines) if line[0] not in "#%"), 0)
    return skipped + lines[: comments + SAMPLE_ROWS]


def blanked(line: str) -> str:
    """As many bytes as a line has, all spaces but for its line feed."""
    return " " * (len(line.encode()) - 1) + "\n"
