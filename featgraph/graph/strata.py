"""Strata: the groups of nodes that agree on every control, and the periods of the links."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from featgraph.choices import DATE, PERIOD, SIDES
from featgraph.errors import counted, quoted
from featgraph.graph.controls import Control
from featgraph.graph.sides import Sides
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.store import catalog
from featgraph.store.session import Session

# Up to so many dates are a stratum each, as the years of most data are, if they have so many
# nodes or links on average.
MOST_WHOLE_DATES, FEWEST_DATED = 100, 5
# More are cut at √count / 2 quantiles, within these bounds, and at up to as many even steps.
FEWEST_CUTS, MOST_CUTS = 10, 50


class Cuts(NamedTuple):
    """Periods of time. None has many of the nodes or links, nor much of the whole span."""

    starts: Doubles
    dates: int  # that are different

    @classmethod
    def of(cls, dates: Doubles, counts: Longs, most: int | None = None) -> "Cuts":
        """Cut some rising dates, each of which so many nodes or links have, into at `most` so many.

        >>> Cuts.of(np.array([1990.0, 2001.0, 2002.0]), np.array([2, 1, 1]), 2).starts.tolist()
        [1990.0, 2001.0]
        """
        total, earlier = int(counts.sum()), np.cumsum(counts) - counts
        periods = np.arange(len(dates))
        if len(dates) > min(MOST_WHOLE_DATES, max(total // FEWEST_DATED, FEWEST_CUTS)):
            cuts = min(max(math.isqrt(total) // 2, FEWEST_CUTS), MOST_CUTS)
            periods = cuts * earlier // total + _even_steps(dates, cuts)
        if most is not None and len(np.unique(periods)) > most:
            periods = most * (2 * earlier + counts) // (2 * total)
        return cls(dates[np.unique(periods, return_index=True)[1]], len(dates))

    def periods(self, dates: Doubles) -> NDArray[np.uint8]:
        """The period of each date. What has no date is in one of its own, after all others."""
        periods = np.searchsorted(self.starts, dates, "right") - 1
        return np.where(np.isnan(dates), len(self.starts), periods).astype(np.uint8)

    def words(self, part: str) -> str:
        """How they were cut, into parts of this name."""
        if len(self.starts) == self.dates:
            return f"a {part} for each of {counted(self.dates, 'value')}"
        return f"{self.dates:,} values cut into {counted(len(self.starts), 'period')}"


def _even_steps(dates: Doubles, most: int) -> Doubles:
    """Number some rising dates by steps that end at whole numbers, as much does at New Year.

    >>> _even_steps(np.array([2000.6, 2000.9, 2001.0, 2001.6]), 4).tolist()
    [1.0, 2.0, 3.0, 4.0]
    """
    per_unit, since = (most - 1) / np.ptp(dates), dates - np.floor(dates[0])
    steps = since * np.floor(per_unit) if per_unit >= 1 else since / np.ceil(1 / per_unit)
    return np.asarray(np.floor(steps))


@dataclass(frozen=True)
class Strata:
    """A number for the stratum of each slot. Their order follows from the values alone.

    Under the control `period`, a stratum in one period is a *layer*. Otherwise that is a stratum.
    """

    of: Ints
    count: int
    control: tuple[str, ...]
    description: str  # how they were cut
    cuts: Cuts | None  # of the links' dates

    @classmethod
    def read(
        cls, session: Session, nodes: Ints, control: Sequence[str], sides: Sides | None
    ) -> "Strata | None":
        """Cross the controls, if there are any. The nodes without a value have one of their own."""
        of, count, parts = np.zeros(len(nodes), np.int64), 1, []
        cuts, of_links = None, []
        for one in (Control.of(session, name) for name in control):
            if one.kind == PERIOD:
                if catalog.has_link_dates(session):  # A group of a comparison may have just one.
                    dates, counts = session.arrays("graph/strata.link_dates")
                    cuts = Cuts.of(dates, counts, one.most)
                    of_links = [f"the dates of the links ({cuts.words('period')})"]
                continue
            if one.kind == DATE:
                what = "the dates of the nodes" if catalog.has_link_dates(session) else "the dates"
                codes, words = _of_dates(session, nodes, one.most)
            elif one.kind != SIDES:
                what, (codes, words) = quoted([one.name]), _of_set(session, nodes, one.name)
            elif sides:
                what, (codes, words) = "the two sides", _of_sides(sides, nodes)
            else:  # Of the groups of a comparison, only some may be two-sided.
                continue
            if without := int((codes < 0).sum()):
                words += f", and one for the {counted(without, 'node')} without"
            parts.append(f"{what} ({words})")
            crossed, of = np.unique(of * (codes.max() + 2) + codes + 1, return_inverse=True)
            count = len(crossed)
        if not parts and not of_links:
            return None
        description = " and ".join(of_links + parts)
        if len(parts) > 1:
            description += f", which cross in {count:,} strata"
        return cls(of.astype(np.int32), count, tuple(control), description, cuts)

    @property
    def periods(self) -> int:
        """Their number, with that of the links without a date."""
        return len(self.cuts.starts) + 1 if self.cuts else 1


def block_keys(sources: Ints, targets: Ints) -> Longs:
    """One number for each block, given the layers at the two ends of some arcs."""
    return sources.astype(np.int64) << 32 | targets


def layers(strata: Ints, links: Ints) -> Ints:
    """Those at both ends of some links, which are rows of sources, targets and periods."""
    return np.asarray(strata[links[:2]] + (strata.max() + 1) * links[2], np.int32)


def _of_sides(sides: Sides, nodes: Ints) -> tuple[Longs, str]:
    """They are numbered by their first slots, since the ids go by the order of a file."""
    codes = sides.of[nodes].astype(np.int64)
    is_known = codes >= 0
    _, firsts, places = np.unique(codes[is_known], return_index=True, return_inverse=True)
    codes[is_known] = firsts[places]
    of_parts = f" side of {sides.parts:,} connected parts" if sides.parts > 1 else ""
    return codes, f"a stratum for each{of_parts}"


def _of_dates(session: Session, nodes: Ints, most: int | None) -> tuple[Longs, str]:
    by_id = np.full(catalog.node_ids(session), np.nan)
    for ids, dates in session.array_batches("graph/strata.dates"):
        by_id[ids] = dates
    dates = by_id[nodes]
    is_dated = ~np.isnan(dates)
    cuts = Cuts.of(*np.unique(dates[is_dated], return_counts=True), most=most)
    return np.where(is_dated, cuts.periods(dates).astype(np.int64), -1), cuts.words("stratum")


def _of_set(session: Session, nodes: Ints, name: str) -> tuple[Longs, str]:
    codes = catalog.attribute_values(session, name)[nodes].astype(np.int64)
    count = int(np.count_nonzero(np.bincount(codes + 1)[1:]))
    return codes, f"a stratum for each of {counted(count, 'value')}"
