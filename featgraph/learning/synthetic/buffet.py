"""Node features from the Indian buffet process, and the paper's random matrices."""

import math

import numpy as np

from featgraph.choices import Activation, Distribution
from featgraph.kernels.jit import Floats, Ints, Longs


def expected_features(nodes: int, alpha: float, beta: float) -> float:
    """The mean number of features that this many nodes bring."""
    return float(alpha * (np.arange(1.0, nodes + 1) ** (beta - 1)).sum())


def draw_features(
    nodes: int, alpha: float, beta: float, c: float, generator: np.random.Generator
) -> tuple[Longs, Ints]:
    """Draw Z as (offsets, indices), with the features numbered by falling frequency.

    Node i, from 1, takes each feature already seen with probability count / (c + i), then
    Poisson(α / i^(1 − β)) new ones. The later takers of a feature that node i brought follow a
    Pólya urn, which is the same as each taking it with one probability, drawn from Beta(1, c + i).
    """
    numbers = np.arange(1, nodes + 1)
    births = np.repeat(numbers, generator.poisson(alpha * numbers ** (beta - 1.0)))
    takers = generator.binomial(nodes - births, generator.beta(1, c + births))
    order = np.argsort(-takers, kind="stable")
    columns = [
        np.append(birth - 1, birth + generator.choice(nodes - birth, count, replace=False))
        for birth, count in zip(births[order], takers[order], strict=True)
    ]
    rows = np.concatenate([np.zeros(0, np.int64), *columns])
    features = np.repeat(np.arange(len(order), dtype=np.int32), takers[order] + 1)
    offsets = np.append(0, np.cumsum(np.bincount(rows, minlength=nodes)))
    return offsets, features[np.argsort(rows, kind="stable")]


def draw_weights(
    features: int, weights: Distribution, activation: Activation, generator: np.random.Generator
) -> Floats:
    """Draw W: a high value with probability high / m and else −1, or a normal of equal moments.

    The high value is 10, and 1 under the exponential activation.
    """
    high = 1.0 if activation == "exp" else 10.0
    p, shape = min(high / features, 1.0), (features, features)
    if weights == "bernoulli":
        return np.where(generator.random(shape, np.float32) < p, np.float32(high), np.float32(-1))
    mean, deviation = high * p - (1 - p), (high + 1) * math.sqrt(p * (1 - p))
    return generator.standard_normal(shape, np.float32) * np.float32(deviation) + np.float32(mean)
