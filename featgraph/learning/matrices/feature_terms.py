"""What a score may have beside the cells of W: the popularity of its ends, and their closeness."""

from dataclasses import dataclass

import numpy as np

from featgraph.kernels import feature_terms as kernels
from featgraph.kernels.additive import project
from featgraph.kernels.features import Features
from featgraph.kernels.jit import Doubles, Floats, Ints


@dataclass(frozen=True)
class FeatureTerms:
    """The score of (i, j) gains z_i·u + z_j·v + γ·(e_i·e_j), where e_i = z_i·B / ‖z_i·B‖."""

    source: Doubles  # u
    target: Doubles  # v
    vectors: Floats  # B, with a row for each feature; it may have no columns
    embedding_weight: float = 0.0  # γ
    self_weight: float = 0.0  # what the pair of a node with itself gains on top

    @classmethod
    def of_ends(cls, source: Doubles, target: Doubles) -> "FeatureTerms":
        """Popularity alone."""
        return cls(source, target, np.zeros((len(source), 0), np.float32))

    @property
    def nbytes(self) -> int:
        """The memory that this takes."""
        return self.source.nbytes + self.target.nbytes + self.vectors.nbytes

    def parts(self, z: Features, sources: Ints, targets: Ints) -> Doubles:
        """Three rows for some pairs: z_i·u, z_j·v and e_i·e_j."""
        parts = np.zeros((3, len(sources)))
        project(z, self.source, sources, parts[0])
        project(z, self.target, targets, parts[1])
        if width := self.vectors.shape[1]:
            kernels.cosines(z, self.vectors, sources, targets, np.empty((2, width)), parts[2])
        return parts

    def of_pairs(self, z: Features, sources: Ints, targets: Ints) -> Doubles:
        """What the scores of some pairs gain."""
        source, target, cosine = self.parts(z, sources, targets)
        itself = self.self_weight * (sources == targets)
        return np.asarray(source + target + self.embedding_weight * cosine + itself)

    def shares(self, idx: Ints, values: Doubles) -> Doubles:
        """A node's e_i as a sum of rows, one for each of its features."""
        rows = values[:, None] * self.vectors[idx]
        return np.asarray(rows / (np.linalg.norm(rows.sum(axis=0)) or 1))
