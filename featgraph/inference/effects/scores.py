"""The squared scores of the nodes and of the pairs, for a regression over all pairs.

A pair's score is (y − μ)·x, summed over its two directions, and a node's is that of its pairs.
Across periods only its links count as going together, which overstates the variance by the products
of what the pair expects in different periods. That is little in a sparse graph.
"""

from collections.abc import Iterator

import numpy as np

from featgraph.graph.strata import block_keys
from featgraph.inference.effects.links import LinkStream
from featgraph.inference.effects.pair_sums import PairSums
from featgraph.inference.regression.covariance import MOST_LEVERAGE, ScoreSquares
from featgraph.inference.regression.units import Links, Units
from featgraph.kernels import sharing as kernels
from featgraph.kernels.jit import Doubles, Floats, Ints, Longs
from featgraph.kernels.sharing import PairModel
from featgraph.store.session import Session

CHUNK_NODES = 1 << 16


def score_squares(
    stream: LinkStream, sums: PairSums, model: PairModel, units: Units, order: Ints
) -> ScoreSquares:
    """The links and the other pairs are summed side by side. The model has the units in `order`."""
    (count, ends), width = model.terms.shape, model.design.shape[1]
    by_unit, of_links, of_pairs = (np.zeros((rows, width)) for rows in (count, width, width))
    places = np.empty(count, np.int32)
    places[order] = np.arange(count, dtype=np.int32)

    def scores_of(links: Links, *totals: Doubles) -> Doubles:
        sources, targets = (places.take(own) for own in units.at_ends(links))
        room, scores = np.empty((2, width)), np.empty((len(sources), width))
        kernels.sum_links(
            model, sources, targets, links.weights, MOST_LEVERAGE, room, scores, *totals
        )
        return scores

    def sum_links(session: Session) -> None:
        with session.progress.phase("Clustering by node", stream.population.links) as phase:
            for links in stream:
                scores_of(links, by_unit, of_links)
                phase.done += len(links.sources)
        with session.progress.phase("Finding repeated pairs"):
            unused = np.zeros_like(by_unit), np.zeros_like(of_links)
            for links, starts in _whole_pairs(stream.of_repeated_pairs()):
                scores = scores_of(links, *unused)
                together = np.add.reduceat(scores, starts)
                of_links[:] += together.T @ together - scores.T @ scores

    def sum_pairs(session: Session) -> None:
        a, b = model.terms[:, 0], model.terms[:, -1]
        u, v = model.fitted[:, 0], model.fitted[:, -1]
        with session.progress.phase("Summing over all pairs", ends) as phase:
            of_pairs[:] = _squares(sums, model, (a * a, b * b), (u, v)) * ends / 2
            if ends > 1:
                phase.done = 1
                of_pairs[:] += _squares(sums, model, (a * b,) * 2, (v, u))

    session = stream.session
    workers = min(session.budget.threads, 2)
    session.in_parallel(lambda own, work: work(own), [sum_links, sum_pairs], workers)
    # With a term for each node, its Σ μ·x is 0.
    if not model.fitted.any():
        summed = [sums.summed(row) for row in model.terms.T]
        for column, values in enumerate(model.design.T):
            product = sums.product(model.factors * values)
            for end in range(ends):
                by_unit[:, column] -= summed[end].values * product(summed[-1 - end])
    by_pair, by_node = of_links + of_pairs, by_unit
    if stream.population.strata:
        slots = units.slots[order]
        by_node = np.column_stack([np.bincount(slots, column) for column in by_unit.T])
    return ScoreSquares(by_node.T @ by_node, (by_pair + by_pair.T) / 2)


def _whole_pairs(batches: Iterator[Links]) -> Iterator[tuple[Links, Longs]]:
    """Batches that part no pair's links, each with the places at which its pairs start."""
    rest = Links.joined([])
    for batch in batches:
        links = Links.joined([rest, batch])
        keys = block_keys(np.minimum(*links[:2]), np.maximum(*links[:2]))
        *starts, last = np.flatnonzero(np.diff(keys, prepend=-1)).tolist()
        rest = links.where(slice(last, None))
        if starts:
            yield links.where(slice(last)), np.array(starts)
    if len(rest.sources):
        yield rest, np.zeros(1, np.int64)


def _squares(
    sums: PairSums, model: PairModel, masses: tuple[Doubles, ...], right: tuple[Floats, Floats]
) -> Doubles:
    """Σ p[i]·q[j]·factor²·(x − u[i] − v[j])(x − u′[i] − v′[j])ᵀ over the ordered pairs.

    p and q are the `masses`, u and v the model's fitted parts, and u′ and v′ those on the `right`.
    """
    squares, design = model.factors**2, model.design
    left, summed = (model.fitted[:, 0], model.fitted[:, -1]), list(map(sums.summed, masses))
    total = design.T @ ((squares * sums.totals(*summed))[:, None] * design)
    if not model.fitted.any():
        return np.asarray(total)
    plain = sums.product(squares)
    reached = [masses[end] * plain(summed[1 - end]) for end in (0, 1)]
    for column, values in enumerate(design.T):
        with_x = sums.product(squares * values)
        for end in (0, 1):
            sharing = masses[end] * with_x(summed[1 - end])
            total[column] -= _dot(sharing, right[end])
            others = masses[end] * plain(sums.summed(masses[1 - end] * right[1 - end][:, column]))
            others += reached[end] * right[end][:, column] - sharing
            total[:, column] += _dot(others, left[end])
    return np.asarray(total)


def _dot(values: Doubles, columns: Floats) -> Doubles:
    """In pieces, since the whole product would copy the columns in double precision."""
    pieces = (slice(first, first + CHUNK_NODES) for first in range(0, len(values), CHUNK_NODES))
    return np.asarray(sum(values[piece] @ columns[piece] for piece in pieces))
