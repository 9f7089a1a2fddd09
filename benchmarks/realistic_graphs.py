"""Synthetic graphs with time, place and teams, each with its true feature affinities."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from featgraph import Database


class Graph(NamedTuple):
    links: np.ndarray  # rows of (source, target)
    Z: np.ndarray
    strata: np.ndarray  # a whole number for each node
    truth: np.ndarray  # the log factor of each cell; 0 means no affinity
    undirected: bool = False
    place: np.ndarray | None = None  # each node's exact date or position
    chance: np.ndarray | None = None  # of a link, for each pair
    weights: np.ndarray | None = None  # of the links
    kinds: np.ndarray | None = None
    dates: np.ndarray | None = None

    def load(self, path) -> Database:
        """A database with the features as the set `f`, the strata as `s`, and any dates."""
        node, feature = np.nonzero(self.Z)
        nodes, db = np.arange(len(self.Z)), Database(path, quiet=True)
        is_dated = self.place is not None and self.place.ndim == 1
        carried = {"weight": self.weights, "kind": self.kinds, "date": self.dates}
        carried = {name: values for name, values in carried.items() if values is not None}
        db.load(
            pa.table({"source": self.links[:, 0], "target": self.links[:, 1]} | carried),
            {
                "f": pa.table({"node": node, "feature": feature}),
                "s": pa.table({"node": nodes, "feature": self.strata}),
            },
            pa.table({"node": nodes, "year": 1990 + self.place}) if is_dated else None,
            undirected=self.undirected,
            **{name: name for name in carried},
        )
        return db


def pick(rng, chances, each):
    """Z with `each` features for every node, drawn without replacement by its row of chances."""
    keys = np.log(chances + 1e-300) + rng.gumbel(size=chances.shape)
    Z = np.zeros(chances.shape, np.float32)
    np.put_along_axis(Z, np.argpartition(-keys, each, axis=1)[:, :each], 1, axis=1)
    return Z


def plant(rng, features, cells, factor, undirected=False):
    """So many cells off the diagonal that multiply the rate of links by `factor`."""
    W = np.zeros((features, features))
    h, k = np.triu_indices(features, 1) if undirected else np.nonzero(1 - np.eye(features))
    chosen = rng.choice(len(h), cells, replace=False)
    W[h[chosen], k[chosen]] = np.log(factor)
    return W + W.T if undirected else W


def rates(rng, Z, W, undirected=False, spread=0.7):
    """Log-normal activity at both ends, times the affinities."""
    a = rng.lognormal(0, spread, len(Z)).astype(np.float32)
    b = a if undirected else rng.lognormal(0, spread, len(Z)).astype(np.float32)
    return np.outer(a, b) * np.exp(Z @ W.astype(np.float32) @ Z.T)


def draw(rng, rate, links, undirected=False):
    """Independent links whose odds follow `rate`, and the chance of each pair."""
    np.fill_diagonal(rate, 0)
    rate = np.triu(rate) if undirected else rate
    odds = rate * np.float32(links / rate.sum())
    drawn = np.argwhere(rng.random(odds.shape, np.float32) * (1 + odds) < odds)
    chance = odds / (1 + odds)
    return drawn, chance + chance.T if undirected else chance


def plain(seed, n=3000, features=40, links=30000, cells=0, factor=2.0, each=2, zipf=0.5):
    """Degrees and planted cells, and nothing else."""
    rng = np.random.default_rng(seed)
    Z = pick(rng, np.tile(np.arange(1, features + 1.0) ** -zipf, (n, 1)), each)
    W = plant(rng, features, cells, factor)
    drawn, chance = draw(rng, rates(rng, Z, W), links)
    return Graph(drawn, Z, np.zeros(n, int), W, chance=chance)


def rare(seed, nodes=30, factor=5.0, n=3000, strength=1.0):
    """20 common features, and 40 on so few nodes with 20 planted cells. See `tastes`."""
    rng = np.random.default_rng(seed)
    Z, W = np.zeros((n, 60), np.float32), np.zeros((60, 60))
    Z[np.arange(n), rng.integers(20, size=n)] = 1
    for f in range(20, 60):
        Z[rng.choice(n, nodes, replace=False), f] = 1
    W[np.arange(20, 40), np.arange(40, 60)] = np.log(factor)
    liked = 1 + np.float32(strength - 1) * Z.T[rng.integers(60, size=n)]
    return Graph(draw(rng, rates(rng, Z, W) * liked, 30000)[0], Z, np.zeros(n, int), W)


def tastes(seed, n=3000, features=40, links=30000, strength=20.0):
    """Each source has a favourite feature, which has nothing to do with those that it has."""
    rng = np.random.default_rng(seed)
    Z, W = pick(rng, np.ones((n, features)), 2), np.zeros((features, features))
    liked = 1 + np.float32(strength - 1) * Z.T[rng.integers(features, size=n)]
    return Graph(draw(rng, rates(rng, Z, W) * liked, links)[0], Z, np.zeros(n, int), W)


def chances_among(weights, count):
    """About each item's chance to be among so many drawn by weight, without replacement."""
    time = count / weights.sum()
    for _ in range(4):
        time *= count / -np.expm1(-time * weights).sum()
    return -np.expm1(-time * weights)


