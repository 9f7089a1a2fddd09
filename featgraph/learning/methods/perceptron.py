"""The perceptron, which the paper analyses before it comes to Llama."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from featgraph.learning.methods.online import Online


class OnMistakes(NamedTuple):
    """Add λ·y·x after a mistake. From W = 0, λ only scales the result."""

    rate: float = 1.0

    def step(self, y: float, score: float, squared_norm: float) -> float:
        return y * self.rate if (score > 0) != (y > 0) else 0.0

    def change(self, gx: float, values: Any, address: int) -> float:
        return gx


@dataclass(frozen=True, kw_only=True)
class Perceptron(Online):
    """A score is a margin: above 0 for a link."""

    name = "perceptron"
    summary = "the simplest online learner"

    @property
    def rule(self) -> OnMistakes:
        return OnMistakes()
