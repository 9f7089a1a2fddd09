"""How good a held-out node's list of all candidates is. Ties count at their expected value."""

import numpy as np
import pyarrow as pa

from featgraph.graph.population import Population
from featgraph.kernels.jit import Doubles, Ints
from featgraph.learning.matrices.other_ends import Candidates
from featgraph.learning.matrices.scorer import Scorer
from featgraph.learning.matrices.weights import Weights
from featgraph.store.session import Session

LISTED = 20
# Each ranked node is scored against all others, so a fold of a larger graph ranks fewer.
MOST_RANKED, FEWEST_RANKED, RANKED_PAIRS = 1_000, 50, 100_000_000
# Nodes with no link to rank are passed over, so the sample is sought among more.
MOST_TRIED = 100_000


def sample_size(nodes: int) -> int:
    """The most nodes that are ranked in a fold of a graph of this many."""
    return min(max(RANKED_PAIRS // nodes, FEWEST_RANKED), MOST_RANKED)


def ranks(session: Session, population: Population, fold: int, scorer: Scorer[Weights]) -> pa.Table:
    """A row for each sampled node: the fold's first in the seeded order that link to another."""
    sources, targets = session.arrays(
        "graph/pairs/held_out.links_from",
        held=pa.table({"slot": population.held_out(fold)[:MOST_TRIED]}),
        undirected=population.undirected,
        count=sample_size(len(population.nodes)),
    )
    slots, starts, links = np.unique(sources, return_index=True, return_counts=True)
    candidates, figures = Candidates(scorer.z, scorer.background, scorer.terms), []
    others = np.arange(len(population.nodes), dtype=np.int32)
    with session.progress.phase("Ranking candidates", len(slots), "nodes") as phase:
        for slot, start, count in zip(slots, starts, links, strict=True):
            session.stop.check()
            scores, linked = candidates.of_source(scorer, slot), targets[start : start + count]
            is_out = ~population.allows(session, np.full_like(others, slot), others)
            is_out[linked] = False
            scores[slot] = scores[is_out] = -np.inf
            figures.append((reciprocal_rank(scores, linked), recall(scores, linked)))
            phase.done += 1
    columns = [population.nodes[slots], links, *np.reshape(figures, (-1, 2)).T.copy()]
    return pa.table(columns, names=["node_id", "links", "reciprocal_rank", "recall_at_20"])


def reciprocal_rank(scores: Doubles, linked: Ints) -> float:
    """The mean of 1 / (the place of the first link), over all orders of tied candidates."""
    best = scores[linked].max()
    above, tied, links = (
        (scores > best).sum(),
        (scores == best).sum(),
        (scores[linked] == best).sum(),
    )
    passed = np.arange(tied - links + 1)
    # The chance that a place among the ties holds a link, if none of those before it did.
    hit = links / (tied - passed)
    reached = np.cumprod(np.append(1, 1 - hit[:-1]))
    return float(np.sum(reached * hit / (above + passed + 1)))


def recall(scores: Doubles, linked: Ints) -> float:
    """The expected share of the links that are among the first `LISTED` candidates."""
    if len(scores) <= LISTED:
        return 1.0
    last = np.partition(scores, -LISTED)[-LISTED]
    chance = (LISTED - (scores > last).sum()) / (scores == last).sum()
    return float(np.mean((scores[linked] > last) + chance * (scores[linked] == last)))
