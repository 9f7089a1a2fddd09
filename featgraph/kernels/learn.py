"""Online learning: one pair after another, exactly in the order given."""

import numpy as np

from featgraph.kernels.cells import CELLS_AHEAD, CELLS_PER_CALL, Block, locate, resolve
from featgraph.kernels.features import Features
from featgraph.kernels.jit import Flags, Ints, Longs, helper, kernel, prefetch
from featgraph.kernels.matrix import Matrix, claim, grow, has_room, probe
from featgraph.kernels.rules import Rule

STEPS, MISTAKES = range(2)


@kernel
def learn(
    w: Matrix,
    z: Features,
    rule: Rule,
    shared: bool,
    average: bool,
    sources: Ints,
    targets: Ints,
    is_link: Flags,
    block: Block,
    tally: Longs,
) -> tuple[int, bool]:
    """Learn from some of the pairs. Return how many, and whether the arena needs more room.

    With `shared`, the intercept and the common weight of the diagonal are learned too. With
    `average`, a cell's last float gathers what `take_average` needs. `tally` counts as it goes.
    """
    t = cells = 0
    while t < len(sources) and cells < CELLS_PER_CALL:
        for pair in range(locate(w, z, sources, targets, t, shared, block)):
            first, last = block.cell_ends[pair], block.cell_ends[pair + 1]
            missing = resolve(w, block, pair)
            score = squared_norm = 0.0
            for c in range(np.uint64(first), np.uint64(last)):
                prefetch(w.values, block.addresses[c + np.uint64(CELLS_AHEAD)])
                score += block.x[c] * w.values[np.uint64(block.addresses[c])]
                squared_norm += block.x[c] * block.x[c]
            g = rule.step(1.0 if is_link[t] else -1.0, score, squared_norm) if last > first else 0.0
            if g != 0:
                row_cells = z.offsets[targets[t] + 1] - z.offsets[targets[t]]
                full_row = _insert(w, block, block.hashed_ends[pair], missing, row_cells)
                if full_row >= 0:
                    if not grow(w, full_row, row_cells):
                        return t, True
                    break  # The row has moved, so the block's addresses are void.
                for c in range(np.uint64(first), np.uint64(last)):
                    address = block.addresses[c]
                    change = rule.change(g * block.x[c], w.values, address)
                    w.values[np.uint64(address)] += change
                    if average:
                        w.values[address + w.width - 1] += tally[STEPS] * change
            tally[MISTAKES] += (score > 0) != is_link[t]
            tally[STEPS] += 1
            cells += last - first
            t += 1
    return t, False


@helper
def _insert(w: Matrix, block: Block, first: int, last: int, row_cells: int) -> int:
    """Give slots to a pair's missing cells. Return a row that must grow first, or -1."""
    previous = -1
    for index in range(first, last):
        entry = block.hashed[np.uint64(index)]
        c, h, k = entry[0], entry[1], entry[2]
        if h != previous and not has_room(w, h, min(row_cells, last - index)):
            return int(h)
        previous = h
        # Another cell of this pair may have taken the slot since the search.
        block.addresses[c] = probe(w, h, k, block.addresses[c])
        claim(w, h, k, block.addresses[c])
    return -1