def citations(seed, n=3000, features=40, fashion=1.0, cells=0, factor=2.5, years=30, memory=4.0):
    """A growing DAG. Papers cite recent and much-cited ones; features peak in a year of their own.

    At its peak a feature is exp(3 * fashion) times as likely as far from it. Strata are years.
    """
    rng = np.random.default_rng(seed)
    date = np.sort(np.log1p(rng.random(n) * np.expm1(0.06 * years)) / 0.06)
    peak = rng.choice(date, features)
    Z = pick(rng, np.exp(3 * fashion * np.exp(-0.5 * ((date[:, None] - peak) / 5) ** 2)), 2)
    W = plant(rng, features, cells, factor)
    fitness, cited, links, pull = rng.lognormal(0, 0.5, n), np.zeros(n), [], Z @ W
    chance = np.zeros((n, n), np.float32)
    for i in range(20, n):
        logs = (
            np.log((cited[:i] + 5) * fitness[:i]) - (date[i] - date[:i]) / memory + Z[:i] @ pull[i]
        )
        refs = np.argsort(-logs - rng.gumbel(size=i))[: min(1 + rng.poisson(9), i // 2)]
        chance[i, :i] = chances_among(np.exp(logs), len(refs))
        cited[refs] += 1
        links += [(i, j) for j in refs]
    return Graph(np.array(links), Z, date.astype(int), W, place=date, chance=chance)


def grid(place, side):
    return (place[:, 0] * side).astype(int) * side + (place[:, 1] * side).astype(int)


def spatial(seed, n=3000, features=40, links=25000, local=1.0, cells=0, factor=2.5, reach=0.08):
    """Links fall with distance, and each feature has a home. Strata are a 6 x 6 grid."""
    rng = np.random.default_rng(seed)
    place, home = rng.random((n, 2)), rng.random((features, 2))
    away = np.linalg.norm(place[:, None] - home, axis=2)
    Z = pick(rng, np.exp(3 * local * np.exp(-0.5 * (away / 0.25) ** 2)), 2)
    W = plant(rng, features, cells, factor, True)
    x, y = place.T.astype(np.float32)
    near = np.exp(-np.hypot(x[:, None] - x, y[:, None] - y) / np.float32(reach))
    drawn, chance = draw(rng, rates(rng, Z, W, True) * near, links, True)
    return Graph(drawn, Z, grid(place, 6), W, True, place, chance)


def communities(seed, n=3000, features=40, links=25000, groups=12, tied=1.0, cells=0, factor=2.5):
    """80% of links stay in a community, whose log taste for a feature has the deviation `tied`."""
    rng = np.random.default_rng(seed)
    group = rng.integers(groups, size=n)
    Z = pick(rng, np.exp(tied * rng.normal(size=(groups, features)))[group], 2)
    W = plant(rng, features, cells, factor, True)
    inside = np.where(group[:, None] == group, np.float32(4 * (groups - 1)), np.float32(1))
    drawn, chance = draw(rng, rates(rng, Z, W, True) * inside, links, True)
    return Graph(drawn, Z, group, W, True, chance=chance)


def copying(seed, n=3000, features=40, inherit=0.0):
    """A new node links to a model and copies links, and with chance `inherit` its features."""
    rng = np.random.default_rng(seed)
    Z, out = (
        pick(rng, np.ones((n, features)), 2),
        [[j for j in range(10) if j != i] for i in range(10)],
    )
    for i in range(10, n):
        model = rng.integers(i)
        copied = [j for j in out[model] if rng.random() < 0.6]
        out.append(sorted({model, *copied, *rng.integers(i, size=3)}))
        if rng.random() < inherit:
            Z[i] = Z[model]
    links = np.array([(i, j) for i in range(n) for j in out[i]])
    return Graph(links, Z, np.arange(n) * 30 // n, np.zeros((features, features)))


def closure(seed, n=3000, features=40, links=25000):
    """70% of links close a triangle. Features are independent of everything."""
    rng = np.random.default_rng(seed)
    friends, found = [[] for _ in range(n)], set()
    while len(found) < links:
        i, j = rng.integers(n, size=2)
        if friends[i] and rng.random() < 0.7:
            between = friends[i][rng.integers(len(friends[i]))]
            j = friends[between][rng.integers(len(friends[between]))]
        if i != j and (pair := (min(i, j), max(i, j))) not in found:
            found.add(pair)
            friends[i].append(j)
            friends[j].append(i)
    Z = pick(rng, np.ones((n, features)), 2)
    return Graph(np.array(sorted(found)), Z, np.zeros(n, int), np.zeros((features, features)), True)


def teams(seed, n=3000, features=40, share=0.6, largest=40, cells=0, factor=4.0):
    """Co-authorship: each team is a clique, plus as many outside links as there are nodes times 3.

    A member has its team's two random topics with chance `share`. Strata are teams.
    """
    rng = np.random.default_rng(seed)
    sizes = np.minimum(2 + (3 * rng.pareto(1.6, n)).astype(int), largest)
    team = np.repeat(np.arange(n), sizes)[:n]
    own, common = (pick(rng, np.ones((n, features)), 2) for _ in range(2))
    Z = np.where(rng.random((n, 1)) < share, common[team], own)
    W = plant(rng, features, cells, factor, True)
    inside = np.argwhere(np.triu(team[:, None] == team, 1))
    links = np.unique(
        np.vstack([inside, draw(rng, rates(rng, Z, W, True), 3 * n, True)[0]]), axis=0
    )
    return Graph(links, Z, team, W, True)


def categorical(seed, shares, logs, n=2000, links=12000, undirected=True):
    """ERGM sociality + nodemix. `shares` has the group sizes of each attribute, `logs` its W.

    A number in `logs` is a uniform nodematch. Strata are the first attribute.
    """
    rng = np.random.default_rng(seed)
    values = [rng.choice(len(p), n, p=np.array(p) / sum(p)) for p in shares]
    Z = np.hstack(
        [np.eye(len(p), dtype=np.float32)[v] for p, v in zip(shares, values, strict=True)]
    )
    W, first = np.zeros((Z.shape[1],) * 2), 0
    for p, log in zip(shares, logs, strict=True):
        last = first + len(p)
        W[first:last, first:last] = log * np.eye(len(p)) if np.isscalar(log) else log
        first = last
    drawn, chance = draw(rng, rates(rng, Z, W, undirected, 0.5), links, undirected)
    return Graph(drawn, Z, values[0], W, undirected, chance=chance)


def films(seed, users=3000, films=300, top=0.99):
    """Users see films at random, and nearly all see the first. Each film is its own feature."""
    rng = np.random.default_rng(seed)
    links = np.argwhere(rng.random((users, films)) < top / np.arange(1, films + 1))
    links[:, 1] += users
    kinds = np.append(rng.integers(10, size=users), 10 + np.arange(films))
    Z = np.eye(10 + films, dtype=np.float32)[kinds]
    return Graph(links, Z, np.zeros(len(Z), int), np.zeros((Z.shape[1],) * 2))


def counted(seed, n=3000, features=40, links=30000, cells=0, factor=2.0, sigma=1.2):
    """Links with log-normal counts. Planted cells multiply the counts, and link no one more."""
    graph, rng = plain(seed, n, features, links), np.random.default_rng([seed, 1])
    truth, (sources, targets) = plant(rng, features, cells, factor), graph.links.T
    logs = np.einsum("eh,hk,ek->e", graph.Z[sources], truth, graph.Z[targets], optimize=True)
    logs += rng.normal(0, 0.4, n)[sources]
    logs += rng.normal(0, sigma, len(sources))
    return graph._replace(truth=truth, weights=np.ceil(3 * np.exp(logs)))


def two_periods(seed, n=3000, features=20, links=25000, cells=12, changed=0, shift=0.7, kept=0.0):
    """Links of the kinds 1 and 2, between which features gain or lose activity.

    So many `changed` cells double, and are the `truth`. The share `kept` of the links lives on.
    """
    rng = np.random.default_rng(seed)
    Z = pick(rng, np.ones((n, features)), 2)
    W = plant(rng, features, cells, 2.5) + np.log(3) * np.eye(features)
    truth = np.zeros_like(W)
    truth.flat[np.flatnonzero(W)[rng.choice(np.count_nonzero(W), changed, replace=False)]] = np.log(
        2
    )
    rate, growth = rates(rng, Z, W), np.exp(Z @ rng.normal(0, shift, features)).astype(np.float32)
    first = draw(rng, rate, links)[0]
    rate *= np.outer(growth, growth) * np.exp(Z @ truth.astype(np.float32) @ Z.T)
    new = draw(rng, rate, links * (1 - kept))[0]
    second = np.unique(np.vstack([new, first[rng.random(len(first)) < kept]]), axis=0)
    kinds = np.repeat([1, 2], [len(first), len(second)])
    return Graph(np.vstack([first, second]), Z, np.zeros(n, int), truth, kinds=kinds)
