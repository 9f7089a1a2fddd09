"""The degrees of the nodes towards each layer, and what they make of each arc.

A layer is a stratum in one period: the stratum + the period · the number of strata.
"""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.jit import Doubles, Ints, Longs, helper, kernel, prefetch
from featgraph.kernels.mixing import (
    SHARE_MASK,
    SHARE_STEPS,
    Counter,
    Neighbours,
    add,
    find,
    period_of,
    take,
    weight_of,
)

AHEAD = 16


class Shares(NamedTuple):
    """What `set_shares` reads. Its tables have the form of `Neighbours`, with layers for nodes."""

    strata: Ints
    stratum_count: int
    near_strengths: Longs | Doubles
    far_strengths: Longs | Doubles
    stubs: float  # of the whole graph
    # For each far end, its degrees towards the layers where above 1, or their places in `weights`.
    towards: Neighbours
    blocks: Neighbours  # for each near layer, the numbers of its blocks
    block_stubs: Doubles


@helper
def _count(graph: Neighbours, strata: Ints, count: int, node: int, seen: Counter) -> None:
    for arc in range(graph.offsets[node], graph.offsets[node + 1]):
        add(
            seen,
            strata[graph.arcs[arc] >> 32] + count * period_of(graph, arc),
            weight_of(graph, arc),
        )


@helper
def _fetch_strata(graph: Neighbours, strata: Ints, node: int) -> None:
    for arc in range(graph.offsets[node], graph.offsets[node + 1]):
        prefetch(strata, graph.arcs[arc] >> 32)


@kernel
def list_degrees(
    graph: Neighbours,
    strata: Ints,
    count: int,
    nodes: Ints,
    seen: Counter,
    out: Ints,
    sums: Doubles,
) -> int:
    """Fill columns of `out` with (node, layer, degree) for some nodes. Return their number.

    Weighted arcs put Σ w and Σ w² into those of `sums`, and leave the degrees out.
    """
    listed, last = 0, len(nodes) - 1
    for place, node in enumerate(nodes):
        prefetch(graph.offsets, nodes[min(place + AHEAD, last)])
        prefetch(graph.arcs, graph.offsets[nodes[min(place + AHEAD // 2, last)]])
        _fetch_strata(graph, strata, nodes[min(place + 2, last)])
        _count(graph, strata, count, node, seen)
        for layer in seen.touched[: seen.size[0]]:
            out[0, listed], out[1, listed] = node, layer
            if len(seen.squares):
                sums[0, listed], sums[1, listed] = take(seen, layer)
            else:
                out[2, listed] = take(seen, layer)[0]
            listed += 1
        seen.size[0] = 0
    return listed


@kernel
def set_shares(s: Shares, graph: Neighbours, first: int, last: int, seen: Counter) -> None:
    """Give each arc the share of its block that has one of its ends, beyond that of the graph."""
    final = graph.offsets[last] - 1
    for node in range(first, last):
        _fetch_strata(graph, s.strata, min(node + 2, last - 1))
        _count(graph, s.strata, s.stratum_count, node, seen)
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            coming = graph.arcs[min(arc + 2 * AHEAD, final)] >> 32
            prefetch(s.towards.offsets, coming)
            prefetch(s.far_strengths, coming)
            prefetch(s.towards.arcs, s.towards.offsets[graph.arcs[min(arc + AHEAD, final)] >> 32])
            other, weight = graph.arcs[arc] >> 32, weight_of(graph, arc)
            first_layer = s.stratum_count * period_of(graph, arc)
            near_layer, far_layer = first_layer + s.strata[node], first_layer + s.strata[other]
            found = find(s.towards, other, near_layer)
            far = weight if found < 0 else s.towards.weights[found] if len(graph.weights) else found
            ends = seen.counts[far_layer] + far - weight
            shared = ends / s.block_stubs[find(s.blocks, near_layer, far_layer)]
            anyway = (s.near_strengths[node] + s.far_strengths[other] - weight) / s.stubs
            beyond = (min(shared, 1) - anyway) / max(1 - anyway, 1e-9)
            steps = np.int64(np.rint(max(beyond, 0) * SHARE_STEPS))
            graph.arcs[arc] = graph.arcs[arc] & ~SHARE_MASK | steps
        for layer in seen.touched[: seen.size[0]]:
            take(seen, layer)
        seen.size[0] = 0
