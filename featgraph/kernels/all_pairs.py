"""Scores of a few sources against every node, for generating graphs."""

import numpy as np

from featgraph.kernels.features import Features, row_factor
from featgraph.kernels.jit import Doubles, Floats, Ints, kernel
from featgraph.kernels.matrix import Matrix, find
from featgraph.kernels.scorer import Background, cell_weight

SOURCES = 32


@kernel
def score_all(
    w: Matrix, z: Features, background: Background, sources: Ints, affinity: Doubles, out: Floats
) -> None:
    """Set out[j, s] to the score from sources[s] to node j, for up to SOURCES sources.

    The sources' rows of Z·W go into `affinity` first. A score is then a sum over the target's
    features alone, and the sums of all the sources run side by side in vector registers.
    """
    affinity[:] = 0
    for s in range(len(sources)):
        first, last = z.offsets[sources[s]], z.offsets[sources[s] + 1]
        factor = row_factor(z, first, last)
        for h in z.indices[first:last]:
            for k in range(len(z.scale)):
                weight = cell_weight(w, background, h, k, find(w, h, k, False))
                affinity[k, s] += factor * z.scale[h] * weight * z.scale[k]
    totals = affinity[len(z.scale)]
    for j in range(len(z.offsets) - 1):
        first, last = z.offsets[j], z.offsets[j + 1]
        factor = row_factor(z, first, last) if last > first else 0.0
        totals[:] = 0
        for b in range(first, last):
            row = affinity[np.uint32(z.indices[np.uint64(b)])]
            for s in range(len(row)):
                totals[s] += row[s]
        for s in range(SOURCES):
            out[j, s] = background.intercept + factor * totals[s]
