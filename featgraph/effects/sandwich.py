"""The variance of a regression's score over all pairs, if pairs that share a node go together.

A pair's score is (y − μ)·x, summed over its two directions. The variance is the sum of the squares
of the nodes' scores, less that of the pairs' scores, each of which two nodes have counted.
"""

import numpy as np

from featgraph.effects.pair_sums import PairSums
from featgraph.effects.sets import link_batches
from featgraph.kernels import sharing as kernels
from featgraph.kernels.jit import Doubles, Floats
from featgraph.kernels.sharing import PairModel
from featgraph.store.session import Session

CHUNK_NODES = 1 << 16


def score_variance(
    session: Session, sums: PairSums, model: PairModel, links: int, has_node_terms: bool
) -> Doubles:
    """Take one pass over the links, and one over those that are returned."""
    (nodes, ends), width = model.terms.shape, model.design.shape[1]
    by_node, by_pair, room = (np.zeros((rows, width)) for rows in (nodes, width, 2))
    with session.progress.phase("Clustering by node", links) as phase:
        for sources, targets in link_batches(session):
            kernels.sum_links(model, sources, targets, room, by_node, by_pair)
            phase.done += len(sources)
    with session.progress.phase("Summing over all pairs"):
        if not has_node_terms:  # With them, each node's Σ μ·x is 0.
            summed = [sums.summed(row) for row in model.terms.T]
            for column, values in enumerate(model.design.T):
                product = sums.product(model.factors * values)
                for end in range(ends):
                    by_node[:, column] -= summed[end].values * product(summed[-1 - end])
        by_node = by_node.T @ by_node
        a, b = model.terms[:, 0], model.terms[:, -1]
        u, v = model.fitted[:, 0], model.fitted[:, -1]
        by_pair += _squares(sums, model, (a * a, b * b), (u, v)) * ends / 2
        if ends > 1:
            by_pair += _squares(sums, model, (a * b,) * 2, (v, u))
    if ends > 1:
        with session.progress.phase("Finding returned links"):
            for sources, targets in session.array_batches("pairs/population.mutual"):
                kernels.sum_mutual(model, sources, targets, room, by_pair)
    return np.asarray(by_node - (by_pair + by_pair.T) / 2)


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
