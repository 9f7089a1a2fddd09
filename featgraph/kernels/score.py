"""Scores of pairs under a finished W."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from featgraph.kernels.cells import (
    BLOCK_PAIRS,
    CELLS_PER_CALL,
    Block,
    locate_ahead,
    resolve,
    rows_of,
)
from featgraph.kernels.features import Features
from featgraph.kernels.jit import Doubles, helper, kernel
from featgraph.kernels.matrix import Matrix


class Background(NamedTuple):
    """What a model adds to its stored cells.

    An absent cell weighs `rarity[h] + rarity[k]`, or `floor` where either is NaN. A pair with
    no cell at all gets `bare`.
    """

    intercept: float
    floor: float
    rarity: Doubles
    bare: float = 0.0


@helper
def cell_weight(w: Matrix, background: Background, h: int, k: int, address: int) -> float:
    """W[h, k], given where it would be stored."""
    absent = background.rarity[h] + background.rarity[k]
    absent = background.floor if np.isnan(absent) else absent
    return float(w.values[np.uint64(address)] if w.words[np.uint64(address)] else absent)


@register_jitable  # type: ignore[untyped-decorator]
def rounded(total: Any) -> Any:
    """Keep 40 bits (Veltkamp's split), so that equal terms summed in another order tie."""
    spread = total * (2.0**13 + 1)
    return spread - (spread - total)


@kernel
def score(w: Matrix, z: Features, background: Background, block: Block, out: Doubles) -> int:
    """Score some gathered pairs into `out`. Return how many."""
    t = cells = 0
    while t < len(out) and cells < CELLS_PER_CALL:
        start, located = t, 0
        for pair in range(BLOCK_PAIRS):
            located = locate_ahead(w, z, start, False, block, pair, located)
            if pair == located:
                break
            resolve(w, z, t, block, pair, False)
            c, total = block.cell_ends[pair], background.intercept
            first, last, end = rows_of(z, t)
            for b in range(last, end):
                for a in range(first, last):
                    h, k = z.indices[a], z.indices[b]
                    total += block.x[c] * cell_weight(w, background, h, k, block.addresses[c])
                    c += 1
            out[t] = rounded(total if c > block.cell_ends[pair] else total + background.bare)
            cells += block.cell_ends[pair + 1] - block.cell_ends[pair]
            t += 1
    return t
