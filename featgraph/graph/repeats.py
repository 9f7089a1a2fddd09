"""Pairs that are linked in several periods: by chance, or because their tie lasts.

Where pairs meet again by chance, each meeting is a link of its own. Counting only the first would
make busy groups seem to avoid themselves. Where ties last, a repeat is no new evidence, and would
make a few long ties outweigh the rest. A pair then counts once, in the period of its first link.
"""

import numpy as np

from featgraph.kernels.jit import Ints

# Ties last if pairs repeat so many times as often as their degrees in the periods predict.
# Two sides, or groups that keep to themselves, double or triple that by themselves.
LASTING_RATIO = 4


def do_ties_last(arcs: Ints) -> bool:
    """Judge by some distinct arcs, which are rows of sources, targets and periods.

    >>> ring = np.array([range(9), [*range(1, 9), 0], [0] * 9])
    >>> do_ties_last(np.hstack([ring, ring + [[0], [0], [1]]]))
    True
    """
    from scipy import sparse  # It is slow to import, and most fits never come here.

    sources, targets, periods = arcs[:, arcs[0] != arcs[1]]
    counts = np.unique(sources.astype(np.int64) << 32 | targets, return_counts=True)[1]
    if not (repeats := counts @ (counts - 1)):
        return False
    shares = 1 / np.sqrt(np.bincount(periods)[periods])
    degrees = (sparse.csr_array((shares, (nodes, periods))) for nodes in (sources, targets))
    of_sources, of_targets = ((own.T @ own).toarray() for own in degrees)
    by_chance = of_sources * of_targets
    return bool(repeats > LASTING_RATIO * (by_chance.sum() - by_chance.trace()))
