"""Popularity, a baseline: a score is a term for the source plus a term for the target."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from featgraph.methods.logistic import AdaGrad, enough_passes
from featgraph.methods.protocol import Learned, Method, Task

if TYPE_CHECKING:
    from featgraph.kernels.jit import Doubles
    from featgraph.matrices.encoding import Encoding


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
        from featgraph.matrices.additive import BYTES_PER_FEATURE_AND_LANE
        from featgraph.matrices.lanes import MOST_LANES

        each = 2 * BYTES_PER_FEATURE_AND_LANE * len(encoding.support)
        return min(max_bytes // each, MOST_LANES)

    def learn(self, task: Task) -> Learned:
        return next(self.learn_together([[task]]))[0]

    def learn_together(self, groups: Sequence[Sequence[Task]]) -> Iterator[list[Learned]]:
        from featgraph.matrices.additive import train

        rule = (*AdaGrad(), self.with_shared)
        for tasks in groups:
            session, pairs, encodings = (
                tasks[0].session,
                tasks[0].pairs,
                [t.encoding for t in tasks],
            )
            assert pairs is not None
            trained = train(session, self.name, self, pairs, encodings, rule)
            yield list(map(self._learned, tasks, trained))

    def _learned(self, task: Task, weights: Doubles) -> Learned:
        import numpy as np

        from featgraph.kernels.additive import ALL_SHARED, INTERCEPT
        from featgraph.matrices.terms import Terms
        from featgraph.matrices.weights import Weights

        (source, target, shared, common), features = weights, len(task.encoding.support)
        if task.encoding.population.undirected:
            source = target = (source + target) / 2
        diagonal = (shared[:features] + common[ALL_SHARED]).astype(np.float32)
        matrix = Weights.diagonal(task.session, diagonal)
        return Learned(matrix, common[INTERCEPT], terms=Terms.of_ends(source, target))
