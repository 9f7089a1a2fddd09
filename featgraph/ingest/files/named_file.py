"""A file that the user named, with what they said about it, as the formats are shown it."""

import contextlib
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath

import duckdb

from featgraph.errors import FeatgraphError, quoted
from featgraph.ingest.files import file_bytes
from featgraph.ingest.files.decoding import LINE, Unit, decoded, first_lines
from featgraph.ingest.files.source import Source
from featgraph.store import failures

# Once a file is known to be too large, no more of it than this is read to say by how much.
MOST_COUNTED = 400_000_000

# The memory that a reader takes for each time that a mark occurs, and under b"" for each byte.
Costs = Mapping[bytes, float]

_OF_THE_INPUT = (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.IOException)


@dataclass(frozen=True)
class File(Source):
    """A file or folder. It is unpacked or decoded only if a format asks for that."""

    path: Path

    @cached_property
    def unpacked(self) -> Path:
        """The file, or its decompressed copy."""
        return file_bytes.unpacked(self.path, self.name, self.session.scratch)

    @cached_property
    def start(self) -> bytes:
        """The first bytes of that."""
        return file_bytes.start_of(self.path, self.name)

    @cached_property
    def ascii_start(self) -> bytes:
        """Those without zero bytes or a mark, so that any Unicode encoding reads as ASCII."""
        return self.start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")

    def ends_in(self, *endings: str) -> bool:
        """Whether the name has one of these endings, before any of compression."""
        return not {*self.path.name.lower().split(".")[1:][-2:]}.isdisjoint(endings)

    def reserve_whole(self, what: str, costs: Costs, pieces: Iterable[bytes] | None = None) -> None:
        """Reserve memory for a format that is read whole, by a quick count in its bytes."""
        size, seen, is_all = 0.0, 0, True
        for piece in file_bytes.contents(self.path, self.name) if pieces is None else pieces:
            plain, seen = piece.replace(b"\0", b""), seen + len(piece)
            size += sum(c * (plain.count(m) if m else len(piece)) for m, c in costs.items())
            if not (is_all := seen < MOST_COUNTED or size <= self.session.free_bytes):
                break
        self.reserve(f"is read whole, as {what}", size, is_all)

    def named_part(self, what: str, names: Sequence[str]) -> str | None:
        """The sheet, array or graph that the user named after a `#`, if any."""
        part = self.options.part
        if part is None or part in names:
            return part
        for name in (name for name in names if name.casefold() == part.casefold()):
            return name
        raise self.refusal(f"has no {what} {quoted([part])}. It has {quoted(names[:12])}.")

    def naming(self, part: str) -> str:
        """The option that asks for a part."""
        set_name = f"{self.options.set_name}=" if self.options.set_name else ""
        return f"--{self.options.role} {shlex.quote(f'{set_name}{self.name}#{part}')}"

    @cached_property
    def text(self) -> Path:
        """The file as UTF-8 with line feeds, for a format with a row on each line."""
        return self.as_utf8(LINE)

    @cached_property
    def text_start(self) -> bytes:
        """The first bytes of that, in lower case."""
        return file_bytes.start_of(self.text, self.name).lower()

    @cached_property
    def first_lines(self) -> list[str]:
        """The lines of that which formats and layouts are told from."""
        return first_lines(self.text, self.options.skip)

    def whole_text(self, what: str, costs: Costs) -> str:
        """All of the text."""
        self.reserve_whole(what, costs)
        return self.as_utf8(None).read_text("utf-8")

    def as_utf8(self, unit: Unit | None) -> Path:
        """Decode the file, and stop at the first such unit that is too long."""
        return decoded(self, self.path, unit)


@contextlib.contextmanager
def reading(name: str) -> Iterator[None]:
    """Refuse, by its name, an input that DuckDB cannot parse or unpack within the block."""
    try:
        yield
    except duckdb.Error as error:
        # The Parquet reader's own errors have no type of their own.
        if type(error) is not duckdb.Error and not isinstance(error, _OF_THE_INPUT):
            raise
        # A damaged archive and a failing scratch disk have one type, but name different files.
        if isinstance(error, duckdb.IOException) and PurePath(name).name not in str(error):
            raise
        gist = failures.first_line(error).split("Error: ")[-1]
        gist = re.sub(r"""( in)? file ["'].*?["'],?""", "", gist).rstrip(".")
        if "Invalid unicode" in str(error):
            gist += ", which is not UTF-8"
        message = f"{name} cannot be read: {gist[:200]}. Mend it, or write it again."
        raise FeatgraphError(message) from error


@contextlib.contextmanager
def parsing(name: str, what: str) -> Iterator[None]:
    """Refuse an input on which another library's parser fails. Those raise errors of any type."""
    try:
        yield
    except FeatgraphError:
        raise
    except Exception as error:
        if failures.is_disk_full(error):
            raise
        gist = "nested too deeply" if isinstance(error, RecursionError) else str(error)
        raise FeatgraphError(
            f"{name} is not valid {what}: {' '.join(gist.split())[:160].rstrip('.')}. "
            "Download or export it again."
        ) from error
