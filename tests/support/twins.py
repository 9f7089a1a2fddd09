"""Plain SciPy twins of the tests of interactions, and graphs to try them on."""

import itertools

import numpy as np
from graphs import Graph, index, rows
from scipy import stats

BESIDE = "model, source_set, target_set, total_weight"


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
    query = f"SELECT * EXCLUDE ({BESIDE}, unbounded) FROM interactions WHERE model = ?"
    return {(index(h), index(k)): tuple(rest) for h, k, *rest in rows(db, query, model)}


def mixing(db, model):
    """(links, expected, weight, std_error, p_value, q_value) by cell."""
    query = f"SELECT * EXCLUDE ({BESIDE}) FROM mixing WHERE model = ?"
    return {(index(h), index(k)): tuple(rest) for h, k, *rest in rows(db, query, model)}


def with_strata(graph, strata, path="g.duckdb"):
    """A database with the strata as the set `s`. Those below 0 are missing values."""
    db = graph.load(path)
    db.load(features={"s": [(f"n{i}", f"s{s}") for i, s in enumerate(strata) if s >= 0]})
    return db


def lift(graph, strata=None):
    """Links, expected links, weight and p of every cell, as docs/inference.md defines them."""
    z, a = graph.z, graph.links * (1 - np.eye(len(graph.z)))
    a = a / (unit := (a**2).sum() / a.sum())
    strata = np.zeros(len(z)) if strata is None else np.asarray(strata)
    observed, (expected, pairs, variance, own) = z.T @ a @ z, np.zeros((4, *(z.shape[1],) * 2))

    def shared_ends(links):
        out, into = links.sum(axis=1), links.sum(axis=0)
        stubs = links.sum() - out @ into / links.sum()
        return out, into, stubs, np.minimum((out[:, None] + into - links) / stubs, 1)

    anyway = shared_ends(a)[-1]
    for s, t in itertools.product(np.unique(strata), repeat=2):
        if m := (block := a * np.outer(strata == s, strata == t)).sum():
            out, into, stubs, shared = shared_ends(block)
            expected += z.T @ (np.outer(out, into) * (1 - np.eye(len(z)))) @ z / stubs
            pairs += np.outer(out @ z, into @ z) / stubs
            spreads = (ends @ z * (1 - ends @ z / m) for ends in (out, into))
            variance += np.outer(*spreads) * m / (m**2 / (block**2).sum() - 1 or 1) / stubs
            own += z.T @ (block * np.maximum((shared - anyway) / (1 - anyway), 0)) @ z
    variance *= expected / pairs

    def side(links):
        """Each cell's own excess, its pooled one, and the correlation of its features."""
        degree, same = links.sum(axis=1), strata[:, None] == strata
        squares, arcs = (links**2).sum(axis=1), np.maximum(same @ degree, 1e-9)[:, None]
        alpha, beta = same @ (degree[:, None] * z) / arcs, same @ links @ z / arcs
        x, y = z - alpha, links[..., None] * (z - beta[:, None])
        t, d = y.sum(axis=1) ** 2 - (y**2).sum(axis=1), degree**2 - squares
        spread, chance = degree @ x**2, (degree * z.T) @ beta
        excess = (x**2).T @ t - (d @ x**4 / spread**2)[:, None] * (z.T @ links @ z - chance) ** 2
        excess += (x**2).T @ (y**2).sum(axis=1) / 2 * graph.is_weighted
        noise = squares[:, None] * alpha * (1 - alpha)
        plain, noise = noise.T @ (beta * (1 - beta)), noise.sum(axis=0)
        pooled = np.outer(d @ x**2 / noise, t.sum(axis=0) / (d @ (beta * (1 - beta))))
        together = (degree * x.T) @ x / np.sqrt(np.outer(spread, spread))
        heavy = (squares @ x**2 / noise)[:, None]
        return excess / plain / np.maximum(z.T @ links @ z / chance, 1), pooled, together, heavy

    (e1, p1, c1, h1), (e2, p2, c2, h2) = side(a), (part.T for part in side(a.T))
    itself = np.minimum(observed / expected, 1) + e1 + e2
    if graph.is_weighted:
        likelihood = np.max([z.T @ np.log1p(tilt * a) @ z - tilt * expected for tilt in (1, 4)], 0)
        with np.errstate(all="ignore"):
            deviance = observed * np.log(observed / expected) - observed + expected
            share = deviance / (z.T @ a**2 @ z / observed) / likelihood
        itself = (e1 + e2) * np.where(
            (observed > expected) & (likelihood > 0), share.clip(max=1), 1
        )
    heavy = np.maximum(np.maximum(h1, h2), h1 * h2) if graph.is_weighted else 1
    phi = np.maximum(np.maximum(itself, heavy + p1 + p2), heavy)
    phi *= 1 + (a * a.T).sum() / (a**2).sum() * np.clip(c1 * c2, 0, 1)
    phi *= np.maximum(variance / expected, 1)
    o, e, v = observed / phi, expected / phi, np.minimum(variance, expected) / phi
    with np.errstate(all="ignore"):
        upper = stats.gamma.cdf(v, o - e + v) + stats.gamma.cdf(v, o - e + v + 1)
        chance = np.maximum(1 - v / e, 1e-9)
        lower = stats.beta.sf(chance, o + 1, e / chance - o)
        lower += np.nan_to_num(stats.beta.sf(chance, o, e / chance - o + 1))
        weight = np.log((observed - own) / (expected - own))
    halved = (1 + np.eye(len(o)) * graph.undirected) / unit
    return (
        observed / halved,
        expected / halved,
        weight,
        np.minimum(np.where(o > e, upper, lower), 1),
    )
