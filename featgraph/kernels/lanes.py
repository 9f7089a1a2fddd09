"""Online learning of several folds at once, each in a *lane* of a vector.

The folds meet the same pairs in the same order, but for those that they hold out. So a pair's cells
are found once, and a cell holds the floats of all lanes side by side. W's hash table then keeps no
weights, but each cell's *place* in an array of its own, in the order of first use.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from featgraph.kernels.cells import CELLS_AHEAD, Block, place_cells, resolve, rows_of, visit
from featgraph.kernels.features import Features
from featgraph.kernels.jit import Doubles, Floats, Ints, Longs, helper, kernel, prefetch
from featgraph.kernels.matrix import Matrix, find
from featgraph.kernels.rules import Rule, change, step
from featgraph.kernels.vectors import as_vectors, filled, prefetch_floats

# The first places belong to no cell of a row. That of the absent cells stays zero.
ABSENT, INTERCEPT, DIAGONAL, FIRST_PLACE = range(4)
PLACES_AHEAD = 32


class Lanes(NamedTuple):
    """The cells of some folds. Both tuples are there for their lengths, which are compiled in."""

    folds: tuple[int, ...]
    floats: tuple[int, ...]  # that a lane has in a cell
    values: Floats  # by place, float and lane


class Weighting(NamedTuple):
    """Z as each lane sees it, if its rows have the length 1."""

    scales: Floats  # by feature and lane
    x: Doubles  # room for the entries of z_i ⊗ z_j, by lane
    shared: bool  # whether a pair also trains the intercept and the common diagonal


@kernel
def number(w: Matrix, block: Block, top: int, t: int, end: int, places: Ints, count: Longs) -> int:
    """List the places of the cells of the pairs from t on, as `claim` does. A new cell gets one."""
    while t < end and place_cells(w, block, top, t):
        coming = count[0]
        for c in range(np.uint64(block.cell_ends[t]), np.uint64(block.cell_ends[t + 1])):
            address = np.uint64(visit(w, block, c)[0])
            is_new = w.words[address] == ABSENT
            # A branch would be a coin toss.
            places[c] = w.words[address] = w.words[address] + is_new * coming
            coming += is_new
        count[0], t = coming, t + 1
    return t


@helper
def _visit(w: Lanes, places: Ints, c: int) -> int:
    """The first vector of a cell. Asks for the memory of a later one."""
    size = len(w.floats) * len(w.folds)
    prefetch_floats(w.values, places[np.uint64(c + PLACES_AHEAD)] * size, size)
    return int(places[np.uint64(c)] * len(w.floats))


@helper
def _steps(w: Lanes, rule: Rule, mark: int, score: Any, squared_norm: Any, room: Doubles) -> Any:
    """The g of each lane, which is 0 where the pair is held out."""
    vectors, count = as_vectors(w.folds, room), len(w.folds)
    vectors[0], vectors[1] = score, squared_norm
    for lane in range(count):
        is_met = mark >> lane & 2
        room[lane] = (
            step(rule, 2.0 * (mark & 1) - 1, room[lane], room[count + lane]) if is_met else 0
        )
    return vectors[0]


@helper
def _move(values: Any, address: int, rule: Rule, gx: Any) -> None:
    moved_by = change(rule, gx, values, address)
    values[address] += moved_by


@kernel
def learn(w: Lanes, cell_ends: Longs, places: Ints, marks: Ints, rule: Rule, room: Doubles) -> None:
    """Learn from some pairs, if Z is binary. `marks` are as `mark_folds` gives them."""
    values = as_vectors(w.folds, w.values)
    for t in range(len(marks)):
        first, last, score = cell_ends[t], cell_ends[t + 1], filled(w.folds, 0.0)
        for c in range(first, last):
            score += values[_visit(w, places, c)]
        g = _steps(w, rule, marks[t], score, filled(w.folds, last - first), room)
        for c in range(first, last):
            _move(values, places[np.uint64(c)] * len(w.floats), rule, g)


@helper
def row_factors(folds: tuple[int, ...], scales: Any, z: Features, first: int, last: int) -> Any:
    """As `row_factor` under the ℓ2 norm, for each lane."""
    total = filled(folds, 0.0)
    for a in range(first, last):
        value = filled(folds, scales[z.indices[np.uint64(a)]])
        total += value * value
    return 1.0 / math.sqrt(total)


@kernel
def learn_weighted(
    w: Lanes, z: Features, by: Weighting, places: Ints, marks: Ints, rule: Rule, room: Doubles
) -> None:
    """The same for weighted features. Pair t has the rows 2t and 2t + 1 of `z`."""
    values, scales = as_vectors(w.folds, w.values), as_vectors(w.folds, by.scales)
    xs, width, c = as_vectors(w.folds, by.x), len(w.floats), 0
    for t in range(len(marks)):
        (first, last, end), start = rows_of(z, t), c
        for a in range(end, min(end + end - first, len(z.indices))):
            prefetch_floats(by.scales, z.indices[np.uint64(a)] * len(w.folds), len(w.folds))
        factor = row_factors(w.folds, scales, z, first, last)
        factor *= row_factors(w.folds, scales, z, last, end)
        score = squared_norm = overlap = filled(w.folds, 0.0)
        for b in range(last, end):
            k = z.indices[np.uint64(b)]
            column = factor * scales[k]
            for a in range(first, last):
                h = z.indices[np.uint64(a)]
                xs[c - start] = x = column * scales[h]
                score += x * values[_visit(w, places, c)]
                squared_norm += x * x
                if h == k:
                    overlap += x
                c += 1
        if by.shared:
            score = score + values[INTERCEPT * width] + overlap * values[DIAGONAL * width]
            squared_norm = squared_norm + 1.0 + overlap * overlap
        g = _steps(w, rule, marks[t], score, squared_norm, room)
        for cell in range(start, c):
            _move(values, places[np.uint64(cell)] * width, rule, g * xs[cell - start])
        if by.shared:
            _move(values, INTERCEPT * width, rule, g)
            _move(values, DIAGONAL * width, rule, g * overlap)


class Lane(NamedTuple):
    """One fold's W. The weight of the cell at some place is `values[place * size]`."""

    values: Floats
    size: int
    is_symmetric: bool  # whether a cell is read as the mean of itself and its mirror image
    diagonal: Floats  # what is added to each cell (h, h)


@kernel
def gather(index: Matrix, lane: Lane, block: Block, pairs: int, out: Floats) -> None:
    """Copy the weights of a block's cells to `out`, and make their places there their addresses."""
    for t in range(pairs):
        resolve(index, block, t, False)
        for c in range(block.cell_ends[t], block.cell_ends[t + 1]):
            block.addresses[c] = index.words[visit(index, block, c)[0]] * lane.size
    block.hashed_ends[: pairs + 1], c = 0, 0
    for t in range(pairs):
        first, last, end = rows_of(block.z, t)
        for k in block.z.indices[last:end]:
            for h in block.z.indices[first:last]:
                prefetch(lane.values, block.addresses[c + CELLS_AHEAD])
                weight = lane.values[block.addresses[c]]
                if lane.is_symmetric:
                    mirror = lane.values[index.words[find(index, k, h, False)] * lane.size]
                    weight = np.float32((weight + mirror) / 2)
                out[c], block.addresses[c] = weight + lane.diagonal[h] * (h == k), c
                c += 1
