"""Writing a file so that it appears whole or not at all."""

import contextlib
import itertools
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path

from featgraph.errors import FeatgraphError
from featgraph.store.locks import is_database
from featgraph.store.paths import destination
from featgraph.store.progress import log
from featgraph.store.scratch import command_folder, scratch_folder

# What DuckDB adds to a database's name for its write-ahead logs.
LOG_SUFFIXES = (".wal", ".wal.checkpoint", ".wal.recovery")


@contextlib.contextmanager
def staged(path: Path, replace: bool = True) -> Iterator[Path]:
    """Give a place to write a file, which goes where `path` leads once the block has succeeded."""
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        mode = None
    if mode is not None and not stat.S_ISREG(mode):
        # A pipe or a device must stay what it is, so the file is poured into it.
        with scratch_folder(command_folder.get() or Path(tempfile.gettempdir())) as folder:
            yield folder / path.name
            with (folder / path.name).open("rb") as whole, path.open("wb") as stream:
                shutil.copyfileobj(whole, stream)
        return
    target = destination(path)
    with scratch_folder(target.parent) as folder:
        # The name as given has the ending that says which format to write.
        place = folder / path.name
        yield place
        if mode is not None:
            with contextlib.suppress(OSError):  # Not every file system has permissions.
                place.chmod(stat.S_IMODE(mode))
        if not replace:
            _claim(place, target)
        place.replace(target)


def _claim(place: Path, target: Path) -> None:
    """Of two processes that make the same file, a hard link lets only one succeed."""
    with contextlib.suppress(OSError):  # Not every file system has them.
        os.link(place, target)
    if target.exists() and not target.samefile(place):
        raise FeatgraphError(
            f"Another process has made {target} meanwhile. Run the command again to add to it."
        )


@contextlib.contextmanager
def output_file(path: Path) -> Iterator[Path]:
    """Give a place to write a result, which takes the place of `path` once it is complete."""
    _check_is_no_database(path)
    with staged(path) as place:
        yield place


def check_output(path: Path) -> None:
    """Refuse, before some long work, a place where its result could not be written."""
    _check_is_no_database(path)
    if not path.exists() or path.is_file():
        with scratch_folder(destination(path).parent):
            pass


def _check_is_no_database(path: Path) -> None:
    if path.is_dir() or is_database(path):
        raise FeatgraphError(f"{path} is a folder or a database. Choose another --output.")


def logs_of(database: Path) -> list[Path]:
    """The write-ahead logs that lie beside a database, or beside where it was."""
    logs = (Path(f"{destination(database)}{suffix}") for suffix in LOG_SUFFIXES)
    return [path for path in logs if path.exists()]


def set_logs_aside(database: Path) -> None:
    """Rename the logs of an earlier database, which DuckDB would replay into a new one.

    They are not removed: if their database was only moved, they hold its last changes.
    """
    for old in logs_of(database):
        names = (Path(f"{old}.orphan-{number}") for number in itertools.count(1))
        aside = old.rename(next(name for name in names if not name.exists()))
        log.warning(
            f"{old} was left by an earlier database of this name, and is now {aside}. "
            "If that database was deleted, delete this too."
        )
