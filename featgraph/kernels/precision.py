"""Rounding in an update rule. This file loads no numba, so any method can import it."""

from typing import Any


def single(value: Any) -> Any:
    """Round a number, or each of a vector, to 32 bits."""
    import numpy as np

    return np.float32(value)
