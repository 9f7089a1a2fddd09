"""Pairs of links of one block, each against the pair that has their targets swapped.

A swap changes no node's degree towards any stratum, so whatever goes by those cancels in it.
"""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from featgraph.kernels import swaps as kernels
from featgraph.kernels.jit import Ints, Longs
from featgraph.kernels.swaps import Ring
from featgraph.nulls.adjacency import Adjacency
from featgraph.nulls.margins import SOURCE, Margins, block_keys
from featgraph.pairs.population import Population
from featgraph.store.session import BATCH_ROWS, Session

MOST_LINKS = 2_000_000
# More swaps for each link leave less to the seed. A graph gets as many as keep the swaps, and the
# cells that they read, within these numbers.
FEWEST_STEPS, MOST_STEPS = 3, 100
AFFORDABLE_SWAPS, AFFORDABLE_CELLS = 2_000_000, 20_000_000
BYTES_PER_LINK, BYTES_PER_ENTRY = 80, 2 * 8
CHUNK = 1 << 16  # of swaps, between looks at whether to stop


def ring_bytes(population: Population, width: float) -> int:
    """The memory for the swaps of a graph whose nodes have so many features."""
    links = population.sample_size(population.links, MOST_LINKS)
    return int(links * (BYTES_PER_LINK + BYTES_PER_ENTRY * width + _reach(links, 1)))


def unit_of(population: Population, links: int) -> float:
    """What each link of a sample of so many counts for."""
    return min(population.weights.effective_links / links, 1.0) if population.weights else 1.0


def cells_per_swap(ring: Ring) -> float:
    """About the cells in which a swap differs from its links."""
    return max(len(ring.indices) / max(len(ring.sources), 1), 1) ** 2


def draw(session: Session, margins: Margins) -> tuple[Ring, list[str]]:
    """The swaps, and a sentence if they leave out some links."""
    with session.progress.phase("Swapping links"):
        sample = margins.sample(session, MOST_LINKS)
        ends, firsts, sizes = by_block(sample, margins.strata, margins.undirected)
        z, links = margins.z[ends.T.ravel()], len(sizes)
        reach, unit = _reach(links, (z.nnz / links) ** 2), unit_of(margins.population, links)
        rows = z.indptr.astype(np.int64), z.indices.astype(np.int32, copy=False)
        ring = ring_of(ends, firsts, sizes, rows, reach, unit)
        if margins.is_weighted:  # A pair that is linked can still gain weight.
            return ring, [
                f"The fit is on {links:,} of the {margins.links:,} links, drawn in proportion to "
                f"their weights: it takes at most {MOST_LINKS:,}."
            ] * (margins.links > MOST_LINKS)
        with Adjacency.of(session, margins) as adjacency:
            for _, neighbours in adjacency.spans(SOURCE):
                halve = functools.partial(kernels.halve_linked, ring, neighbours)
                session.for_each(halve, chunks(links, ring.counts.shape[1]))
    used = f"The fit is on a random {links:,} of the {margins.links:,} links"
    return ring, [f"{used}: it takes at most {MOST_LINKS:,}."] * (links < margins.links)


def by_block(links: Ints | list[Ints], strata: Ints, undirected: bool) -> tuple[Ints, Ints, Ints]:
    """Sort some links by block. Give their ends, and the start and size of each one's block."""
    ends = np.array(links)
    if undirected:
        ends = np.where(np.greater(*strata[ends]), ends[::-1], ends)
    blocks = block_keys(*strata[ends])
    ends = ends.take(np.argsort(blocks, kind="stable"), axis=1)
    sizes = np.unique(blocks, return_counts=True)[1]
    firsts, sizes = np.repeat([sizes.cumsum() - sizes, sizes], sizes, axis=1).astype(np.int32)
    return ends, firsts, sizes


def ring_of(
    ends: Ints, firsts: Ints, sizes: Ints, rows: tuple[Longs, Ints], reach: int, unit: float
) -> Ring:
    """The swaps of such links up to `reach` steps ahead. Each link has two of the `rows`."""
    ring = Ring(
        ends[0], ends[1], firsts, sizes, np.zeros((len(sizes), reach), np.uint8), *rows, unit
    )
    kernels.allow(ring)
    return ring


def chunks(count: int, swaps_each: float) -> list[tuple[int, int]]:
    """Ranges of links or nodes that have about so many swaps each."""
    step = max(int(CHUNK / swaps_each), 1)
    return [(first, min(first + step, count)) for first in range(0, count, step)]


def partners(ring: Ring) -> Iterator[tuple[Ints, Ints]]:
    """The two links of each swap, in batches that are not empty."""
    step = max(BATCH_ROWS // ring.counts.shape[1], 1)
    for first in range(0, len(ring.sources), step):
        e, ahead = np.array(np.nonzero(ring.counts[first : first + step]), np.int32)
        e += first
        if len(e):
            yield e, ring.firsts[e] + (e - ring.firsts[e] + ahead + 1) % ring.sizes[e]


def listed(ring: Ring) -> Iterator[list[NDArray[Any]]]:
    """The links, and then the two new pairs of each swap, as (sources, targets, is_link)."""
    yield [ring.sources, ring.targets, np.ones(len(ring.sources), np.bool_)]
    for e, f in partners(ring):
        sources, targets = ring.sources[np.c_[e, f].ravel()], ring.targets[np.c_[f, e].ravel()]
        yield [sources, targets, np.zeros(len(sources), np.bool_)]


def steps_for(links: int, swaps: float) -> int:
    """The steps ahead that give so many links about so many swaps."""
    return min(max(int(swaps / max(links, 1)), FEWEST_STEPS), MOST_STEPS)


def _reach(links: int, cells_per_swap: float) -> int:
    return steps_for(links, min(AFFORDABLE_SWAPS, AFFORDABLE_CELLS / max(cells_per_swap, 1)))
