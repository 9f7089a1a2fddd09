"""Small synthetic graphs as dense arrays, and plain NumPy twins of what featgraph computes."""

import contextlib
import functools
import threading
from dataclasses import dataclass

import duckdb
import numpy as np
import pyarrow as pa

from featgraph import Database
from featgraph.learning.methods import registry


@dataclass
class Graph:
    links: np.ndarray
    z: np.ndarray
    undirected: bool = False

    @property
    def nodes(self):
        return [f"n{i}" for i in range(len(self.z))]

    @property
    def features(self):
        return [f"x{h}" for h in range(self.z.shape[1])]

    @property
    def is_weighted(self):
        return self.links.dtype.kind == "f" and not np.isin(self.links, [0, 1]).all()

    def edge_table(self):
        i, j = np.nonzero(
            np.triu(self.links) if self.is_weighted and self.undirected else self.links
        )
        ends = {"source": np.array(self.nodes)[i], "target": np.array(self.nodes)[j]}
        return pa.table(ends | ({"weight": self.links[i, j]} if self.is_weighted else {}))

    def weighted(self, seed=0, scale=1.0):
        """With log-normal weights, which are heavier from the first feature to the second."""
        rng = np.random.default_rng(seed)
        logs = rng.normal(0, 1, self.links.shape) + np.outer(self.z[:, 0], self.z[:, 1])
        weights = np.exp((logs + logs.T) / 2 if self.undirected else logs) * scale
        return Graph(self.links * weights, self.z, self.undirected)

    def feature_table(self):
        i, h = np.nonzero(self.z)
        return pa.table({"node": np.array(self.nodes)[i], "feature": np.array(self.features)[h]})

    def load(self, path):
        db = Database(path)
        options = {"undirected": self.undirected, "weight": "weight" if self.is_weighted else None}
        db.load(self.edge_table(), {"f": self.feature_table()}, **options)
        return db


def random_graph(n=90, m=14, seed=0, undirected=False, density=0.12):
    """Every node has a feature, every feature a node, and links follow a planted W."""
    rng = np.random.default_rng(seed)
    z = rng.random((n, m)) < np.geomspace(0.4, 0.02, m)
    z[np.arange(n), np.arange(n) % m] = True
    w = rng.normal(size=(m, m))
    scores = z @ (w + w.T if undirected else w) @ z.T + rng.logistic(size=(n, n))
    links = scores > np.quantile(scores, 1 - density)
    return Graph(np.triu(links) | np.triu(links).T if undirected else links, z * 1.0, undirected)


