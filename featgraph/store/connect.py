"""Opening the database file, and turning the engine's failures into messages."""

import contextlib
import errno
import logging
import os
import re
import stat
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import duckdb

from featgraph.errors import FeatgraphError, TooLargeError
from featgraph.store import schema
from featgraph.store.budget import Budget, Resources, format_size
from featgraph.store.progress import Progress, log
from featgraph.store.scratch import scratch_folder, staged
from featgraph.store.session import Session

# "create" writes, and makes the file if it is not there.
Access = Literal["read", "write", "create"]

CONFIG: dict[str, str | bool | int | float | list[str]] = {
    # Users' SQL clients lag behind the library.
    "storage_compatibility_version": "v1.4.0",
    "autoinstall_known_extensions": False,
    "python_enable_replacements": False,
}

# Connections to one file within a process share an engine, its settings and `_work`.
_turns: defaultdict[Path, threading.Lock] = defaultdict(threading.Lock)
_holders: dict[Path, int] = {}


@contextlib.contextmanager
def _turn(path: Path) -> Iterator[None]:
    file, thread = path.resolve(), threading.get_ident()
    if _holders.get(file) == thread:
        raise FeatgraphError(f"{path} is in use by the call that this one was made from.")
    with _turns[file]:
        _holders[file] = thread
        try:
            yield
        finally:
            del _holders[file]


def first_line(error: BaseException) -> str:
    """The gist of an engine error, without the query that it quotes."""
    return (str(error).strip().splitlines() or [type(error).__name__])[0]


@contextlib.contextmanager
def open_session(path: Path, access: Access, resources: Resources) -> Iterator[Session]:
    """Open the file for one command. A new file appears only if the command succeeds."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(_turn(path))
        stack.enter_context(_explained(path))
        if path.name.partition(".")[0] in ("_fg", "_work"):
            raise FeatgraphError(f"featgraph uses the name of {path} itself. Rename the file.")
        is_new = access == "create" and not path.exists()
        if not is_new:
            _check_file(path, access)
        if resources.get("quiet"):
            stack.enter_context(_notices_off())
        scratch = stack.enter_context(scratch_folder(_scratch_parent(path, resources)))
        file = stack.enter_context(staged(path)) if is_new else path
        connection = stack.enter_context(_connect(file, access))
        [(cores,)] = connection.execute("SELECT current_setting('threads')").fetchall()
        budget = Budget.of(resources, int(cores))
        session = Session(connection, path, scratch, budget, Progress(connection.query_progress))
        if is_new:
            schema.create(session)
        schema.check(session)
        session.run(
            "store/session.start",
            threads=budget.threads,
            spill=str(scratch / "spill"),
            work=str(scratch / "work.duckdb"),
        )
        session.hold(0)
        if not resources.get("quiet"):
            stack.enter_context(session.progress.shown())
        try:
            yield session
        except duckdb.OutOfMemoryException as error:
            raise TooLargeError(
                f"The work does not fit in {format_size(budget.limit)} of memory and the free "
                "disk. Raise --memory-limit, lower --threads, or give --temp-dir a larger disk."
            ) from error
        session.run("store/session.end")
        if access != "read":
            # Closing would do this too, but would keep quiet about a failure, and a new file is
            # about to move without its write-ahead log.
            connection.execute("CHECKPOINT")


@contextlib.contextmanager
def whole_new(path: Path, replace: bool) -> Iterator[Path]:
    """Give a place to build a database, which takes the place of `path` once it is complete."""
    if path.exists():
        if not replace:
            raise FeatgraphError(f"{path} exists. Choose another name, or pass --replace.")
        # Only a database of ours that nobody is using may be replaced.
        with open_session(path, "write", {"quiet": True}):
            pass
    with _explained(path), staged(path) as place:
        yield place


@contextlib.contextmanager
def output_file(path: Path) -> Iterator[Path]:
    """Give a place to write a result, which takes the place of `path` once it is complete."""
    if path.is_dir() or (path.is_file() and _is_duckdb(path)):
        raise FeatgraphError(f"{path} is a folder or a database. Choose another --output.")
    with staged(path) as place:
        yield place


def _is_duckdb(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(12)[8:] == b"DUCK"


def _check_file(path: Path, access: Access) -> None:
    if not path.exists():
        raise FeatgraphError(
            f"{path} does not exist. Check the path, or create it with `featgraph load`."
        )
    if path.is_dir():
        raise FeatgraphError(f"{path} is a folder. Name a database file, such as graph.duckdb.")
    # DuckDB would open a CSV or SQLite file too, as something that it is not.
    if not _is_duckdb(path):
        raise schema.foreign(path)
    is_writable = os.access(path, os.W_OK) and path.stat().st_mode & (
        stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
    )
    if access != "read" and not is_writable:
        raise FeatgraphError(f"{path} is read-only. Make it writable, or work on a copy.")


def _scratch_parent(path: Path, resources: Resources) -> Path:
    if (chosen := resources.get("temp_dir")) is not None:
        Path(chosen).mkdir(parents=True, exist_ok=True)
        return Path(chosen)
    # The system's temporary folder is often held in memory, so it comes second.
    return path.parent if os.access(path.parent, os.W_OK) else Path(tempfile.gettempdir())


def _connect(path: Path, access: Access) -> duckdb.DuckDBPyConnection:
    try:
        return duckdb.connect(path.absolute(), read_only=access == "read", config=CONFIG)
    except duckdb.Error as error:
        if "lock" in str(error).replace(str(path.absolute()), "").lower().split():
            holder = re.search(r"PID \d+", str(error))
            raise FeatgraphError(
                f"{path} is locked by another process{f' ({holder[0]})' if holder else ''}. "
                "Wait for it to finish, or close the file there."
            ) from error
        if isinstance(error, duckdb.ConnectionException):
            raise FeatgraphError(
                f"{path} is open elsewhere in this program. Close that DuckDB connection first."
            ) from error
        raise FeatgraphError(f"Cannot open {path}: {first_line(error)}") from error


@contextlib.contextmanager
def _notices_off() -> Iterator[None]:
    level = log.level
    log.setLevel(max(log.getEffectiveLevel(), logging.WARNING))
    try:
        yield
    finally:
        log.setLevel(level)


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, OSError, duckdb.Error) as error:
        text = str(error)
        if isinstance(error, duckdb.InterruptException) or "Query interrupted" in text:
            raise KeyboardInterrupt from None
        if any(os.strerror(code) in text for code in (errno.ENOSPC, errno.EFBIG)):
            raise FeatgraphError(
                f"The disk is full. What {path} held before is whole. "
                "Free some space, or give --temp-dir another disk, and run the command again."
            ) from error
        if isinstance(error, OSError) and error.filename:
            raise FeatgraphError(f"Cannot use {error.filename}: {error.strerror}.") from error
        if isinstance(error, duckdb.IOException | duckdb.FatalException):
            raise FeatgraphError(f"While working on {path}: {first_line(error)}") from error
        raise
