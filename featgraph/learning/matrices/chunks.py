"""Working through pairs in chunks, each as long as its cells fit in memory."""

import contextlib
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from featgraph.errors import TooLargeError
from featgraph.kernels import cells as kernels
from featgraph.kernels.cells import Block
from featgraph.kernels.features import Features
from featgraph.learning.matrices.blocks import located
from featgraph.learning.matrices.matrix import SparseMatrix
from featgraph.store import allocator
from featgraph.store.session import Session

# Sources, targets, and at least one more column.
Batch = Sequence[Any]
# Takes a block, the `top` of `place_cells`, its pairs' third column and a pair. Gives the next.
Work = Callable[[Block, int, NDArray[Any], int], int]


class PairStream:
    """A stream of pairs that can stop at any pair, and be set back by up to two batches."""

    def __init__(self, batches: Iterable[Batch]) -> None:
        self._coming = (batch for batch in batches if len(batch[0]))
        self._recent: deque[tuple[int, Batch]] = deque(maxlen=3)
        self._end = self.position = 0

    def has_more(self) -> bool:
        """Whether there is a pair at the present position."""
        if self.position == self._end and (batch := next(self._coming, None)) is not None:
            self._recent.append((self._end, batch))
            self._end += len(batch[0])
        return self.position < self._end

    def read(self, until: int = sys.maxsize) -> Iterator[Batch]:
        """The pairs from the present position on."""
        while self.position < until and self.has_more():
            start, batch = next(one for one in reversed(self._recent) if one[0] <= self.position)
            first, self.position = self.position, min(start + len(batch[0]), until)
            yield [column[first - start : self.position - start] for column in batch]


def feed(
    session: Session,
    matrix: SparseMatrix,
    z: Features,
    widest: int,
    stream: PairStream,
    work: Work,
    *,
    until: int = sys.maxsize,
    shared: bool = False,
) -> None:
    """Work on pair after pair. If W gets full, leave the stream at the first that is left."""
    deque(fed(session, matrix, z, widest, stream, work, until=until, shared=shared), maxlen=0)


def fed(
    session: Session,
    matrix: SparseMatrix,
    z: Features,
    widest: int,
    stream: PairStream,
    work: Work,
    *,
    until: int = sys.maxsize,
    shared: bool = False,
) -> Iterator[tuple[Block, NDArray[Any]]]:
    """`feed`, which gives each block that it has finished, with its pairs' third column."""
    position, mark = stream.position, matrix.mark()
    coming = located(matrix.arrays, z, widest, stream.read(until), shared)
    with contextlib.closing(session.ahead(coming)) as blocks:
        for block, values in blocks:
            session.stop.check()
            # The next block is being located from now on, while this one may move rows.
            since, mark, t = mark, matrix.mark(), 0
            while (t := work(block, matrix.unmoved_below(since), values, t)) < len(values):
                if not matrix.compact():
                    break
            position += t
            if t < len(values):
                break
            yield block, values
    stream.position = position


def unweighted(z: Features) -> Features:
    """Z for work that only asks which cells a pair has."""
    return z._replace(scale=np.ones_like(z.scale), row_norm=0.0)


def claim(
    session: Session, matrix: SparseMatrix, z: Features, widest: int, stream: PairStream
) -> None:
    """Give the cells of as many coming pairs as possible their places in an empty W."""

    def work(block: Block, top: int, values: NDArray[Any], t: int) -> int:
        return kernels.claim(matrix.arrays, block, top, t, len(values))

    allocator.trim()
    start = stream.position
    feed(session, matrix, unweighted(z), widest, stream, work)
    if stream.position == start and stream.has_more():
        raise TooLargeError(
            "The cells of a single pair of nodes do not fit in memory. Raise --memory-limit."
        )
