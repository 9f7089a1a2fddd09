"""Check mutual and gwesp on graphs that are simulated from an ERGM, also where they are refused.

    python benchmarks/dependence.py model beside --runs 100

The graphs are synthetic. Each has an attribute of four values, and is drawn by Gibbs sampling.
"""

import argparse
from typing import NamedTuple
from unittest import mock

import numba
import numpy as np
import pyarrow as pa
from effects import covered, numbers
from interactions import row, run_checks, scratch

from featgraph import Database
from featgraph.inference.effects import dependence

DECAY, SWEEPS = 0.25, 40


@numba.njit
def _gibbs(base, mutual, closure, undirected, seed):
    np.random.seed(seed)
    n, ratio = len(base), 1 - np.exp(-DECAY)
    y, paths, powers = np.zeros((n, n), np.int64), np.zeros((n, n), np.int64), ratio ** np.arange(n)

    def toggle(i, j, step):
        y[i, j] += step
        paths[i] += step * y[j]
        paths[:, j] += step * y[:, i]

    for _ in range(SWEEPS):
        for i in range(n):
            for j in range(i + 1 if undirected else 0, n):
                if i == j:
                    continue
                if y[i, j]:
                    toggle(i, j, -1)
                    if undirected:
                        toggle(j, i, -1)
                gain = np.exp(DECAY) * (1 - powers[paths[i, j]])
                for k in range(n):
                    if y[i, k] and y[j, k]:
                        gain += powers[paths[i, k]]
                    if y[k, i] and y[k, j]:
                        gain += powers[paths[k, j]]
                logit = base[i, j] + mutual * y[j, i] + closure * gain
                if np.random.random() * (1 + np.exp(-logit)) < 1:
                    toggle(i, j, 1)
                    if undirected:
                        toggle(j, i, 1)
    return y


class Model(NamedTuple):
    """Its coefficients, and the spread of the nodes' own terms."""

    same: float = 0.8
    mutual: float = 2.0
    closure: float = 0.5
    undirected: bool = False
    spread: float = 0.0
    n: int = 150
    edges: float = -3.9

    @property
    def terms(self) -> list[str]:
        return ["mutual"] * (not self.undirected) + [f"gwesp({DECAY})"]

    @property
    def truth(self) -> list[float]:
        return [self.same, *[self.mutual] * (not self.undirected), self.closure]

    def draw(self, seed: int, period: int = 0) -> np.ndarray:
        """A matrix of links. Node i has the value i mod 4."""
        values = np.arange(self.n) % 4
        own = np.random.default_rng(seed).normal(0, self.spread, self.n)
        base = self.edges + self.same * (values[:, None] == values) + own[:, None] + own
        mutual = 0.0 if self.undirected else self.mutual
        return _gibbs(base, mutual, self.closure, self.undirected, 100 * seed + period)

    def load(self, path, *periods: np.ndarray, weights: bool = False) -> Database:
        date, sources, targets = np.nonzero(
            np.triu(periods) if self.undirected else np.array(periods)
        )
        links = {"source": sources, "target": targets, "date": 2000 + date}
        links["w"] = np.random.default_rng(len(date)).lognormal(0, 1, len(date))
        db, nodes = Database(path, quiet=True), np.arange(self.n)
        db.load(
            pa.table(links),
            {"a": pa.table({"node": nodes, "feature": nodes % 4})},
            date="date" if len(periods) > 1 else None,
            weight="w" if weights else None,
            undirected=self.undirected,
            directed=not self.undirected,
        )
        return db


def estimates(
    model: Model, seeds, periods=None, weights=False, terms=None, **options
) -> np.ndarray:
    """For each seed, the coefficients and their errors. Nothing is refused."""
    runs = []
    for seed in seeds:
        graphs = periods(model, seed) if periods else [model.draw(seed)]
        with scratch() as path, mock.patch.object(dependence, "check"):
            db = model.load(path, *graphs, weights=weights)
            runs.append(
                numbers(db.effects(term=terms or model.terms, **{"degrees": False} | options))
            )
    return np.array(runs)


def _report(name: str, runs: np.ndarray, truth: list[float]) -> None:
    means = ", ".join(f"{value:.2f}" for value in np.nanmean(runs[:, 0], axis=0))
    row(name, ", ".join(map(str, truth)), means, covered(runs, np.array(truth)))


def model(options: argparse.Namespace) -> None:
    """Sharing, any mutual, and gwesp, as they are offered."""
    row("Graph", "Truth", "Mean estimate", "Covered")
    kinds = {
        "directed": Model(),
        "undirected": Model(undirected=True, edges=-3.5),
        "no dependence": Model(mutual=0, closure=0, edges=-3),
        "no homophily": Model(same=0, edges=-3.7),
    }
    for name, own in kinds.items():
        _report(name, estimates(own, options.seeds), own.truth)


def _independent(model: Model, seed: int) -> list[np.ndarray]:
    return [model.draw(seed, period) for period in range(3)]


def _lasting(model: Model, seed: int) -> list[np.ndarray]:
    """The second snapshot is from the model, and the first has half of its links."""
    last = model.draw(seed)
    return [last * (np.random.default_rng(seed).random(last.shape) < 0.5), last]


def beside(options: argparse.Namespace) -> None:
    """Beside node terms, weights, periods and subsets."""
    row("Beside", "Truth", "Mean estimate", "Covered")
    plain, seeds = Model(), options.seeds
    nothing = Model(mutual=0, closure=0, spread=0.5, edges=-3.3)
    _report("node terms, no dependence", estimates(nothing, seeds, degrees=True), nothing.truth)
    returned = Model(closure=0, spread=0.5)
    for name, weights in (("node terms, mutual alone", False), ("the same, with weights", True)):
        runs = estimates(returned, seeds, weights=weights, terms=["mutual"], degrees=True)
        _report(name, runs, returned.truth[:2])
    for name, periods in (("periods", _independent), ("periods, lasting ties", _lasting)):
        _report(name, estimates(plain, seeds, periods, control="period"), plain.truth)
    _report("half of the nodes", estimates(plain, seeds, only_nodes="node::INT < 75"), plain.truth)
    _report("97% of the nodes", estimates(plain, seeds, only_nodes="node::INT < 146"), plain.truth)
    half = "(source::INT // 4 + target::INT // 4) % 2 = 0"
    _report("half of the pairs", estimates(plain, seeds, only_pairs=half), plain.truth)
    runs = estimates(
        returned._replace(spread=0), seeds, terms=["mutual"], only_nodes="node::INT < 75"
    )
    _report("half of the nodes, mutual alone", runs, returned.truth[:2])


if __name__ == "__main__":
    run_checks(argparse.ArgumentParser(description=__doc__.splitlines()[0]), model, beside)
