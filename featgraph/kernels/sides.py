"""Whether the nodes of a graph fall into two sides, with every link from one to the other."""

from featgraph.kernels.jit import Ints, helper, kernel


@helper
def _root(parents: Ints, item: int) -> int:
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@kernel
def join_sides(parents: Ints, sources: Ints, targets: Ints) -> int:
    """Put the ends of each link on opposite sides. Return the cycles closed, or -1 at an odd one.

    `parents` is a union-find forest, in which 2i is the side of node i and 2i + 1 the other side.
    """
    cycles = 0
    for link in range(len(sources)):
        i, j = 2 * sources[link], 2 * targets[link]
        own, opposite = _root(parents, i), _root(parents, j + 1)
        if own == _root(parents, j):
            return -1
        cycles += own == opposite
        parents[own] = opposite
        parents[_root(parents, i + 1)] = _root(parents, j)
    return cycles
