"""Whether the nodes of a graph fall into two sides, with the links from one to the other."""

from featgraph.kernels.jit import Floats, Ints, helper, kernel, prefetch

AHEAD = 16


@helper
def _root(parents: Ints, item: int) -> int:
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@kernel
def join_sides(parents: Ints, sources: Ints, targets: Ints) -> int:
    """Put the ends of each link on opposite sides. Return the links that close an odd cycle.

    `parents` is a union-find forest, in which 2i is the side of node i and 2i + 1 the other side.
    """
    odd = 0
    for link in range(len(sources)):
        i, j = 2 * sources[link], 2 * targets[link]
        own = _root(parents, i)
        if own == _root(parents, j):
            odd += 1
        else:
            parents[own] = _root(parents, j + 1)
            parents[_root(parents, i + 1)] = _root(parents, j)
    return odd


@kernel
def sum_neighbours(sources: Ints, targets: Ints, nodes: Floats) -> int:
    """Add each end's leaning to the other end's sum. Return the links whose ends lean alike.

    A node's row is its leaning towards one side or the other, that sum, and the sum's terms.
    """
    strays, final, width = 0, len(sources) - 1, nodes.shape[1]
    for link in range(len(sources)):
        prefetch(nodes, width * targets[min(link + AHEAD, final)])
        i, j = sources[link], targets[link]
        for own, other in ((i, j), (j, i)):
            nodes[own, 1] += nodes[other, 0]
            nodes[own, 2] += 1
        strays += (nodes[i, 0] > 0) & (nodes[j, 0] > 0) | (nodes[i, 0] < 0) & (nodes[j, 0] < 0)
    return strays
