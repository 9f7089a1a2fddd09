"""Planning how much room each row of W starts with."""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.jit import LINE, Doubles, Longs

# How far the arena may outgrow its live rows before the gaps are closed.
SLACK = 1.15
# The share of its slots that a tail is planned to fill.
LOAD = 0.5


class Layout(NamedTuple):
    """The size of each row's head and tail at the start."""

    heads: Longs
    buckets: Longs
    width: int

    @classmethod
    def for_tails(cls, heads: Longs, tail_cells: Doubles | Longs, width: int) -> "Layout":
        """Size tails for these many cells, or make the row dense where that is smaller."""
        buckets = (tail_cells / LOAD / (LINE // (width + 1))).astype(np.int64) + 1
        dense = buckets * LINE >= (len(heads) - heads) * width
        return cls(np.where(dense, len(heads), heads), np.where(dense, 0, buckets), width)

    @classmethod
    def empty(cls, features: int) -> "Layout":
        """Rows that start from nothing."""
        return cls.for_tails(np.zeros(features, np.int64), np.zeros(features), 1)

    @classmethod
    def for_random_pairs(cls, shares: Doubles, pairs: float, width: int) -> "Layout":
        """Plan for the cells that uniform pairs touch, given each feature's share of the nodes.

        They touch cell (h, k) with probability 1 − exp(−x), where x = pairs · share_h · share_k.
        The head takes the columns in which a plain array is expected to be the smaller.
        """
        falling = np.sort(shares)[::-1]
        rate = np.maximum(pairs * shares, 1e-30)
        least_x = -np.log1p(-LOAD * width / (width + 1))
        heads = np.searchsorted(-falling, -least_x / rate, side="right")
        first, second = (np.append(np.cumsum(falling[::-1] ** p)[::-1], 0)[heads] for p in (1, 2))
        return cls.for_tails(heads, rate * first - rate**2 * second / 2, width)

    @classmethod
    def within(cls, shares: Doubles, pairs: float, width: int, max_bytes: int) -> "Layout":
        """Plan for these uniform pairs, or for as many of them as leave W some room to grow."""
        while True:
            layout = cls.for_random_pairs(shares, pairs, width)
            if layout.nbytes * SLACK <= max_bytes or pairs < 1:
                return layout
            pairs *= min(max_bytes / SLACK / layout.nbytes, 0.97)

    @property
    def words(self) -> Longs:
        """The size of each row in the arena."""
        return (-(-self.heads * self.width // LINE) + self.buckets) * LINE

    @property
    def nbytes(self) -> int:
        """The memory that W starts with, and the least that it needs to grow."""
        return 4 * int(self.words.sum()) + (24 + 16 * self.width) * len(self.heads) + 1024


def touched_cells(shares: Doubles, pairs: float) -> float:
    """The cells that so many uniform pairs are expected to touch, or a little more.

    >>> round(touched_cells(np.full(100, 0.01), 10_000))
    6321
    """
    shares = shares[shares > 0]
    _, bins, counts = np.unique(
        np.rint(8 * np.log(shares)), return_inverse=True, return_counts=True
    )
    means = np.bincount(bins, shares) / counts
    return float(counts @ -np.expm1(-pairs * np.outer(means, means)) @ counts)
