"""Naive: W[h, k] is the log of the share of the pairs in N_h × N_k that are links."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from featgraph.errors import FeatgraphError
from featgraph.learning.matrices.absent import Absent
from featgraph.learning.methods.activation import Activation
from featgraph.learning.methods.protocol import Learned, Method, Task

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from featgraph.graph.encoding import Encoding
    from featgraph.kernels.jit import Doubles, Flags, Longs


@dataclass(frozen=True, kw_only=True)
class Naive(Method):
    """A score is a sum of logs of densities, so it is never above 0."""

    name = "naive"
    summary = "the paper's counts"

    smoothing: str = "floor"
    floor: float = -50.0

    @property
    def absent(self) -> Absent:
        return Absent("Naive", self.smoothing, self.floor, by_rarity=self.smoothing == "add-one")

    def bare_score(self, keeps_missing: bool = False) -> float:
        # The empty sum, 0, is the highest score, which must not go to the nodes that have no
        # feature, or whose features were all left out as rare.
        has_all = self.min_nodes is None and self.max_features is None and not keeps_missing
        return 0.0 if has_all else self.floor

    @property
    def twin_activation(self) -> Activation:
        return Activation("exp")

    def neutral_weight(self, density: float) -> float:
        return math.log(density)

    def explains(self, scores: Doubles, cells: Longs, density: float) -> Flags:
        return scores > cells * self.neutral_weight(density)

    def size(self, encoding: Encoding, links: int) -> int:
        from featgraph.learning.matrices.counts import reach_bytes

        return reach_bytes(encoding, links)

    def learn(self, task: Task) -> Learned:
        return Learned(self._weights(task))

    def _weights(self, task: Task) -> Iterator[list[NDArray[Any]]]:
        import numpy as np

        from featgraph.learning.matrices.counts import counted_cells

        nodes, added = task.encoding.support, int(self.absent.by_rarity)
        for h, k, links in counted_cells(task.session, task.encoding, task.max_bytes):
            weight = np.log((links + added) / (nodes[h] * nodes[k])).astype(np.float32)
            if (weight <= self.floor).any():
                raise FeatgraphError(
                    f"--floor {self.floor:g} must lie below every cell that has a link, and "
                    f"one weighs {weight.min():.1f}. The default, -50, is always low enough."
                )
            yield [h, k, weight]
