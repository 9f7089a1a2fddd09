"""The node-feature matrix Z, packed by rows."""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.jit import Doubles, Floats, Ints, Longs, helper, kernel


class Features(NamedTuple):
    """Z[i, h] is `scale[h]`, over the ℓp norm of the row if `row_norm` gives a p."""

    offsets: Longs  # node i has the features indices[offsets[i]:offsets[i + 1]], rising
    indices: Ints
    scale: Floats
    row_norm: float  # 0 for none


@helper
def row_factor(z: Features, first: int, last: int) -> float:
    """One over the norm of the row that has the features `z.indices[first:last]`."""
    if z.row_norm == 0:
        return 1.0
    total = 0.0
    for a in range(first, last):
        value = np.float64(z.scale[z.indices[a]])
        if z.row_norm == 2:
            total += value * value
        elif z.row_norm == np.inf:
            total = max(total, value)
        else:
            total += value**z.row_norm
    if z.row_norm == 2:
        return float(1 / np.sqrt(total))
    return float(1 / (total if z.row_norm == np.inf else total ** (1 / z.row_norm)))


@kernel
def count_rows(rows: Ints, counts: Longs) -> None:
    """Count the entries of each row. Row -1 is no row."""
    for row in rows:
        if row >= 0:
            counts[row] += 1


@kernel
def fill_rows(rows: Ints, features: Ints, offsets: Longs, ends: Longs, indices: Ints) -> None:
    """Insert entries in their rows, in rising order. `ends` says how far each row is filled."""
    for entry in range(len(rows)):
        row, feature = rows[entry], features[entry]
        if row >= 0:
            place = ends[row]
            ends[row] += 1
            while place > offsets[row] and indices[place - 1] > feature:
                indices[place] = indices[place - 1]
                place -= 1
            indices[place] = feature


@kernel
def count_columns(offsets: Longs, indices: Ints, first: int, step: int, counts: Longs) -> None:
    """Count the features of the rows first, first + step, and so on."""
    for row in range(first, len(offsets) - 1, step):
        for a in range(offsets[row], offsets[row + 1]):
            counts[indices[a]] += 1


@kernel
def drop_columns(z: Features, offsets: Longs, indices: Ints) -> int:
    """Copy Z without the features whose scale is 0. Return the number of entries."""
    size = 0
    for row in range(len(z.offsets) - 1):
        for a in range(z.offsets[row], z.offsets[row + 1]):
            if z.scale[z.indices[a]] > 0:
                indices[size] = z.indices[a]
                size += 1
        offsets[row + 1] = size
    return size


@kernel
def project(z: Features, vector: Doubles, out: Doubles) -> None:
    """Compute Z · vector."""
    for row in range(len(out)):
        first, last = z.offsets[row], z.offsets[row + 1]
        total = 0.0
        for a in range(first, last):
            total += z.scale[z.indices[a]] * vector[z.indices[a]]
        out[row] = total * row_factor(z, first, last) if last > first else 0.0
