"""Synthetic graphs with planted interactions, of the kinds that make a test of them go wrong.

The KINDS have the features, effects and sizes of planted_graph.py, which is the kind `directed`.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import planted_graph
import pyarrow as pa
from planted_graph import EFFECT, FEATURES, LINKS, NODES, TOPICS

from featgraph import Database

KINDS = {
    "directed": "planted_graph.py as it is",
    "undirected": "W is symmetric, and a pair of nodes is drawn once",
    "reciprocated": "as undirected, but 70% of the links run both ways and the rest one way",
    "hubs": "activity and popularity have Pareto tails, so some nodes meet most others",
    "two-sided": "6,000 sources and 2,000 targets, each side with its own 60 features",
}
RETURNED, SOURCES, PARETO_SHAPE = 0.7, 6_000, 1.5


@dataclass(frozen=True)
class Planted:
    links: np.ndarray  # rows of (source, target)
    z: np.ndarray
    w: np.ndarray
    undirected: bool = False
    lift: np.ndarray | None = None  # the true ln(O / E) of each cell

    def load(self, path: Path | str) -> Database:
        """A database with the feature set `f`, whose features are named by their columns."""
        node, feature = np.nonzero(self.z)
        db = Database(path, quiet=True)
        db.load(
            pa.table({"source": self.links[:, 0], "target": self.links[:, 1]}),
            {"f": pa.table({"node": node, "feature": feature})},
            undirected=self.undirected,
        )
        return db


def draw(kind: str, seed: int, interactions: int) -> Planted:
    if kind == "directed":
        return Planted(*planted_graph.planted(seed, interactions))
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    is_symmetric, half = kind in ("undirected", "reciprocated"), FEATURES // 2
    has = np.ones((NODES, FEATURES), bool)
    cells = np.ones((FEATURES, FEATURES), bool)
    if kind == "two-sided":
        has[:SOURCES, half:] = has[SOURCES:, :half] = cells[half:] = cells[:, :half] = False
    z = _features(rng, has)

    w = np.zeros((FEATURES, FEATURES), np.float32)
    open_cells = np.flatnonzero(np.triu(cells) if is_symmetric else cells)
    chosen = rng.choice(open_cells, interactions, replace=False)
    w.flat[chosen] = np.where(np.arange(interactions) % 4 == 3, -EFFECT, EFFECT)
    own = rng.normal(0, [[0.6], [0.9]], (2, NODES))
    if kind == "hubs":
        own = rng.exponential(1 / PARETO_SHAPE, (2, NODES))
    activity = z @ rng.normal(0, 0.2, FEATURES) + own[0]
    popularity = z @ rng.normal(0, 0.4, FEATURES) + own[1]
    if is_symmetric:
        w, activity = w + np.triu(w, 1).T, popularity

    rate = np.exp(z @ w @ z.T + np.add.outer(activity, popularity, dtype=np.float32))
    np.fill_diagonal(rate, 0)
    if is_symmetric:
        rate = np.triu(rate)
    if kind == "two-sided":
        rate[SOURCES:] = rate[:, :SOURCES] = 0
    rate *= LINKS / rate.sum(dtype=np.float64)
    chance = -np.expm1(-rate)
    links = np.argwhere(rng.random(rate.shape, np.float32) < chance)
    if kind == "reciprocated":
        links = rng.permuted(links, axis=1)
        links = np.vstack([links, links[rng.random(len(links)) < RETURNED / (2 - RETURNED), ::-1]])
    return Planted(
        links, z, w, kind == "undirected", _lift(chance + chance.T if is_symmetric else chance, z)
    )


def with_parts(seed: int, popularity: bool, likeness: bool, interaction: bool) -> Planted:
    """A small graph with some of the three parts of an explanation, and nodes of varied degree.

    The rates are scaled to the degrees, so that the other parts bring no popularity with them.
    """
    rng, nodes, features, links = np.random.default_rng(seed), 1_500, 20, 15_000
    z = 1.0 * (rng.random((nodes, features)).argsort(axis=1) < 2)
    partners = np.roll(np.eye(features), 1, axis=1)
    w = likeness * np.diag(rng.uniform(1, 2, features)) + interaction * 1.5 * partners
    ends = rng.normal(0, 0.5, (2, nodes)) + popularity * rng.normal(0, 0.5, (2, features)) @ z.T
    rate = np.exp(z @ w @ z.T) * (1 - np.eye(nodes))
    for _ in range(10):
        rate *= (np.exp(ends[0]) / rate.sum(axis=1))[:, None]
        rate *= np.exp(ends[1]) / rate.sum(axis=0)
    return Planted(np.argwhere(rng.random(rate.shape) < rate * links / rate.sum()), z, w)


def _lift(chance: np.ndarray, z: np.ndarray) -> np.ndarray:
    a, b = chance.sum(axis=1, dtype=float), chance.sum(axis=0, dtype=float)
    expected = (np.outer(a @ z, b @ z) - (z.T * a * b) @ z) / (a.sum() - a @ b / a.sum())
    with np.errstate(invalid="ignore"):
        return np.log(z.T @ chance @ z / expected)


def _features(rng: np.random.Generator, may_have: np.ndarray) -> np.ndarray:
    """One to five features a node, drawn by topic as planted_graph.py draws them."""
    common = 1 / (rng.permutation(FEATURES) + 3) ** 0.5
    home, topic = rng.integers(0, TOPICS, FEATURES), rng.integers(0, TOPICS, NODES)
    chance = common * np.where(home == topic[:, None], 30, 1) * may_have
    # The first arrivals in a race of exponentials are a weighted draw without replacement.
    place = (-chance / rng.exponential(size=chance.shape)).argsort(axis=1).argsort(axis=1)
    return (place < rng.integers(1, 6, (NODES, 1))).astype(np.float32)
