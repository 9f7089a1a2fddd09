"""Paths as users write them, and as DuckDB must be given them."""

import os
import re
from pathlib import Path

PathLike = str | os.PathLike[str]


def to_path(path: PathLike) -> Path:
    """A path with `~` for the home folder, which no shell expands in Python or on Windows."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib fails on a name such as ~x.csv)


def destination(path: Path) -> Path:
    """Where a path leads, whether or not a file is there yet."""
    return Path(os.path.realpath(path)) if path.is_symlink() else path


def literal(path: Path) -> str:
    """A path as DuckDB, which takes every path that it reads for a glob, must be given it."""
    return re.sub(r"[*?\[]", r"[\g<0>]", str(path.absolute()))
