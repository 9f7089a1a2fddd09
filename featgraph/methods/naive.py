"""Naive: W[h, k] is the log of the share of the pairs in N_h × N_k that are links."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from featgraph.errors import FeatgraphError
from featgraph.matrices.absent import Absent
from featgraph.methods.activation import Activation
from featgraph.methods.protocol import Learned, Method, Task

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from featgraph.kernels.jit import Doubles, Flags, Longs
    from featgraph.matrices.counts import Counts
    from featgraph.matrices.features import NodeFeatures
    from featgraph.store.session import Session


@dataclass(frozen=True, kw_only=True)
class Naive(Method):
    """A score is a sum of logs of densities, so it is never above 0."""

    name = "naive"
    summary = "the paper's counts"
    learns_in_sql = True

    smoothing: str = "floor"
    floor: float = -50.0

    @property
    def absent(self) -> Absent:
        return Absent("Naive", self.smoothing, self.floor, by_rarity=self.smoothing == "add-one")

    @property
    def bare_score(self) -> float:
        # The empty sum, 0, is the highest score, which must not go to the nodes whose features
        # were all left out as rare.
        return 0.0 if self.min_nodes is None and self.max_features is None else self.floor

    @property
    def twin_activation(self) -> Activation:
        return Activation("exp")

    def neutral_weight(self, density: float) -> float:
        return math.log(density)

    def explains(self, scores: Doubles, cells: Longs, density: float) -> Flags:
        return scores > cells * self.neutral_weight(density)

    def learner(
        self, session: Session, features: NodeFeatures, folds: Sequence[int]
    ) -> Callable[[Task], Learned]:
        from featgraph.matrices.counts import Counts

        counts = Counts(session, features, self, folds)

        def learn(task: Task) -> Learned:
            task.session.run("methods/naive.support", support=task.encoding.support_table())
            return Learned(self._weights(task, counts))

        return learn

    def _weights(self, task: Task, counts: Counts) -> Iterator[list[NDArray[Any]]]:
        fold, added = task.encoding.fold, int(self.absent.by_rarity)
        step = "methods/naive.weights" if fold < 0 else "methods/naive.weights_without_fold"
        for part in counts.parts(fold, task.tested_only):
            for h, k, weight in task.session.array_batches(step, added=added, **part):
                if weight.min() <= self.floor:
                    raise FeatgraphError(
                        f"--floor {self.floor:g} must lie below every cell that has a link, and "
                        f"one weighs {weight.min():.1f}. The default, -50, is always low enough."
                    )
                yield [h, k, weight]
