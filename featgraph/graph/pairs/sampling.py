"""Uniform, distinct non-links, exactly as many as there are links.

A keyed permutation lists all pairs of nodes in a random order, and a pair's place in it is its
*draw*. The non-links of any region of pairs (a fold's training pairs, its test pairs) are the
region's first possible ones in that list. So one list serves every fold, each with its own *cut*,
and a fold's sample depends on no link outside its region.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from featgraph.graph.population import NO_FOLD, Population, random_key
from featgraph.kernels.jit import Longs
from featgraph.store.session import Session

Scope = Literal["training", "within", "touching"]
Region = tuple[Scope, int]

BLOCK_DRAWS = 1 << 17


@dataclass(frozen=True)
class Cut:
    """A region's sample: its non-links with a draw below `draw`."""

    draw: int
    links: int
    non_links: int

    @property
    def pairs(self) -> int:
        """The size of the sample."""
        return self.links + self.non_links

    def sample(self, most: int | None) -> "Cut":
        """The sizes of a part with at most so many pairs, and with links in the same share.

        >>> Cut(7, 600, 300).sample(100)
        Cut(draw=7, links=66, non_links=33)
        """
        if most is None or self.pairs <= most:
            return self
        sizes = (max(n * most // self.pairs, min(n, 1)) for n in (self.links, self.non_links))
        return Cut(self.draw, *sizes)


@dataclass(frozen=True)
class FoldCounts:
    """For each block of draws and each fold, the pairs with one or both ends in the fold."""

    touching: Longs
    within: Longs
    loops: Longs  # Those are among both, and are trained on, but are no test pairs.

    @classmethod
    def of(cls, columns: list[Any], blocks: int, folds: int) -> "FoldCounts":
        """Read the columns that `_work.fold_counts` gives."""
        block, fold, *sizes = columns
        counts = np.zeros((len(sizes), blocks, folds), np.int64)
        counts[:, block, fold] = sizes
        return cls(*counts)

    def count(self, region: Region) -> Longs:
        """The pairs of a region in each block."""
        scope, fold = region
        if scope != "training":
            return (self.within if scope == "within" else self.touching)[:, fold] - self.loops[
                :, fold
            ]
        # A pair touches two folds, or touches and lies within one.
        pairs: Longs = (self.touching + self.within).sum(axis=1) // 2
        return pairs if fold == NO_FOLD else pairs - self.touching[:, fold]


class Sampler:
    """Draws uniform non-links for a population."""

    def __init__(self, session: Session, population: Population) -> None:
        self._session, self.population = session, population
        session.run("graph/pairs/sampling.macros")
        columns = session.arrays("graph/pairs/sampling.count_links", **population.folding)
        self._links = FoldCounts.of(columns, 1, population.folds)

    def links(self, region: Region) -> int:
        """The number of links in a region."""
        return int(self._links.count(region)[0])

    def list_values(self, round_: int) -> dict[str, Any]:
        """The values that name one list of draws in SQL. Each pass of a learner has its own."""
        population = self.population
        keys = [random_key(population.seed, "pairs", round_, step) >> 1 for step in range(4)]
        return {
            "n": len(population.nodes),
            "undirected": population.undirected,
            **population.folding,
            **{f"key{step}": key for step, key in enumerate(keys)},
        }

    def cut(self, round_: int, regions: list[Region]) -> dict[Region, Cut]:
        """Balance each region. Until the next call, SQL can list the draws below the cuts."""
        session, population, values = self._session, self.population, self.list_values(round_)
        everything = len(population.nodes) ** 2
        spare = 1.01 + 6 * population.folds / math.sqrt(population.links)
        spare *= (2 if population.undirected else 1) / population.possible_share
        draws, are_all = int(population.links * spare), population.possible.are_all
        while True:
            draws = min(draws, everything)
            session.run("graph/pairs/sampling.find_links", last=draws, **values)
            if not are_all:
                self._keep_possible(draws, values)
            # Where every draw is a pair of the one region, the few that are links tell all.
            is_plain = population.folds == 1 and not population.undirected and are_all
            step = (
                "graph/pairs/sampling.count_unlinked"
                if is_plain
                else "graph/pairs/sampling.count_non_links"
            )
            columns = session.arrays(step, last=draws, block=BLOCK_DRAWS, **values)
            counts = FoldCounts.of(columns, math.ceil(draws / BLOCK_DRAWS), population.folds)
            lack = max(
                self.links(region) / max(counts.count(region).sum(), 0.5) for region in regions
            )
            if lack <= 1 or draws == everything:
                break
            draws = math.ceil(draws * min(lack, 8) * 1.25)

        def cut_one(region: Region) -> Cut:
            links, so_far = self.links(region), np.cumsum(np.append(0, counts.count(region)))
            wanted = min(links, int(so_far[-1]))
            if wanted == 0:
                return Cut(0, links, 0)
            block = int(np.searchsorted(so_far, wanted)) - 1
            last = session.value(
                "graph/pairs/sampling.nth_draw",
                first=block * BLOCK_DRAWS,
                last=min((block + 1) * BLOCK_DRAWS, draws),
                skip=wanted - int(so_far[block]) - 1,
                scope=region[0],
                fold=region[1],
                **values,
            )
            return Cut(last + 1, links, wanted)

        return {region: cut_one(region) for region in regions}

    def _keep_possible(self, draws: int, values: dict[str, Any]) -> None:
        session = self._session

        def possible() -> Iterator[pa.Table]:
            for batch in session.batches("graph/pairs/sampling.unlinked", last=draws, **values):
                allowed = self.population.allows(session, *map(np.array, batch.columns[:2]))
                yield pa.Table.from_batches([batch.filter(allowed)])

        session.run("graph/pairs/sampling.start_possible")
        session.append("graph/pairs/sampling.add_possible", possible())

    def last_draw(self, cuts: Iterable[Cut]) -> int:
        """How far SQL must list the uniform draws for these samples."""
        return max(cut.draw for cut in cuts)

    def check_balance(self, cuts: list[Cut]) -> None:
        """Warn if there are fewer non-links than links."""
        short = [cut for cut in cuts if cut.non_links < cut.links]
        if short:
            self._session.qualify(
                "The graph is too dense to give as many non-links as links, so all of them are "
                f"used: {short[0].non_links:,} for {short[0].links:,} links"
                + (" in one of the folds." if len(cuts) > 1 else ".")
            )
