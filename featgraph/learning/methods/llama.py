"""Llama, the paper's Algorithm 1: a passive-aggressive learner on the outer products of pairs."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from featgraph.learning.methods.online import Online


class PassiveAggressive(NamedTuple):
    """Step (c): move just far enough for a margin of 1, with ρ = 1 / ‖x‖², but at most by κ."""

    kappa: float

    def step(self, y: float, score: float, squared_norm: float) -> float:
        return y * min(self.kappa, max(0.0, (1 - y * score) / squared_norm))

    def change(self, gx: float, values: Any, address: int) -> float:
        return gx


@dataclass(frozen=True, kw_only=True)
class Llama(Online):
    """A score is a margin: above 0 for a link."""

    name = "llama"
    summary = "the paper's online learner"

    kappa: float = 1.5

    @property
    def rule(self) -> PassiveAggressive:
        return PassiveAggressive(float(self.kappa))
