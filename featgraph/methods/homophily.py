"""Homophily, a baseline: W is the identity, so a score is the cosine of two nodes' tf-idf rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from featgraph.methods.protocol import Learned, Method, Task

if TYPE_CHECKING:
    from featgraph.matrices.features import NodeFeatures
    from featgraph.store.session import Session


@dataclass(frozen=True, kw_only=True)
class Homophily(Method):
    """What features explain by being equal."""

    name = "homophily"
    summary = "a baseline of shared features"
    is_baseline = True

    normalize: str = field(default="tf-idf", init=False)

    def learner(
        self, session: Session, features: NodeFeatures, folds: Sequence[int]
    ) -> Callable[[Task], Learned]:
        import numpy as np

        h = np.arange(len(features.numbering), dtype=np.int32)
        return lambda _: Learned([(h, h, np.ones(len(h), np.float32))])
