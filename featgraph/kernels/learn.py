"""Online learning: one pair after another, exactly in the order given."""

import numpy as np

from featgraph.kernels.cells import BLOCK_PAIRS, CELLS_PER_CALL, Block, locate_ahead, resolve
from featgraph.kernels.features import Features
from featgraph.kernels.jit import Flags, Longs, kernel
from featgraph.kernels.matrix import Matrix, grow
from featgraph.kernels.rules import Rule

STEPS, MISTAKES = range(2)


@kernel
def learn(
    w: Matrix,
    z: Features,
    rule: Rule,
    shared: bool,
    average: bool,
    is_link: Flags,
    block: Block,
    tally: Longs,
) -> tuple[int, bool]:
    """Learn from some gathered pairs. Return how many, and whether the arena needs more room.

    With `shared`, the intercept and the common weight of the diagonal are learned too. With
    `average`, a cell's last float gathers what `take_average` needs. `tally` counts as it goes.
    """
    t = cells = 0
    while t < len(is_link) and cells < CELLS_PER_CALL:
        start, located = t, 0
        for pair in range(BLOCK_PAIRS):
            located = locate_ahead(w, z, start, shared, block, pair, located)
            if pair == located:
                break
            full_row = resolve(w, z, t, block, pair, True)
            if full_row >= 0:
                if not grow(w, full_row):
                    return t, True
                break  # The row has moved, so the block's addresses are void.
            first, last = np.uint64(block.cell_ends[pair]), np.uint64(block.cell_ends[pair + 1])
            score = squared_norm = 0.0
            for c in range(first, last):
                score += block.x[c] * w.values[np.uint64(block.addresses[c])]
                squared_norm += block.x[c] * block.x[c]
            g = rule.step(2.0 * is_link[t] - 1, score, squared_norm)
            for c in range(first, last if g != 0 else first):
                address = block.addresses[c]
                change = rule.change(g * block.x[c], w.values, address)
                w.values[np.uint64(address)] += change
                if average:
                    w.values[address + w.width - 1] += tally[STEPS] * change
            tally[MISTAKES] += (score > 0) != is_link[t]
            tally[STEPS] += 1
            cells += block.cell_ends[pair + 1] - block.cell_ends[pair]
            t += 1
    return t, False
