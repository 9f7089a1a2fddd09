"""Looking at a file without dropping the lock that this process may hold on it.

DuckDB guards a database with a POSIX lock, and a process loses that lock when it closes *any*
descriptor of the file. Were a notebook's connection to lose it, another process could write, and
the notebook's next write would destroy that work. So no database, input or output is opened, by
DuckDB either, before this module has seen what the process already has open. What a user's own SQL
opens is out of its sight.
"""

import contextlib
import os
import struct
import sys
from collections.abc import Iterator
from pathlib import Path

from featgraph.errors import FeatgraphError

_MAGIC, _MAGIC_AT = b"DUCK", 8


def open_here(path: Path) -> FeatgraphError:
    """The refusal of a database that another connection of this process has open."""
    return FeatgraphError(
        f"{path} is open elsewhere in this program. Close that DuckDB connection first."
    )


def is_database(path: Path) -> bool:
    """Whether a path leads to a DuckDB file."""
    if not path.is_file():
        return False
    if (magic := _read_in_place(path)) is None:
        with path.open("rb") as file:
            magic = file.read(_MAGIC_AT + len(_MAGIC))[_MAGIC_AT:]
    return magic == _MAGIC


if sys.platform == "win32":
    # There a lock belongs to its handle, and closing another does it no harm.

    def _read_in_place(_path: Path) -> bytes | None:
        return None

    def kept(_path: Path) -> contextlib.AbstractContextManager[None]:
        """Let the block open a database."""
        return contextlib.nullcontext()

else:
    import fcntl

    def _descriptors(path: Path) -> dict[int, int]:
        """This process's descriptors of a file, under any of its names, with their access modes."""
        wanted, found = path.stat(), {}
        folder = Path("/proc/self/fd" if sys.platform == "linux" else "/dev/fd")
        for entry in folder.glob("*"):
            number = int(entry.name)
            with contextlib.suppress(OSError):  # It has been closed since it was listed.
                if os.path.samestat(os.fstat(number), wanted):
                    found[number] = fcntl.fcntl(number, fcntl.F_GETFL) & os.O_ACCMODE
        return found

    def _read_in_place(path: Path) -> bytes | None:
        for number in _descriptors(path):
            with contextlib.suppress(OSError):
                return os.pread(number, len(_MAGIC), _MAGIC_AT)
        return None

    def _may_be_locked(number: int) -> bool:
        """Linux can tell that nobody locks a file, so that no connection is behind this."""
        if sys.platform == "linux":
            # A `struct flock` for the whole file, which starts with the type of the lock.
            asked = struct.pack("h30x", fcntl.F_WRLCK)
            with contextlib.suppress(OSError):
                found = fcntl.fcntl(number, fcntl.F_OFD_GETLK, asked)
                return bool(struct.unpack_from("h", found)[0] != fcntl.F_UNLCK)
        return True

    @contextlib.contextmanager
    def kept(path: Path) -> Iterator[None]:
        """Let the block open a database: refuse if it has a writer here, and relock for readers."""
        before = {n: mode for n, mode in _descriptors(path).items() if _may_be_locked(n)}
        if os.O_RDWR in before.values():
            raise open_here(path)
        try:
            yield
        finally:
            for number in _descriptors(path).keys() & before if before else ():
                with contextlib.suppress(OSError):
                    fcntl.lockf(number, fcntl.LOCK_SH | fcntl.LOCK_NB)
