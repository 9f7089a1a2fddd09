"""The degrees of the nodes towards each stratum, and what they make of each arc."""

from typing import NamedTuple

import numpy as np

from featgraph.kernels.jit import Doubles, Ints, Longs, helper, kernel, prefetch
from featgraph.kernels.mixing import SHARE_STEPS, Counter, Neighbours, add, find, take, weight_of

AHEAD = 16


class Shares(NamedTuple):
    """What `set_shares` reads. Its tables have the form of `Neighbours`, with strata for nodes."""

    strata: Ints
    near_strengths: Longs | Doubles
    far_strengths: Longs | Doubles
    stubs: float  # of the whole graph
    # For each far end, its degrees towards the strata where above 1, or their places in `weights`.
    towards: Neighbours
    blocks: Neighbours  # for each near stratum, the numbers of its blocks
    block_stubs: Doubles


@helper
def _count(graph: Neighbours, strata: Ints, node: int, seen: Counter) -> None:
    for arc in range(graph.offsets[node], graph.offsets[node + 1]):
        add(seen, strata[graph.arcs[arc] >> 32], weight_of(graph, arc))


@helper
def _fetch_strata(graph: Neighbours, strata: Ints, node: int) -> None:
    for arc in range(graph.offsets[node], graph.offsets[node + 1]):
        prefetch(strata, graph.arcs[arc] >> 32)


@kernel
def list_degrees(
    graph: Neighbours, strata: Ints, nodes: Ints, seen: Counter, out: Ints, sums: Doubles
) -> int:
    """Fill columns of `out` with (node, stratum, degree) for some nodes. Return their number.

    Weighted arcs put Σ w and Σ w² into those of `sums`, and leave the degrees out.
    """
    count, last = 0, len(nodes) - 1
    for place, node in enumerate(nodes):
        prefetch(graph.offsets, nodes[min(place + AHEAD, last)])
        prefetch(graph.arcs, graph.offsets[nodes[min(place + AHEAD // 2, last)]])
        _fetch_strata(graph, strata, nodes[min(place + 2, last)])
        _count(graph, strata, node, seen)
        for stratum in seen.touched[: seen.size[0]]:
            out[0, count], out[1, count] = node, stratum
            if len(seen.squares):
                sums[0, count], sums[1, count] = take(seen, stratum)
            else:
                out[2, count] = take(seen, stratum)[0]
            count += 1
        seen.size[0] = 0
    return count


@kernel
def set_shares(s: Shares, graph: Neighbours, first: int, last: int, seen: Counter) -> None:
    """Give each arc the share of its block that has one of its ends, beyond that of the graph."""
    final = graph.offsets[last] - 1
    for node in range(first, last):
        _fetch_strata(graph, s.strata, min(node + 2, last - 1))
        _count(graph, s.strata, node, seen)
        own = s.strata[node]
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            coming = graph.arcs[min(arc + 2 * AHEAD, final)] >> 32
            prefetch(s.towards.offsets, coming)
            prefetch(s.far_strengths, coming)
            prefetch(s.towards.arcs, s.towards.offsets[graph.arcs[min(arc + AHEAD, final)] >> 32])
            other, weight = graph.arcs[arc] >> 32, weight_of(graph, arc)
            found = find(s.towards, other, own)
            far = weight if found < 0 else s.towards.weights[found] if len(graph.weights) else found
            ends = seen.counts[s.strata[other]] + far - weight
            shared = ends / s.block_stubs[find(s.blocks, own, s.strata[other])]
            anyway = (s.near_strengths[node] + s.far_strengths[other] - weight) / s.stubs
            beyond = (min(shared, 1) - anyway) / max(1 - anyway, 1e-9)
            graph.arcs[arc] = other << 32 | np.int64(np.rint(max(beyond, 0) * SHARE_STEPS))
        for stratum in seen.touched[: seen.size[0]]:
            take(seen, stratum)
        seen.size[0] = 0
