"""Non-links that give every node as many non-links as it has links.

A non-link joins the source of one link to the target of another whose ends lie in the same two
folds and strata, in the same period. A fold's training pairs and its test pairs are each made of
whole such *blocks*, so one sample serves all folds, and no region's non-links depend on others.
"""

import logging
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from featgraph.errors import counted
from featgraph.graph.pairs.sampling import Cut, FoldCounts, Region, Sampler
from featgraph.graph.population import LATER, NO_FOLD, Population, random_key
from featgraph.store.session import Session

# The rounds of mending, as (no_links, no_repeats, the most offers of a collision). A hub can have
# more links than there are pairs left for it, so later rounds allow a non-link twice. At first the
# collisions are many and most offers are taken, so few are made.
ROUNDS = [(True, True, offers) for offers in (2, 4, 16, 64, 64)] + [(True, False, 64)] * 2
# If that fails too, a pair may be a link, which is then left out with it.
LAST_ROUNDS = [(False, True, 64)] * 3 + [(False, False, 2_048)] * 12
# The share of links that can be left out with a mere notice.
NOTABLE_SHORTFALL = 0.01
# Where only some pairs are possible, a link is offered swaps until about so many have been.
SWAPS_PER_LINK, FEWEST_SWEEPS, MOST_SWEEPS, BYTES_PER_MIXED_LINK = 6, 12, 300, 100


class Matcher(Sampler):
    """Draws degree-matched non-links into `_work.matched`. All of them have the draw 0."""

    def __init__(self, session: Session, population: Population) -> None:
        super().__init__(session, population)
        self._strata, self._wanted, self._matched = population.write_strata(session), 0, 0
        # The sides are strata, which only self-loops would let a non-link stay within.
        has_strays = bool(population.sides and population.folds == 1 and self._links.loops.any())
        self._is_restricted = has_strays or not population.possible.beyond_sides.are_all

    def cut(self, round_: int, regions: list[Region]) -> dict[Region, Cut]:
        session, values = self._session, self.list_values(round_) | {"strata": self._strata}
        # Of two folds, no region but one that touches the later has the pairs between them.
        is_touched = any(scope == "touching" for scope, _ in regions)
        values["crosses"] = is_touched or not self.population.later
        session.run("graph/nulls/matching.shuffle", stays=self._is_restricted, **values)
        if self._is_restricted:
            self._mix(round_, values)
        session.run("graph/nulls/matching.find_collisions", **values)
        self._mend(round_, 0, ROUNDS, values)
        if session.value("graph/nulls/matching.collisions"):
            session.run("graph/nulls/matching.allow_links_once", **values)
            self._mend(round_, len(ROUNDS), LAST_ROUNDS, values)
            session.run("graph/nulls/matching.leave_out", **values)
        columns = session.arrays("graph/nulls/matching.count", **values)
        matched = FoldCounts.of(columns, 1, self.population.folds)
        used: list[Region] = [("training", NO_FOLD)]
        used = used if values["crosses"] else [("training", LATER), ("within", LATER)]
        self._matched = sum(int(matched.count(region)[0]) for region in used)
        self._wanted = sum(map(self.links, used))
        if self.population.folds > 1:  # Self-loops are trained on, but not matched.
            self._wanted -= int(self._links.loops[0, : None if values["crosses"] else 1].sum())
        counts = {region: int(matched.count(region)[0]) for region in regions}
        return {region: Cut(1, count, count) for region, count in counts.items()}

    def _mix(self, round_: int, values: dict[str, Any]) -> None:
        """Start from the links, and swap targets within blocks where both pairs stay possible."""
        session, population = self._session, self.population
        session.check_memory(BYTES_PER_MIXED_LINK * population.links, "The links to match")
        blocks, places, sources, targets, periods = session.arrays(
            "graph/nulls/matching.placed", **values
        )
        starts = np.arange(len(places)) - places
        sizes = np.bincount(starts)[starts]
        sweeps = min(max(SWAPS_PER_LINK / population.possible_share, FEWEST_SWEEPS), MOST_SWEEPS)
        lots = np.random.default_rng(random_key(population.seed, "mix", round_)).random(int(sweeps))
        for lot in lots:
            session.stop.check()
            # Two places are partners if they add up to a number that goes by their block alone.
            partners = starts + ((lot * sizes).astype(np.int64) - places) % sizes
            offered = targets[partners]
            is_allowed = population.allows(session, sources, offered, periods)
            targets = np.where(is_allowed & is_allowed[partners], offered, targets)
        mixed = pa.table({"block": blocks, "place": places, "source": sources, "target": targets})
        session.run("graph/nulls/matching.replace", mixed=mixed)

    def _withdraw_impossible(self, values: dict[str, Any]) -> None:
        session = self._session
        rows, *pairs = session.arrays("graph/nulls/matching.offered", **values)
        impossible = pa.table({"row": rows[~self.population.allows(session, *pairs)]})
        session.run("graph/nulls/matching.withdraw", impossible=impossible)

    def _mend(
        self, round_: int, first: int, rules: list[tuple[bool, bool, int]], values: dict[str, Any]
    ) -> None:
        for turn, (no_links, no_repeats, most_offers) in enumerate(rules, first):
            if not self._session.value("graph/nulls/matching.collisions"):
                return
            key = random_key(self.population.seed, "mend", round_, turn)
            self._session.run(
                "graph/nulls/matching.offer", most_offers=most_offers, key=key, **values
            )
            if self._is_restricted:
                self._withdraw_impossible(values)
            self._session.run(
                "graph/nulls/matching.swap", no_links=no_links, no_repeats=no_repeats, **values
            )
            if not (no_links or no_repeats):
                self._session.run("graph/nulls/matching.give_up")

    def last_draw(self, cuts: Iterable[Cut]) -> int:
        return 0

    def check_balance(self, cuts: list[Cut]) -> None:
        links, folds = self._wanted, self.population.folds
        if not (left_out := links - self._matched):
            return
        is_controlled = self.population.strata is not None
        text = (
            f"Left out {counted(left_out, 'link')} of {links:,} ({left_out / links:.1%}) that "
            "could be given no non-link of like degrees"
            + (" and strata." if is_controlled else ".")
        )
        if left_out <= NOTABLE_SHORTFALL * links:
            self._session.qualify(text, logging.INFO)
            return
        if self._matched:
            text += " The results hold for the rest."
        mends = ["a coarser --control"] if is_controlled else []
        if folds > 2:
            mends.append("fewer --folds")
        if mends:
            text += f" With {' or '.join(mends)}, more would match."
        self._session.qualify(text)
