"""Metropolis swaps that keep the degrees within each block, and how much the links share."""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.jit import Doubles, Flags, Ints, kernel, prefetch
from featgraph.kernels.sharing import AHEAD, Rows, add_shared

# What a set asks of a new pair.
ANY, NOT_SHARED, SHARED = -1, 0, 1


class Chain(NamedTuple):
    """Link e joins the rows ends[2e] and ends[2e + 1] of `z`. The rest goes by set."""

    z: Rows
    nodes: Ints  # of each row
    ends: Ints
    theta: Doubles
    stiffness: Doubles  # one over the variance that the surplus is held to
    rules: Ints
    surplus: Doubles  # of shared features, over those of the real links
    room: Ints  # for what two new pairs share, and what the old ones do


@kernel
def sweep(c: Chain, partners: Ints, is_turned: Flags, thresholds: Doubles) -> None:
    """Offer each link the target of its partner, after turning some undirected ones round."""
    z, ends, final = c.z, c.ends, len(partners) - 1
    for e, f in enumerate(partners):
        prefetch(ends, 2 * partners[min(e + 3 * AHEAD, final)])
        for end in range(2):
            for link in (np.int32(min(e + 2 * AHEAD, final)), partners[min(e + 2 * AHEAD, final)]):
                prefetch(z.offsets, ends[2 * link + end])
                prefetch(c.nodes, ends[2 * link + end])
            for link in (np.int32(min(e + AHEAD, final)), partners[min(e + AHEAD, final)]):
                prefetch(z.indices, z.offsets[ends[2 * link + end]])
        if is_turned[e]:
            ends[2 * e], ends[2 * e + 1] = ends[2 * e + 1], ends[2 * e]
        i, j, u, v = ends[2 * e], ends[2 * e + 1], ends[2 * f], ends[2 * f + 1]
        if c.nodes[i] == c.nodes[v] or c.nodes[u] == c.nodes[j]:
            continue
        c.room.fill(0)
        for row, other, place in ((i, v, 0), (u, j, 1), (i, j, 2), (u, v, 2)):
            add_shared(z, row, other, c.room[place])
        gain = 0.0
        for s, rule in enumerate(c.rules):
            change = c.room[0, s] + c.room[1, s] - c.room[2, s]
            gain += change * (c.theta[s] - c.stiffness[s] * (c.surplus[s] + change / 2))
            if rule != ANY and (c.room[0, s] > 0) + (c.room[1, s] > 0) != 2 * rule:
                gain = -np.inf
        if gain > thresholds[e]:
            ends[2 * e + 1], ends[2 * f + 1] = v, j
            for s in range(len(c.rules)):
                c.surplus[s] += c.room[0, s] + c.room[1, s] - c.room[2, s]
