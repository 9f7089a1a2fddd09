"""Choosing the controls of a test: those that the user names, and those that the graph calls for.

Features follow time, and tell the sides of a two-sided graph apart. A null model that ignores
either finds affinities where there are none, so every command that tests asks `choose_controls`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from featgraph.choices import DATE, NO_CONTROL, PERIOD, SIDES
from featgraph.errors import FeatgraphError
from featgraph.graph.controls import Control, check_control
from featgraph.graph.nulls.freedom import LEAST_FREE_SHARE, free_share
from featgraph.graph.repeats import do_ties_last
from featgraph.graph.sides import Sides
from featgraph.graph.strata import MOST_WHOLE_DATES, Strata, block_keys, layers
from featgraph.kernels.jit import Doubles, Ints
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session
from featgraph.wording import listed

# A larger graph has links to spare for the finest default strata.
MOST_CHECKED_LINKS = 2_000_000
# The periods that dates are cut into, in turn, until enough is left to test.
COARSER = (32, 16, 8, 4, 2)
_WHAT = {DATE: "the nodes' dates", PERIOD: "the periods of the links", SIDES: "the two sides"}


class Choice(NamedTuple):
    """The controls of one command."""

    named: tuple[str, ...]
    defaults: tuple[str, ...] = ()
    sides: Sides | None = None

    @property
    def control(self) -> tuple[str, ...]:
        """All of them, in the order in which a specification has them."""
        return tuple(sorted(self.named + self.defaults))

    def for_cells(self, sets: Sequence[str]) -> "Choice":
        """Those for tests of the cells of these sets, which always keep the degrees.

        If links point one way, the degrees tell the sides. A set that is the sides is no
        confounder of itself.
        """
        is_needless = self.sides and (self.sides.is_marked or {*sets} == {self.sides.attribute})
        return self._without_sides() if is_needless else self

    def for_effects(self, sets: Sequence[str], keeps_degrees: bool) -> "Choice":
        """Those for the effects of these sets. The model without degrees has only exact sides.

        If one of the sets nearly is the sides, its own factor says how nearly.
        """
        if self.sides and self.sides.strays and (self.sides.attribute in sets or not keeps_degrees):
            return self._without_sides()
        return self

    def _without_sides(self) -> "Choice":
        others = tuple(name for name in self.defaults if Control.spelled(name).kind != SIDES)
        return self._replace(defaults=others)

    def tell(self) -> None:
        """Say in a line what was chosen unasked."""
        if not self.defaults:
            return
        controls = list(map(Control.spelled, self.defaults))
        what = listed([_WHAT[str(control.kind)] for control in controls])
        options = " ".join(f"--control {name}" for name in self.defaults)
        is_coarser = any(one.kind != SIDES and one.most in COARSER for one in controls)
        reason = ", with dates cut coarser than usual to leave enough to test" if is_coarser else ""
        log.info(
            f"By default this controls for {what} ({options}){reason}. "
            f"--control {NO_CONTROL} turns that off."
        )


def check_named(session: Session, names: Sequence[str]) -> None:
    """Refuse a control that this graph cannot have."""
    controls = [Control.of(session, name) for name in names]
    for control in controls:
        check_control(session, control)
    kinds = [control.kind for control in controls if control.kind]
    if len({*kinds}) < len(kinds):
        raise FeatgraphError("--control names the same dates twice. Give one way to cut them.")
    if SIDES in kinds and not Sides.find(session):
        raise FeatgraphError(
            f"--control {SIDES} needs a graph whose links all join two sides, or nearly all, such "
            "as users and films, and some links here join nodes of one side. Leave it out."
        )


def sides_name(session: Session) -> str:
    """What the control for the sides is called. A feature set may have taken the plain name."""
    return f"{SIDES}:2" if SIDES in catalog.set_widths(session) else SIDES


def choose_controls(
    session: Session,
    named: tuple[str, ...],
    *,
    takes_defaults: bool,
    takes_weights: bool,
    allows_for_time: bool = True,
    has_sides: bool = False,
) -> Choice:
    """Add to the named controls any dates of nodes and of links, and any two sides.

    `has_sides` says that some group of the links has two, even if the whole graph has not.
    """
    check_named(session, named)
    if not takes_defaults:
        return Choice(named)
    kinds, sets = {Control.of(session, name).kind for name in named}, catalog.set_widths(session)
    sides = None if SIDES in kinds else Sides.find(session)
    sides = sides if sides and sides.is_convincing else None
    of_sides = [sides_name(session)] if SIDES not in kinds and (sides or has_sides) else []
    of_time = []
    if allows_for_time and DATE not in kinds and catalog.has_dates(session):
        of_time.append(DATE)
    if allows_for_time and PERIOD not in kinds and catalog.has_link_dates(session):
        of_time.append(f"{PERIOD}:{MOST_WHOLE_DATES}" if PERIOD in sets else PERIOD)
    if of_time and catalog.link_count(session) <= MOST_CHECKED_LINKS:
        is_weighted = takes_weights and "weight" in catalog.carried(session)
        of_time = _coarse_enough(session, [*named, *of_sides], of_time, sides, is_weighted)
    return Choice(named, (*of_time, *of_sides), sides)


def _coarse_enough(
    session: Session, fixed: list[str], of_time: list[str], sides: Sides | None, is_weighted: bool
) -> list[str]:
    """The finest cut of the dates that leaves enough of what the other controls leave to test."""
    sources, targets, weights, dates = session.arrays("graph/nulls/controls.records")
    ids, undirected = (
        np.arange(catalog.node_ids(session), dtype=np.int32),
        catalog.is_undirected(session),
    )
    if undirected:
        sources, targets = np.append(sources, targets), np.append(targets, sources)
        weights, dates = np.tile(weights, 2), np.tile(dates, 2)

    def left_by(control: list[str]) -> float:
        strata = Strata.read(session, ids, control, sides)
        periods = strata.cuts.periods(dates) if strata and strata.cuts else np.zeros_like(sources)
        arcs = np.array([sources, targets, periods], np.int32)
        of = strata.of if strata else np.zeros_like(ids)
        return _free_share(arcs, of, weights if is_weighted else None)

    left = left_by(fixed + of_time) if len(sources) else 1
    if left >= LEAST_FREE_SHARE:
        return of_time
    enough = LEAST_FREE_SHARE * left_by(fixed)
    kinds = [Control.spelled(name).kind for name in of_time]
    for most in COARSER:
        if left >= enough:
            break
        of_time = [f"{kind}:{most}" for kind in kinds]
        left = left_by(fixed + of_time)
    return of_time


def _free_share(arcs: Ints, strata: Ints, weights: Doubles | None) -> float:
    """`free_share` of some arcs, which are rows of sources, targets and periods, and may repeat."""
    count = len(strata)
    keys = (arcs[2].astype(np.int64) * count + arcs[0]) * count + arcs[1]
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    arcs = arcs[:, firsts]
    if weights is None and do_ties_last(arcs):
        arcs = arcs[:, np.unique(arcs[0].astype(np.int64) << 32 | arcs[1], return_index=True)[1]]
    sums = (
        np.ones(arcs.shape[1]) if weights is None else np.bincount(places, weights / weights.max())
    )
    blocks = np.unique(block_keys(*layers(strata, arcs)), return_inverse=True)[1]
    ends = [np.unique(blocks * count + nodes) for nodes in arcs[:2]]
    sources, targets = (np.bincount(own // count) for own in ends)
    selves = np.bincount(
        np.intersect1d(ends[0], ends[1], assume_unique=True) // count, minlength=len(sources)
    )
    totals, squares = (np.bincount(blocks, sums**power).astype(np.float64) for power in (1, 2))
    return free_share(totals, squares, sources * targets - selves, weights is not None)
