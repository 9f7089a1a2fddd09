"""Small random studies, and their regressions by statsmodels on a row for each pair and period."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import statsmodels.api as sm
from scipy import linalg

from featgraph import Database


class Expected(NamedTuple):
    """Any intercept comes last. `covariances` has those by "node" and "pair", and the "model"'s."""

    coefficients: np.ndarray
    covariances: dict
    default: np.ndarray  # errors
    pairs: int
    deviance_explained: float

    def errors(self, kind=None):
        return self.default if kind is None else np.sqrt(self.covariances[kind].diagonal())


def regression(y, x, possible, undirected, degrees=True, strata=None):
    """`y` and `possible` are periods x nodes x nodes, and `x` has one such array for each term."""
    n = y.shape[1]
    strata = np.zeros(n, int) if strata is None else strata
    x = np.array([np.broadcast_to(one, y.shape) for one in x], float)
    possible = np.broadcast_to(possible, y.shape) & np.isfinite(x).all(axis=0)
    t, i, j = np.nonzero(np.triu(possible) if undirected else possible)
    units = (t * n + i) * n + strata[j], (t * n + j) * n + strata[i] + (not undirected) * y.size
    blocks = [np.sort([strata[i], strata[j]], axis=0) if undirected else (strata[i], strata[j])]
    keys = units if degrees else [(t * n + blocks[0][0]) * n + blocks[0][1]]
    linked = np.unique([own[y[t, i, j] > 0] for own in keys])
    is_kept = np.isin(keys, linked).all(axis=0)
    t, i, j = t[is_kept], i[is_kept], j[is_kept]
    dummies = [1.0 * (own[is_kept, None] == linked) for own in keys]
    _, pivots, order = linalg.qr(sum(dummies), mode="economic", pivoting=True)
    constants = sum(dummies)[:, np.sort(order[np.abs(pivots.diagonal()) > 1e-8])]
    design, y = np.column_stack([*x[:, t, i, j], constants]), y[t, i, j]
    family = sm.families.Poisson() if degrees else sm.families.Binomial()
    fit = sm.GLM(y, design, family).fit(tol=1e-11)
    wanted = len(x) + (not degrees and constants.shape[1] == 1)
    inverse, mu = fit.cov_params()[:wanted, :wanted], fit.mu
    influence = (design @ fit.cov_params())[:, :wanted]
    ends = np.eye(n)[i] + np.eye(n)[j] * (i != j)[:, None]
    pairs = np.unique(np.minimum(i, j) * n + np.maximum(i, j), return_inverse=True)[1]

    def sandwiches(residuals):
        scores = influence * residuals[:, None]
        by_pair = np.array([np.bincount(pairs, column) for column in scores.T]).T
        of_pairs = np.array([ends[pairs == pair][0] for pair in range(len(by_pair))])
        share_a_node = of_pairs @ of_pairs.T > 0
        return {"node": by_pair.T @ share_a_node @ by_pair, "pair": by_pair.T @ by_pair}

    leverage = (influence @ np.linalg.inv(inverse) * influence).sum(axis=1)
    if degrees:
        leverage += sum(own @ (1 / (mu @ sum(dummies))) for own in dummies)
    elif wanted == len(x):
        leverage = (design @ fit.cov_params() * design).sum(axis=1)
    adjusted = sandwiches((y - mu) / np.sqrt(1 - np.minimum(mu * leverage * (y > 0), 0.95)))
    default = np.sqrt(np.maximum(*(own.diagonal() for own in adjusted.values())))
    covariances = sandwiches(y - mu) | {"model": inverse}
    explained = 1 - fit.deviance / fit.null_deviance
    return Expected(fit.params[:wanted], covariances, default, len(y), explained)


@dataclass
class Study:
    """Nodes with two attributes, tags, an age and a position, and pairs with a cost."""

    seed: int
    undirected: bool = False
    weighted: bool = False
    periods: int = 1
    two_sided: bool = False
    n: int = 26

    def __post_init__(self):
        rng, n = np.random.default_rng(self.seed), self.n
        self.team, self.office = rng.integers(-1, 3, n), rng.integers(2, size=n)
        self.tags = rng.random((n, 5)) < 0.35
        self.age = rng.integers(20, 70, n).astype(float)
        self.lat, self.lon = rng.uniform(-60, 60, n), rng.uniform(-170, 170, n)
        self.cost = self._mirrored(rng.lognormal(0, 0.5, (self.periods, n, n)).round(3))
        self.side = np.arange(n) % 2
        self.possible = ~np.eye(n, dtype=bool)
        if self.two_sided:
            self.possible = self.side[:, None] != self.side
        logs = 0.6 * self.same(self.team) + 0.3 * self.shared - 0.01 * self.gap - np.log(self.cost)
        rate = 0.35 * np.exp(logs + rng.normal(0, 0.2, n)[:, None] + rng.normal(0, 0.2, n))
        linked = (rng.random(rate.shape) < rate) & (self.possible | np.eye(n, dtype=bool))
        weights = (rate * rng.lognormal(0, 0.7, rate.shape)).round(4) if self.weighted else 1.0
        self.y = self._mirrored(linked * weights)

    def _mirrored(self, values):
        if not self.undirected:
            return values
        return np.triu(values) + np.swapaxes(np.triu(values, 1), -1, -2)

    @staticmethod
    def same(values):
        return (values[:, None] == values) & (values >= 0)

    @property
    def shared(self):
        return 1 * self.tags @ self.tags.T

    @property
    def gap(self):
        return np.abs(self.age[:, None] - self.age)

    @property
    def km(self):
        """By the haversine formula."""
        lat, lon = np.radians(self.lat), np.radians(self.lon)
        across = np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
        return 2 * 6371 * np.arcsin(np.sqrt(np.sin((lat[:, None] - lat) / 2) ** 2 + across))

    def load(self, path="g.duckdb"):
        db, nodes = Database(path, quiet=True), np.arange(self.n)
        t, i, j = np.nonzero(np.triu(self.y) if self.undirected else self.y)
        links = pa.table({"source": i, "target": j, "w": self.y[t, i, j], "year": 2000 + t})
        t, i, j = np.indices(self.cost.shape).reshape(3, -1)
        pairs = pa.table({"source": i, "target": j, "year": 2000 + t, "cost": self.cost.ravel()})
        known = self.team >= 0
        sets = {
            "team": pa.table({"node": nodes[known], "feature": self.team[known]}),
            "office": pa.table({"node": nodes, "feature": np.array(["east", "west"])[self.office]}),
            "tags": pa.table(np.nonzero(self.tags), names=["node", "feature"]),
        }
        db.load(
            links,
            sets,
            numbers=pa.table({"node": nodes, "age": self.age, "lat": self.lat, "lon": self.lon}),
            pairs=pairs,
            weight="w" if self.weighted else None,
            date="year",
            undirected=self.undirected,
            directed=not self.undirected,
        )
        return db

    def expected(self, x, degrees=True, strata=None, possible=None):
        possible = self.possible if possible is None else possible
        y = self.y if degrees else 1.0 * (self.y > 0)
        return regression(y, x, possible, self.undirected, degrees, strata)


def numbers(table, *names):
    return np.array([table[name].to_pylist() for name in names], float)
