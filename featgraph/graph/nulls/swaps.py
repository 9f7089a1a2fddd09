"""Pairs of links of one block, each against the pair that has their targets swapped.

A swap changes no node's degree towards any stratum, so whatever goes by those cancels in it.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from featgraph.graph.nulls.adjacency import Adjacency
from featgraph.graph.nulls.closed_groups import ClosedGroups
from featgraph.graph.nulls.margins import SOURCE, Margins
from featgraph.graph.population import Population, random_key
from featgraph.graph.strata import block_keys, layers
from featgraph.graph.terms.rows import NodePairs
from featgraph.kernels import swaps as kernels
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.kernels.swaps import Ring
from featgraph.store.session import BATCH_ROWS, Session

MOST_LINKS = 2_000_000
# More swaps for each link leave less to the seed. A graph gets as many as keep the swaps, and the
# cells that they read, within these numbers.
FEWEST_STEPS, MOST_STEPS = 3, 100
AFFORDABLE_SWAPS, AFFORDABLE_CELLS = 2_000_000, 20_000_000
BYTES_PER_LINK, BYTES_PER_ENTRY = 80, 2 * 8
# Under terms on numbers, a link is swapped among about so many whose sources are near its own.
NEAR_LINKS = 400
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


class Tilt(NamedTuple):
    """How the terms of a null model make some pairs likelier than the degrees alone would."""

    log_factors: Callable[[Session, NodePairs], Doubles]
    # By slot, an order in which nodes that the terms take as near lie together.
    places: Longs | None


class Drawn(NamedTuple):
    """The swaps of a graph. The ring's first `links` are the sample, and the rest copies."""

    ring: Ring
    links: int
    closed: ClosedGroups
    kept: float  # the share of the swaps that the null model has let stand
    limits: list[str]  # a sentence, if they leave out some links


def draw(
    session: Session, margins: Margins, observed: Doubles, expected: Doubles, tilt: Tilt | None
) -> Drawn:
    """Draw them, given the arcs of each cell of the diagonal and those that the degrees predict."""
    with session.progress.phase("Swapping links"):
        sample = margins.sample(session, MOST_LINKS)
        links = sample.shape[1]
        reach = _reach(links, (np.diff(margins.offsets)[sample[:2]].sum() / links) ** 2)
        ends, firsts, sizes = _by_block(sample, margins, tilt.places if tilt else None)
        closed = ClosedGroups.of(margins, observed, expected, links, reach)
        ring = _ring_with_copies(margins, closed, ends, firsts, sizes, reach)
        is_free = tilt is None and margins.population.possible.beyond_sides.are_all
        kept = 1.0 if is_free else _thin(session, margins.population, ring, tilt)
        if not margins.is_weighted:  # With weights, a pair that is linked can still gain some.
            with Adjacency.of(session, margins) as adjacency:
                for _, neighbours in adjacency.spans(SOURCE):
                    halve = functools.partial(kernels.halve_linked, ring, neighbours)
                    session.for_each(halve, chunks(len(ring.sources), reach))
    limits = []
    if margins.is_weighted and margins.links > MOST_LINKS:
        limits.append(
            f"The fit is on {links:,} of the {margins.links:,} links, drawn in proportion to "
            f"their weights: it takes at most {MOST_LINKS:,}."
        )
    elif not margins.is_weighted and links < margins.links:
        limits.append(
            f"The fit is on a random {links:,} of the {margins.links:,} links: "
            f"it takes at most {MOST_LINKS:,}."
        )
    return Drawn(ring, links, closed, kept, limits)


def _thin(session: Session, population: Population, ring: Ring, tilt: Tilt | None) -> float:
    """Keep each swap with the chance that Metropolis' rule gives it under the null model.

    Links and their swaps are then equally likely unless a cell matters, so the terms cancel as the
    degrees do. A swap that makes an impossible pair has no chance. Return the share that is kept.
    """

    def logs(e: Ints, f: Ints) -> Doubles:
        sources, targets = population.nodes[ring.sources[e]], population.nodes[ring.targets[f]]
        pairs = NodePairs(sources, targets, ring.periods[e].astype(np.uint8))
        own = tilt.log_factors(session, pairs) if tilt else 0.0
        return np.where(population.possible.allow(session, pairs), own, -np.inf)

    every, before = np.arange(len(ring.sources), dtype=np.int32), np.count_nonzero(ring.counts)
    of_links, lots = logs(every, every), np.random.default_rng(random_key(population.seed, "thin"))
    for e, f in partners(ring):
        gains = logs(e, f) + logs(f, e) - of_links[e] - of_links[f]
        is_dropped = gains < -lots.exponential(size=len(e))
        e, f = e[is_dropped], f[is_dropped]
        ring.counts[e, (f - e - 1) % ring.sizes[e]] = 0
    kept = (np.count_nonzero(ring.counts) + 1) / (before + 1)
    ring.units[:] /= kept
    return float(kept)


