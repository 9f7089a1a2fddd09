"""ZᵀAZ: the links between each two features.

SQL counts. The cells of the links are listed for it in order, so that it needs no hash table. They
come row by row: a row's *reach* is the targets of the links whose source has its feature.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from featgraph.graph.encoding import Encoding
from featgraph.kernels import counts as kernels
from featgraph.kernels.jit import Ints, Longs
from featgraph.store.ranges import row_ranges
from featgraph.store.session import Session

QUERY_CELLS = 1 << 20


def reach_bytes(encoding: Encoding, links: int) -> int:
    """The memory in which the reach of all rows is found in one pass over the links."""
    return int(4 * links * (2 if encoding.population.undirected else 1) * encoding.mean_width)


def counted_cells(
    session: Session, encoding: Encoding, max_bytes: int
) -> Iterator[tuple[Ints, Ints, Longs]]:
    """Batches of (h, k, links) for the cells that have a link, in order."""
    # The last row of a query may go on in the next, so it waits here.
    row, waiting = 0, np.zeros(len(encoding.support), np.int64)

    def finished() -> tuple[Ints, Ints, Longs]:
        k = np.flatnonzero(waiting).astype(np.int32)
        links, waiting[k] = waiting[k], 0
        return np.full_like(k, row), k, links

    with session.apart() as own:
        for listed in session.ahead(_listed(session, encoding, max_bytes)):
            cells, links = own.arrays(
                "learning/matrices/counts.runs", listed=listed, total=len(listed)
            )
            h, k = (cells >> 32).astype(np.int32), cells.astype(np.int32)
            first, last = np.searchsorted(h, np.array([row + 1, h[-1]], np.int32))
            waiting[k[:first]] += links[:first]
            if first < len(h):
                yield finished()
                yield h[first:last], k[first:last], links[first:last]
                row, waiting[k[last:]] = int(h[-1]), links[last:]
    yield finished()


def _listed(session: Session, encoding: Encoding, max_bytes: int) -> Iterator[pa.Table]:
    """A `cell` for each link in each cell. Rows rise throughout, and cells within a table."""
    for first, ends, reached in _reaches(session, encoding, max_bytes):
        entry = 0
        while entry < len(reached):
            cells = np.empty(QUERY_CELLS + encoding.widest, np.int64)
            entry, count = kernels.list_cells(encoding.z, first, ends, reached, entry, cells)
            if count:
                cells[:count].sort()
                yield pa.table({"cell": cells[:count]})
        del reached


def _reaches(
    session: Session, encoding: Encoding, max_bytes: int
) -> Iterator[tuple[int, Longs, Ints]]:
    """As many rows at a time as there is room for: the first, where each ends, and their reach."""
    sizes = np.zeros(len(encoding.support), np.int64)
    for sources, _ in _arcs(session, encoding):
        kernels.count_reach(encoding.z, sources, sizes)
    # A range can come out at twice the size that is asked for.
    most = max_bytes // 4 + 1 if sizes.sum() <= max_bytes // 4 else max(max_bytes // 8, 1)
    for first, last in row_ranges(sizes, most):
        own = sizes[first:last]
        if own[0] > most:  # Even this one row does not fit, so it goes in parts.
            for sources, targets in _arcs(session, encoding):
                reached, ends = np.empty_like(targets), np.zeros(1, np.int64)
                kernels.fill_reach(encoding.z, sources, targets, first, ends, reached)
                yield first, ends, reached[: ends[0]]
            continue
        reached, ends = np.empty(own.sum(), np.int32), np.cumsum(own) - own
        for sources, targets in _arcs(session, encoding):
            kernels.fill_reach(encoding.z, sources, targets, first, ends, reached)
        yield first, ends, reached
        del reached


def _arcs(session: Session, encoding: Encoding) -> Iterator[list[Ints]]:
    population = encoding.population
    values = population.folding | {"fold": encoding.fold, "undirected": population.undirected}
    return session.array_batches("learning/matrices/counts.arcs", **values)
