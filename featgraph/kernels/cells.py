"""From pairs of nodes to the addresses of their cells in W.

Learning and scoring wait on memory, so one thread does `locate` for the coming block of pairs,
which reads no cell, while another does `resolve` and the arithmetic for the present block.
Indices are cast to unsigned in the inner loops, which spares numba's check for negative ones.
"""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.features import Features, row_factor
from featgraph.kernels.jit import LINE, Doubles, Ints, Longs, first_match, helper, kernel, prefetch
from featgraph.kernels.matrix import (
    BUCKETS,
    DIAGONAL,
    HEAD,
    INTERCEPT,
    NOWHERE,
    TAIL,
    TOP,
    Matrix,
    find,
    grow,
    scatter,
)

NODES_AHEAD, CELLS_AHEAD = 40, 96


class Block(NamedTuple):
    """The cells of a run of pairs, by target feature, then source feature.

    Pair t has the rows 2t and 2t + 1 of `z`, the cells from `cell_ends[t]` to `cell_ends[t + 1]`,
    and likewise in `hashed`.
    """

    z: Features
    origins: Longs  # where each row of `z` starts among the features of all nodes
    addresses: Longs  # for a cell in a tail, its first bucket until it is resolved
    x: Doubles  # the entries of z_i ⊗ z_j, if `weighted`; otherwise all are 1
    hashed: Longs  # the cells in tails: their key in the high half, their place in the low
    cell_ends: Longs
    hashed_ends: Longs
    weighted: bool
    shared: bool  # whether a pair ends with the cells of the intercept and the common diagonal


@kernel
def locate(w: Matrix, z: Features, sources: Ints, targets: Ints, block: Block, size: int) -> int:
    """Fill a block until it has `size` cells or features. Return the number of pairs in it."""
    count = _copy_rows(z, sources, targets, block, size)
    for t in range(count):
        _locate_pair(w, block, t)
        if block.weighted:
            _weigh_pair(block, t)
    return count


@kernel
def copy_rows(z: Features, sources: Ints, targets: Ints, block: Block, size: int) -> int:
    """The same, but fill only the block's `z`."""
    return _copy_rows(z, sources, targets, block, size)


@helper
def _copy_rows(z: Features, sources: Ints, targets: Ints, block: Block, size: int) -> int:
    # Nodes lie far apart in memory, and short loops can have more of them on their way at once.
    count = _bound_rows(z, sources, targets, block, size)
    for row in range(np.uint64(2 * count)):
        prefetch(z.indices, block.origins[row + np.uint64(NODES_AHEAD)])
        a, end = np.uint64(block.origins[row]), np.uint64(block.z.offsets[row])
        while end < np.uint64(block.z.offsets[row + np.uint64(1)]):
            block.z.indices[end] = z.indices[a]
            a, end = a + np.uint64(1), end + np.uint64(1)
    return count


@helper
def _bound_rows(z: Features, sources: Ints, targets: Ints, block: Block, size: int) -> int:
    """Note where the features of the pairs come from and go to. Return how many pairs fit."""
    cells = end = 0
    for t in range(len(sources)):
        if max(cells, end) >= size:
            return t
        later, row = np.uint64(min(t + NODES_AHEAD, len(sources) - 1)), np.uint32(2 * t)
        prefetch(z.offsets, sources[later])
        prefetch(z.offsets, targets[later])
        i, j, one = np.uint32(sources[t]), np.uint32(targets[t]), np.uint32(1)
        a, b = z.offsets[i], z.offsets[j]
        height, width = z.offsets[i + one] - a, z.offsets[j + one] - b
        cells, end = cells + height * width + 2 * block.shared, end + height + width
        block.origins[row], block.origins[row + one] = a, b
        block.z.offsets[row + one], block.z.offsets[row + one + one] = end - width, end
    return len(sources)


@helper
def rows_of(z: Features, t: int) -> tuple[int, int, int]:
    """Where in `z.indices` the features of pair t start, change to the target's, and end."""
    i = np.uint32(2 * t)
    return z.offsets[i], z.offsets[i + np.uint32(1)], z.offsets[i + np.uint32(2)]


