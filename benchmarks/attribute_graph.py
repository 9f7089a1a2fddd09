"""A synthetic directed graph with four attributes, as large as the paper's at scale 1.

The attributes are independent and have many values, so that few nodes agree on all of them, which
is the hard case for sums over groups. A tenth of the values are missing.
"""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from citation_graph import BLOCK, CITATIONS, PAPERS

# For each attribute, its number of values, and the share of links that seek out the same one.
ATTRIBUTES = {"year": (30, 0.1), "country": (200, 0.2), "field": (1_000, 0.3), "lab": (20_000, 0.1)}
MISSING = 0.1


def write(nodes: int, links: int, folder: Path) -> None:
    """Write edges.parquet, and a file for each attribute."""
    rng, values = np.random.default_rng(0), []
    folder.mkdir(parents=True, exist_ok=True)
    for name, (count, _) in ATTRIBUTES.items():
        weights = 1 / (np.arange(count) + 20.0)
        values.append(rng.choice(count, nodes, p=weights / weights.sum()).astype(np.int32))
        known = np.flatnonzero(rng.random(nodes) > MISSING).astype(np.int32)
        table = pa.table({"node": known, "feature": values[-1][known]})
        pq.write_table(table, folder / f"{name}.parquet")
    values.append(np.zeros(nodes, np.int32))  # The other links go anywhere.
    shares = [share for _, share in ATTRIBUTES.values()]
    members = [np.argsort(own, kind="stable").astype(np.int32) for own in values]
    starts = [np.append(0, np.bincount(own).cumsum()) for own in values]
    activity = rng.lognormal(0, 1, nodes)
    degrees = rng.poisson(activity * links / activity.sum())
    schema = pa.schema({"source": pa.int32(), "target": pa.int32()})
    with pq.ParquetWriter(folder / "edges.parquet", schema) as writer:
        for first in range(0, nodes, BLOCK):
            block = degrees[first : first + BLOCK]
            sources = np.repeat(np.arange(first, first + len(block), dtype=np.int32), block)
            kinds = rng.choice(len(values), len(sources), p=[*shares, 1 - sum(shares)])
            targets = np.empty_like(sources)
            for kind, (own, listed, start) in enumerate(zip(values, members, starts, strict=True)):
                value = own[sources[kinds == kind]]
                places = (start[value + 1] - start[value]) * rng.random(len(value)) ** 2
                targets[kinds == kind] = listed[start[value] + places.astype(np.int64)]
            writer.write_table(pa.table([sources, targets], schema=schema))


def at_scale(scale: float, work: Path) -> Path:
    """The folder of the graph's files, which are written if need be."""
    folder = work / f"attributes-{scale:g}"
    if not (done := folder / "done").exists():
        write(int(PAPERS * scale), int(CITATIONS * scale), folder)
        done.touch()
    return folder
