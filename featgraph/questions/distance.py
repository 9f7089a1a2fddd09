"""The mean harmonic distance of the graph."""

import math

import numpy as np

from featgraph.errors import TooLargeError
from featgraph.graph.population import random_key
from featgraph.kernels.features import count_rows, fill_rows
from featgraph.kernels.search import SEARCHES, advance
from featgraph.store import catalog
from featgraph.store.budget import format_size
from featgraph.store.session import Session

# Every node is a source while sources × (links + nodes) stays below this.
WORK = 20_000_000_000
NODES_PER_CALL = 1 << 18


def harmonic_distance(session: Session, seed: int) -> tuple[float | None, int]:
    """n(n − 1) / Σ 1/d(i, j), or None if no node reaches another; and the sources searched."""
    [nodes] = session.arrays("questions/info.node_ids")
    size, undirected = int(nodes.max(initial=0)) + 1, catalog.is_undirected(session)
    arcs = catalog.link_count(session) * (2 if undirected else 1)
    needed = 4 * arcs + 52 * size
    if needed > session.free_bytes:
        limit = format_size(session.budget.limit_for(needed))
        raise TooLargeError(f"--distance holds the links in memory: pass --memory-limit {limit}.")
    session.hold(needed)
    offsets, targets = np.zeros(size + 1, np.int64), np.empty(arcs, np.int32)
    with session.progress.phase("Reading links"):
        for batch, _ in session.array_batches("questions/info.arcs", undirected=undirected):
            count_rows(batch, offsets[1:])
        ends = np.cumsum(offsets, out=offsets)[:-1].copy()
        for batch, ahead in session.array_batches("questions/info.arcs", undirected=undirected):
            fill_rows(batch, ahead, ends, targets)
    count = max(WORK // (arcs + size), SEARCHES)
    generator = np.random.default_rng(random_key(seed, "distance"))
    sources = nodes if count >= len(nodes) else generator.choice(nodes, count, replace=False)
    seen, waves = np.zeros(size, np.uint64), np.zeros((2, size), np.uint64)
    closeness, following = 0.0, np.empty(size, np.int32)
    with session.progress.phase("Searching", len(sources), "sources") as phase:
        for frontier in np.array_split(sources, math.ceil(len(sources) / SEARCHES) or 1):
            phase.done, depth, seen[:] = phase.done + len(frontier), 0, 0
            seen[frontier] = waves[0, frontier] = 1 << np.arange(len(frontier), dtype=np.uint64)
            while len(frontier):
                now, then, found = waves[depth % 2], waves[1 - depth % 2], 0
                for first in range(0, len(frontier), NODES_PER_CALL):
                    part = frontier[first : first + NODES_PER_CALL]
                    found = advance(offsets, targets, part, seen, now, then, following, found)
                frontier, depth = np.sort(following[:found]), depth + 1
                closeness += int(np.bitwise_count(then[frontier]).sum()) / depth
    return (len(sources) * (len(nodes) - 1) / closeness if closeness else None), len(sources)
