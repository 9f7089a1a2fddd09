"""Training the weights of single features, for several folds in one pass over the pairs."""

from collections.abc import Sequence
from typing import ClassVar, Protocol

import numpy as np

from featgraph.graph.encoding import Encoding
from featgraph.graph.pairs.sequence import Pairs, Schedule
from featgraph.kernels import additive as kernels
from featgraph.kernels.jit import Doubles
from featgraph.learning.matrices.blocks import located
from featgraph.learning.matrices.lanes import named, scales_of
from featgraph.store.session import Session

# The lanes come in pairs, so that fewer kernels are compiled.
LANES_AT_ONCE = 2
BYTES_PER_FEATURE_AND_LANE = 4 * 2 * 8 + 4


class Recipe(Schedule, Protocol):
    """What such a method says of its training."""

    name: ClassVar[str]
    with_shared: ClassVar[bool]


def train(
    session: Session,
    recipes: Sequence[Recipe],
    pairs: Pairs,
    encodings: Sequence[Encoding],
    rule: tuple[float, float],
) -> list[list[Doubles]]:
    """For each recipe and fold, the four rows of weights. The recipes must have the same pairs."""
    first, folds = encodings[0], [encoding.fold for encoding in encodings]
    used, most_terms = len(recipes) * len(folds), 2 + 3 * first.widest
    lanes = -(-used // LANES_AT_ONCE) * LANES_AT_ONCE
    shape = 4, max(len(first.support), 2), 2, lanes
    terms = np.zeros(np.prod(shape) + 8)
    terms = terms[-terms.ctypes.data // 8 % 8 :][: np.prod(shape)]
    scales, with_shared = scales_of([*encodings] * len(recipes), lanes), np.zeros(lanes)
    with_shared[:used] = np.repeat([recipe.with_shared for recipe in recipes], len(folds))
    room = np.empty(most_terms, np.int64), np.empty(most_terms * lanes)
    learner = kernels.Learner((0,) * lanes, terms, scales, *rule, with_shared, *room)
    blocks = located(None, first.z, first.widest, pairs.marked(session, recipes[0], folds), False)
    copies = sum(1 << place * len(folds) for place in range(len(recipes)))
    title = f"Training {' and '.join(recipe.name for recipe in recipes)}, {named(folds)}"
    with session.progress.phase(title, pairs.count(recipes[0], folds), "pairs") as phase:
        for block, marks in session.ahead(blocks):
            kernels.learn(block.z, learner, (marks & ~1) * copies | marks & 1, np.empty(lanes))
            phase.done += len(marks)
    weights = [terms.reshape(shape)[:, :, 0, lane].copy() for lane in range(used)]
    return [weights[lane : lane + len(folds)] for lane in range(0, used, len(folds))]
