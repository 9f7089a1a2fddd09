"""Turning a text file as people save it into plain UTF-8 with line feeds."""

import codecs
import contextlib
import csv
import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from featgraph.errors import FeatgraphError, UsageError, quoted
from featgraph.ingest.files.file_bytes import compression, contents, start_of, write_scratch
from featgraph.ingest.files.source import Source
from featgraph.ingest.messages import again
from featgraph.store.process_wide import process_wide

MAX_LINE_LENGTH = 2_000_000
# What the layout of a file and the roles of its columns are told from.
SAMPLE_ROWS, SAMPLE_BYTES = 2_000, 4_000_000

WESTERN, SAMPLE_WORDS = "cp1252", 5_000
# It is taken unless another code page is twice as likely, or so many of the words are UTF-8.
WESTERN_ODDS, MOST_UTF8 = 0.5, 0.05
# In East Asian encodings, any byte from @ on can be the second half of a character.
_WORD = re.compile(rb"(?:[\x80-\xff][@-~](?=[\x80-\xff])|[A-Za-z\x80-\xff]){1,200}")
# Those that people's files come in. Among all that there are, a rare one often fits by chance.
_USUAL = (
    "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1250", "cp1251", "cp1252", "cp1253",
    "cp1254", "cp1255", "cp1256", "cp1257", "cp850", "cp874", "cp932", "cp949", "big5", "euc_jp",
    "gb18030", "koi8-r", "mac_roman",
)  # fmt: skip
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

    def texts(codec: str) -> Iterator[str]:
        return _texts(path, name, codec, unit)

    start = start_of(path, name, 4096)
    codec = next((codec for mark, codec in _MARKS.items() if start.startswith(mark)), None)
    codec = codec or _check_codec(encoding)
    if codec is None and b"\0" in start:
        codec = next((name for name, _ in _likely(start) if name.startswith("utf-")), None)
    if codec:
        return write_scratch(folder, _with_line_feeds(texts(codec)))
    try:
        if not compression(path) and not any("\r" in text for text in texts("utf-8")):
            return path
        return write_scratch(folder, _with_line_feeds(texts("utf-8")))
    except _UndecodableError as error:
        # In Latin-1 every byte is a character, so this finds just binary data and endless lines.
        deque(texts("latin-1"), maxlen=0)
        _check_western(source, path, error)
    return write_scratch(folder, _with_line_feeds(texts(WESTERN)))


def _likely(sample: bytes) -> list[tuple[str, float]]:
    """The encodings that some bytes may have, the likeliest first, each with its confidence."""
    import chardet

    guesses = chardet.detect_all(sample, ignore_threshold=True, include_encodings=_USUAL)
    return [(codecs.lookup(g["encoding"]).name, g["confidence"]) for g in guesses if g["encoding"]]


def _check_western(source: Source, path: Path, not_utf8: FeatgraphError) -> None:
    """Refuse a file that is not UTF-8, unless it reads well as cp1252."""
    pieces = (piece for piece in contents(path, source.name) if not piece.isascii())
    words = (word for piece in pieces for word in _WORD.findall(piece) if not word.isascii())
    sample = list(itertools.islice(words, SAMPLE_WORDS))
    joined = b" ".join(sample)
    in_utf8 = sum(word.decode("utf-8", "ignore").encode() == word for word in sample)
    # A letter that stands alone could be of any language.
    guesses = _likely(joined) if max(map(len, sample)) > 1 else [(WESTERN, 1.0)]
    if not guesses:
        raise not_utf8
    best, western = guesses[0], joined.decode(WESTERN, "replace")
    alike = [sure for codec, sure in guesses if joined.decode(codec, "replace") == western]
    if max(alike, default=-1) < WESTERN_ODDS * best[1] and in_utf8 < len(sample) / 2:
        example = quoted([sample[0].decode(best[0], "replace")])
        raise FeatgraphError(f"{not_utf8} With --encoding {best[0]}, it has {example}.")
    if in_utf8 > MOST_UTF8 * len(sample):
        raise not_utf8
    source.warn(
        f"not UTF-8, so it is read as {WESTERN} (Western Windows), in which it has "
        f"{quoted([western.split(' ')[0]])}. If that is wrong, {again('--encoding NAME')}."
    )


def _check_codec(encoding: str | None) -> str | None:
    try:
        "a".encode(encoding or "utf-8")
    except LookupError:
        raise UsageError(f"--encoding {encoding!r} is not known. Try utf-8 or cp1252.") from None
    return encoding


class _UndecodableError(FeatgraphError):
    """Bytes that are no text in the encoding that was tried."""


def _texts(path: Path, name: str, codec: str, unit: Unit | None) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(codec)()
    line, unbroken = 1, 0
    for piece in itertools.chain(contents(path, name), [b""]):
        try:
            text = decoder.decode(piece, final=not piece)
        except UnicodeError as cause:
            data, at = getattr(cause, "object", piece), getattr(cause, "start", 0)
            line += data[:at].count(b"\n")
            raise _UndecodableError(
                f"{name}, line {line:,}: the text is not {codec}. "
                "Name its encoding with --encoding, or save it again as UTF-8."
            ) from None
        if "\0" in text:
            line += text.count("\n", 0, text.index("\0"))
            raise FeatgraphError(
                f"{name}, line {line:,}: the file holds binary data. "
                "Give a format that `load --help` lists; unpack an archive first."
            )
        ends = [end for end in unit.ends if end in text] if unit else []
        if ends:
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
