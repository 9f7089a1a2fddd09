"""Paths as users write them, and as DuckDB must be given them."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from featgraph.errors import UsageError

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


def check_suffix(path: Path, allowed: Sequence[str]) -> str:
    """The ending of an output, which says which format to write."""
    if path.suffix.lower() not in allowed:
        raise UsageError(f"--output {path} must end in one of {', '.join(allowed)}.")
    return path.suffix.lower()
