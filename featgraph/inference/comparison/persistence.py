"""How closely a cell's estimates in two snapshots go together, through the links that both have."""

import itertools
import math

import numpy as np

from featgraph.graph.nulls.margins import Margins
from featgraph.inference.comparison.contrasts import Estimates
from featgraph.inference.comparison.groups import Groups
from featgraph.kernels.jit import Doubles, Longs
from featgraph.store import catalog

MOST_PAIRS = 2_000_000
# A cell with this share of the links is measured mostly by the others.
LARGE_SHARE = 0.1


def correlations(
    groups: Groups, margins: Margins, cells: Longs, estimates: Estimates, reach: int
) -> Doubles:
    """For each cell and each two groups, that of its counts of links, beyond chance.

    Each group draws its own swaps, `reach` for a link, so their noise is not shared.
    """
    session, found = groups.session, np.zeros((len(cells), len(groups), len(groups)))
    stride = math.ceil(groups.repeats / MOST_PAIRS)
    sources, targets, bits = session.arrays("graph/subsets/narrowing.repeated_pairs", stride=stride)
    ends = margins.population.slots(catalog.node_ids(session))[[sources, targets]]
    h, k = np.divmod(cells, margins.features)
    chances = np.nan_to_num(estimates.chances * np.exp(estimates.weights))
    for first, second in itertools.combinations(range(len(groups)), 2):
        in_both = (bits >> first & bits >> second & 1) > 0
        own = ends[:, in_both & (ends >= 0).all(axis=0)]
        links = (margins.z[own[0]].T @ margins.z[own[1]]).toarray()
        of_cells = links[h, k] + links[k, h] * (margins.undirected & (h != k))
        counts = np.sqrt(estimates.links[:, first] * estimates.links[:, second]).clip(1)
        of_all = in_both.sum() / math.sqrt(groups.links[first] * groups.links[second])
        by_chance = np.sqrt(chances[:, first] * chances[:, second])
        most = np.where(counts > LARGE_SHARE * min(groups.links), of_all, np.inf)
        found[:, first, second] = stride * np.minimum(of_cells / counts, most) - by_chance
    return np.asarray(found.clip(0, 1) * reach / (reach + 1))
