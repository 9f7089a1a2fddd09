"""Popularity, a baseline: a score is a term for the source plus a term for the target."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

from featgraph.methods.logistic import AdaGrad, enough_passes
from featgraph.methods.protocol import Learned, Method, Task


@dataclass(frozen=True, kw_only=True)
class Popularity(Method):
    """What features explain with no interaction. It learns as the logistic learner does."""

    name = "popularity"
    summary = "a baseline without interactions"
    is_baseline = True
    # Whether it also learns the diagonal of W.
    with_shared: ClassVar[bool] = False

    order: str = field(default="shuffled", init=False)
    normalize: str = field(default="tf-idf", init=False)

    def passes_over(self, links: int) -> int:
        return enough_passes(links)

    def learn(self, task: Task) -> Learned:
        import numpy as np

        from featgraph.kernels import additive
        from featgraph.matrices.terms import Terms

        assert task.pairs is not None
        encoding, rule = task.encoding, AdaGrad()
        features, most_terms = len(encoding.support), 2 + 3 * encoding.widest
        weights, squares = np.zeros((2, 4, max(features, 2)))
        learner = additive.Learner(
            weights.ravel(),
            squares.ravel(),
            rule.rate,
            rule.damping,
            self.with_shared,
            np.empty(most_terms, np.int64),
            np.empty(most_terms),
        )
        for sources, targets, is_link in task.pairs.batches(task.session, self, encoding.fold):
            additive.learn(encoding.z, learner, sources, targets, is_link)
        source, target, shared, common = weights
        if encoding.population.undirected:
            source = target = (source + target) / 2
        h = np.arange(features if self.with_shared else 0, dtype=np.int32)
        diagonal = (shared[h] + common[additive.ALL_SHARED]).astype(np.float32)
        terms = Terms.of_ends(source, target)
        return Learned([(h, h, diagonal)], common[additive.INTERCEPT], terms=terms)
