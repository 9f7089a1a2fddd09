"""The covariance of a regression's coefficients: the model's own, by pair, or by node.

The last two are Huber and White's sandwich. By node, any two pairs with a node in common may go
together. That is the dyadic-robust estimator of Fafchamps and Gubert 2007, and of Aronow, Samii
and Assenova 2015.
"""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.jit import Doubles, Flags

# A direction is undetermined if it keeps less than this share of its regressors' information.
LEAST_OWN_SHARE = 1e-6
# A coefficient is part of such a direction, of length 1, if it has so much of it.
LEAST_ENTRY = 0.1
# A residual is divided by √(1 − leverage), as in HC2 of MacKinnon and White 1985, with this bound.
MOST_LEVERAGE = 0.95


class Inverse(NamedTuple):
    """The generalised inverse of an information matrix, over the directions that it determines."""

    matrix: Doubles
    # Which coefficients move together at no cost to the likelihood. The diagonal marks all that do.
    are_tied: Flags

    @classmethod
    def of(cls, information: Doubles, whole: Doubles, least: float) -> "Inverse":
        """Invert the directions that have at least the information `least`.

        `whole` is each coefficient's information before any node terms were partialled out.
        """
        units = 1 / np.sqrt(least + LEAST_OWN_SHARE * np.maximum(whole, 0))
        values, vectors = np.linalg.eigh(information * np.outer(units, units))
        vectors *= units[:, None]
        is_known = values > 1
        known, free = vectors[:, is_known], np.linalg.qr(vectors[:, ~is_known])[0]
        return cls((known / values[is_known]) @ known.T, np.abs(free @ free.T) > LEAST_ENTRY**2)


class ScoreSquares(NamedTuple):
    """Sums of s·sᵀ, where s is the score of all the rows of one node, or of one pair of nodes."""

    of_nodes: Doubles
    of_pairs: Doubles


class Covariances(NamedTuple):
    """Those of some coefficients, under three views of which rows are independent."""

    of_model: Doubles
    by_pair: Doubles
    by_node: Doubles

    @classmethod
    def sandwich(cls, inverse: Doubles, squares: ScoreSquares) -> "Covariances":
        """Put the variance of the score between two copies of the inverse information."""
        by_pair = inverse @ squares.of_pairs @ inverse
        # Both of a pair's nodes have counted its square.
        by_node = inverse @ (squares.of_nodes - squares.of_pairs) @ inverse
        return cls(inverse, by_pair, by_node)

    def larger(self, least_variances: Doubles) -> Doubles:
        """A covariance with the larger variance of the two sandwiches, and at least the given one.

        That by node can be small, or negative, by chance. The correlations are those of that by
        pair plus the positive part of what the nodes add, so the matrix is positive semidefinite.
        """
        by_pair = with_floor(self.by_pair, np.maximum(least_variances, 1e-300))
        units = np.outer(*[np.sqrt(by_pair.diagonal())] * 2)
        values, vectors = np.linalg.eigh((self.by_node - by_pair) / units)
        both = by_pair / units + (vectors * np.maximum(values, 0)) @ vectors.T
        variances = np.maximum(by_pair.diagonal(), self.by_node.diagonal())
        scales = np.sqrt(variances / both.diagonal())
        return np.asarray(both * np.outer(scales, scales))


def with_floor(covariance: Doubles, least_variances: Doubles) -> Doubles:
    """A copy with no variance below the given one, since a sandwich can be small by chance."""
    raised = covariance.copy()
    np.fill_diagonal(raised, np.maximum(covariance.diagonal(), least_variances))
    return raised
