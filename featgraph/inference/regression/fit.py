"""What a regression gives."""

from dataclasses import dataclass

import numpy as np

from featgraph.inference.regression.covariance import with_floor
from featgraph.kernels.jit import Doubles, Flags

INTERCEPT = "intercept"
# A variance above this rests on about ten links or fewer.
FEW_LINKS_VARIANCE = 0.1


@dataclass(frozen=True)
class Fit:
    """The coefficients of some terms, and then of any intercept."""

    names: list[str]
    coefficients: Doubles
    by_node: Doubles  # their sandwich covariance
    independent: Doubles  # their variances if all pairs were independent
    are_tied: Flags  # as in `Inverse`

    @classmethod
    def empty(cls) -> "Fit":
        """That of no term."""
        return cls([], np.zeros(0), np.zeros((0, 0)), np.zeros(0), np.zeros((0, 0), np.bool_))

    @property
    def rest_on_few_links(self) -> Flags:
        """Which coefficients do."""
        return self.independent > FEW_LINKS_VARIANCE

    @property
    def covariance(self) -> Doubles:
        """The sandwich, with a floor. It would be 0 where a few links are fitted exactly."""
        return with_floor(self.by_node, np.where(self.rest_on_few_links, 1, 0.5) * self.independent)

    @property
    def std_errors(self) -> Doubles:
        """Those of the coefficients."""
        return np.sqrt(self.covariance.diagonal())
