"""How much some strata leave to chance."""

from featgraph.kernels.jit import Doubles

# With fewer links than this that could have gone elsewhere, the strata leave too little to test.
LEAST_FREE_SHARE = 0.5


def free_share(arcs: Doubles, squares: Doubles, pairs: Doubles, is_weighted: bool) -> float:
    """The share of the arcs that could have joined other ends of their block.

    Each block has so many arcs, by their weights and the squares of those, and possible pairs.
    A weight can also move to a pair that is linked already.
    """
    fixed = squares / arcs if is_weighted else arcs**2 / pairs
    return float(1 - fixed.sum() / arcs.sum())
