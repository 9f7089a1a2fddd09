"""Which columns can have a coefficient at all."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from featgraph.inference.regression.covariance import LEAST_OWN_SHARE
from featgraph.kernels.jit import Doubles, Flags

# A column takes part in a dependence if it has so much of it, on the scale of its own spread.
LEAST_PART = 1e-3


@dataclass
class Screened:
    """The columns to fit, and why each other one is not."""

    kept: list[int] = field(default_factory=list)
    # Those whose links all have its lowest or highest value. Only pairs with that value count.
    separating: set[int] = field(default_factory=set)
    dividing: set[int] = field(default_factory=set)  # with all links above all others, or below
    fixed: set[int] = field(default_factory=set)  # by the node terms, or the same for all pairs
    copies: dict[int, int] = field(default_factory=dict)  # each with the one that stands for it
    references: set[int] = field(default_factory=set)  # levels that the others are set against
    tied: dict[int, list[int]] = field(default_factory=dict)  # each with those that add up to it

    @classmethod
    def of_patterns(cls, design: Doubles, is_open: Flags) -> "Screened":
        """Keep the first of the open columns that are equal in all of these rows, unless all 0."""
        screened = cls(separating={*np.flatnonzero(~is_open).tolist()})
        for place in np.flatnonzero(is_open).tolist():
            column = design[:, place]
            equal = [one for one in screened.kept if np.array_equal(design[:, one], column)]
            if equal:
                screened.copies[place] = equal[0]
            else:
                screened.kept.append(place)
        return screened

    def add_independent(
        self,
        columns: Sequence[int],
        information: Doubles,
        whole: Doubles,
        levels: Sequence[int],
        copies: dict[int, int],
    ) -> None:
        """Keep each column that the node terms and the columns before it do not determine.

        `information` is theirs given the node terms, and `whole` that without. Any `levels` come
        last, in reverse, so that the first one of a term is its reference if it needs one.
        """
        order = [place for place, column in enumerate(columns) if column not in levels]
        order += [place for place, column in enumerate(columns) if column in levels][::-1]
        kept: list[int] = []
        for place in order:
            column, own = columns[place], information[place, place]
            among = information[np.ix_(kept, kept)]
            parts = np.linalg.solve(among, information[kept, place])
            least = LEAST_OWN_SHARE * whole[place]
            if own - parts @ information[kept, place] > least:
                kept.append(place)
            elif own <= least:
                self.fixed.add(column)
            elif column in levels:
                self.references.add(column)
            else:
                has_part = np.abs(parts) * np.sqrt(among.diagonal() / own) > LEAST_PART
                others = [columns[one] for one in np.array(kept)[has_part]]
                if others == [copies.get(column)]:
                    self.copies[column] = others[0]
                else:
                    self.tied[column] = others
        self.kept = sorted(columns[place] for place in kept)
