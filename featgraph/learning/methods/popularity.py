"""Popularity, a baseline: a score is a term for the source plus a term for the target."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from featgraph.learning.methods.logistic import AdaGrad, enough_passes
from featgraph.learning.methods.protocol import Learned, Method, Task

if TYPE_CHECKING:
    from featgraph.graph.encoding import Encoding
    from featgraph.kernels.jit import Doubles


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

    def lanes(self, encoding: Encoding, links: int, max_bytes: int) -> int:
        from featgraph.learning.matrices.additive import BYTES_PER_FEATURE_AND_LANE
        from featgraph.learning.matrices.lanes import MOST_LANES

        each = 3 * BYTES_PER_FEATURE_AND_LANE * len(encoding.support)
        return min(max_bytes // each, MOST_LANES)

    def learn(self, task: Task) -> Learned:
        return next(self.learn_together([[task]]))[0]

    def learn_together(self, groups: Sequence[Sequence[Task]]) -> Iterator[list[Learned]]:
        for tasks in groups:
            known = tasks[0].by_products.get(self, {})
            if not all(task.encoding.fold in known for task in tasks):
                known = self._train(tasks)
            yield [self._learned(task, known.pop(task.encoding.fold)) for task in tasks]

    def _train(self, tasks: Sequence[Task]) -> dict[int, Doubles]:
        """The weights of each fold. Those of its kin come from further lanes of the same pass."""
        from featgraph.learning.matrices.additive import train

        first, encodings = tasks[0], [task.encoding for task in tasks]
        assert first.pairs is not None
        kin = [
            other
            for other in first.by_products
            if isinstance(other, Popularity) and other != self and vars(other) == vars(self)
        ]
        trained = train(first.session, [self, *kin], first.pairs, encodings, AdaGrad())
        folds = [encoding.fold for encoding in encodings]
        own, *others = (dict(zip(folds, weights, strict=True)) for weights in trained)
        for other, weights in zip(kin, others, strict=True):
            first.by_products[other] |= weights
        return own

    def _learned(self, task: Task, weights: Doubles) -> Learned:
        import numpy as np

        from featgraph.kernels.additive import ALL_SHARED, INTERCEPT
        from featgraph.learning.matrices.feature_terms import FeatureTerms
        from featgraph.learning.matrices.weights import Weights

        (source, target, shared, common), features = weights, len(task.encoding.support)
        if task.encoding.population.undirected:
            source = target = (source + target) / 2
        diagonal = (shared[:features] + common[ALL_SHARED]).astype(np.float32)
        matrix = Weights.diagonal(task.session, diagonal)
        return Learned(matrix, common[INTERCEPT], terms=FeatureTerms.of_ends(source, target))
