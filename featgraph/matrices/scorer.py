"""A model in memory, ready to score pairs."""

from dataclasses import dataclass

import numpy as np

from featgraph.kernels import scorer as kernels
from featgraph.kernels.features import Features
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.kernels.scorer import Background
from featgraph.matrices.absent import Absent
from featgraph.matrices.blocks import located
from featgraph.matrices.matrix import SparseMatrix
from featgraph.matrices.terms import Terms
from featgraph.store.session import Session


def background(
    support: Longs, absent: Absent | None = None, intercept: float = 0.0, bare: float = 0.0
) -> Background:
    """What a model scores beside its stored cells."""
    rarity = np.full(len(support), np.nan)
    if absent and absent.by_rarity:
        rarity[support > 0] = -np.log(support[support > 0])
    return Background(float(intercept), float(absent.floor if absent else 0), rarity, float(bare))


def absent_weights(background: Background, h: Ints, k: Ints) -> Doubles:
    """The weights that these cells have when they are not stored."""
    if np.isnan(background.rarity).all():
        return np.full(np.broadcast_shapes(h.shape, k.shape), background.floor)
    return np.nan_to_num(background.rarity[h] + background.rarity[k], nan=background.floor)


@dataclass(frozen=True)
class Scorer:
    """W, and all else that a score depends on."""

    matrix: SparseMatrix
    z: Features
    widest: int
    background: Background
    terms: Terms | None = None

    def score(self, session: Session, sources: Ints, targets: Ints) -> Doubles:
        """Score pairs of rows of Z."""
        scores, w = np.empty(len(sources)), self.matrix.arrays
        for block, out in located(w, self.z, self.widest, [(sources, targets, scores)], False):
            session.stop.check()
            kernels.score(w, block, self.background, out)
        if self.terms:
            scores = kernels.rounded(scores + self.terms.of_pairs(self.z, sources, targets))
        return scores
