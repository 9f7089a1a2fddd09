"""Training W on the stream of pairs, by any update rule."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from featgraph.kernels.jit import Flags, Ints
from featgraph.kernels.matrix import take_average
from featgraph.kernels.rules import Rule
from featgraph.kernels.training import MISTAKES, STEPS, learn
from featgraph.matrices.blocks import located
from featgraph.matrices.encoding import Encoding
from featgraph.matrices.matrix import SLACK, Layout, SparseMatrix
from featgraph.pairs.population import NO_FOLD
from featgraph.pairs.sequence import Pairs, Schedule
from featgraph.store.session import Session


class Recipe(Schedule, Protocol):
    """What an online method says of its training."""

    name: ClassVar[str]
    cell_floats: ClassVar[int]
    has_shared_cells: ClassVar[bool]

    @property
    def rule(self) -> Rule: ...
    @property
    def average(self) -> bool: ...


@dataclass(frozen=True)
class Trained:
    """The outcome of online learning."""

    matrix: SparseMatrix
    pairs: int
    mistakes: int


def plan(recipe: Recipe, encoding: Encoding, links: int, room: int = 0) -> Layout:
    """Lay W out for the cells that the non-links will touch, which is known before any is drawn.

    Links touch further cells. Where `room` allows, these are provided for too, which spares most
    of the growing.
    """
    shares = encoding.support * (encoding.z.scale > 0) / encoding.nodes
    draws = links * recipe.passes_over(links) * (2 if encoding.population.undirected else 1)
    width = recipe.cell_floats + bool(recipe.average)
    for allowance in (1.8, 1.4, 1.0):
        layout = Layout.for_random_pairs(shares, draws * allowance, width)
        if layout.nbytes * SLACK <= room:
            break
    return layout


def train(
    session: Session,
    recipe: Recipe,
    pairs: Pairs,
    encoding: Encoding,
    room: int,
    is_used: Flags | None = None,
) -> Trained:
    """Learn W from a fold's training pairs, or those between the used nodes, in `room` bytes."""
    fold, undirected = encoding.fold, encoding.population.undirected
    sample = pairs.training(fold)
    matrix = SparseMatrix(plan(recipe, encoding, sample.links, room), room)
    matrix.claim_pages(session.budget.threads)
    rule, average = recipe.rule, bool(recipe.average)
    w, tally = matrix.arrays, np.zeros(2, np.int64)
    total = (sample.links + sample.non_links) * recipe.passes_over(sample.links)
    total *= 2 if undirected else 1
    name = f"Training {recipe.name}" + ("" if fold == NO_FOLD else f", fold {fold}")
    batches, mark = pairs.batches(session, recipe, fold), matrix.mark()
    if is_used is not None:
        batches = (_between(is_used, *batch) for batch in batches)
    with session.progress.phase(name, total, "pairs") as phase:
        blocks = located(w, encoding.z, encoding.widest, batches, recipe.has_shared_cells)
        for block, is_link in blocks:
            session.stop.check()
            # The next block is being located from now on, while this one may move rows.
            since, mark, t = mark, matrix.mark(), 0
            while True:
                t = learn(w, block, matrix.unmoved_below(since), is_link, t, rule, average, tally)
                phase.done = int(tally[STEPS])
                if t == len(is_link):
                    break
                matrix.make_room(max(phase.done, 1) / total)
    if average and tally[STEPS]:
        take_average(w, tally[STEPS])
    if undirected:
        matrix.symmetrise()
    return Trained(matrix, int(tally[STEPS]), int(tally[MISTAKES]))


def _between(is_used: Flags, sources: Ints, targets: Ints, is_link: Flags) -> list[NDArray[Any]]:
    both = is_used[sources] & is_used[targets]
    return [sources[both], targets[both], is_link[both]]
