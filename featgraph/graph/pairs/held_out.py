"""The pairs that touch some held-out nodes: all of the links, and a uniform sample of the rest."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from featgraph.graph.population import Population, random_key
from featgraph.kernels.jit import Flags, Ints
from featgraph.store.session import Session

MOST_NODES, MOST_LINKS = 20_000, 200_000
NON_LINKS_PER_LINK, MOST_NON_LINKS = 20, 1_000_000
# Few non-links are likely ones, so a small graph gets more, as far as their cells are few.
SPARE_NON_LINKS, SPARE_CELLS = 200_000, 40_000_000
# More pairs are tried where few are possible, down to this share.
LEAST_SHARE = 0.2
GOLDEN = (math.sqrt(5) - 1) / 2


def most_held(nodes: int, links: int) -> int:
    """How many nodes of a graph are enough to hold out."""
    return max(1, min(MOST_NODES, MOST_LINKS * nodes // max(2 * links, 1)))


def most_pairs(nodes: int, links: int) -> int:
    """About the most pairs that the samples of a graph hold at a time."""
    return min(
        nodes**2, (1 + NON_LINKS_PER_LINK) * links + SPARE_NON_LINKS, MOST_LINKS + MOST_NON_LINKS
    )


@dataclass(frozen=True)
class HeldOutPairs:
    """Pairs of two different slots. Each non-link stands for `weight` of them."""

    sources: Ints
    targets: Ints
    is_link: Flags
    weight: float

    @classmethod
    def draw(
        cls,
        session: Session,
        population: Population,
        held: Ints,
        without: int,
        links: int,
        width: float,
    ) -> "HeldOutPairs":
        """Pair the `held` slots with the nodes outside the fold `without`.

        Those have so many `links` among them, and `width` features each on average.
        """
        n, sides = len(population.nodes), 1 if population.undirected else 2
        touching = 2 * links * len(held) / population.training_nodes(without)
        spare = min(SPARE_NON_LINKS, SPARE_CELLS / max(width, 1) ** 2)
        wanted = min(max(NON_LINKS_PER_LINK * touching, spare), MOST_NON_LINKS)
        wanted /= max(population.possible_share, LEAST_SHARE)
        reach = min(math.ceil(wanted / sides / len(held)), n)
        [keys] = session.arrays(
            "graph/pairs/held_out.pairs",
            held=pa.table({"slot": held}),
            n=n,
            reach=reach,
            stride=next(s for s in itertools.count(int(n * GOLDEN)) if math.gcd(s, n) == 1),
            key=random_key(population.seed, "probe"),
            fold=without,
            undirected=population.undirected,
            **population.folding,
        )
        keys.sort()
        sources, targets = (keys >> 32).astype(np.int32), (keys >> 1 & 2**31 - 1).astype(np.int32)
        is_link = keys & 1 == 1
        is_kept = is_link | population.allows(session, sources, targets)
        return cls(sources[is_kept], targets[is_kept], is_link[is_kept], n / reach)
