"""What either estimator gives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from featgraph.inference.regression.fit import Fit
from featgraph.inference.regression.screening import Screened
from featgraph.kernels.jit import Doubles


@dataclass(frozen=True)
class Outcome:
    """The sets come first among the columns, and then those of the terms."""

    names: list[str]
    screened: Screened
    fit: Fit | None  # of the kept columns, and then of any intercept
    by_chance: Doubles  # for each column, the share of links that would have it if none mattered
    having: Sequence[int | None]  # for each that is a count, the links at which it is not 0
    links: int  # that the fit rests on
    pairs: int | None  # likewise, unless they are a sample
    deviance_explained: float | None
    cautions: Sequence[str] = ()
    saturation: float = 0.0  # the mean of what the linked pairs expect, if links have no weights
    sample: str | None = None  # what was sampled, if anything


def saturated_likelihood(weights: Doubles) -> float:
    """The log-likelihood of a Poisson model that expects just these weights."""
    return float(weights @ np.log(weights) - weights.sum())


def deviance_explained(
    fit: Fit | None, links: float, pairs: float, saturated: float | None
) -> float | None:
    """The share of a constant model's deviance that a fit explains (Cameron and Windmeijer 1997).

    The model is a logistic one if it has no `saturated` likelihood. This is then McFadden's R².
    """
    if fit is None or not pairs or (saturated is None and links >= pairs):
        return None
    constant = links * math.log(links / pairs)
    constant += (pairs - links) * math.log1p(-links / pairs) if saturated is None else -links
    deviance = (saturated or 0) - constant
    return (fit.log_likelihood - constant) / deviance if deviance > 1e-9 * links else None
