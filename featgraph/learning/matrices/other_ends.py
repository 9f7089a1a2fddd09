"""Scoring one node against all others, in a pass over their features."""

import numpy as np

from featgraph.kernels.additive import project
from featgraph.kernels.feature_terms import inverse_lengths
from featgraph.kernels.features import Features
from featgraph.kernels.jit import Doubles, Floats, Ints
from featgraph.kernels.scorer import Background, rounded
from featgraph.learning.matrices.feature_terms import FeatureTerms
from featgraph.learning.matrices.scorer import Scorer, absent_weights
from featgraph.learning.matrices.weights import Weights

# For each candidate: its number, its embedding's length, its score, and working copies of that.
BYTES_PER_NODE = 48


def normalised(scales: Floats, row_norm: float | None) -> Doubles:
    """A node's row of Z, from the column scales of its features."""
    row = scales.astype(np.float64)
    return row / np.linalg.norm(row, row_norm) if row_norm and len(row) else row


class Candidates:
    """The rows of Z, as the other ends of one node's pairs."""

    def __init__(self, z: Features, background: Background, terms: FeatureTerms | None) -> None:
        self._z, self._background, self._terms = z, background, terms
        self._nodes = np.arange(len(z.offsets) - 1, dtype=np.int32)
        self.is_bare = np.diff(z.offsets) == 0
        self._inverse_lengths = np.zeros(len(self._nodes))
        width = terms.vectors.shape[1] if terms else 0
        if terms and width:
            inverse_lengths(z, terms.vectors, np.empty(width), self._inverse_lengths)

    def scores(self, idx: Ints, affinity: Doubles, incoming: bool = False) -> Doubles:
        """The scores against a new node with the features `idx`, whose zᵀW or Wz is `affinity`."""
        terms, values = self._terms, normalised(self._z.scale[idx], self._z.row_norm)
        scores = np.zeros(len(self._nodes))
        if terms and terms.embedding_weight:
            direction = terms.embedding_weight * terms.shares(idx, values).sum(axis=0)
            project(self._z, terms.vectors @ direction, self._nodes, scores)
            scores *= self._inverse_lengths
        if terms:
            own, other = (terms.source, terms.target)[:: -1 if incoming else 1]
            scores += values @ own[idx]
            affinity = affinity + other
        scores += self._background.intercept
        project(self._z, affinity, self._nodes, scores)
        scores[self.is_bare if len(idx) else slice(None)] += self._background.bare
        return np.asarray(rounded(scores))

    def of_source(self, scorer: Scorer[Weights], node: int) -> Doubles:
        """The scores from one of the candidates to all."""
        z = self._z
        idx = z.indices[z.offsets[node] : z.offsets[node + 1]]
        columns, affinity = np.arange(len(z.scale), dtype=np.int32), np.zeros(len(z.scale))
        for h, value in zip(idx, normalised(z.scale[idx], z.row_norm), strict=True):
            stored, rows = scorer.matrix.row(int(h)), np.full_like(columns, h)
            absent = absent_weights(self._background, rows, columns)
            affinity += value * np.where(stored.view(np.uint32), stored, absent)
        scores = self.scores(idx, affinity)
        scores[node] += self._terms.self_weight if self._terms else 0
        return scores
