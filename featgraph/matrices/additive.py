"""Training the weights of single features, for several folds in one pass over the pairs."""

from collections.abc import Sequence

import numpy as np

from featgraph.kernels import additive as kernels
from featgraph.kernels.jit import Doubles
from featgraph.matrices.blocks import located
from featgraph.matrices.encoding import Encoding
from featgraph.matrices.lanes import named, scales_of
from featgraph.pairs.sequence import Pairs, Schedule
from featgraph.store.session import Session

# The lanes come in whole registers, so that few kernels are compiled.
REGISTER = 4
BYTES_PER_FEATURE_AND_LANE = 4 * 2 * 8 + 4


def train(
    session: Session,
    name: str,
    schedule: Schedule,
    pairs: Pairs,
    encodings: Sequence[Encoding],
    rule: tuple[float, float, bool],
) -> list[Doubles]:
    """For each fold, the four rows of weights. `rule` has the three settings of a `Learner`."""
    first, folds = encodings[0], [encoding.fold for encoding in encodings]
    lanes, most_terms = -(-len(folds) // REGISTER) * REGISTER, 2 + 3 * first.widest
    shape = 4, max(len(first.support), 2), 2, lanes
    terms = np.zeros(np.prod(shape) + 8)
    terms = terms[-terms.ctypes.data // 8 % 8 :][: np.prod(shape)]
    room = np.empty(most_terms, np.int64), np.empty(most_terms * lanes)
    learner = kernels.Learner((0,) * lanes, terms, scales_of(encodings, lanes), *rule, *room)
    blocks = located(None, first.z, first.widest, pairs.marked(session, schedule, folds), False)
    title = f"Training {name}, {named(folds)}"
    with session.progress.phase(title, pairs.count(schedule, folds), "pairs") as phase:
        for block, marks in session.ahead(blocks):
            kernels.learn(block.z, learner, marks, np.empty(lanes))
            phase.done += len(marks)
    return [terms.reshape(shape)[:, :, 0, lane].copy() for lane in range(len(folds))]
