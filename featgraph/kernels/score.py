"""Scores of pairs under a finished W."""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.cells import BLOCK_PAIRS, CELLS_PER_CALL, Block, locate_ahead, resolve
from featgraph.kernels.features import Features
from featgraph.kernels.jit import Doubles, Ints, kernel
from featgraph.kernels.matrix import Matrix

# Veltkamp's split with this constant keeps 40 bits. Equal terms summed in another order, as for
# (a, b) and (b, a) in an undirected graph, then tie.
_SPLITTER = 2.0**13 + 1


class Background(NamedTuple):
    """What a model adds to its stored cells.

    An absent cell weighs `rarity[h] + rarity[k]`, or `floor` where either is NaN.
    """

    intercept: float
    floor: float
    rarity: Doubles


@kernel
def score(
    w: Matrix,
    z: Features,
    background: Background,
    sources: Ints,
    targets: Ints,
    block: Block,
    out: Doubles,
) -> int:
    """Score some of the pairs into `out`. Return how many."""
    t = cells = 0
    while t < len(sources) and cells < CELLS_PER_CALL:
        i, j, located = sources[t:], targets[t:], 0
        for pair in range(BLOCK_PAIRS):
            located = locate_ahead(w, z, i, j, False, block, pair, located)
            if pair == located:
                break
            resolve(w, z, sources[t], block, pair, False)
            c, total = block.cell_ends[pair], background.intercept
            for b in range(z.offsets[targets[t]], z.offsets[targets[t] + 1]):
                target_rarity = background.rarity[z.indices[b]]
                for a in range(z.offsets[sources[t]], z.offsets[sources[t] + 1]):
                    address = np.uint64(block.addresses[c])
                    absent = background.rarity[z.indices[a]] + target_rarity
                    absent = background.floor if np.isnan(absent) else absent
                    total += block.x[c] * (w.values[address] if w.words[address] else absent)
                    c += 1
            spread = total * _SPLITTER
            out[t] = spread - (spread - total)
            cells += block.cell_ends[pair + 1] - block.cell_ends[pair]
            t += 1
    return t
