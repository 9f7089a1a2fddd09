"""Graphs with attributes, and the regressions of `effects` done plainly over all pairs."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import realistic_graphs as graphs

from featgraph import Database


class Attributed(NamedTuple):
    links: np.ndarray  # rows of (source, target)
    values: np.ndarray  # a row for each attribute, with -1 for a missing value
    undirected: bool
    chance: np.ndarray | None = None  # of a link, for each pair

    def load(self, path, **more_sets) -> Database:
        """A database with the attributes as the sets a, b, c and so on."""
        nodes, db = np.arange(self.values.shape[1]), Database(path, quiet=True)
        sets = {
            chr(ord("a") + place): pa.table({"node": nodes[own >= 0], "feature": own[own >= 0]})
            for place, own in enumerate(self.values)
        }
        edges = pa.table({"source": self.links[:, 0], "target": self.links[:, 1]})
        listed = pa.table({"node": nodes})
        way = {"undirected" if self.undirected else "directed": True}
        db.load(edges, sets | more_sets, listed, **way)
        return db

    @property
    def linked(self):
        y = np.zeros((self.values.shape[1],) * 2)
        y[*self.links.T] = 1
        np.fill_diagonal(y, 0)
        return np.maximum(y, y.T) if self.undirected else y

    @property
    def shared(self):
        return np.array([(own[:, None] == own) & (own >= 0) for own in self.values], np.float32)


def categorical(seed, shares, logs, undirected=True, **sizes):
    graph = graphs.categorical(seed, shares, logs, undirected=undirected, **sizes)
    values = np.nonzero(graph.Z)[1].reshape(len(graph.Z), -1).T
    return Attributed(graph.links, values, undirected, graph.chance)


def triangles(seed, n=2000, links=12000, liking=1.0):
    """70% of links close a triangle. Sharing the first attribute makes one `liking` as likely."""
    rng = np.random.default_rng(seed)
    values = np.array([rng.integers(5, size=n), rng.integers(40, size=n)])
    friends, found = [[] for _ in range(n)], set()
    while len(found) < links:
        for closes, first, second, third, is_welcome in rng.random(
            (links - len(found), 5)
        ).tolist():
            i, j = int(first * n), int(second * n)
            if friends[i] and closes < 0.7:
                between = friends[friends[i][int(second * len(friends[i]))]]
                j = between[int(third * len(between))]
            is_welcome = values[0, i] == values[0, j] or is_welcome * liking < 1
            if i != j and is_welcome and (pair := (min(i, j), max(i, j))) not in found:
                found.add(pair)
                friends[i].append(j)
                friends[j].append(i)
    return Attributed(np.array(sorted(found)), values, True)


def tastes(seed, n=2000, links=20000, strength=20.0, liking=1.0):
    """Each source has a favourite value of each attribute, whatever its own."""
    rng = np.random.default_rng(seed)
    values = np.array([rng.integers(5, size=n), rng.integers(40, size=n)])
    rate = np.outer(*rng.lognormal(0, 0.7, (2, n))) * np.where(
        values[0, :, None] == values[0], liking, 1
    )
    for own in values:
        rate *= np.where(rng.integers(own.max() + 1, size=n)[:, None] == own, strength, 1)
    return Attributed(graphs.draw(rng, rate, links)[0], values, False)


def poisson(y, x, is_possible=True):
    """The coefficients of the matrices `x`, with a term for each row and column of `y`."""
    possible, y = is_possible & ~np.eye(len(y), dtype=bool), y.astype(float)
    theta, b, parts = np.zeros(len(x)), y.sum(axis=0), np.zeros((2, len(x), len(y)))
    for _ in range(100):
        factors = np.exp(np.tensordot(theta, x, 1)) * possible
        for _ in range(15):
            a = y.sum(axis=1) / np.maximum(factors @ b, 1e-300)
            b = y.sum(axis=0) / np.maximum(a @ factors, 1e-300)
        mean = a[:, None] * factors * b
        weighted = x * mean
        by_row, by_column = weighted.sum(axis=2), weighted.sum(axis=1)
        for _ in range(15):
            parts[0] = (by_row - parts[1] @ mean.T) / np.maximum(mean.sum(axis=1), 1e-300)
            parts[1] = (by_column - parts[0] @ mean) / np.maximum(mean.sum(axis=0), 1e-300)
        information = np.tensordot(weighted, x, [(1, 2), (1, 2)])
        information -= by_row @ parts[0].T + by_column @ parts[1].T
        step = np.linalg.solve(information, np.tensordot(x, y - mean, 2))
        theta += step / max(1, (np.abs(step) * x.max(axis=(1, 2))).max() / 2)
        if np.abs(step).max() < 1e-6:
            return theta
    raise ArithmeticError("The dense regression did not settle.")
