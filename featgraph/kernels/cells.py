"""From pairs of nodes to the addresses of their cells in W.

Learning and scoring wait on memory. So they `locate` each pair's cells some way ahead of its
turn, which asks for their cache lines but reads none, and `resolve` them when the turn comes.
Pairs come as `gather` leaves them: pair t has the rows 2t and 2t + 1 of z.
Indices are cast to unsigned in the inner loops, which spares numba's check for negative ones.
"""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.features import Features, row_factor
from featgraph.kernels.jit import LINE, Doubles, Longs, first_match, helper, prefetch
from featgraph.kernels.matrix import (
    BUCKETS,
    DIAGONAL,
    HEAD,
    INTERCEPT,
    NOWHERE,
    TAIL,
    Matrix,
    find,
    scatter,
)

BLOCK_PAIRS, BLOCK_CELLS = 256, 2048
CELLS_AHEAD = 80
# A kernel returns after this many cells, so that Python can show progress and hear Ctrl-C.
CELLS_PER_CALL = 10_000_000
BYTES_PER_CELL = 24


class Block(NamedTuple):
    """The cells of a run of pairs, by target feature, then source feature.

    Pair p has those from `cell_ends[p]` to `cell_ends[p + 1]`, and likewise in `hashed`.
    """

    addresses: Longs  # for a cell in a tail, its first bucket until it is resolved
    x: Doubles  # the entries of z_i ⊗ z_j
    hashed: Longs  # the cells in tails: their key in the high half, their place in the low
    cell_ends: Longs
    hashed_ends: Longs
    weighted: bool  # whether any x differs from 1


def new_block(z: Features, widest: int) -> Block:
    """Make working space for nodes of at most `widest` features."""
    size = BLOCK_CELLS + widest**2 + 2
    weighted = bool(z.row_norm) or not np.isin(z.scale, (0, 1)).all()
    addresses, hashed = np.zeros((2, size), np.int64)
    cell_ends, hashed_ends = np.zeros((2, BLOCK_PAIRS + 1), np.int64)
    return Block(addresses, np.ones(size), hashed, cell_ends, hashed_ends, weighted)


@helper
def rows_of(z: Features, t: int) -> tuple[int, int, int]:
    """Where in `z.indices` the features of pair t start, change to the target's, and end."""
    i = np.uint32(2 * t)
    return z.offsets[i], z.offsets[i + np.uint32(1)], z.offsets[i + np.uint32(2)]


@helper
def locate_ahead(
    w: Matrix, z: Features, start: int, shared: bool, block: Block, pair: int, located: int
) -> int:
    """Locate pairs until enough cells lie ahead of the block's `pair`. Return how many are.

    The block begins at pair `start` of z.
    """
    pairs = min(len(z.offsets) // 2 - start, BLOCK_PAIRS)
    cells = min(block.cell_ends[pair] + CELLS_AHEAD, BLOCK_CELLS)
    while block.cell_ends[located] < cells and located < pairs:
        _locate(w, z, start + located, block, located)
        if block.weighted or shared:
            _weigh(z, start + located, shared, block, located)
        located += 1
    return located


@helper
def _locate(w: Matrix, z: Features, t: int, block: Block, pair: int) -> None:
    c, hashed = block.cell_ends[pair], block.hashed_ends[pair]
    first, last, end = rows_of(z, t)
    # The source changes least often, so the processor foresees the end of its loop.
    for b in range(last, end):
        k = np.int64(z.indices[np.uint64(b)])
        spread, column, key = scatter(int(k)), k * w.width, (k + 1) << 32
        for a in range(first, last):
            row = w.rows[np.uint32(z.indices[np.uint64(a)])]
            in_tail = k >= row[HEAD]
            in_head, bucket = column - row[HEAD] * w.width, (spread * row[BUCKETS] >> 32) * LINE
            address = row[TAIL] + (bucket if in_tail else in_head)
            prefetch(w.values, address)
            block.addresses[np.uint64(c)], block.hashed[np.uint64(hashed)] = address, key | c
            hashed += in_tail
            c += 1
    block.cell_ends[pair + 1], block.hashed_ends[pair + 1] = c, hashed


@helper
def _weigh(z: Features, t: int, shared: bool, block: Block, pair: int) -> None:
    """Fill in x. With `shared`, add the cells of the intercept and of the common diagonal."""
    first, last, end = rows_of(z, t)
    factor = row_factor(z, first, last) * row_factor(z, last, end)
    c, overlap = block.cell_ends[pair], 0.0
    for b in range(last, end):
        k = np.uint32(z.indices[np.uint64(b)])
        for a in range(first, last):
            h = np.uint32(z.indices[np.uint64(a)])
            block.x[np.uint64(c)] = x = factor * z.scale[k] * z.scale[h]
            overlap += x * (h == k)
            c += 1
    if shared:
        block.addresses[c], block.x[c] = INTERCEPT, 1.0
        block.addresses[c + 1], block.x[c + 1] = DIAGONAL, overlap
        block.cell_ends[pair + 1] = c + 2


@helper
def resolve(w: Matrix, z: Features, t: int, block: Block, pair: int, insert: bool) -> int:
    """Find the slots of a pair's hashed cells. Return a row too full to `insert` in, or -1."""
    for index in range(block.hashed_ends[pair], block.hashed_ends[pair + 1]):
        entry = block.hashed[np.uint64(index)]
        key, c = entry >> 32, np.uint32(entry)
        bucket = block.addresses[c]
        lane = first_match(w.words, bucket, key, w.key_lanes)
        if lane < LINE:
            if insert:
                w.words[np.uint64(bucket + lane)] = key
            block.addresses[c] = bucket + lane + 1
        else:
            first, last, _ = rows_of(z, t)
            h = z.indices[first + (c - block.cell_ends[pair]) % (last - first)]
            block.addresses[c] = find(w, h, key - 1, insert)
            if insert and block.addresses[c] == NOWHERE:
                return int(h)
    return -1
