"""What the names that --control takes stand for."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from featgraph.choices import DATE, PERIOD, SIDES
from featgraph.errors import FeatgraphError, quoted
from featgraph.store import catalog
from featgraph.store.session import Session

_BUILT_IN = re.compile(rf"({DATE}|{PERIOD}|{SIDES})(?::([1-9][0-9]{{0,8}}))?")


class Control(NamedTuple):
    """One of `date`, `period` and `sides`, or else a feature set, whose `kind` is None."""

    name: str
    kind: str | None
    most: int | None  # strata that dates are cut into, as in `date:8`

    @classmethod
    def spelled(cls, name: str) -> "Control":
        """What a name means, if no feature set has it.

        >>> Control.spelled("date:8"), Control.spelled("dorm").kind
        (Control(name='date:8', kind='date', most=8), None)
        """
        if match := _BUILT_IN.fullmatch(name):
            return cls(name, match[1], int(match[2]) if match[2] else None)
        return cls(name, None, None)

    @classmethod
    def of(cls, session: Session, name: str) -> "Control":
        """What it means in this file. A set comes first, but for `date` if the nodes have dates."""
        is_set = name in catalog.set_widths(session)
        if is_set and not (name == DATE and catalog.has_dates(session)):
            return cls(name, None, None)
        return cls.spelled(name)


def find_control(session: Session, names: Iterable[str], kind: str) -> Control | None:
    """The control of one kind among some, if there is one."""
    controls = (Control.of(session, name) for name in names)
    return next((control for control in controls if control.kind == kind), None)


def without_sides(names: Iterable[str]) -> set[str]:
    """The names of the other controls. The effects can allow for the sides by themselves."""
    return {name for name in names if Control.spelled(name).kind != SIDES}


def attributes(session: Session) -> list[str]:
    """The names that divide the nodes into strata: their dates, and sets with one value a node."""
    sets = [name for name, most in catalog.set_widths(session).items() if most == 1]
    return list(dict.fromkeys([DATE, *sets])) if catalog.has_dates(session) else sets


def check_control(session: Session, control: Control) -> None:
    """Refuse dates that the file lacks, and a name that is no set with one value a node."""
    if control.kind == DATE and not catalog.has_dates(session):
        raise FeatgraphError(
            f"--control {DATE} needs nodes with different dates. Load a file with a node and "
            "its date on each line, with `load --nodes FILE`. For the dates of links, "
            f"use --control {PERIOD}."
        )
    if control.kind == PERIOD and not catalog.has_link_dates(session):
        raise FeatgraphError(
            f"--control {PERIOD} needs links with different dates. Load them with "
            f"`load --date COLUMN`. For the dates of nodes, use --control {DATE}."
        )
    if control.kind is None:
        _check_set(session, control.name)


def _check_set(session: Session, name: str) -> None:
    widths = catalog.set_widths(session)
    if name not in widths:
        if not all(part in widths for part in name.split("+")):
            raise catalog.unknown("feature set", name, [*widths, DATE, PERIOD, SIDES])
        raise FeatgraphError(f"To cross the sets of {quoted([name])}, give --control for each.")
    if widths[name] > 1:
        [(node, values)] = session.rows("graph/strata.widest_node", name=name)
        raise FeatgraphError(
            f"A control gives each node at most one value, but node {quoted([node])} has "
            f"{values:,} in {quoted([name])}. Load a set with one value a node, such as the "
            "main one, or add this set to --features as a+b, for direct to allow for it."
        )
