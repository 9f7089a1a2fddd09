"""Folders for working data, which go when the command ends, or at the next after a kill."""

import contextlib
import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from featgraph.errors import FeatgraphError

PREFIX = ".featgraph-scratch-"
NOT_MADE = "no-space-for-scratch"
DISK_FULL = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)

# The folder of the command under way, for writers of files that know no session.
command_folder: ContextVar[Path | None] = ContextVar("command_folder", default=None)
_open_folders: set[Path] = set()


def remove_open_folders() -> None:
    """Remove this process's folders, before it exits abruptly."""
    for folder in list(_open_folders):
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def _in_use(folder: Path) -> Iterator[None]:
    """Mark a folder, for processes in other containers, which cannot see our id."""
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / ".in-use", blocking=False))
        except Timeout:
            raise
        except (OSError, NotImplementedError):
            pass  # Some network file systems have no locks; that is no reason to stop.
        yield


def _sweep(parent: Path) -> None:
    for folder in parent.glob(f"{PREFIX}*-*"):
        owner = folder.name.removeprefix(PREFIX).split("-")[0]
        if owner.isdigit() and not psutil.pid_exists(int(owner)):
            with contextlib.suppress(Timeout):
                # Windows removes no file that is open, so the mark is tried and then let go.
                with _in_use(folder):
                    pass
                shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def scratch_folder(parent: Path, is_needed: bool = True) -> Iterator[Path]:
    """Make a private folder under `parent`, and remove those of processes that have died.

    On a full disk, one that may not be needed is only named, and fails if it is used.
    """
    _sweep(parent)
    try:
        folder = Path(tempfile.mkdtemp(prefix=f"{PREFIX}{os.getpid()}-", dir=parent))
    except OSError as error:
        if is_needed or error.errno not in DISK_FULL:
            raise FeatgraphError(
                f"Cannot write in the folder {parent}: {error.strerror}. "
                "Choose a folder that exists and has room."
            ) from error
        folder = parent / f"{PREFIX}{os.getpid()}-{NOT_MADE}"
    _open_folders.add(folder)
    try:
        with _in_use(folder) if folder.exists() else contextlib.nullcontext():
            yield folder.absolute()
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _open_folders.discard(folder)
