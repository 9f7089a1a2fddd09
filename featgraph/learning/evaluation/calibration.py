"""The links that a model predicts for held-out nodes, beside those that they have."""

import numpy as np
import pyarrow as pa

from featgraph.graph.encoding import Encoding
from featgraph.graph.pairs.held_out import HeldOutPairs, most_held, most_pairs
from featgraph.graph.population import NO_FOLD, Population
from featgraph.learning.matrices.scorer import Scorer
from featgraph.learning.matrices.weights import Weights
from featgraph.learning.methods.activation import Activation
from featgraph.store.session import Session

BINS_PER_DECADE, LEAST_PROBABILITY = 3, 1e-15
BYTES_PER_PAIR = 60


def calibration_bytes(population: Population) -> int:
    """The memory that `calibration` works in."""
    return BYTES_PER_PAIR * most_pairs(len(population.nodes), population.links)


def calibration(
    session: Session, encoding: Encoding, scorer: Scorer[Weights], phi: Activation
) -> pa.Table:
    """A row for each range of probabilities, over the pairs that touch the fold."""
    population = encoding.population
    held = population.held_out(encoding.fold)[: most_held(len(population.nodes), population.links)]
    links, width = population.links, encoding.mean_width
    sample = HeldOutPairs.draw(session, population, held, NO_FOLD, links, width)
    p = phi.of(scorer.score(session, sample.sources, sample.targets))
    steps = np.floor(BINS_PER_DECADE * np.log10(np.maximum(p, LEAST_PROBABILITY)))
    bins, places = np.unique(steps.astype(np.int32), return_inverse=True)
    weights = np.where(sample.is_link, 1, sample.weight)
    sums = {
        "pairs": weights,
        "predicted": weights * p,
        "actual": sample.is_link,
        # Of the predicted links, from the sampling of non-links.
        "variance": weights * (weights - 1) * p**2,
    }
    return pa.table({"bin": bins} | {n: np.bincount(places, v, len(bins)) for n, v in sums.items()})
