"""The hash-sparse matrix W.

Rows lie in one arena of 32-bit words. Features are numbered by falling frequency, so a row's
first columns are its fullest: they form a plain array, the *head*. The other cells live in the
row's *tail*, a hash table whose buckets are cache lines of (column + 1, cell) slots. Keys are
stored whole, so no two cells ever collide. A full tail moves to the top of the arena, larger, or
joins the head once that takes less room.

A cell is `width` floats: the weight, then what the learner keeps beside it. A weight whose bits
are all zero is absent. Empty slots, and everything above the top of the arena, are zero.
"""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.jit import LINE, Floats, Ints, Longs, Words, first_match, helper, kernel

# A row's head ends where its tail starts, at a multiple of LINE.
TAIL, HEAD, BUCKETS = range(3)
TOP, CEILING = range(2)
# The first line of the arena holds cells of no row. NOWHERE stays zero.
NOWHERE, INTERCEPT, DIAGONAL = 1, 4, 8
# A tail is full when a key finds this many buckets in a row taken, at a load of about 0.85.
MAX_PROBES = 12
GROWTH = 1.5


class Matrix(NamedTuple):
    """The arrays of W."""

    values: Floats
    words: Words  # the same memory as `values`
    rows: Longs  # for each row: TAIL, HEAD, BUCKETS
    marks: Longs  # TOP of the arena, and the CEILING that it may rise to
    width: int
    key_lanes: int  # a bit for each word of a bucket that holds a key


@helper
def scatter(k: int) -> int:
    """32 bits that spread the columns evenly (Fibonacci hashing)."""
    return (k * 0x9E3779B1) & 0xFFFFFFFF


@helper
def _head_words(w: Matrix, head: int) -> int:
    return (head * w.width + LINE - 1) // LINE * LINE


@helper
def find(w: Matrix, h: int, k: int, insert: bool) -> int:
    """The address of W[h, k], or of a zero if it has none; NOWHERE if its tail is full.

    With `insert`, an empty slot becomes the cell's own.
    """
    tail, head, buckets = w.rows[h, TAIL], w.rows[h, HEAD], w.rows[h, BUCKETS]
    if k < head:
        return int(tail + (k - head) * w.width)
    bucket = scatter(k) * buckets >> 32
    for _ in range(min(buckets, MAX_PROBES)):
        lane = first_match(w.words, tail + bucket * LINE, k + 1, w.key_lanes)
        if lane < LINE:
            if insert:
                w.words[tail + bucket * LINE + lane] = k + 1
            return int(tail + bucket * LINE + lane + 1)
        bucket = bucket + 1 if bucket + 1 < buckets else 0
    return NOWHERE


@kernel
def grow(w: Matrix, h: int) -> bool:
    """Move a row to where its tail has more room, unless that would pass the ceiling."""
    old_tail, old_head, old_buckets = w.rows[h, TAIL], w.rows[h, HEAD], w.rows[h, BUCKETS]
    head, buckets = old_head, old_buckets
    while True:
        buckets = int(buckets * GROWTH) + 1
        if buckets * LINE >= (len(w.rows) - head) * w.width:
            head, buckets = len(w.rows), 0
        tail = w.marks[TOP] + _head_words(w, head)
        if tail + buckets * LINE > w.marks[CEILING]:
            w.rows[h, TAIL], w.rows[h, HEAD], w.rows[h, BUCKETS] = old_tail, old_head, old_buckets
            return False
        w.marks[TOP] = tail + buckets * LINE
        w.rows[h, TAIL], w.rows[h, HEAD], w.rows[h, BUCKETS] = tail, head, buckets
        _move(w.words, old_tail - old_head * w.width, tail - head * w.width, old_head * w.width)
        if _rehash(w, h, old_tail, old_buckets):
            return True


@helper
def _rehash(w: Matrix, h: int, tail: int, buckets: int) -> bool:
    for line in range(tail, tail + buckets * LINE, LINE):
        for key in range(line, line + LINE - w.width, w.width + 1):
            if w.words[key]:
                address = find(w, h, w.words[key] - 1, True)
                if address == NOWHERE:
                    return False
                _move(w.words, key + 1, address, w.width)
    return True


