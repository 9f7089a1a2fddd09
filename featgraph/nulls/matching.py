"""Non-links that give every node as many non-links as it has links.

A non-link joins the source of one link to the target of another whose ends lie in the same two
folds. A fold's training pairs and its test pairs are each made of whole such *blocks*, so one
sample serves all folds, and a region's non-links depend on no link outside it.
"""

from collections.abc import Iterable

from featgraph.errors import counted
from featgraph.pairs.population import random_key
from featgraph.pairs.sampling import Cut, FoldCounts, Region, Sampler
from featgraph.store.progress import log

MOST_OFFERS = 64
# The rounds of mending, as (swap, no_repeats). A hub can have more links than there are pairs left
# for it, so later rounds allow a non-link twice, and the last ones give up the exact degrees.
ROUNDS = [(True, True)] * 5 + [(True, False)] * 2 + [(False, False)] * 2
# A smaller shortfall moves the AUPR of chance by under 0.003.
NOTABLE_SHORTFALL = 0.01


class Matcher(Sampler):
    """Draws degree-matched non-links into `_work.matched`. All of them have the draw 0."""

    def cut(self, round_: int, regions: list[Region]) -> dict[Region, Cut]:
        session, population, values = self._session, self.population, self.list_values(round_)
        session.run("nulls/matching.shuffle", **values)
        for turn, (swap, no_repeats) in enumerate(ROUNDS):
            if not session.value("nulls/matching.collisions"):
                break
            session.run(
                "nulls/matching.swap",
                swap=swap,
                no_repeats=no_repeats,
                most_offers=MOST_OFFERS,
                key=random_key(population.seed, "mend", round_, turn),
                **values,
            )
        matched = FoldCounts.of(
            session.arrays("nulls/matching.finish", **values), 1, population.folds
        )
        return {r: Cut(1, self.links(r), int(matched.count(r)[0])) for r in regions}

    def last_draw(self, cuts: Iterable[Cut]) -> int:
        return 0

    def check_balance(self, cuts: list[Cut]) -> None:
        links, non_links = sum(c.links for c in cuts), sum(c.non_links for c in cuts)
        if links - non_links > NOTABLE_SHORTFALL * links:
            folds = self.population.folds
            log.warning(
                f"Only {non_links / links:.0%} of the links could be given a non-link of like "
                "degrees, as the graph is too dense"
                + (f" or too small for {counted(folds, 'fold')}" if folds > 1 else "")
                + ". The AUPR of chance is then above 0.5."
            )
