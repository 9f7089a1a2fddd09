"""A file that the user named, with what they said about it, as the formats are shown it."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath

import duckdb

from featgraph.errors import FeatgraphError
from featgraph.ingest import file_bytes
from featgraph.ingest.read_options import ReadOptions
from featgraph.ingest.text.decoding import decoded
from featgraph.store import failures
from featgraph.store.session import Session

START_BYTES = 4096


@dataclass(frozen=True)
class File:
    """A file or folder. It is unpacked, and then decoded, only if a format asks for that."""

    session: Session
    path: Path
    name: str  # for messages
    options: ReadOptions
    one_column: bool = False  # whether a plain list would do

    @cached_property
    def unpacked(self) -> Path:
        """The file, or its decompressed copy."""
        return file_bytes.unpacked(self.path, self.name, self.session.scratch)

    @cached_property
    def start(self) -> bytes:
        """The first bytes of that."""
        return file_bytes.head(self.unpacked, START_BYTES)

    @cached_property
    def text(self) -> Path:
        """The file as UTF-8 with line feeds, for a format with a row on each line."""
        return self.as_utf8(limit_lines=True)

    @cached_property
    def text_start(self) -> bytes:
        """The first bytes of that, in lower case."""
        return file_bytes.head(self.text, START_BYTES).lower()

    def as_utf8(self, limit_lines: bool) -> Path:
        """Decode the file."""
        scratch, encoding = self.session.scratch, self.options.encoding
        return decoded(self.unpacked, self.name, scratch, encoding, limit_lines)


@contextlib.contextmanager
def reading(name: str) -> Iterator[None]:
    """Refuse, by its name, an input that DuckDB cannot parse or unpack within the block."""
    try:
        yield
    except (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.IOException) as error:
        # A damaged archive and a failing scratch disk have one type, but name different files.
        if isinstance(error, duckdb.IOException) and PurePath(name).name not in str(error):
            raise
        gist = failures.first_line(error).split("Error: ")[-1]
        gist = re.sub(r"""( in)? file ["'].*?["'],?""", "", gist)
        raise FeatgraphError(
            f"{name} cannot be read: {gist[:200]} Mend it, or write it again."
        ) from error
