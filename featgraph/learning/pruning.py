"""Choosing the strongest cells of W."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from featgraph.kernels.jit import Flags
from featgraph.kernels.score import Background
from featgraph.learning.matrix import Cells
from featgraph.learning.scorer import absent_weights


def kept_count(share: float, cells: int) -> int:
    """How many cells a share is, rounded up."""
    return math.ceil(round(share * cells, 6))


def strongest(
    read: Callable[[], Iterable[Cells]], background: Background, count: int
) -> Iterator[tuple[Cells, Flags]]:
    """Yield each batch of cells, and which of them are among the `count` strongest.

    A cell's strength is how far its weight lies from what it would weigh if absent: its magnitude,
    except under Naive. Among equals, frequent features win. Whole rows are read in order, three times: floats
    that are not negative sort as their bits do, so two histograms find the exact threshold.
    """

    def bits(cells: Cells) -> NDArray[np.uint32]:
        strength = np.abs(cells.weight - absent_weights(background, cells.h, cells.k))
        return strength.astype(np.float32).view(np.uint32)

    threshold = 0
    for shift in (16, 0):
        histogram = np.zeros(1 << 16, np.int64)
        for cells in read():
            keys = bits(cells)
            keys = keys >> 16 if shift else keys[keys >> 16 == threshold >> 16] & 0xFFFF
            histogram += np.bincount(keys, minlength=1 << 16)
        at_least = np.cumsum(histogram[::-1])[::-1]
        digit = int(np.flatnonzero(at_least >= count)[-1])
        count -= int(at_least[digit] - histogram[digit])
        threshold |= digit << shift
    for cells in read():
        keys = bits(cells)
        kept, ties = keys > threshold, np.flatnonzero(keys == threshold)
        ties = ties[np.lexsort((cells.k[ties], cells.h[ties]))][:count]
        kept[ties] = True
        count -= len(ties)
        yield cells, kept
