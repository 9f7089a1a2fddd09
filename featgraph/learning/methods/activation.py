"""The paper's φ, from a score to the probability of a link."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from featgraph.kernels.jit import Doubles


@dataclass(frozen=True)
class Activation:
    """A `sigmoid`, `step` or `exp` of steepness · (score − θ)."""

    shape: str
    steepness: float = 1.0
    theta: float = 0.0

    def of(self, scores: NDArray[Any]) -> Doubles:
        """φ of each score."""
        import numpy as np

        x = self.steepness * (scores.astype(np.float64) - self.theta)
        if self.shape == "step":
            return np.where(np.isnan(x), np.nan, x > 0)
        rising = np.exp(np.minimum(x, 0))
        return np.asarray(rising if self.shape == "exp" else rising / (1 + np.exp(-np.abs(x))))
