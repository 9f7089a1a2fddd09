"""The update rules.

Each sees a pair as the example x = z_i ⊗ z_j with the label y = ±1. `step` turns the pair's
score into a multiple g of x; `change` says how far one cell moves for its share g·x of that.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload_method
from numba.types import BaseNamedTuple

from featgraph.kernels.jit import OPTIONS, Floats


class Llama(NamedTuple):
    """Algorithm 1, step (c): passive-aggressive, with ρ = 1 / ‖x‖²."""

    kappa: float

    def step(self, y: float, score: float, squared_norm: float) -> float:
        return y * min(self.kappa, max(0.0, (1 - y * score) / squared_norm))

    def change(self, gx: float, values: Floats, address: int) -> float:
        return gx


class Perceptron(NamedTuple):
    """Add λ·y·x after a mistake. From W = 0, λ only scales the result."""

    rate: float = 1.0

    def step(self, y: float, score: float, squared_norm: float) -> float:
        return y * self.rate if (score > 0) != (y > 0) else 0.0

    def change(self, gx: float, values: Floats, address: int) -> float:
        return gx


class Logistic(NamedTuple):
    """Climb the likelihood of the sigmoid model by AdaGrad. A cell's second float is Σ (g·x)²."""

    rate: float = 0.7
    damping: float = 0.05

    def step(self, y: float, score: float, squared_norm: float) -> float:
        return y / (1 + math.exp(y * score))

    def change(self, gx: float, values: Floats, address: int) -> float:
        values[address + 1] = squares = np.float32(values[address + 1] + gx * gx)
        return float(np.float32(self.rate * gx) / np.sqrt(np.float32(self.damping) + squares))


Rule = Llama | Perceptron | Logistic


# numba compiles the learner once for each class of rule, with that class's methods inlined.
def _step(self: Any, y: float, score: float, squared_norm: float) -> Any:
    return self.instance_class.step if issubclass(self.instance_class, Rule) else None


def _change(self: Any, gx: float, values: Floats, address: int) -> Any:
    return self.instance_class.change if issubclass(self.instance_class, Rule) else None


_COMPILED = {"jit_options": OPTIONS | {"forceinline": True}, "strict": False}
overload_method(BaseNamedTuple, "step", **_COMPILED)(_step)
overload_method(BaseNamedTuple, "change", **_COMPILED)(_change)
