"""Putting pairs in their order of training: first into buckets, then within each.

Slots are dense integers, so counting passes do nearly all of it, and few pairs are ever compared.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from featgraph.kernels.jit import Flags, Ints, Longs, helper, kernel, prefetch

LOOK_AHEAD = 32


class Order(NamedTuple):
    """Pairs go by their *place*, which is below 2³¹, and then by source, draw and target.

    The place is a hash of the pair if there is a `shuffle` key, else the source's rank if there
    are `ranks`, else the source.
    """

    nodes: int
    ranks: Ints
    shuffle: np.uint64
    shift: int  # a bucket is the places that differ only in so many low bits
    target_bits: int


class Choice(NamedTuple):
    """The pairs with a draw below `cut` and no end in `fold`. See `Population` for the folds."""

    cut: int
    fold: int
    folds: int
    later: int


class Buffers(NamedTuple):
    """A row of waiting pairs for each bucket."""

    sources: Ints
    targets: Ints
    draws: NDArray[Any]
    filled: Longs


@helper
def _mixed(x: np.uint64) -> np.uint64:
    """An invertible hash: shift and multiply, twice."""
    for _ in range(2):
        x = (x ^ x >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    return x ^ x >> np.uint64(32)


@helper
def _place(order: Order, source: int, target: int) -> int:
    if order.shuffle:
        pair = np.uint64(source * order.nodes + target)
        return int(np.int64(_mixed(_mixed(pair) ^ order.shuffle) >> np.uint64(33)))
    return int(order.ranks[source]) if len(order.ranks) else source


@kernel
def deal(order: Order, sources: Ints, targets: Ints, draws: Longs, t: int, to: Buffers) -> int:
    """Put pairs from t on in their buckets, until one's is full. Return that pair, or the end."""
    for pair in range(np.uint64(t), np.uint64(len(sources))):
        bucket = np.uint64(_place(order, sources[pair], targets[pair]) >> order.shift)
        end = np.uint64(to.filled[bucket])
        if end == to.sources.shape[1]:
            return int(np.int64(pair))
        to.sources[bucket, end], to.targets[bucket, end] = sources[pair], targets[pair]
        to.draws[bucket, end] = draws[pair]
        to.filled[bucket] += 1
    return len(sources)


@helper
def _is_outside(choice: Choice, slot: int) -> bool:
    if choice.later:
        return slot < choice.later
    return bool(np.uint32(slot) % np.uint32(choice.folds) != choice.fold)


@kernel
def choose(
    order: Order, choice: Choice, sources: Ints, targets: Ints, draws: NDArray[Any], keys: Longs
) -> int:
    """Write the chosen pairs as rows of two numbers that sort in the order. Return how many."""
    count = np.uint64(0)
    for pair in range(len(sources)):
        source, target = sources[pair], targets[pair]
        keys[count, 0] = _place(order, source, target) << 32 | source
        keys[count, 1] = (draws[pair] + 1) << order.target_bits | target
        is_chosen = draws[pair] < choice.cut
        if choice.fold >= 0:
            is_chosen &= _is_outside(choice, source) & _is_outside(choice, target)
        count += np.uint64(is_chosen)
    return int(np.int64(count))


@helper
def _count_out(keys: Longs, shift: int, ends: Longs, out: Longs) -> None:
    """A stable sort by some bits of the first column. `ends` gets the end of each group."""
    mask, total = len(ends) - 1, 0
    ends[:] = 0
    for row in range(len(keys)):
        ends[np.uint64(keys[row, 0] >> shift & mask)] += 1
    for digit in range(len(ends)):
        ends[digit], total = total, total + ends[digit]
    for row in range(len(keys)):
        later = keys[np.uint64(min(row + LOOK_AHEAD, len(keys) - 1)), 0] >> shift & mask
        prefetch(out, 2 * ends[np.uint64(later)])
        own = np.uint64(keys[row, 0] >> shift & mask)
        to = np.uint64(ends[own])
        out[to, 0], out[to, 1] = keys[row, 0], keys[row, 1]
        ends[own] += 1


@helper
def _insert(keys: Longs, first: int, last: int, gap: int) -> None:
    for unsorted in range(first + gap, last):
        major, minor, row = keys[np.uint64(unsorted), 0], keys[np.uint64(unsorted), 1], unsorted
        while row - gap >= first:
            before = keys[np.uint64(row - gap), 0], keys[np.uint64(row - gap), 1]
            if not (before[0] > major) | (before[0] == major) & (before[1] > minor):
                break
            keys[np.uint64(row), 0], keys[np.uint64(row), 1] = before
            row -= gap
        keys[np.uint64(row), 0], keys[np.uint64(row), 1] = major, minor


@kernel
def sort(keys: Longs, shift: int, ends: Longs, out: Longs) -> None:
    """Sort a bucket into `out`: count the place's bits from `shift`, then use Shell's method."""
    _count_out(keys, 32 + shift, ends, out)
    first = 0
    for last in ends:
        gap = last - first
        while gap > 1:
            gap = gap // 5 if gap > 60 else 1
            _insert(out, first, last, gap)
        first = last


@kernel
def unpack(order: Order, keys: Longs, sources: Ints, targets: Ints, is_link: Flags) -> None:
    """Turn keys back into pairs."""
    for row in range(len(keys)):
        sources[row] = keys[row, 0] & 0xFFFFFFFF
        targets[row] = keys[row, 1] & (1 << order.target_bits) - 1
        is_link[row] = keys[row, 1] >> order.target_bits == 0


@kernel
def mark_folds(
    order: Order, keys: Longs, count: int, folds: Longs, cuts: Longs, marks: Ints
) -> None:
    """For each key, set bit 0 if it is a link, and bit n + 1 if the n-th fold trains on it.

    The nodes are dealt into `count` folds.
    """
    for row in range(len(keys)):
        source, target = keys[row, 0] & 0xFFFFFFFF, keys[row, 1] & (1 << order.target_bits) - 1
        a, b = np.uint32(source) % np.uint32(count), np.uint32(target) % np.uint32(count)
        draw, mark = (keys[row, 1] >> order.target_bits) - 1, 0
        for n in range(len(folds)):
            mark |= ((draw < cuts[n]) & (a != folds[n]) & (b != folds[n])) << n + 1
        marks[row] = mark | (draw < 0)


@kernel
def to_slots(slots: Ints, sources: Ints, targets: Ints, undirected: bool) -> int:
    """Renumber links in place, and drop those with an end of slot -1. Return how many are left."""
    count = np.uint64(0)
    for link in range(len(sources)):
        prefetch(slots, targets[np.uint64(min(link + LOOK_AHEAD, len(sources) - 1))])
        a, b = slots[np.uint32(sources[link])], slots[np.uint32(targets[link])]
        sources[count], targets[count] = (min(a, b), max(a, b)) if undirected else (a, b)
        count += np.uint64(min(a, b) >= 0)
    return int(np.int64(count))
