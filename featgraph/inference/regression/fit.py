"""What a regression gives."""

from dataclasses import dataclass, replace

import numpy as np

from featgraph.choices import Errors
from featgraph.inference.regression.covariance import Covariances, Inverse, ScoreSquares
from featgraph.kernels.jit import Doubles, Flags

# A variance above this, for a step of 1 or of one standard deviation, rests on ten links or fewer.
FEW_LINKS_VARIANCE = 0.1


@dataclass(frozen=True)
class Fit:
    """The coefficients of some columns, and then of any intercept."""

    coefficients: Doubles
    covariance: Doubles
    of_model: Doubles  # the covariance if the model held, and all pairs were independent
    are_tied: Flags  # as in `Inverse`
    rest_on_few_links: Flags
    log_likelihood: float

    @classmethod
    def of(
        cls,
        coefficients: Doubles,
        inverse: Inverse,
        squares: ScoreSquares,
        errors: Errors | None,
        log_likelihood: float,
        telling: Doubles,
    ) -> "Fit":
        """Take the sandwich that `errors` names, or else the larger of the two.

        That would be 0 where a few links are fitted exactly, so there the model's is a floor.
        `telling` is for each column the number of links that lack its commonest value.
        """
        covariances = Covariances.sandwich(inverse.matrix, squares)
        least = np.maximum(inverse.matrix.diagonal(), 1 / np.maximum(telling, 1))
        are_few = least > FEW_LINKS_VARIANCE
        if errors is None:
            covariance = covariances.larger(np.where(are_few, least, 0.0))
        else:
            covariance = covariances.by_node if errors == "node" else covariances.by_pair
        return cls(
            coefficients, covariance, inverse.matrix, inverse.are_tied, are_few, log_likelihood
        )

    def mapped(self, linear: Doubles) -> "Fit":
        """That of the coefficients on another scale, which this matrix takes them to."""
        return replace(
            self,
            coefficients=linear @ self.coefficients,
            covariance=linear @ self.covariance @ linear.T,
            of_model=linear @ self.of_model @ linear.T,
        )
