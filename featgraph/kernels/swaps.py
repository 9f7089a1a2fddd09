"""Swaps of two links i → j and u → v for i → v and u → j, and the cells in which they differ.

The links of a block stand in a random ring, and each is swapped with the next few.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from featgraph.kernels.jit import Doubles, Ints, Longs, helper, kernel, prefetch
from featgraph.kernels.mixing import AHEAD, Neighbours, is_linked

# What a swap counts for if neither of its new pairs is a link. Each that is one halves that.
WHOLE = 4


class Ring(NamedTuple):
    """The links, block by block."""

    sources: Ints
    targets: Ints
    periods: Ints
    firsts: Ints  # where each link's block starts
    sizes: Ints  # and how many links it has
    counts: NDArray[np.uint8]  # for each link and each step ahead, what that swap counts for
    # The features of link e's source are the row 2e, and those of its target the next.
    offsets: Longs
    indices: Ints
    units: Doubles  # what each link counts for, which is less than 1 if the ring has copies of it


class Room(NamedTuple):
    """For one swap: z_i − z_u and z_j − z_v, in full and as lists, and its cells."""

    signs: NDArray[np.int8]
    listed: Ints
    places: Longs
    values: NDArray[np.float64]


@helper
def partner(ring: Ring, link: int, step: int) -> int:
    """The link so many steps ahead in the ring, or behind."""
    place = link - ring.firsts[link] + step
    size = ring.sizes[link]
    return int(link + step - size * (place >= size) + size * (place < 0))


@helper
def steps(ring: Ring, link: int, reach: int) -> int:
    """How many of the next links a link is swapped with."""
    return int(min(reach, ring.sizes[link] // 2))


@helper
def swap_weight(ring: Ring, link: int, reach: int) -> float:
    """That of one count in a link's block. Each block then weighs as in Mantel and Haenszel."""
    others = ring.sizes[link] - 1
    return float(
        2 * others / (others + 1) / max(min(2 * reach, others), 1) / WHOLE * ring.units[link]
    )


@kernel
def allow(ring: Ring) -> None:
    """Count each swap of four different nodes, once."""
    for e in range(len(ring.sources)):
        for step in range(steps(ring, e, ring.counts.shape[1])):
            f = partner(ring, e, step + 1)
            i, j, u, v = ring.sources[e], ring.targets[e], ring.sources[f], ring.targets[f]
            is_repeat = 2 * (step + 1) == ring.sizes[e] and f < e
            ring.counts[e, step] = WHOLE * (
                i != u and i != v and j != u and j != v and not is_repeat
            )


@kernel
def keep_own(ring: Ring, offsets: Longs, crossed: Ints, groups: Longs) -> None:
    """Drop each swap whose two links cross some group that comes before that of their ring.

    Link e crosses the rising groups crossed[offsets[e] : offsets[e + 1]].
    """
    for e in range(len(ring.sources)):
        for step in range(steps(ring, e, ring.counts.shape[1])):
            f = partner(ring, e, step + 1)
            for own in crossed[offsets[e] : offsets[e + 1]]:
                for other in crossed[offsets[f] : offsets[f + 1]]:
                    if own == other and own < groups[e]:
                        ring.counts[e, step] = 0


@kernel
def halve_linked(ring: Ring, graph: Neighbours, links: tuple[int, int]) -> None:
    """Halve the swaps of some links for each new pair that is among these arcs."""
    for e in range(*links):
        prefetch(graph.offsets, ring.sources[min(e + 4 * AHEAD, links[1] - 1)])
        prefetch(graph.arcs, graph.offsets[ring.sources[min(e + 2 * AHEAD, links[1] - 1)]])
        for step in range(steps(ring, e, ring.counts.shape[1])):
            f = partner(ring, e, step + 1)
            for one, other in ((e, f), (f, e)):
                source, target = ring.sources[one], ring.targets[other]
                ring.counts[e, step] >>= is_linked(graph, source, target, ring.periods[e])


@helper
def _subtract(ring: Ring, row: int, other: int, signs: NDArray[np.int8], listed: Ints) -> int:
    """Put one row less another into `signs`, which is 0, and list where that is not."""
    count, one = 0, np.uint64(1)
    own = np.uint64(ring.offsets[np.uint64(row)]), np.uint64(ring.offsets[np.uint64(row) + one])
    less = (
        np.uint64(ring.offsets[np.uint64(other)]),
        np.uint64(ring.offsets[np.uint64(other) + one]),
    )
    for entry in range(less[0], less[1]):
        signs[np.uint32(ring.indices[entry])] = -1
    for entry in range(own[0], own[1]):
        feature = listed[np.uint64(count)] = np.uint32(ring.indices[entry])
        signs[feature] += 1
        count += signs[feature]
    for entry in range(less[0], less[1]):
        feature = listed[np.uint64(count)] = np.uint32(ring.indices[entry])
        count -= signs[feature]
    return count


@helper
def list_cells(ring: Ring, room: Room, undirected: bool, e: int, f: int) -> int:
    """List (z_i − z_u) ⊗ (z_j − z_v). An undirected cell has h ≤ k, and adds up both ways."""
    x, y, features, count = room.signs[0], room.signs[1], room.signs.shape[1], 0
    rows, columns = room.listed[0], room.listed[1]
    height = np.uint64(_subtract(ring, 2 * e, 2 * f, x, rows))
    width = np.uint64(_subtract(ring, 2 * e + 1, 2 * f + 1, y, columns) if height else 0)
    for a in range(height):
        for b in range(width):
            h, k = np.uint32(rows[a]), np.uint32(columns[b])
            value, place = x[h] * y[k], h * features + k
            if undirected and h != k:
                place = min(h, k) * features + max(h, k)
                value = 0 if h > k and x[k] * y[h] else value + x[k] * y[h]
            room.places[np.uint64(count)], room.values[np.uint64(count)] = place, value
            count += value != 0
    for a in range(height):
        x[np.uint32(rows[a])] = 0
    for b in range(width):
        y[np.uint32(columns[b])] = 0
    return count
