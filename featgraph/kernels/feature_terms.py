"""Comparing two nodes: by the features that they share, and by their embeddings."""

import numpy as np

from featgraph.kernels.features import Features, row_factor
from featgraph.kernels.jit import Doubles, Floats, Ints, helper, kernel


@helper
def _dot(a: Doubles, b: Doubles) -> float:
    total = 0.0
    for place in range(len(a)):
        total += a[place] * b[place]
    return total


@helper
def _embed(z: Features, vectors: Floats, node: int, out: Doubles) -> float:
    """Set `out` to z_i·B before the row norm, and return its length."""
    out[:] = 0
    for entry in range(z.offsets[node], z.offsets[node + 1]):
        scale, vector = np.float64(z.scale[z.indices[entry]]), vectors[z.indices[entry]]
        for place in range(len(out)):
            out[place] += scale * vector[place]
    return float(np.sqrt(_dot(out, out)))


@kernel
def cosines(
    z: Features, vectors: Floats, sources: Ints, targets: Ints, work: Doubles, out: Doubles
) -> None:
    """e_i·e_j for some pairs, and 0 where an end has no embedding. `work` has two rows."""
    for pair in range(len(sources)):
        lengths = _embed(z, vectors, sources[pair], work[0])
        lengths *= _embed(z, vectors, targets[pair], work[1])
        out[pair] = _dot(work[0], work[1]) / lengths if lengths else 0.0


@kernel
def inverse_lengths(z: Features, vectors: Floats, work: Doubles, out: Doubles) -> None:
    """1 / ‖z_i·B‖ for every node, and 0 for one with no embedding."""
    for node in range(len(out)):
        length = _embed(z, vectors, node, work)
        factor = row_factor(z, z.offsets[node], z.offsets[node + 1])
        out[node] = 1 / (length * factor) if length else 0.0


@kernel
def overlaps(z: Features, sources: Ints, targets: Ints, out: Doubles) -> None:
    """z_i·z_j for some pairs."""
    for pair in range(len(sources)):
        a, last_a = z.offsets[sources[pair]], z.offsets[sources[pair] + 1]
        b, last_b = z.offsets[targets[pair]], z.offsets[targets[pair] + 1]
        factors, total = row_factor(z, a, last_a) * row_factor(z, b, last_b), 0.0
        while a < last_a and b < last_b:
            h, k = z.indices[a], z.indices[b]
            total += np.float64(z.scale[h]) ** 2 if h == k else 0.0
            a, b = a + (h <= k), b + (k <= h)
        out[pair] = total * factors if total else 0.0
