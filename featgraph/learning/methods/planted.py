"""The model that `generate` drew a graph from. Nothing learns it, so it is only a `Scoring`."""

from dataclasses import dataclass

from featgraph.learning.matrices.absent import Absent
from featgraph.learning.methods.activation import Activation
from featgraph.learning.methods.naive import Naive
from featgraph.learning.methods.protocol import Scoring


@dataclass(frozen=True, kw_only=True)
class Planted(Scoring):
    """The φ of the drawing. A twin also keeps its original's absent cells and weighting of Z."""

    name = "planted"

    activation: str
    steepness: float
    theta: float
    smoothing: str | None = None
    floor: float | None = None
    normalize: str | None = None
    norm: float | None = None

    @property
    def _counted(self) -> Naive | None:
        return Naive.of(vars(self)) if self.smoothing else None

    @property
    def probability(self) -> Activation:
        return Activation(self.activation, self.steepness, self.theta)

    @property
    def absent(self) -> Absent | None:
        return self._counted.absent if self._counted else None

    def neutral_weight(self, density: float) -> float:
        return self._counted.neutral_weight(density) if self._counted else 0.0
