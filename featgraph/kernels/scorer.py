"""Scores of pairs under a finished W."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from featgraph.kernels.cells import Block, resolve, rows_of, visit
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
def score(w: Matrix, block: Block, background: Background, out: Doubles) -> None:
    """Score the pairs of a block into `out`."""
    for t in range(len(out)):
        resolve(w, block, t, False)
        c, total = block.cell_ends[t], background.intercept
        first, last, end = rows_of(block.z, t)
        for b in range(last, end):
            for a in range(first, last):
                h, k = block.z.indices[a], block.z.indices[b]
                address, x = visit(w, block, c)
                total += x * cell_weight(w, background, h, k, address)
                c += 1
        out[t] = rounded(total if c > block.cell_ends[t] else total + background.bare)
