"""The order in which a matrix shows its features."""

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial import distance

from featgraph.questions.results.evaluation import Array


def cluster_order(w: Array) -> list[int]:
    """An order that puts features with like rows and columns together, by average linkage."""
    if len(w) < 2:
        return list(range(len(w)))
    profiles = np.hstack([w, w.T]) - w.mean()
    # A feature whose weights all equal the mean has no direction, and is like no other.
    distances = np.nan_to_num(distance.pdist(profiles, "cosine"), nan=1)
    tree = hierarchy.linkage(distances, "average", optimal_ordering=True)
    return list(hierarchy.leaves_list(tree))