@helper
def _locate_pair(w: Matrix, block: Block, t: int) -> None:
    z, c, hashed = block.z, block.cell_ends[t], block.hashed_ends[t]
    first, last, end = rows_of(z, t)
    # The source changes least often, so the processor foresees the end of its loop.
    for b in range(last, end):
        k = np.int64(z.indices[np.uint64(b)])
        spread, column, key = scatter(int(k)), k * w.width, (k + 1) << 32
        for a in range(first, last):
            row = w.rows[np.uint32(z.indices[np.uint64(a)])]
            in_tail = k >= row[HEAD]
            in_head, bucket = column - row[HEAD] * w.width, (spread * row[BUCKETS] >> 32) * LINE
            block.addresses[np.uint64(c)] = row[TAIL] + (bucket if in_tail else in_head)
            block.hashed[np.uint64(hashed)] = key | c
            hashed += in_tail
            c += 1
    block.cell_ends[t + 1], block.hashed_ends[t + 1] = c, hashed


@helper
def _weigh_pair(block: Block, t: int) -> None:
    z, c, overlap = block.z, block.cell_ends[t], 0.0
    first, last, end = rows_of(z, t)
    factor = row_factor(z, first, last) * row_factor(z, last, end)
    for b in range(last, end):
        k = np.uint32(z.indices[np.uint64(b)])
        for a in range(first, last):
            h = np.uint32(z.indices[np.uint64(a)])
            block.x[np.uint64(c)] = x = factor * z.scale[k] * z.scale[h]
            overlap += x * (h == k)
            c += 1
    if block.shared:
        block.addresses[c], block.x[c] = INTERCEPT, 1.0
        block.addresses[c + 1], block.x[c + 1] = DIAGONAL, overlap
        block.cell_ends[t + 1] = c + 2


@helper
def visit(w: Matrix, block: Block, c: int) -> tuple[int, float]:
    """The address and the x of a resolved cell. Asks for the cache line of a later one."""
    prefetch(w.values, block.addresses[np.uint64(c) + np.uint64(CELLS_AHEAD)])
    return block.addresses[np.uint64(c)], x_of(block, c)


@helper
def x_of(block: Block, c: int) -> float:
    """A cell's entry of z_i ⊗ z_j."""
    return block.x[np.uint64(c)] if block.weighted else 1.0


@helper
def resolve(w: Matrix, block: Block, t: int, insert: bool) -> int:
    """Find the slots of a pair's hashed cells. Return a row too full to `insert` in, or -1."""
    for index in range(block.hashed_ends[t], block.hashed_ends[t + 1]):
        entry = block.hashed[np.uint64(index)]
        key, c = entry >> 32, np.uint32(entry)
        bucket = block.addresses[c]
        lane = first_match(w.words, bucket, key, w.key_lanes)
        if lane < LINE:
            if insert:
                w.words[np.uint64(bucket + lane)] = key
            block.addresses[c] = bucket + lane + 1
        else:
            first, last, _ = rows_of(block.z, t)
            h = block.z.indices[first + (c - block.cell_ends[t]) % (last - first)]
            block.addresses[c] = find(w, h, key - 1, insert)
            if insert and block.addresses[c] == NOWHERE:
                return int(h)
    return -1


@helper
def _has_moved(w: Matrix, block: Block, t: int, top: int) -> bool:
    """Whether a row of a pair has moved since the arena ended at `top`, voiding its addresses."""
    moved = False
    if w.marks[TOP] != top:
        first, last, _ = rows_of(block.z, t)
        for a in range(first, last):
            moved |= w.rows[np.uint32(block.z.indices[np.uint64(a)]), TAIL] >= top
    return moved


@helper
def _resolve_anew(w: Matrix, block: Block, t: int) -> int:
    """Like `resolve` with `insert`, but trusting none of the pair's addresses."""
    z, c = block.z, block.cell_ends[t]
    first, last, end = rows_of(z, t)
    for b in range(last, end):
        for a in range(first, last):
            block.addresses[c] = find(w, z.indices[a], z.indices[b], True)
            if block.addresses[c] == NOWHERE:
                return int(z.indices[a])
            c += 1
    return -1


@helper
def place_cells(w: Matrix, block: Block, top: int, t: int) -> bool:
    """Give each cell of a pair a place in W, unless the arena reaches its ceiling.

    Rows at or above `top` have moved since the block was located.
    """
    while True:
        moved = _has_moved(w, block, t, top)
        full_row = _resolve_anew(w, block, t) if moved else resolve(w, block, t, True)
        if full_row < 0:
            return True
        if not grow(w, full_row):
            return False


@kernel
def claim(w: Matrix, block: Block, top: int, t: int, end: int) -> int:
    """Place the cells of the pairs from t to `end`. Return the first left over, or the end."""
    while t < end and place_cells(w, block, top, t):
        for index in range(block.hashed_ends[t], block.hashed_ends[t + 1]):
            prefetch(w.values, block.addresses[np.uint32(block.hashed[index + CELLS_AHEAD])])
        t += 1
    return t
