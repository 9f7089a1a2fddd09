"""Strata: the groups of nodes that agree on every control."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from featgraph.choices import DATE, SIDES
from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.kernels.jit import Doubles, Ints, Longs
from featgraph.pairs.sides import Sides
from featgraph.store import catalog
from featgraph.store.session import Session

# Up to so many dates are a stratum each, as the years of most data are, if they have so many
# nodes on average.
MOST_WHOLE_DATES, FEWEST_NODES = 100, 5
# More are cut at √nodes / 2 quantiles, within these bounds, and at as many even steps.
FEWEST_CUTS, MOST_CUTS = 10, 50


@dataclass(frozen=True)
class Strata:
    """A number for the stratum of each slot. Their order follows from the values alone."""

    of: Ints
    count: int
    control: tuple[str, ...]
    description: str  # how they were cut

    @classmethod
    def read(cls, session: Session, nodes: Ints, control: Sequence[str]) -> "Strata":
        """Cross the controls. The nodes without a value have one of their own."""
        of, count, parts = np.zeros(len(nodes), np.int64), 1, []
        for name in control:
            if _means_dates(session, name):
                what, (codes, words) = "the dates", _of_dates(session, nodes)
            elif means_sides(session, name):
                what, (codes, words) = "the two sides", _of_sides(session, nodes)
            else:
                what, (codes, words) = quoted([name]), _of_set(session, nodes, name)
            if without := int((codes < 0).sum()):
                words += f", and one for the {counted(without, 'node')} without"
            parts.append(f"{what} ({words})")
            crossed, of = np.unique(of * (codes.max() + 2) + codes + 1, return_inverse=True)
            count = len(crossed)
        crossing = f", which cross in {count:,} strata" if len(parts) > 1 else ""
        return cls(of.astype(np.int32), count, tuple(control), " and ".join(parts) + crossing)


def attributes(session: Session) -> list[str]:
    """The names that can be controls."""
    sets = [name for name, most in catalog.set_widths(session).items() if most == 1]
    return list(dict.fromkeys([DATE] * catalog.has_dates(session) + sets))


def check_control(session: Session, control: Sequence[str]) -> None:
    """Refuse a name that cannot be a control."""
    widths = catalog.set_widths(session)
    for name in control:
        if _means_dates(session, name) or means_sides(session, name):
            continue
        if name == DATE and name not in widths:
            raise FeatgraphError(
                f"--control {DATE} needs nodes with different dates. Load a file with a node and "
                "its date on each line, with `load --nodes FILE`."
            )
        if name not in widths:
            if not all(part in widths for part in name.split("+")):
                raise catalog.unknown("feature set", name, [*widths, DATE])
            raise FeatgraphError(f"To cross the sets of {quoted([name])}, give --control for each.")
        if widths[name] > 1:
            [(node, values)] = session.rows("pairs/strata.widest_node", name=name)
            raise FeatgraphError(
                f"A control gives each node at most one value, but node {quoted([node])} has "
                f"{values:,} in {quoted([name])}. Load a set with one value a node, such as the "
                "main one, or add this set to --features as a+b, for direct to allow for it."
            )


def periods(dates: Doubles) -> Longs:
    """Number the strata of some dates. None has many of the nodes, nor much of the whole span.

    >>> periods(np.array([2001.0, 1990.0, 2001.0])).tolist()
    [1, 0, 1]
    """
    distinct, codes, nodes = np.unique(dates, return_inverse=True, return_counts=True)
    if len(distinct) <= min(MOST_WHOLE_DATES, max(len(dates) // FEWEST_NODES, FEWEST_CUTS)):
        return codes
    cuts = min(max(math.isqrt(len(dates)) // 2, FEWEST_CUTS), MOST_CUTS)
    by_nodes = cuts * (np.cumsum(nodes) - nodes) // len(dates)
    by_span = np.minimum(cuts * ((distinct - distinct[0]) / np.ptp(distinct)) // 1, cuts - 1)
    return np.unique(by_nodes + by_span, return_inverse=True)[1][codes]


def _means_dates(session: Session, name: str) -> bool:
    """If the nodes have no dates, their name means a feature set."""
    return name == DATE and catalog.has_dates(session)


def means_sides(session: Session, name: str) -> bool:
    """A feature set of that name comes first."""
    return name == SIDES and name not in catalog.set_widths(session)


def _of_sides(session: Session, nodes: Ints) -> tuple[Longs, str]:
    if not (sides := Sides.of_links(session, len(nodes), "pairs/population.distinct_ends")):
        raise FeatgraphError(
            f"--control {SIDES} needs a graph whose links all join two sides, such as users and "
            "films, and some links here join nodes of one side. Leave it out."
        )
    return sides.of.astype(np.int64) % 2, "a stratum for each"


def _of_dates(session: Session, nodes: Ints) -> tuple[Longs, str]:
    by_id = np.full(catalog.node_ids(session), np.nan)
    for ids, dates in session.array_batches("pairs/strata.dates"):
        by_id[ids] = dates
    dates, codes = by_id[nodes], np.full(len(nodes), -1, np.int64)
    is_dated = ~np.isnan(dates)
    codes[is_dated] = periods(dates[is_dated])
    count, distinct = int(codes.max()) + 1, len(np.unique(dates[is_dated]))
    if count == distinct:
        return codes, f"a stratum for each of {counted(count, 'value')}"
    return codes, f"{distinct:,} values cut into {count} periods"


def _of_set(session: Session, nodes: Ints, name: str) -> tuple[Longs, str]:
    by_id = np.full(catalog.node_ids(session), -1, np.int64)
    for ids, values in session.array_batches("pairs/strata.values", name=name):
        by_id[ids] = values
    codes = by_id[nodes]
    count = int(np.count_nonzero(np.bincount(codes + 1)[1:]))
    return codes, f"a stratum for each of {counted(count, 'value')}"
