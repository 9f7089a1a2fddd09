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
    blocks = itertools.cycle([_new_block(z, widest, shared) for _ in range(2)])
    for sources, targets, values, *_ in batches:
        done = 0
        while done < len(sources):
            block, part = next(blocks), slice(done, done + BLOCK_PAIRS)
            count = fill(z, sources[part], targets[part], block, BLOCK_CELLS)
            yield block, values[done : done + count]
            done += count


def _new_block(z: Features, widest: int, shared: bool) -> Block:
    size = BLOCK_CELLS + widest**2 + 2
    return Block(
        z=z._replace(
            offsets=np.zeros(2 * BLOCK_PAIRS + 1, np.int64),
            indices=np.zeros(BLOCK_CELLS + 2 * widest, np.int32),
        ),
        origins=np.zeros(2 * BLOCK_PAIRS + NODES_AHEAD, np.int64),
        addresses=np.zeros(size + CELLS_AHEAD, np.int64),
        x=np.zeros(size),
        hashed=np.zeros(size + CELLS_AHEAD, np.int64),
        cell_ends=np.zeros(BLOCK_PAIRS + 1, np.int64),
        hashed_ends=np.zeros(BLOCK_PAIRS + 1, np.int64),
        weighted=shared or bool(z.row_norm) or not np.isin(z.scale, (0, 1)).all(),
        shared=shared,
    )
