"""How the learning kernel calls an update rule, which a method defines in its own module."""

from typing import Any, Protocol

from numba.extending import overload

from featgraph.kernels import vectors  # noqa: F401 (It teaches numba arithmetic on vectors.)
from featgraph.kernels.jit import INLINED


class Rule(Protocol):
    """A NamedTuple of numbers with two methods, in the Python that numba compiles.

    It sees a pair as the example x = z_i ⊗ z_j with the label y = ±1.
    """

    def step(self, y: float, score: float, squared_norm: float) -> float:
        """Turn the pair's score and ‖x‖² into a multiple g of x."""

    def change(self, gx: Any, values: Any, address: int) -> Any:
        """How far the cell at an address moves for its share g·x of that.

        It gets vectors where several folds learn at once, so it may only use the arithmetic of
        `vectors.py`, and a share of 0 must change nothing.
        """


def step(rule: Rule, y: float, score: float, squared_norm: float) -> float:
    """`rule.step`, which compiled code cannot call as a method."""
    return rule.step(y, score, squared_norm)


def change(rule: Rule, gx: Any, values: Any, address: int) -> Any:
    """`rule.change`, likewise."""
    return rule.change(gx, values, address)


# numba compiles the learner once for each class of rule, with that class's methods inlined.
overload(step, **INLINED)(lambda self, y, score, squared_norm: self.instance_class.step)
overload(change, **INLINED)(lambda self, gx, values, address: self.instance_class.change)
