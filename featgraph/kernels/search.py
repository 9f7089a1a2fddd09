"""Breadth-first search from 64 sources at once, a bit of each word for each."""

import numpy as np
from numpy.typing import NDArray

from featgraph.kernels.jit import Ints, Longs, kernel

SEARCHES = 64


@kernel
def advance(
    offsets: Longs,
    targets: Ints,
    frontier: Ints,
    seen: NDArray[np.uint64],
    now: NDArray[np.uint64],
    then: NDArray[np.uint64],
    following: Ints,
    found: int,
) -> int:
    """Move the searches that are `now` at the frontier one link on, to `then`.

    The nodes reached go into `following` after the `found` already there. Return their new count.
    """
    for node in frontier:
        for target in targets[offsets[node] : offsets[node + 1]]:
            arriving = now[node] & ~seen[target]
            if arriving:
                if not then[target]:
                    following[found] = target
                    found += 1
                then[target] |= arriving
                seen[target] |= arriving
        now[node] = 0
    return found
