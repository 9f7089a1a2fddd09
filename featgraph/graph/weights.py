"""The weights of a population's links, in a unit that does not depend on their scale."""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.jit import Doubles
from featgraph.store import catalog
from featgraph.store.session import Session

# A sample in proportion to the weights has so many copies for each link, and at least so many.
COPIES_PER_LINK, FEWEST_COPIES = 4, 20_000
DIGITS = 12


class LinkWeights(NamedTuple):
    """In the unit Σw² / Σw, the sum of the weights is Kish's effective number of links.

    A weighted count then has about the variance of a plain one. Self-loops are left out.
    """

    unit: float
    effective_links: float

    @classmethod
    def add_up(cls, session: Session) -> "LinkWeights":
        """Fill `_work.link` from `_work.link_part`, with the sum of the weights of each link."""
        has_repeats = session.value("graph/population.record_count") > catalog.link_count(session)
        heaviest = session.value("graph/population.add_up_weights", has_repeats=has_repeats)
        total = squares = 0.0
        for batch in session.batches("graph/population.weighted_ends", unit=heaviest):
            weights = batch[2].to_numpy()
            total, squares = total + weights.sum(), squares + np.square(weights).sum()
        return cls(heaviest * squares / total, total**2 / squares) if total else cls(1.0, 0.0)

    def as_loaded(self, sums: Doubles) -> Doubles:
        """Some sums in the file's unit, without the last digits, which the change of unit moves.

        >>> LinkWeights(3.0, 1.0).as_loaded(np.array([0.1, 0.0])).tolist()
        [0.3, 0.0]
        """
        sums = sums * self.unit
        steps = 10 ** (DIGITS - np.ceil(np.log10(np.maximum(sums, 1e-290))))
        return np.asarray(np.where(steps > 1, np.rint(sums * steps) / steps, sums))

    @property
    def description(self) -> str:
        """A sentence that says that they are used."""
        return (
            f"Each link counts for its weight. Together they say as much as about "
            f"{self.effective_links:,.0f} links of equal weight; --unweighted ignores the weights."
        )


def copies_for(links: int, most: int) -> int:
    """The size of a sample of so many links in proportion to their weights."""
    return min(max(COPIES_PER_LINK * links, FEWEST_COPIES), most)
