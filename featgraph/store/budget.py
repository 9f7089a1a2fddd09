"""How much memory and how many threads a command may use."""

import os
import re
from dataclasses import dataclass
from typing import TypedDict

from featgraph.errors import UsageError, check_whole
from featgraph.store import machine

DEFAULT_SHARE = 0.75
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

    @classmethod
    def of(cls, resources: Resources) -> "Budget":
        """Make the budget from what the user asked and what the machine has."""
        threads, asked = resources.get("threads"), resources.get("memory_limit")
        check_whole("--threads", threads, 1, 1024)
        threads = threads or machine.cores()
        if asked is None:
            limit = max(int(DEFAULT_SHARE * machine.available_memory(threads)), LEAST_LIMIT)
        elif (limit := parse_size(asked)) < LEAST_LIMIT:
            raise UsageError(
                f"--memory-limit {asked} is too little memory to start in: "
                f"give at least {format_size(LEAST_LIMIT)}."
            )
        return cls(min(limit, machine.most_memory()), threads)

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
