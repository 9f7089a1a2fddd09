"""Weighing a few scores against each other, on pairs that none of them was trained on."""

import numpy as np
from scipy import optimize
from scipy.special import expit, logit

from featgraph.kernels.jit import Doubles, Flags

RIDGE = 0.1
# No sampled non-link may stand for more than this share of the predicted links.
MOST_INFLUENCE = 0.01
# Log-odds beyond this are 0 or 1 in floating point.
CERTAIN = 750.0


def stack(
    scores: Doubles, is_link: Flags, counts: Doubles, prior: Doubles
) -> tuple[Doubles, float]:
    """A weight for each row of `scores`, shrunk towards `prior`, and an intercept.

    `counts` says how much each pair counts for.
    """
    ridge, centre = np.append(np.full(len(prior), RIDGE), 0), np.append(prior, 0)
    x = np.vstack([scores, np.ones(len(is_link))])

    def loss(w: Doubles) -> tuple[float, Doubles]:
        margin, pull = w @ x, ridge * (w - centre)
        value = counts @ (np.logaddexp(0, margin) - margin * is_link) + pull @ (w - centre) / 2
        return float(value), x @ (counts * (expit(margin) - is_link)) + pull

    def curvature(w: Doubles) -> Doubles:
        p = expit(w @ x)
        return np.asarray((x * (counts * p * (1 - p))) @ x.T + np.diag(ridge))

    start = np.append(np.zeros(len(prior)), logit(is_link.mean()))
    w = optimize.minimize(loss, start, jac=True, hess=curvature, method="trust-exact").x
    return w[:-1], float(w[-1])


def calibrated_intercept(scores: Doubles, is_link: Flags, density: float) -> float:
    """The intercept at which the predicted share of links is `density`.

    That is the whole graph's, since the few held-out nodes may happen to have many links or few.
    In a very sparse graph, one likely non-link in the sample would decide the sum. So it is taken
    at a higher share, and the odds are scaled down from there.
    """
    links, non_links = int(is_link.sum()), int((~is_link).sum())
    share = max(density, min(1 / (MOST_INFLUENCE * non_links), 0.5))
    weights = np.where(is_link, share / links, (1 - share) / non_links)
    return shift_to(share, scores, weights) + float(logit(density) - logit(share))


def shift_to(share: float, scores: Doubles, weights: Doubles | None = None) -> float:
    """What to add to some log-odds for their mean probability to be `share`."""

    def excess(shift: float) -> float:
        return float(np.average(expit(scores + shift), weights=weights) - share)

    return float(optimize.brentq(excess, -scores.max() - CERTAIN, CERTAIN - scores.min()))
