"""Online learning: one pair after another, exactly in the order given."""

import numpy as np

from featgraph.kernels.cells import Block, place_cells, visit, x_of
from featgraph.kernels.jit import Flags, Longs, kernel
from featgraph.kernels.matrix import Matrix
from featgraph.kernels.rules import Rule, change, step

STEPS, MISTAKES = range(2)


@kernel
def learn(
    w: Matrix,
    block: Block,
    top: int,
    is_link: Flags,
    t: int,
    rule: Rule,
    average: bool,
    tally: Longs,
) -> int:
    """Learn from a block, from pair t until its end or the arena's ceiling. Return the next pair.

    Rows at or above `top` have moved since the block was located. With `average`, a cell's last
    float gathers what `take_average` needs. `tally` counts as it goes.
    """
    while t < len(is_link) and place_cells(w, block, top, t):
        first, last = np.uint64(block.cell_ends[t]), np.uint64(block.cell_ends[t + 1])
        score = squared_norm = 0.0
        for c in range(first, last):
            address, x = visit(w, block, c)
            score += x * w.values[np.uint64(address)]
            squared_norm += x * x
        g = step(rule, 2.0 * is_link[t] - 1, score, squared_norm)
        for c in range(first, last if g != 0 else first):
            address = block.addresses[np.uint64(c)]
            moved_by = change(rule, g * x_of(block, c), w.values, address)
            w.values[np.uint64(address)] += moved_by
            if average:
                w.values[address + w.width - 1] += tally[STEPS] * moved_by
        tally[MISTAKES] += (score > 0) != is_link[t]
        tally[STEPS] += 1
        t += 1
    return t
