"""From pairs of nodes to the addresses of their cells in W.

Learning and scoring wait on memory. So they first work out where the cells of a block of pairs
should be, which touches no cell, and then walk that list while prefetching a fixed way ahead.
"""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.features import Features, row_factor
from featgraph.kernels.jit import Doubles, Ints, Longs, helper, prefetch
from featgraph.kernels.matrix import (
    CAPACITY,
    DIAGONAL,
    HEAD,
    INTERCEPT,
    SHARED_CELLS,
    START,
    Matrix,
    home,
    probe,
)

BLOCK_PAIRS, BLOCK_CELLS = 128, 2048
CELLS_AHEAD, PAIRS_AHEAD = 96, 12
# A kernel returns after this many cells, so that Python can show progress and hear Ctrl-C.
CELLS_PER_CALL = 20_000_000
BYTES_PER_CELL = 28


class Block(NamedTuple):
    """Working space. Pair p has the cells from cell_ends[p] to cell_ends[p + 1]; so for hashed."""

    addresses: Longs
    x: Doubles  # the entries of z_i ⊗ z_j
    hashed: Ints  # the cells that lie in tails, as (place in `addresses`, h, k)
    cell_ends: Longs
    hashed_ends: Longs


def new_block(widest: int) -> Block:
    """Make working space for nodes of at most `widest` features."""
    size = BLOCK_CELLS + widest * widest + SHARED_CELLS + CELLS_AHEAD
    ends = np.zeros((2, BLOCK_PAIRS + 1), np.int64)
    return Block(np.zeros(size, np.int64), np.zeros(size), np.zeros((size, 3), np.int32), *ends)


@helper
def locate(
    w: Matrix, z: Features, sources: Ints, targets: Ints, first: int, shared: bool, block: Block
) -> int:
    """List the cells of some pairs from `first` on, and the `shared` ones. Return how many pairs."""
    cells = hashed = pairs = 0
    final = len(sources) - 1
    while first + pairs <= final and pairs < BLOCK_PAIRS and cells < BLOCK_CELLS:
        t = first + pairs
        far, near = min(t + 2 * PAIRS_AHEAD, final), min(t + PAIRS_AHEAD, final)
        prefetch(z.offsets, sources[far])
        prefetch(z.offsets, targets[far])
        prefetch(z.indices, z.offsets[sources[near]])
        prefetch(z.indices, z.offsets[targets[near]])

        a0, a1 = z.offsets[sources[t]], z.offsets[sources[t] + 1]
        b0, b1 = z.offsets[targets[t]], z.offsets[targets[t] + 1]
        factor = row_factor(z, a0, a1) * row_factor(z, b0, b1)
        overlap = 0.0
        for a in range(a0, a1):
            h = z.indices[np.uint64(a)]
            start, head, capacity = w.rows[h, START], w.rows[h, HEAD], w.rows[h, CAPACITY]
            tail = start + head * w.width + 1
            source_value = factor * z.scale[h]
            for b in range(b0, b1):
                k = z.indices[np.uint64(b)]
                in_tail = k >= head
                in_head = start + k * w.width
                slot = tail + home(k, capacity) * (w.width + 1)
                x = source_value * z.scale[np.uint32(k)]
                block.addresses[np.uint64(cells)] = in_head + (slot - in_head) * in_tail
                block.x[np.uint64(cells)] = x
                entry = block.hashed[np.uint64(hashed)]
                entry[0], entry[1], entry[2] = cells, h, k
                hashed += in_tail
                cells += 1
                if shared and h == k:
                    overlap += x
        if shared:
            block.addresses[cells], block.x[cells] = INTERCEPT * w.width, 1.0
            block.addresses[cells + 1], block.x[cells + 1] = DIAGONAL * w.width, overlap
            cells += SHARED_CELLS
        pairs += 1
        block.cell_ends[pairs], block.hashed_ends[pairs] = cells, hashed
    for c in range(min(cells, CELLS_AHEAD)):
        prefetch(w.values, block.addresses[c])
    return pairs


@helper
def resolve(w: Matrix, block: Block, pair: int) -> int:
    """Search the tails for a pair's cells. Keep the missing ones in `hashed`; return their end."""
    missing = block.hashed_ends[pair]
    for index in range(block.hashed_ends[pair], block.hashed_ends[pair + 1]):
        entry, kept = block.hashed[np.uint64(index)], block.hashed[np.uint64(missing)]
        c, h, k = entry[0], entry[1], entry[2]
        address = probe(w, h, k, block.addresses[np.uint32(c)])
        block.addresses[np.uint32(c)] = address
        kept[0], kept[1], kept[2] = c, h, k
        missing += w.words[np.uint64(address - 1)] == 0
    return int(missing)
