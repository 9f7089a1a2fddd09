"""Cutting a stream of pairs into blocks, whose cells a second thread locates."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from featgraph.kernels.cells import CELLS_AHEAD, NODES_AHEAD, Block, copy_rows, locate
from featgraph.kernels.features import Features
from featgraph.kernels.matrix import Matrix

BLOCK_PAIRS, BLOCK_CELLS = 1 << 15, 1 << 18


def located(
    w: Matrix | None,
    z: Features,
    widest: int,
    batches: Iterable[Sequence[NDArray[Any]]],
    shared: bool,
) -> Iterator[tuple[Block, NDArray[Any]]]:
    """Turn batches of (sources, targets, values) into blocks, each with its pairs' values.

    Two blocks take turns, so one can be located `ahead` while the caller works on the other.
    Without a W, a block gets only the features of its pairs.
    """
    fill = functools.partial(locate, w) if w else copy_rows
    pairs = 0
    for sources, targets, values, *_ in batches:
        if pairs < min(len(sources), BLOCK_PAIRS):  # A few pairs would not repay large blocks.
            pairs = min(2 * len(sources), BLOCK_PAIRS)
            cells = min(pairs * (widest**2 + 2), BLOCK_CELLS)
            blocks = itertools.cycle(
                [_new_block(z, widest, shared, pairs, cells) for _ in range(2)]
            )
        done = 0
        while done < len(sources):
            block, part = next(blocks), slice(done, done + pairs)
            count = fill(z, sources[part], targets[part], block, cells)
            yield block, values[done : done + count]
            done += count


def _new_block(z: Features, widest: int, shared: bool, pairs: int, cells: int) -> Block:
    size = cells + widest**2 + 2
    return Block(
        z=z._replace(
            offsets=np.zeros(2 * pairs + 1, np.int64),
            indices=np.zeros(cells + 2 * widest, np.int32),
        ),
        origins=np.zeros(2 * pairs + NODES_AHEAD, np.int64),
        addresses=np.zeros(size + CELLS_AHEAD, np.int64),
        x=np.zeros(size),
        hashed=np.zeros(size + CELLS_AHEAD, np.int64),
        cell_ends=np.zeros(pairs + 1, np.int64),
        hashed_ends=np.zeros(pairs + 1, np.int64),
        weighted=shared or bool(z.row_norm) or not np.isin(z.scale, (0, 1)).all(),
        shared=shared,
    )
