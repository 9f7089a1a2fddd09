"""Links beside pairs that have the same sources and targets, shuffled, for a joint fit."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from featgraph.errors import counted
from featgraph.nulls.margins import Margins
from featgraph.pairs.population import random_key
from featgraph.store.session import Session

MOST_LINKS = 2_000_000
# The links of one node hang together, so past √links, or this number, they add more to the error of
# its cells than to their evidence. A hub has well over that many, and brings only that many.
FEWEST_OF_HUB, WELL_OVER = 200, 1.5
# Each link is set against some shuffled pairs. More of them tell more, above all of strong effects,
# so a graph gets as many as keep the pairs, and the cells that they read, within these numbers.
FEWEST_SHUFFLES, MOST_SHUFFLES = 4, 20
AFFORDABLE_PAIRS, AFFORDABLE_CELLS = 1_000_000, 15_000_000


def most_pairs(links: int) -> int:
    """The most pairs that a graph with so many links gets."""
    return min(links, MOST_LINKS) * (1 + _shuffles(max(links, 1), cells_per_pair=1))


def draw(session: Session, margins: Margins) -> tuple[list[NDArray[Any]], list[str]]:
    """The pairs to fit as (sources, targets, is_link), and which links they leave out."""
    links = max(int(margins.arcs) // (1 + margins.undirected), 1)
    cells_per_pair = margins.leaving.sum() * margins.arriving.sum() / max(margins.arcs, 1) ** 2
    most = max(math.ceil(math.sqrt(margins.arcs)), FEWEST_OF_HUB)
    hubs = _hubs(margins, most)
    with session.progress.phase("Shuffling links"):
        session.run(
            "nulls/contrasts.draw",
            key=random_key(margins.encoding.population.seed, "contrast"),
            share=min(MOST_LINKS / links, 1),
            shuffles=_shuffles(links, cells_per_pair),
            hubs=hubs,
            **margins.graph,
        )
        pairs = session.arrays("nulls/contrasts.pairs")
    reasons = [f"it takes at most {MOST_LINKS:,}"] * (links > MOST_LINKS)
    reasons += [f"{counted(len(hubs), 'hub')} took part with about {most:,} each"] * bool(len(hubs))
    used = f"The fit is on a random {int(pairs[2].sum()):,} of the {links:,} links"
    return pairs, [f"{used}: {', and '.join(reasons)}."] * bool(reasons)


def _hubs(margins: Margins, most: int) -> pa.Table:
    """The hubs, and the shares of their links that leave them `most` at each end.

    A share that goes by the node alone is like its degree to the fit, and biases no cell.
    """
    slots = np.flatnonzero(np.maximum(margins.out_degrees, margins.in_degrees) > WELL_OVER * most)
    ends = {"out_share": margins.out_degrees, "in_share": margins.in_degrees}
    shares = {name: most / np.maximum(degrees[slots], most) for name, degrees in ends.items()}
    return pa.table({"slot": slots.astype(np.int32)} | shares)


def _shuffles(links: int, cells_per_pair: float) -> int:
    pairs = min(AFFORDABLE_PAIRS, AFFORDABLE_CELLS / max(cells_per_pair, 1))
    return min(max(int(pairs / links), FEWEST_SHUFFLES), MOST_SHUFFLES)
