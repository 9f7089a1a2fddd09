"""Training W on the stream of pairs, by any update rule.

If W outgrows its memory, training goes on in chunks. The pairs are known in advance, so one
reading of a chunk finds the cells that it touches. Those come into memory, a second reading
learns, and they go back to disk. Each pair meets the same numbers as it would in ample memory.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from featgraph.graph.encoding import Encoding
from featgraph.graph.pairs.sequence import Pairs, Schedule
from featgraph.graph.population import NO_FOLD
from featgraph.kernels.cells import Block
from featgraph.kernels.jit import Doubles, Flags, Floats
from featgraph.kernels.matrix import take_average
from featgraph.kernels.rules import Rule
from featgraph.kernels.training import MISTAKES, STEPS, learn
from featgraph.learning.matrices.capacity import (
    beside_buffers,
    warn_of_disk,
    whole_size,
    with_buffers,
)
from featgraph.learning.matrices.chunks import Batch, PairStream, claim, feed
from featgraph.learning.matrices.disk import DiskMatrix
from featgraph.learning.matrices.matrix import SparseMatrix
from featgraph.learning.matrices.sizing import SLACK, Layout
from featgraph.learning.matrices.weights import Weights
from featgraph.store.session import Session

# A link touches fewer new cells than a uniform pair does. With its non-link, it counts for so many.
PAIRS_PER_LINK = 1.8
# On disk, W takes about half of its planned size. A refusal counts on less, so as not to be wrong.
LEAST_SHARE_ON_DISK = 0.25


class Recipe(Schedule, Protocol):
    """What an online method says of its training."""

    name: ClassVar[str]
    has_shared_cells: ClassVar[bool]

    @property
    def rule(self) -> Rule: ...
    @property
    def average(self) -> bool: ...
    @property
    def width(self) -> int: ...


class Diagonal(Protocol):
    """A W that a method can complete."""

    def add_to_diagonal(self, weights: Floats) -> None: ...


W = TypeVar("W", bound=Diagonal, covariant=True)


@dataclass(frozen=True)
class Trained(Generic[W]):
    """The outcome of online learning. No row of W holds the two weights that pairs may share."""

    matrix: W
    intercept: float
    shared_diagonal: np.float32
    pairs: int = 0
    mistakes: int = 0


def demand_of(recipe: Recipe, encoding: Encoding, links: int) -> tuple[Doubles, float, int]:
    """The arguments of a `Layout` for a training on so many links."""
    shares = encoding.support * (encoding.z.scale > 0) / encoding.nodes
    arcs = links * recipe.passes_over(links) * (2 if encoding.population.undirected else 1)
    return shares, PAIRS_PER_LINK * arcs, recipe.width


def size(recipe: Recipe, encoding: Encoding, links: int) -> int:
    """About the memory that W needs. The cells that uniform pairs touch are known in advance."""
    planned = Layout.for_random_pairs(*demand_of(recipe, encoding, links)).nbytes
    return with_buffers(int(SLACK * planned))


def least_disk(recipe: Recipe, encoding: Encoding, links: int, max_bytes: int) -> int:
    """The scratch space that W surely takes when it has this much memory."""
    whole = size(recipe, encoding, links)
    return int(LEAST_SHARE_ON_DISK * whole) if whole > max_bytes else 0


def train(
    session: Session,
    recipe: Recipe,
    pairs: Pairs,
    encoding: Encoding,
    max_bytes: int,
    is_used: Flags | None = None,
) -> Trained[Weights]:
    """Learn W from a fold's training pairs, or those between the used nodes, in `max_bytes`."""
    trained = _train(session, recipe, pairs, encoding, beside_buffers(max_bytes), is_used)
    if encoding.population.undirected:
        trained.matrix.symmetrise()
    return trained


def _train(
    session: Session,
    recipe: Recipe,
    pairs: Pairs,
    encoding: Encoding,
    max_bytes: int,
    is_used: Flags | None,
) -> Trained[Weights]:
    fold, z, widest = encoding.fold, encoding.z, encoding.widest
    sample, undirected = pairs.training(fold), encoding.population.undirected
    demand = demand_of(recipe, encoding, sample.links)
    layout = Layout.within(*demand, max_bytes)
    matrix, disk = SparseMatrix(layout, max_bytes), None
    matrix.claim_pages(session.budget.threads)
    rule, average, tally = recipe.rule, bool(recipe.average), np.zeros(2, np.int64)
    total = sample.pairs * recipe.passes_over(sample.links)
    total *= 2 if undirected else 1

    def read() -> Iterator[Batch]:
        for batch in pairs.batches(session, recipe, fold):
            both = slice(None) if is_used is None else is_used[batch[0]] & is_used[batch[1]]
            yield [column[both] for column in batch]

    def work(block: Block, top: int, is_link: NDArray[Any], t: int) -> int:
        t = learn(matrix.arrays, block, top, is_link, t, rule, average, tally)
        phase.done = int(tally[STEPS])
        return t

    name = f"Training {recipe.name}" + ("" if fold == NO_FOLD else f", fold {fold}")
    with session.progress.phase(name, total, "pairs") as phase:
        stream, shared = PairStream(read()), recipe.has_shared_cells
        feed(session, matrix, z, widest, stream, work, shared=shared)
        if stream.has_more():
            planned = Layout.for_random_pairs(*demand).nbytes
            warn_of_disk(
                session, max_bytes, whole_size(max_bytes, stream.position / total, planned)
            )
            disk, lookahead = DiskMatrix(session, matrix.features, max_bytes), PairStream(read())
            deque(lookahead.read(stream.position), maxlen=0)
            disk.take(matrix)
            while stream.has_more():
                matrix.clear(layout)
                claim(session, matrix, z, widest, lookahead)
                disk.give(matrix)
                feed(
                    session,
                    matrix,
                    z,
                    widest,
                    stream,
                    work,
                    until=lookahead.position,
                    shared=shared,
                )
                disk.take(matrix)
    if average and tally[STEPS]:
        take_average(matrix.arrays, tally[STEPS])
        if disk:
            disk.take_average(int(tally[STEPS]))
    weights = Weights(session, disk or matrix, max_bytes)
    shared_cells = matrix.intercept, matrix.shared_diagonal
    return Trained(weights, *shared_cells, int(tally[STEPS]), int(tally[MISTAKES]))
