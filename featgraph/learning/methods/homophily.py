"""Homophily, a baseline: W is the identity, so a score is the cosine of two nodes' tf-idf rows."""

from __future__ import annotations

from dataclasses import dataclass, field

from featgraph.learning.methods.protocol import Learned, Method, Task


@dataclass(frozen=True, kw_only=True)
class Homophily(Method):
    """What features explain by being equal."""

    name = "homophily"
    summary = "a baseline of shared features"
    is_baseline = True

    normalize: str = field(default="tf-idf", init=False)

    def learn(self, task: Task) -> Learned:
        import numpy as np

        from featgraph.learning.matrices.weights import Weights

        return Learned(Weights.diagonal(task.session, np.ones_like(task.encoding.z.scale)))