@helper
def _move(words: Words, origin: int, destination: int, size: int) -> None:
    for offset in range(size):
        words[np.uint64(destination + offset)] = words[np.uint64(origin + offset)]


@kernel
def compact(w: Matrix, rows_by_address: Longs) -> None:
    """Slide the rows down over the gaps that moved rows left."""
    top = LINE
    for h in rows_by_address:
        head, tail = _head_words(w, w.rows[h, HEAD]), w.rows[h, BUCKETS] * LINE
        if w.rows[h, TAIL] != top + head:
            _move(w.words, w.rows[h, TAIL] - head, top, head + tail)
        w.rows[h, TAIL] = top + head
        top += head + tail
    w.words[top : w.marks[TOP]] = 0
    w.marks[TOP] = top


@kernel
def get(w: Matrix, hs: Ints, ks: Ints, out: Floats) -> None:
    """Read the weights of some cells."""
    for c in range(len(hs)):
        out[c] = w.values[find(w, hs[c], ks[c], False)]


@kernel
def put(w: Matrix, hs: Ints, ks: Ints, weights: Floats) -> int:
    """Set weights until the arena reaches its ceiling. Return how many were set."""
    for c in range(len(hs)):
        address = find(w, hs[c], ks[c], True)
        while address == NOWHERE:
            if not grow(w, int(hs[c])):
                return c
            address = find(w, hs[c], ks[c], True)
        w.values[address] = weights[c]
    return len(hs)


@kernel
def read_rows(w: Matrix, first: int, hs: Ints, ks: Ints, weights: Floats) -> tuple[int, int]:
    """Copy out the cells of as many whole rows as fit. Return the next row and the cell count."""
    count = 0
    for h in range(first, len(w.rows)):
        if count + len(w.rows) >= len(hs):
            return h, count
        tail, head = w.rows[h, TAIL], w.rows[h, HEAD]
        # Each slot is written out and kept only if it counts: a branch would be a coin toss.
        for k in range(head):
            address, c = np.uint64(tail + (k - head) * w.width), np.uint64(count)
            hs[c], ks[c], weights[c] = h, k, w.values[address]
            count += w.words[address] != 0
        for line in range(tail, tail + w.rows[h, BUCKETS] * LINE, LINE):
            for key in range(line, line + LINE - w.width, w.width + 1):
                address, c = np.uint64(key + 1), np.uint64(count)
                hs[c], ks[c], weights[c] = h, w.words[np.uint64(key)] - 1, w.values[address]
                count += w.words[address] != 0
    return len(w.rows), count


@kernel
def take_average(w: Matrix, steps: int) -> None:
    """Replace each weight with its mean over all steps, from the cell's last float."""
    _average(w, INTERCEPT, steps)
    _average(w, DIAGONAL, steps)
    for h in range(len(w.rows)):
        tail = w.rows[h, TAIL]
        for address in range(tail - w.rows[h, HEAD] * w.width, tail, w.width):
            _average(w, address, steps)
        for line in range(tail, tail + w.rows[h, BUCKETS] * LINE, LINE):
            for key in range(line, line + LINE - w.width, w.width + 1):
                _average(w, key + 1, steps)


@kernel
def multiply(w: Matrix, factor: float) -> None:
    """Multiply the stored weights."""
    for h in range(len(w.rows)):
        tail = w.rows[h, TAIL]
        for address in range(tail - w.rows[h, HEAD] * w.width, tail, w.width):
            _multiply(w, address, factor)
        for line in range(tail, tail + w.rows[h, BUCKETS] * LINE, LINE):
            for key in range(line, line + LINE - w.width, w.width + 1):
                _multiply(w, key + 1, factor)


@helper
def _multiply(w: Matrix, address: int, factor: float) -> None:
    # Adding 0 keeps an empty cell from turning into -0.0, which is a stored one.
    w.values[address] = w.values[address] * factor + 0.0


@helper
def _average(w: Matrix, address: int, steps: int) -> None:
    w.values[address] -= w.values[address + w.width - 1] / steps
