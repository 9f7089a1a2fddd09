"""Sums over the nodes that have a feature or two, and over the links between features."""

from featgraph.kernels.jit import Doubles, Ints, Longs, kernel


@kernel
def sum_by_feature(offsets: Longs, indices: Ints, values: Doubles, out: Doubles) -> None:
    """Add Zᵀ · values to `out`."""
    for node in range(len(values)):
        for entry in range(offsets[node], offsets[node + 1]):
            out[indices[entry]] += values[node]


@kernel
def sum_overlaps(
    offsets: Longs, indices: Ints, a: Doubles, b: Doubles, first: int, out: Doubles
) -> None:
    """Add Σa, Σb and Σab over the nodes that have both h and k to out[h − first, k]."""
    for node in range(len(a)):
        for entry in range(offsets[node], offsets[node + 1]):
            row = indices[entry] - first
            if 0 <= row < len(out):
                for other in range(offsets[node], offsets[node + 1]):
                    out[row, indices[other], 0] += a[node]
                    out[row, indices[other], 1] += b[node]
                    out[row, indices[other], 2] += a[node] * b[node]


@kernel
def count_cells(offsets: Longs, indices: Ints, sources: Ints, targets: Ints, out: Longs) -> None:
    """Add Zᵀ A Z of some links to `out`."""
    for link in range(len(sources)):
        for a in range(offsets[sources[link]], offsets[sources[link] + 1]):
            for b in range(offsets[targets[link]], offsets[targets[link] + 1]):
                out[indices[a], indices[b]] += 1
