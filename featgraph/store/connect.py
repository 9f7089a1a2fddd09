"""Opening the database file for one command."""

import contextlib
import os
import stat
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import duckdb

from featgraph import stopping
from featgraph.errors import FeatgraphError
from featgraph.store import failures, file_format, locks
from featgraph.store.budget import Budget, Resources
from featgraph.store.new_files import set_logs_aside, staged
from featgraph.store.paths import destination, to_path
from featgraph.store.progress import Progress, log, notices_off
from featgraph.store.scratch import command_folder, scratch_folder
from featgraph.store.session import Session
from featgraph.store.steps import statements

# "create" writes, and makes the file if it is not there.
Access = Literal["read", "write", "create"]

CONFIG: dict[str, str | bool | int | float | list[str]] = {
    # Users' SQL clients lag behind the library.
    "storage_compatibility_version": "v1.4.0",
    "autoinstall_known_extensions": False,
    "python_enable_replacements": False,
    # With over 64 cores DuckDB would pin its threads, to the same cores in every process.
    "pin_threads": "off",
}
RESERVED_NAMES = ("_fg", "_work")

# Connections to one file within a process share an engine, its settings and `_work`.
_turns: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)
_holders: dict[str, int] = {}


@contextlib.contextmanager
def _turn(path: Path) -> Iterator[None]:
    file, thread = os.path.realpath(path), threading.get_ident()
    if _holders.get(file) == thread:
        raise FeatgraphError(f"{path} is in use by the call that this one was made from.")
    with _turns[file]:
        _holders[file] = thread
        try:
            yield
        finally:
            del _holders[file]


@contextlib.contextmanager
def open_session(
    path: Path, access: Access, resources: Resources, as_stored: bool = False
) -> Iterator[Session]:
    """Open the file for one command. A new file appears only if the command succeeds.

    An older file is seen in the present format, unless it is wanted `as_stored`.
    """
    with contextlib.ExitStack() as stack:
        stop = stack.enter_context(stopping.on_ctrl_c())
        stack.enter_context(_turn(path))
        stack.enter_context(failures.explained(path))
        _check_name(path)
        is_new = access == "create" and not path.exists()
        if not is_new:
            _check_file(path, access)
            stack.enter_context(locks.kept(path))
        if resources.get("quiet"):
            stack.enter_context(notices_off())
        parent = _scratch_parent(path, resources)
        scratch = stack.enter_context(scratch_folder(parent, is_needed=access != "read"))
        stack.callback(command_folder.reset, command_folder.set(scratch))
        file = stack.enter_context(_new_database(path)) if is_new else path
        connection = stack.enter_context(_connect(file, access))
        budget = Budget.of(resources, *_engine_defaults(connection))
        progress = Progress(connection.query_progress)
        session = Session(connection, path, scratch, budget, progress, stopping.Stop(within=stop))
        stack.callback(session.close)
        if is_new:
            file_format.create(session)
        version = file_format.version_of(session)
        session.start(only_reads=access == "read")
        if version < file_format.FORMAT_VERSION and not as_stored:
            session = file_format.previewing(session, version)
        if not resources.get("quiet"):
            stack.enter_context(progress.shown())
        with failures.within_memory(budget.limit):
            yield session
        session.run("store/session.end")
        # Closing would checkpoint too, but would keep quiet about a failure.
        if is_new:  # It is about to move without its write-ahead log.
            connection.execute("CHECKPOINT")
        elif access != "read":
            with failures.after_commit(f"Keep {destination(path)}.wal, which is part of the file."):
                connection.execute("CHECKPOINT")
    for record in session.deferred_logs:
        log.handle(record)


@contextlib.contextmanager
def open_without_file(parent: Path, budget: Budget, stop: stopping.Stop) -> Iterator[Session]:
    """A session that has only working tables, in a scratch folder under `parent`."""
    with scratch_folder(parent) as scratch, duckdb.connect(config=CONFIG) as connection:
        progress = Progress(connection.query_progress)
        session = Session(connection, parent, scratch, budget, progress, stopping.Stop(within=stop))
        try:
            session.start()
            yield session
        finally:
            session.close()


@contextlib.contextmanager
def whole_new(path: Path, replace: bool) -> Iterator[Path]:
    """Give a place to build a database, which takes the place of `path` once it is complete."""

    def check() -> None:
        if path.exists() and not replace:
            raise FeatgraphError(f"{path} exists. Choose another name, or pass --replace.")
        if path.exists():
            # Only a database of ours that nobody is using may be replaced.
            with open_session(path, "write", {"quiet": True}, as_stored=True):
                pass

    with failures.explained(path):
        _check_name(path)
        check()
        with _staged_database(path, replace) as place:
            yield place
            check()
            set_logs_aside(path)


@contextlib.contextmanager
def _new_database(path: Path) -> Iterator[Path]:
    with _staged_database(path, replace=False) as place:
        yield place
        if not path.exists():
            set_logs_aside(path)


@contextlib.contextmanager
def _staged_database(path: Path, replace: bool) -> Iterator[Path]:
    """What is committed to a new database is stored only once that has moved into place."""
    with contextlib.ExitStack() as moving, staged(path, replace) as place:
        with stopping.unfinished():
            yield place
        moving.enter_context(stopping.storing())


def _check_name(path: Path) -> None:
    """DuckDB names a file's catalog by its first word between dots, and ignores case."""
    for name in (path.name, destination(path).name):
        if name.lstrip(".").partition(".")[0].lower() in RESERVED_NAMES:
            raise FeatgraphError(f"featgraph uses the name of {name} itself. Rename the file.")


def _check_file(path: Path, access: Access) -> None:
    if not path.exists():
        raise FeatgraphError(
            f"{path} does not exist. Check the path, or create it with `featgraph load`."
        )
    if path.is_dir():
        raise FeatgraphError(f"{path} is a folder. Name a database file, such as graph.duckdb.")
    # DuckDB would open a CSV or SQLite file too, as something that it is not. Windows denies even
    # this look while another process writes, and then DuckDB says which.
    with contextlib.suppress(PermissionError):
        if not locks.is_database(path):
            raise file_format.foreign(path)
    is_writable = os.access(path, os.W_OK) and path.stat().st_mode & (
        stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
    )
    if access != "read" and not is_writable:
        raise FeatgraphError(f"{path} is read-only. Make it writable, or work on a copy.")


def _scratch_parent(path: Path, resources: Resources) -> Path:
    chosen = resources.get("temp_dir")
    if chosen is not None:
        folder = to_path(chosen)
        folder.mkdir(parents=True, exist_ok=True)
        return folder
    # The system's temporary folder is often held in memory, so it comes second.
    return path.parent if os.access(path.parent, os.W_OK) else Path(tempfile.gettempdir())


def _engine_defaults(connection: duckdb.DuckDBPyConnection) -> tuple[int, int]:
    """The threads and the bytes that DuckDB would take by itself."""
    for statement, _ in statements(connection, "store/session.defaults"):
        rows = connection.execute(statement).fetchall()
    [(threads, memory)] = rows
    return threads, memory


def _connect(path: Path, access: Access) -> duckdb.DuckDBPyConnection:
    try:
        return duckdb.connect(path.absolute(), read_only=access == "read", config=CONFIG)
    except duckdb.Error as error:
        raise failures.cannot_open(path, error) from error
