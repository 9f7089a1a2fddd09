"""Turning the failures of DuckDB and of the system into messages.

A failure is told by its type or its error number. DuckDB has neither for the few that are told by
their text, and this module alone knows those texts.
"""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

import duckdb

from featgraph.errors import FeatgraphError, TooLargeError
from featgraph.store.budget import format_size
from featgraph.store.locks import open_here
from featgraph.store.new_files import logs_of
from featgraph.store.progress import log
from featgraph.store.scratch import DISK_FULL, NOT_MADE

# DuckDB quotes the system, and Windows has words of its own for this.
_DISK_FULL_TEXTS = (*map(os.strerror, DISK_FULL), "not enough space on the disk")
_LOCKED_TEXTS = (
    "Could not set lock on file",
    # On Windows. The first is DuckDB's, and the second the system's, in the user's language.
    "File is already open in",
    "being used by another process",
)
_READ_ONLY_TEXT = "is attached in read-only mode"
# An error in a streamed result comes through Arrow, which makes an OSError of its text.
_OUT_OF_MEMORY_TEXT = "Out of Memory Error"
MORE_MEMORY = "Raise --memory-limit, lower --threads, or give --temp-dir a larger disk."


def first_line(error: BaseException) -> str:
    """The gist of an engine error, without the query that it quotes."""
    return (str(error).strip().splitlines() or [type(error).__name__])[0]


def is_disk_full(error: Exception) -> bool:
    """Whether a write has found no room."""
    if isinstance(error, OSError) and error.errno is not None:
        return error.errno in DISK_FULL or NOT_MADE in str(error.filename)
    return any(text in str(error) for text in (*_DISK_FULL_TEXTS, NOT_MADE))


def is_out_of_memory(error: Exception) -> bool:
    """Whether a query has outgrown its memory and its scratch."""
    is_streamed = isinstance(error, OSError) and str(error).startswith(_OUT_OF_MEMORY_TEXT)
    return is_streamed or isinstance(error, duckdb.OutOfMemoryException | MemoryError)


def is_refused_write(error: Exception) -> bool:
    """Whether a statement has tried to change a file that is open for reading."""
    return isinstance(error, duckdb.InvalidInputException) and _READ_ONLY_TEXT in str(error)


def cannot_open(path: Path, error: duckdb.Error) -> FeatgraphError:
    """Say why DuckDB has not opened a database."""
    if isinstance(error, duckdb.ConnectionException | duckdb.ResourceInUseException):
        return open_here(path)
    said = str(error).replace(str(path.absolute()), "")
    if isinstance(error, duckdb.IOException) and any(text in said for text in _LOCKED_TEXTS):
        holder = re.search(r"PID \d+", said)
        return FeatgraphError(
            f"{path} is locked by another process{f' ({holder[0]})' if holder else ''}. "
            "Wait for it to finish, or close the file there."
        )
    advice = [
        f" If {wal} was left by an earlier database of this name, move it away."
        for wal in logs_of(path)[:1]
    ]
    return FeatgraphError(f"Cannot open {path}: {first_line(error)}{''.join(advice)}")


@contextlib.contextmanager
def within_memory(limit: int, advice: str = MORE_MEMORY) -> Iterator[None]:
    """Explain a query that outgrows this limit."""
    try:
        yield
    except (OSError, MemoryError, duckdb.Error) as error:
        if not is_out_of_memory(error):
            raise
        raise TooLargeError(
            f"The work does not fit in {format_size(limit)} of memory and the free disk. {advice}"
        ) from error


@contextlib.contextmanager
def after_commit(consequence: str) -> Iterator[None]:
    """Once a command's work is stored, a full disk is a warning: a second run would be wrong."""
    try:
        yield
    except (RuntimeError, OSError, duckdb.Error) as error:
        if not is_disk_full(error):
            raise
        log.warning(f"The work is stored, but the disk is full. {consequence}")


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """Explain what the disk does to the work on a database."""
    try:
        yield
    except (RuntimeError, OSError, duckdb.Error) as error:
        if is_disk_full(error):
            raise FeatgraphError(
                f"The disk is full. What {path} held before is whole. "
                "Free some space, or give --temp-dir another disk, and run the command again."
            ) from error
        if isinstance(error, OSError) and (error.filename2 or error.filename):
            file = error.filename2 or error.filename
            raise FeatgraphError(f"Cannot use {file}: {error.strerror}.") from error
        if isinstance(error, duckdb.IOException | duckdb.FatalException):
            raise FeatgraphError(f"While working on {path}: {first_line(error)}") from error
        raise
