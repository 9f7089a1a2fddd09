"""How far two groups' estimates can differ although the groups have the same W.

A set's effect is an average over its cells, so it moves with the *mix* of features among the links.
And where links are dense, equal factors on the odds of a link are unequal factors on its chance, so
a factor moves with the *density*. The error of a difference allows for both.
"""

import numpy as np

from featgraph.kernels.jit import Doubles


def saturation(chances: Doubles, shares: Doubles, weights: Doubles) -> Doubles:
    """By how much a log factor on the odds of a link exceeds that on its chance, to first order.

    By their degrees alone, the pairs that it applies to are links with these `chances`, and have
    these `shares` of all links.

    >>> saturation(np.array([0.01, 0.1]), np.array(0.0), np.log(3)).round(2).tolist()
    [0.02, 0.2]
    """
    factors = np.exp(weights.clip(max=100))
    others = chances / (1 + shares * (factors - 1))
    return np.asarray(np.minimum(others * factors, 1) - np.minimum(others, 1))


def flattening(slopes: Doubles, saturations: Doubles) -> Doubles:
    """For each term and two groups, how far a common slope on the odds differs on the chance.

    In a group whose linked pairs expect this `saturation`, it is flatter by about that share.

    >>> flattening(np.array([[-1.0, -1.0]]), np.array([0.0, 0.2]))[0, 0].tolist()
    [0.0, -0.25]
    """
    steepening = 1 / (1 - saturations.clip(max=0.9))
    common = (slopes[:, :, None] + slopes[:, None]) / 2
    return np.asarray(common * (steepening - steepening[:, None]) + 0.0)


def widened(errors: Doubles, allowances: Doubles) -> Doubles:
    """Errors whose intervals reach past the allowances. One under half of its error is let be.

    >>> widened(np.array([0.1, 0.1]), np.array([0.04, 0.2])).round(2).tolist()
    [0.1, 0.25]
    """
    return np.asarray(np.maximum(errors, errors / 2 + np.abs(allowances)))
