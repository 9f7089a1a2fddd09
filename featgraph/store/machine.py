"""The memory and cores that this process may use: the machine's, or less if a job limits them."""

import math
import os
import sys
from pathlib import Path

import psutil

CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# Address space that is mapped and not resident: for libraries, and for the stacks and heaps of each
# thread's helpers.
MAPPED_BYTES, MAPPED_BYTES_PER_THREAD = 1_700_000_000, 250_000_000


def most_memory() -> int:
    """The bytes that the machine has, or the container if that is less."""
    return min([int(psutil.virtual_memory().total), *_cgroup_memory("max", "limit_in_bytes")])


def available_memory(threads: int) -> int:
    """The bytes that are free, within what a container, Slurm and `ulimit -v` allow."""
    limits = [psutil.virtual_memory().available, most_memory(), *_cgroup_memory("high")]
    per_cpu = _slurm("MEM_PER_CPU") * (_slurm("CPUS_ON_NODE") or 1)
    limits.append(2**20 * (_slurm("MEM_PER_NODE") or per_cpu))
    if sys.platform == "linux" and (space := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(max(space - MAPPED_BYTES - MAPPED_BYTES_PER_THREAD * threads, space // 4))
    return int(min(filter(None, limits)))


def cores() -> int:
    """The fewest that the machine, the process's affinity, Slurm or a container's quota allow."""
    limits = [os.cpu_count() or 1, _slurm("CPUS_PER_TASK"), _slurm("CPUS_ON_NODE")]
    if sys.platform != "darwin":
        limits.append(len(psutil.Process().cpu_affinity()))
    for quota, *period in _cgroup_values("cpu", "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
        limits += [math.ceil(quota / length) for length in period]
    return min(filter(None, limits))


def _slurm(name: str) -> int:
    """A number from the job's environment, or 0, which to Slurm too means no limit."""
    value = os.environ.get(f"SLURM_{name}", "")
    return int(value) if value.isdecimal() else 0


def _cgroup_memory(*kinds: str) -> list[int]:
    return [limit for kind in kinds for [limit] in _cgroup_values("memory", f"memory.{kind}")]


def _cgroup_values(controller: str, *names: str) -> list[list[int]]:
    """The numbers in these files, for each enclosing group of version 1 or 2 that sets them."""
    lines = OWN_CGROUPS.read_text().splitlines() if OWN_CGROUPS.exists() else []
    own = [Path(line.split(":", 2)[2].lstrip("/")) for line in lines]
    groups = {Path(), *own, *(parent for group in own for parent in group.parents)}
    found = []
    for folder in (root / group for root in (CGROUPS, CGROUPS / controller) for group in groups):
        files = (folder / name for name in names if os.access(folder / name, os.R_OK))
        words = [word for file in files for word in file.read_text().split()]
        found += [list(map(int, words))] if words and all(map(str.isdecimal, words)) else []
    return found
