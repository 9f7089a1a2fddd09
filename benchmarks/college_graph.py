"""Synthetic friendships at colleges. Scale 1 has the size of 89 colleges of Facebook100.

    python benchmarks/college_graph.py SCALE FOLDER

A student seeks half of their friends in their year and a tenth in their dorm, and none elsewhere
than in their college. Some are far more active than others.
"""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

COLLEGES, SIZES = 89, (800, 18_700)
VALUES = {"gender": 2, "year": 6, "dorm": 60, "major": 80}
SHARES = {"year": 0.5, "dorm": 0.1, "college": 0.4}


def college(rng, students: int, each: int = 40, first: int = 0) -> tuple[pa.Table, pa.Table]:
    """Its links, `each` for a student, and its table of nodes, numbered from `first`."""
    codes = {name: rng.integers(count, size=students) for name, count in VALUES.items()}
    activity, parts = rng.lognormal(0, 0.9, students), []
    for name, share in SHARES.items():
        groups = codes.get(name, np.zeros(students, int))
        for members in (np.flatnonzero(groups == one) for one in np.unique(groups)):
            weights = activity[members]
            count = round(each * students * share * weights.sum() / activity.sum())
            parts.append(rng.choice(members, (2, count), p=weights / weights.sum()))
    sources, targets = np.hstack(parts) + first
    nodes = {"id": np.arange(students) + first} | codes
    for name in ("dorm", "major"):  # No two colleges have one in common.
        nodes[name] = codes[name] + first
    links = pa.table({"source": sources, "target": targets}).filter(sources != targets)
    return links, pa.table(nodes)


def write(scale: float, folder: Path) -> None:
    """edges.parquet, which has no direction, and nodes.parquet."""
    rng, links, nodes, first = np.random.default_rng(0), [], [], 0
    for number, size in enumerate(rng.integers(*SIZES, round(COLLEGES * scale))):
        own = college(rng, size, first=first)
        links.append(own[0])
        nodes.append(own[1].append_column("college", [np.full(size, number)]))
        first += size
    folder.mkdir(parents=True, exist_ok=True)
    for name, tables in (("edges", links), ("nodes", nodes)):
        pq.write_table(pa.concat_tables(tables), folder / f"{name}.parquet")


if __name__ == "__main__":
    write(float(sys.argv[1]), Path(sys.argv[2]))
