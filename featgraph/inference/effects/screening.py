"""Which sets can have a coefficient at all, and what an estimator says of the others."""

from typing import NamedTuple

import numpy as np

from featgraph.inference.regression.fit import Fit
from featgraph.kernels.jit import Doubles, Flags


class Screened(NamedTuple):
    """The sets to fit, and for each copy among the others the set that stands for it."""

    kept: list[int]
    copies: dict[int, int]

    @classmethod
    def of(cls, design: Doubles, is_open: Flags) -> "Screened":
        """Keep the first of the open columns that are equal in all of these rows, unless all 0."""
        kept: list[int] = []
        copies = {}
        for place in np.flatnonzero(is_open & design.any(axis=0)).tolist():
            equal = [one for one in kept if np.array_equal(design[:, one], design[:, place])]
            if equal:
                copies[place] = equal[0]
            else:
                kept.append(place)
        return cls(kept, copies)


class Outcome(NamedTuple):
    """What either estimator gives."""

    screened: Screened
    fit: Fit  # of the kept sets, and then of any intercept
    by_chance: Doubles  # for each set, the share of links that would share it if none mattered
    used: int  # of the links
