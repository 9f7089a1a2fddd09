"""Blend: the logistic learner's cells, an embedding of the features, and their popularity.

    score(i, j) = b + α·(z_i·z_j) + β·z_iᵀ C z_j + γ·(e_i·e_j) + δ·(z_i·u) + ε·(z_j·v)

Each part flatters itself on the nodes that it was trained on. So the weights come from some
training nodes that the parts did not see. W is α·I + β·C, and the rest are `FeatureTerms`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from featgraph.learning.methods.logistic import Logistic
from featgraph.learning.methods.protocol import Learned, Task

if TYPE_CHECKING:
    from featgraph.graph.encoding import Encoding

TOO_SMALL = (
    "The graph has too few links to hold any out, so blend could not weigh its parts. "
    "This model is the logistic learner's."
)


@dataclass(frozen=True, kw_only=True)
class Blend(Logistic):
    """A score is the log of the odds of a link, calibrated for nodes that are new to the model."""

    name = "blend"
    summary = "the best predictor for new nodes"

    def size(self, encoding: Encoding, links: int) -> int:
        from featgraph.learning.methods.blending import with_parts

        return with_parts(encoding, links, super().size(encoding, links))

    def least_size(self, encoding: Encoding, links: int) -> int:
        from featgraph.learning.methods.blending import with_parts

        return with_parts(encoding, links, super().least_size(encoding, links))

    def learn(self, task: Task) -> Learned:
        from featgraph.learning.methods.blending import Blending
        from featgraph.store.blas import one_blas_thread

        assert task.pairs is not None
        with one_blas_thread():
            mix = Blending(
                task.session, self, task.pairs, task.null, task.encoding, task.max_bytes
            ).run()
        if mix is None:
            learned = super().learn(task)
            learned.columns["limits"] = TOO_SMALL
            return learned
        columns = self._columns(task, mix.trained)
        return Learned(mix.trained.matrix, mix.intercept, columns, mix.terms)
