"""The hash-sparse matrix W.

Rows lie in one arena of 32-bit words. Features are numbered by falling frequency, so a row's
first columns are its fullest: they form a plain array, the *head*. The other cells live in the
row's *tail*, an open-addressing table of (column + 1, cell), so no two cells ever collide. A full
tail moves to the top of the arena, larger, or joins the head once that takes less room.

A cell is `width` floats: the weight, then what the learner keeps beside it. A weight whose bits
are all zero is absent. Empty slots, and everything above the top of the arena, are zero.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from featgraph.kernels.jit import Floats, Ints, Longs, helper, kernel

START, HEAD, CAPACITY, USED = range(4)
TOP, CEILING = range(2)
# Two cells that belong to no row come first in the arena.
INTERCEPT, DIAGONAL = range(2)
SHARED_CELLS = 2
LOAD, MAX_LOAD = 0.55, 0.8


class Matrix(NamedTuple):
    """The arrays of W."""

    values: Floats
    words: NDArray[np.uint32]  # the same memory as `values`
    rows: Longs  # for each row: START, HEAD, CAPACITY, USED
    marks: Longs  # TOP of the arena, and the CEILING that it may rise to
    width: int


@helper
def home(k: int, capacity: int) -> int:
    """The slot where the search for column k starts (Fibonacci hashing)."""
    return ((k * 0x9E3779B1) & 0xFFFFFFFF) * capacity >> 32


@helper
def tail_start(w: Matrix, h: int) -> int:
    """The address of the cell in slot 0 of a row's tail. Its key stands one word before."""
    return int(w.rows[h, START] + w.rows[h, HEAD] * w.width + 1)


@helper
def probe(w: Matrix, h: int, k: int, address: int) -> int:
    """Search a tail from `address` on, for column k's cell or the empty slot where it belongs."""
    while w.words[address - 1] != k + 1 and w.words[address - 1] != 0:
        address += w.width + 1
        if address == tail_start(w, h) + w.rows[h, CAPACITY] * (w.width + 1):
            address = tail_start(w, h)
    return address


@helper
def find(w: Matrix, h: int, k: int) -> int:
    """The address of W[h, k], or of an empty slot, which reads as zero."""
    if k < w.rows[h, HEAD]:
        return int(w.rows[h, START] + k * w.width)
    return probe(w, h, k, tail_start(w, h) + home(k, w.rows[h, CAPACITY]) * (w.width + 1))


@helper
def claim(w: Matrix, h: int, k: int, address: int) -> None:
    """Give column k the address that a search found for it."""
    if k >= w.rows[h, HEAD] and w.words[address - 1] == 0:
        w.words[address - 1] = k + 1
        w.rows[h, USED] += 1


@helper
def has_room(w: Matrix, h: int, cells: int) -> bool:
    """Whether a tail can take this many more cells."""
    return bool(w.rows[h, USED] + cells <= MAX_LOAD * w.rows[h, CAPACITY])


@kernel
def grow(w: Matrix, h: int, cells: int) -> bool:
    """Move a row to where it has room for more cells, unless that would pass the ceiling."""
    start, tail, slots = w.rows[h, START], tail_start(w, h), w.rows[h, CAPACITY]
    head, capacity = w.rows[h, HEAD], int((w.rows[h, USED] + cells) / LOAD) + 2
    if capacity * (w.width + 1) >= (len(w.rows) - head) * w.width:
        head, capacity = len(w.rows), 0
    top, size = w.marks[TOP], head * w.width + capacity * (w.width + 1)
    if top + size > w.marks[CEILING]:
        return False
    w.marks[TOP] += size
    _move(w.words, start, top, w.rows[h, HEAD] * w.width)
    w.rows[h, START], w.rows[h, HEAD], w.rows[h, CAPACITY], w.rows[h, USED] = top, head, capacity, 0
    for old in range(tail, tail + slots * (w.width + 1), w.width + 1):
        if w.words[old - 1]:
            k = w.words[old - 1] - 1
            new = find(w, h, k)
            claim(w, h, k, new)
            _move(w.words, old, new, w.width)
    return True


@helper
def _move(words: NDArray[np.uint32], origin: int, destination: int, size: int) -> None:
    for offset in range(size):
        words[np.uint64(destination + offset)] = words[np.uint64(origin + offset)]


@kernel
def compact(w: Matrix, rows_by_start: Longs) -> None:
    """Slide the rows down over the gaps that moved rows left."""
    top = SHARED_CELLS * w.width
    for h in rows_by_start:
        size = w.rows[h, HEAD] * w.width + w.rows[h, CAPACITY] * (w.width + 1)
        if w.rows[h, START] != top:
            _move(w.words, w.rows[h, START], top, size)
        w.rows[h, START] = top
        top += size
    w.words[top : w.marks[TOP]] = 0
    w.marks[TOP] = top


@kernel
def get(w: Matrix, hs: Ints, ks: Ints, out: Floats) -> None:
    """Read the weights of some cells."""
    for c in range(len(hs)):
        out[c] = w.values[find(w, hs[c], ks[c])]


@kernel
def put(w: Matrix, hs: Ints, ks: Ints, weights: Floats) -> int:
    """Set weights until the arena reaches its ceiling. Return how many were set."""
    for c in range(len(hs)):
        h, k = hs[c], ks[c]
        address = find(w, h, k)
        if k >= w.rows[h, HEAD] and w.words[address - 1] == 0 and not has_room(w, h, 1):
            if not grow(w, np.int64(h), np.int64(1)):  # type: ignore[arg-type]
                return c
            address = find(w, h, k)
        claim(w, h, k, address)
        w.values[address] = weights[c]
    return len(hs)


@kernel
def read_rows(w: Matrix, first: int, hs: Ints, ks: Ints, weights: Floats) -> tuple[int, int]:
    """Copy out the cells of as many whole rows as fit. Return the next row and the cell count."""
    count = 0
    for h in range(first, len(w.rows)):
        if count + w.rows[h, HEAD] + w.rows[h, USED] >= len(hs):
            return h, count
        # Each slot is written out and kept only if it counts: a branch would be a coin toss.
        address = w.rows[h, START]
        for k in range(w.rows[h, HEAD]):
            hs[count], ks[count], weights[count] = h, k, w.values[address]
            count += w.words[address] != 0
            address += w.width
        for _ in range(w.rows[h, CAPACITY]):
            hs[count], ks[count], weights[count] = h, w.words[address] - 1, w.values[address + 1]
            count += w.words[address + 1] != 0
            address += w.width + 1
    return len(w.rows), count


@kernel
def take_average(w: Matrix, steps: int) -> None:
    """Replace each weight with its mean over all steps, from the cell's last float."""
    _average_run(w, 0, SHARED_CELLS, w.width, steps)
    for h in range(len(w.rows)):
        _average_run(w, w.rows[h, START], w.rows[h, HEAD], w.width, steps)
        _average_run(w, tail_start(w, h), w.rows[h, CAPACITY], w.width + 1, steps)


@helper
def _average_run(w: Matrix, first: int, cells: int, stride: int, steps: int) -> None:
    for address in range(first, first + cells * stride, stride):
        w.values[address] -= w.values[address + w.width - 1] / steps
