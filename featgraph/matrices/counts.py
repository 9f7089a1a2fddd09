"""ZᵀAZ: the links between each two features.

SQL counts. The cells of the links are listed for it by rows of W, so that few groups are open at a
time, and they stay in cache. A row's *reach* is the targets of the links whose source has its
feature.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from featgraph.kernels import counts as kernels
from featgraph.kernels.jit import Ints, Longs
from featgraph.matrices.encoding import Encoding
from featgraph.store.ranges import row_ranges
from featgraph.store.session import BATCH_ROWS, Session

# One query counts about so many listed cells, or fewer if DuckDB has under so many bytes for each.
QUERY_CELLS, BYTES_PER_CELL = 8_000_000, 60


def reach_bytes(encoding: Encoding, links: int) -> int:
    """The memory in which the reach of all rows is found in one pass over the links."""
    return int(4 * links * (2 if encoding.population.undirected else 1) * encoding.mean_width)


def listed_cells(session: Session, encoding: Encoding, room: int) -> Iterator[Iterator[pa.Table]]:
    """For one range of rows after another, a stream with a `cell` for each link in each cell."""
    sizes = np.zeros(len(encoding.support), np.int64)
    for sources, _ in _arcs(session, encoding):
        kernels.count_reach(encoding.z, sources, sizes)
    # A range can come out at twice the size that is asked for.
    most = max(room // 4, 2) if sizes.sum() <= room // 4 else max(room // 8, 1)
    query_cells = min(QUERY_CELLS, session.budget.streaming // BYTES_PER_CELL)
    query_reach = int(query_cells / max(encoding.mean_width, 1)) + 1
    for first, last in row_ranges(sizes, most):
        if sizes[first] > most:
            yield _long_row(session, encoding, first)
            continue
        own = sizes[first:last]
        reached, ends = np.empty(own.sum(), np.int32), np.cumsum(own) - own
        for sources, targets in _arcs(session, encoding):
            kernels.fill_reach(encoding.z, sources, targets, first, ends, reached)
        for a, b in row_ranges(own, query_reach):
            yield _cells(encoding, first + a, ends[a:b], reached, int(ends[a] - own[a]))
        del reached


def _arcs(session: Session, encoding: Encoding) -> Iterator[list[Ints]]:
    population = encoding.population
    values = population.folding | {"fold": encoding.fold, "undirected": population.undirected}
    return session.array_batches("matrices/counts.arcs", **values)


def _cells(
    encoding: Encoding, first: int, ends: Longs, reached: Ints, entry: int
) -> Iterator[pa.Table]:
    while entry < ends[-1]:
        cells = np.empty(BATCH_ROWS + encoding.widest, np.int64)
        entry, count = kernels.list_cells(encoding.z, first, ends, reached, entry, cells)
        yield pa.table({"cell": cells[:count]})


def _long_row(session: Session, encoding: Encoding, h: int) -> Iterator[pa.Table]:
    """A row whose reach does not fit in memory goes straight from the links to the count."""
    for sources, targets in _arcs(session, encoding):
        reached, ends = np.empty_like(targets), np.zeros(1, np.int64)
        kernels.fill_reach(encoding.z, sources, targets, h, ends, reached)
        yield from _cells(encoding, h, ends, reached[: ends[0]], 0)
