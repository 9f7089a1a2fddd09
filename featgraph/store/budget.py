"""How much memory and how many threads a command may use."""

import math
import os
import re
from dataclasses import dataclass
from typing import TypedDict

import psutil

from featgraph.errors import UsageError, check_whole

# The shares of the memory that are the default limit, here and in DuckDB.
DEFAULT_SHARE, DUCKDB_SHARE = 0.75, 0.8
# The interpreter, the libraries, compiled kernels and the batches in flight.
OVERHEAD = 330_000_000
LEAST_LIMIT = 500_000_000
# DuckDB's limit counts its buffers alone: allocator slack and Arrow results come on top.
SQL_SHARE = 0.75

_UNITS = {"": 1} | {
    f"{prefix}{suffix}": base**power
    for power, prefix in enumerate("kmgt", start=1)
    for suffix, base in (("", 1000), ("i", 1024))
}


class Resources(TypedDict, total=False):
    """What every heavy method accepts beside its own arguments."""

    memory_limit: str | int | None
    threads: int | None
    temp_dir: str | os.PathLike[str] | None
    quiet: bool


def parse_size(size: str | int) -> int:
    """Read a number of bytes.

    >>> parse_size("8GB"), parse_size("1.5 GiB")
    (8000000000, 1610612736)
    """
    match = re.fullmatch(r"(\d+\.?\d*)\s*((?:[kmgt]i?)?)b?", str(size).strip().lower())
    if not match:
        raise UsageError(f"--memory-limit takes a size such as 8GB or 900MB, not {size!r}.")
    return int(float(match[1]) * _UNITS[match[2]])


def format_size(size: float) -> str:
    """Write a number of bytes as `parse_size` reads it."""
    return f"{size / 1e9:.1f}GB" if size >= 1e9 else f"{size / 1e6:.0f}MB"


@dataclass(frozen=True)
class Budget:
    """The memory limit of the whole process, and its threads."""

    limit: int
    threads: int
    share: float = 1.0  # of the --memory-limit that the user sets, if that is a Dask worker's
    machine: float = math.inf  # the most memory that the process could ever have

    @classmethod
    def of(cls, resources: Resources, cores: int, sql_default: int) -> "Budget":
        """Make the budget from what the user asked, and from DuckDB's default threads and memory.

        Those keep within the limits of a control group and of Slurm.
        """
        machine = int(sql_default / DUCKDB_SHARE)
        threads, asked = resources.get("threads"), resources.get("memory_limit")
        check_whole("--threads", threads, 1, 1024)
        if asked is None:
            available = min(machine, psutil.virtual_memory().available)
            limit = max(int(DEFAULT_SHARE * available), LEAST_LIMIT)
        else:
            limit = parse_size(asked)
        if limit < LEAST_LIMIT:
            raise UsageError(
                f"--memory-limit {asked} is too little memory to start in: "
                f"give at least {format_size(LEAST_LIMIT)}."
            )
        return cls(min(limit, machine), threads or cores, machine=machine)

    @property
    def usable(self) -> int:
        """Bytes that DuckDB and the arrays share."""
        return self.limit - OVERHEAD

    @property
    def streaming(self) -> int:
        """Bytes that DuckDB keeps while W is in memory, to stream pairs and store results."""
        return min(max(self.usable // 10, 130_000_000), 2_000_000_000)

    def limit_for(self, arrays: float) -> float:
        """The least --memory-limit that has room for this many bytes of arrays beside DuckDB."""
        return (OVERHEAD + max(arrays / 0.9, arrays + 130_000_000)) / self.share
