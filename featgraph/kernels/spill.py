"""Moving cells between W in memory and records on disk.

A record is a row of words: the cell's column, then its floats. Records stand by rising row of W,
and `counts` says how many each row has.
"""

import numpy as np

from featgraph.kernels.jit import LINE, Floats, Ints, Longs, Words, helper, kernel
from featgraph.kernels.matrix import BUCKETS, HEAD, TAIL, Matrix, find


@helper
def _record(w: Matrix, k: int, address: int, records: Words, count: int) -> bool:
    """Write a cell out, and say whether it holds anything. A branch would be a coin toss."""
    records[np.uint64(count), 0], bits = k, 0
    for offset in range(w.width):
        records[np.uint64(count), offset + 1] = word = w.words[np.uint64(address + offset)]
        bits |= word
    return bits != 0


@kernel
def copy_out(w: Matrix, first: int, counts: Ints, records: Words) -> tuple[int, int]:
    """Write out as many whole rows as fit. Return the next row and the number of records."""
    count = 0
    for h in range(first, len(w.rows)):
        if count + len(w.rows) >= len(records):
            return h, count
        tail, head, start = w.rows[h, TAIL], w.rows[h, HEAD], count
        for k in range(head):
            count += _record(w, k, tail + (k - head) * w.width, records, count)
        for line in range(tail, tail + w.rows[h, BUCKETS] * LINE, LINE):
            for key in range(line, line + LINE - w.width, w.width + 1):
                count += _record(w, w.words[np.uint64(key)] - 1, key + 1, records, count)
        counts[h] = count - start
    return len(w.rows), count


@helper
def _claimed(w: Matrix, h: int, k: int) -> int:
    """The address of a cell that W has a place for, or else 0."""
    address = find(w, h, k, False)
    return int(address * ((k < w.rows[h, HEAD]) | (w.words[np.uint64(address - 1)] == k + 1)))


@kernel
def bring_in(w: Matrix, first: int, counts: Ints, records: Words) -> int:
    """Move in the records of rows from `first` on that W has a place for. Return the number left.

    Those close ranks, and `counts` follows.
    """
    end = left = 0
    for row in range(len(counts)):
        start, end, before = end, end + counts[row], left
        for record in range(np.uint64(start), np.uint64(end)):
            address = _claimed(w, first + row, records[record, 0])
            if address:
                for offset in range(w.width):
                    w.words[np.uint64(address + offset)] = records[record, offset + 1]
            else:
                for offset in range(w.width + 1):
                    records[np.uint64(left), offset] = records[record, offset]
                left += 1
        counts[row] = left - before
    return left


@kernel
def fill(w: Matrix, hs: Ints, ks: Ints, weights: Floats) -> None:
    """Set the weights of those of some cells that W has a place for. A zero is stored as -0.0."""
    for c in range(len(hs)):
        address = _claimed(w, hs[c], ks[c])
        if address:
            w.values[np.uint64(address)] = weights[c] or -0.0


@kernel
def interleave(counts: Ints, records: Words, ends: Longs, merged: Words) -> None:
    """Append each row's records to that row of `merged`. `ends` counts the words written so far."""
    start = 0
    for row in range(len(counts)):
        for offset in range(counts[row] * records.shape[1]):
            merged[np.uint64(ends[row] + offset)] = records.flat[start + offset]
        start += counts[row] * records.shape[1]
        ends[row] += counts[row] * records.shape[1]