def topic_graph(seed, n=600, m=900, topics=12):
    """Nodes link within their topic, and have a few of its many rare features."""
    rng = np.random.default_rng(seed)
    topic = np.arange(n) % topics
    z = np.zeros((n, m))
    z[np.arange(n)[:, None], topic[:, None] + topics * rng.integers(m // topics, size=(n, 3))] = 1
    z[np.arange(n), rng.integers(m, size=n)] = 1
    links = rng.random((n, n)) < np.where(topic[:, None] == topic, 0.07, 0.001)
    return Graph(links & ~np.eye(n, dtype=bool), z)


_ENGINE, _TURN = functools.cache(duckdb.connect), threading.Lock()


@contextlib.contextmanager
def attached(db):
    """The file as a plain SQL client sees it. Starting an engine would take longer than a query."""
    with _TURN, _ENGINE().cursor() as client:
        client.execute("ATTACH ? AS tested (READ_ONLY)", [str(db.path.absolute())])
        try:
            yield client.execute("USE tested")
        finally:
            client.execute("USE memory; DETACH tested")


def rows(db, query, *parameters):
    with attached(db) as client:
        table = client.sql(query, params=list(parameters) or None).to_arrow_table()
    return list(zip(*(column.to_pylist() for column in table.columns), strict=True))


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-6 * np.abs(expected).max())


def index(label):
    return int(label[1:])


def stored_w(db, model, m, absent=0.0):
    w = np.zeros((m, m)) + absent
    query = "SELECT source_feature, target_feature, weight FROM weights WHERE model = ?"
    for h, k, weight in rows(db, query, model):
        w[index(h), index(k)] = weight
    return w


def training_pairs(db, model):
    query = "SELECT source, target, is_link FROM training_pairs WHERE model = ? ORDER BY step"
    return [(index(i), index(j), is_link) for i, j, is_link in rows(db, query, model)]


def encode(z, normalize="none", norm=2, training=slice(None)):
    """Z as a method sees it, with column statistics from the training rows."""
    support = z[training].sum(axis=0)
    if normalize == "tf-idf":
        z = z * np.log(1 + len(z[training]) / np.maximum(support, 1))
    if normalize in ("columns", "both"):
        norms = np.linalg.norm(z[training], norm, axis=0)
        z = np.divide(z, norms, out=np.zeros_like(z), where=norms > 0)
    if normalize in ("rows", "both", "tf-idf"):
        z = z / np.maximum(np.linalg.norm(z, norm, axis=1, keepdims=True), 1e-300)
    return z


def naive_absent(z, smoothing="floor", floor=-50):
    sizes = np.outer(z.sum(axis=0), z.sum(axis=0))
    smoothed = np.where(sizes > 0, -np.log(np.maximum(sizes, 1)), floor)
    return smoothed if smoothing == "add-one" else np.full(sizes.shape, float(floor))


def naive_w(links, z, smoothing="floor", floor=-50):
    from scipy import sparse

    counts = (sparse.csr_array(z).T @ sparse.csr_array(links * 1.0) @ sparse.csr_array(z)).toarray()
    sizes = np.outer(z.sum(axis=0), z.sum(axis=0))
    with np.errstate(divide="ignore", invalid="ignore"):
        weights = np.log((counts + (smoothing == "add-one")) / sizes)
    return np.where(counts > 0, weights, naive_absent(z, smoothing, floor))


def model_arrays(db, graph, model):
    """Z, the whole of W and the intercept of a stored model, from the public views alone."""
    query = "SELECT normalize, norm, smoothing, floor, intercept FROM models WHERE model = ?"
    [(normalize, norm, smoothing, floor, intercept)] = rows(db, query, model)
    absent = naive_absent(graph.z, smoothing, floor) if smoothing else 0.0
    w = stored_w(db, model, graph.z.shape[1], absent)
    return encode(graph.z, normalize, norm or 2), w, intercept


def feature_terms(db, model, m):
    """u, v and B, which are 0 for a model without such terms."""
    query = "SELECT feature, as_source, as_target, embedding FROM feature_terms WHERE model = ?"
    found = sorted((index(feature), *rest) for feature, *rest in rows(db, query, model))
    return [np.array(c) for c in zip(*(found or [(0, 0, 0, [0])] * m), strict=True)][1:]


def all_scores(db, graph, model):
    z, w, intercept = model_arrays(db, graph, model)
    u, v, b = feature_terms(db, model, len(w))
    query = "SELECT ifnull(embedding_weight, 0), ifnull(self_weight, 0) FROM models WHERE model = ?"
    [(closeness, itself)], e = rows(db, query, model), encode(z @ b, "rows")
    terms = (z @ u)[:, None] + z @ v + closeness * e @ e.T + itself * np.eye(len(z))
    return z @ w @ z.T + intercept + terms


# Every method, and each kind of option, for the tests that all of them must pass.
VARIANTS = {
    **{name: {"method": name} for name in registry.by_name(baselines=False)},
    "add-one": {"method": "naive", "smoothing": "add-one"},
    "averaged": {"method": "llama", "average": True, "passes": 2, "kappa": 0.2},
    "matched": {"method": "logistic", "non_links": "degree"},
    "matched blend": {"method": "blend", "non_links": "degree", "normalize": "rows", "norm": 1},
    "rows": {"method": "llama", "normalize": "rows"},
    "columns": {"method": "perceptron", "normalize": "columns", "norm": 1},
    "both": {"method": "logistic", "normalize": "both", "norm": 3, "average": True},
    "max-norm": {"method": "llama", "normalize": "both", "norm": np.inf},
}