def _ring_with_copies(
    margins: Margins, closed: ClosedGroups, ends: Ints, firsts: Ints, sizes: Ints, reach: int
) -> Ring:
    """A swap of links that both cross some closed groups counts only in the first one's ring."""
    units = np.full(len(sizes), unit_of(margins.population, len(sizes)))
    groups = np.full(len(sizes), len(closed.features))
    if len(closed.features):
        copies = closed.copies(margins, ends, firsts, sizes)
        ends, units = np.hstack([ends, copies.ends]), np.append(units, units[0] * copies.shares)
        firsts, sizes = np.append(firsts, copies.firsts), np.append(sizes, copies.sizes)
        groups = np.append(groups, copies.groups)
    z = margins.z[ends[:2].T.ravel()]
    rows = z.indptr.astype(np.int64), z.indices.astype(np.int32, copy=False)
    counts = np.zeros((len(sizes), reach), np.uint8)
    ring = Ring(ends[0], ends[1], ends[2], firsts, sizes, counts, *rows, units)
    kernels.allow(ring)
    if len(closed.features):
        crossed = closed.crossed_by(margins.z, ends)
        kernels.keep_own(
            ring, crossed.indptr.astype(np.int64), crossed.indices.astype(np.int32), groups
        )
    return ring


def _by_block(ends: Ints, margins: Margins, places: Longs | None) -> tuple[Ints, Ints, Ints]:
    """Sort a sample of links by block. Give it, and the start and size of each link's block.

    With `places`, a block is cut by those of its sources, which a swap leaves as they are.
    """
    if margins.undirected:
        ends = np.where(np.greater(*margins.strata[ends[:2]]), ends[[1, 0, 2]], ends)
    blocks = block_keys(*layers(margins.strata, ends))
    if places is not None:
        order = np.lexsort((places[ends[0]], blocks))
        _, starts, sizes = np.unique(blocks[order], return_index=True, return_counts=True)
        starts, sizes = starts.repeat(sizes), sizes.repeat(sizes)
        parts = (np.arange(len(order)) - starts) * np.maximum(sizes // NEAR_LINKS, 1) // sizes
        blocks[order] = starts + parts
    ends = ends.take(np.argsort(blocks, kind="stable"), axis=1)
    sizes = np.unique(blocks, return_counts=True)[1]
    firsts, sizes = np.repeat([sizes.cumsum() - sizes, sizes], sizes, axis=1).astype(np.int32)
    return ends, firsts, sizes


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


def listed(drawn: Drawn) -> Iterator[list[NDArray[Any]]]:
    """The links, and then the two new pairs of each swap, as (sources, targets, is_link)."""
    ring, links = drawn.ring, drawn.links
    yield [ring.sources[:links], ring.targets[:links], np.ones(links, np.bool_)]
    for e, f in partners(ring):
        sources, targets = ring.sources[np.c_[e, f].ravel()], ring.targets[np.c_[f, e].ravel()]
        yield [sources, targets, np.zeros(len(sources), np.bool_)]


def linked_share(drawn: Drawn) -> float:
    """The share of the swaps' new pairs that are links. With weights, none counts as one."""
    swaps = np.bincount(drawn.ring.counts[: drawn.links].ravel(), minlength=kernels.WHOLE + 1)
    with_one, with_two = swaps[kernels.WHOLE // 2], swaps[kernels.WHOLE // 4]
    return float((with_one / 2 + with_two) / max(swaps[1:].sum(), 1))


def _reach(links: int, cells_per_swap: float) -> int:
    swaps = min(AFFORDABLE_SWAPS, AFFORDABLE_CELLS / max(cells_per_swap, 1))
    return min(max(int(swaps / max(links, 1)), FEWEST_STEPS), MOST_STEPS)
