"""The squared scores of the nodes and of the pairs, for a regression over all pairs.

A pair's score is (y − μ)·x, summed over its two directions, and a node's is that of its pairs.
"""

from collections.abc import Iterator

import numpy as np

from featgraph.graph.population import Population
from featgraph.inference.effects.pair_sums import PairSums
from featgraph.inference.regression.covariance import ScoreSquares
from featgraph.kernels import sharing as kernels
from featgraph.kernels.jit import Doubles, Floats, Ints
from featgraph.kernels.sharing import PairModel
from featgraph.store.session import Session

CHUNK_NODES = 1 << 16


def score_squares(
    session: Session, sums: PairSums, model: PairModel, places: Ints, population: Population
) -> ScoreSquares:
    """The links and the other pairs are summed side by side. `places` renumbers the slots."""
    (nodes, ends), width = model.terms.shape, model.design.shape[1]
    by_node, of_links, of_pairs = (np.zeros((rows, width)) for rows in (nodes, width, width))

    def sum_links(session: Session) -> None:
        room = np.empty((2, width))

        def batches(step: str) -> Iterator[tuple[Ints, Ints, Doubles]]:
            for sources, targets, weights in population.distinct_links(session, step):
                yield places[sources], places[targets], weights

        with session.progress.phase("Clustering by node", population.links) as phase:
            for batch in batches("distinct_ends"):
                kernels.sum_links(model, *batch, room, by_node, of_links)
                phase.done += len(batch[0])
        if ends > 1:
            with session.progress.phase("Finding returned links"):
                for batch in batches("mutual"):
                    kernels.sum_mutual(model, *batch, room, of_links)

    def sum_pairs(session: Session) -> None:
        a, b = model.terms[:, 0], model.terms[:, -1]
        u, v = model.fitted[:, 0], model.fitted[:, -1]
        with session.progress.phase("Summing over all pairs", ends) as phase:
            of_pairs[:] = _squares(sums, model, (a * a, b * b), (u, v)) * ends / 2
            if ends > 1:
                phase.done = 1
                of_pairs[:] += _squares(sums, model, (a * b,) * 2, (v, u))

    workers = min(session.budget.threads, 2)
    session.in_parallel(lambda own, work: work(own), [sum_links, sum_pairs], workers)
    # With a term for each node, its Σ μ·x is 0.
    if not model.fitted.any():
        summed = [sums.summed(row) for row in model.terms.T]
        for column, values in enumerate(model.design.T):
            product = sums.product(model.factors * values)
            for end in range(ends):
                by_node[:, column] -= summed[end].values * product(summed[-1 - end])
    by_pair = of_links + of_pairs
    return ScoreSquares(by_node.T @ by_node, (by_pair + by_pair.T) / 2)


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
