"""Cutting work into ranges of a bounded size."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray


def row_ranges(counts: NDArray[Any], size: int) -> list[tuple[int, int]]:
    """Ranges of rows with about `size` entries, and under twice that. A longer row stands alone.

    >>> row_ranges(np.array([1, 1, 9, 2, 2, 2]), 4)
    [(0, 2), (2, 3), (3, 5), (5, 6)]
    """
    ends = np.cumsum(counts, dtype=np.int64)
    long = np.flatnonzero(counts > size)
    cuts = np.flatnonzero(np.diff(ends // size)) + 1
    return list(pairwise(np.unique(np.r_[0, cuts, long, long + 1, len(counts)]).tolist()))
