"""Folders for working data, which go when the command ends, or at the next after a kill."""

import contextlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil

from featgraph.errors import FeatgraphError

PREFIX = ".featgraph-scratch-"

_open_folders: set[Path] = set()


def remove_open_folders() -> None:
    """Remove this process's folders, before it exits abruptly."""
    for folder in list(_open_folders):
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Mark a folder as in use, for processes in other containers, which cannot see our id."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Some network file systems have no locks; that is no reason to stop.
            if isinstance(error, BlockingIOError):
                raise
        yield
    finally:
        os.close(handle)


def _sweep(parent: Path) -> None:
    for folder in parent.glob(f"{PREFIX}*-*"):
        owner = folder.name.removeprefix(PREFIX).split("-")[0]
        if owner.isdigit() and not psutil.pid_exists(int(owner)):
            with contextlib.suppress(OSError), _locked(folder):
                shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Make a private folder under `parent`, and remove those of processes that have died."""
    _sweep(parent)
    try:
        folder = Path(tempfile.mkdtemp(prefix=f"{PREFIX}{os.getpid()}-", dir=parent))
    except OSError as error:
        raise FeatgraphError(
            f"Cannot write in the folder {parent}: {error.strerror}. "
            "Choose a folder that exists and has room."
        ) from error
    _open_folders.add(folder)
    try:
        with _locked(folder):
            yield folder.absolute()
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _open_folders.discard(folder)


@contextlib.contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Give a place to write a file, which moves to `path` only once the block has succeeded."""
    with scratch_folder(path.parent) as folder:
        yield folder / path.name
        (folder / path.name).replace(path)
