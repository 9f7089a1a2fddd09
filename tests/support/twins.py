"""Plain SciPy twins of the tests of interactions, and graphs to try them on."""

import numpy as np
from graphs import Graph, index, rows
from scipy import sparse, special, stats


def blocks(seed, rates, size=60, undirected=False):
    """Groups of nodes, each with one feature, that link with these chances."""
    group = np.arange(size * len(rates)) % len(rates)
    links = np.random.default_rng(seed).random((len(group),) * 2) < np.array(rates)[group][:, group]
    np.fill_diagonal(links, False)
    links = np.triu(links) | np.triu(links).T if undirected else links
    return Graph(links, np.eye(len(rates))[group], undirected)


def two_sided(seed, users=400, films=150):
    """Users of varied activity see films of varied fame at random. Jobs and genres say nothing."""
    rng, n = np.random.default_rng(seed), users + films
    chance = np.zeros((n, n))
    chance[:users, users:] = np.outer(rng.lognormal(0, 0.7, users), rng.lognormal(0, 1, films))
    kind = np.append(rng.integers(0, 6, users), rng.integers(6, 12, films))
    return Graph(rng.random((n, n)) < chance * 5_000 / chance.sum(), np.eye(12)[kind])


def interactions(db, model):
    """(weight, std_error, q_value, links, expected) by cell."""
    query = "SELECT * EXCLUDE (model, source_set, target_set) FROM interactions WHERE model = ?"
    return {(index(h), index(k)): tuple(rest) for h, k, *rest in rows(db, query, model)}


def lift(graph, min_nodes=10):
    """O, E and q of every cell, as docs/interactions.md defines them. Untested cells have q = 1."""
    a = sparse.csr_array(graph.links * (1 - np.eye(len(graph.z))))
    z, out, into, m = graph.z, a.sum(axis=1), a.sum(axis=0), a.sum()
    observed = z.T @ (a @ z)
    chance = np.outer(out, into) * (1 - np.eye(len(z))) / (m - out @ into / m)
    expected = z.T @ chance @ z
    r, c = a @ z - np.outer(out, into @ z) / m, a.T @ z - np.outer(into, out @ z) / m

    def clustered(residuals, share):
        inside, linearised = z.T @ residuals**2, ((z - share) ** 2).T @ residuals**2
        return np.maximum(inside, linearised)

    variance = clustered(r, out @ z / m) + clustered(c, into @ z / m).T - observed
    both = z[:, :, None] * z[:, None, :]
    within = np.einsum("ihk,ij,jhk->hk", both, chance, both, optimize=True)
    enough = z.sum(axis=0) >= min_nodes
    tested = np.outer(enough, enough) & (expected > 0)
    tested = np.triu(tested) if graph.undirected else tested
    o, e = observed[tested], expected[tested]
    echo = 1 + a.multiply(a.T).sum() / m * within[tested] / e
    phi = echo * np.maximum(variance[tested] / np.maximum(o, e), 1)
    at_least = np.where(o > 0, special.gammainc(o / phi, e / phi), 1)
    at_most = special.gammaincc(o / phi + 1, e / phi)
    q = np.ones(observed.shape)
    q[tested] = stats.false_discovery_control(np.minimum(2 * np.minimum(at_least, at_most), 1))
    if graph.undirected:
        halved = 1 + np.eye(len(q))
        return observed / halved, expected / halved, np.minimum(q, q.T)
    return observed, expected, q
