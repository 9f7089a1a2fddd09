"""Synthetic graphs on which a null model that knows only the degrees finds what is not there.

No feature attracts another, but for any planted `cells`. `size` multiplies the nodes and links.
"""

import numpy as np
from realistic_graphs import Graph, citations, draw, plant, rates, two_periods


def _labels(values: np.ndarray) -> np.ndarray:
    return np.eye(values.max() + 1, dtype=np.float32)[values]


def self_loops(seed, size=1.0):
    """Random links, and one from every node to itself."""
    rng, n = np.random.default_rng(seed), int(2000 * size)
    links = np.vstack([rng.integers(n, size=(4 * n, 2)), np.arange(n).repeat(2).reshape(n, 2)])
    return Graph(links, _labels(rng.integers(40, size=n)), np.zeros(n, int), np.zeros((40, 40)))


def dated_nodes(seed, size=1.0, cells=0):
    """Features come into fashion, and papers cite recent ones."""
    return citations(seed, n=int(3000 * size), cells=cells)


def dated_links(seed, size=1.0, cells=0, years=8, kept=0.0):
    """Each label is busy in years of its own. The share `kept` of the pairs meets in every year."""
    rng, n = np.random.default_rng(seed), int(1200 * size)
    z, truth = _labels(rng.integers(12, size=n)), plant(rng, 12, cells, 2.5, True)
    rate = rates(rng, z, truth, True, 0.5)
    lasting = draw(rng, rate, 2 * n * kept, True)[0]
    yearly = []
    for busy in np.float32(rng.lognormal(0, 1, (years, 12)) @ z.T):
        met = draw(rng, rate * np.outer(busy, busy), 2 * n * (1 - kept), True)[0]
        yearly.append(np.vstack([met, lasting]))
    dates = np.repeat(2000 + np.arange(years), list(map(len, yearly)))
    return Graph(np.vstack(yearly), z, np.zeros(n, int), truth, True, dates=dates)


def dated_by_day(seed, size=1.0, cells=0):
    """The same, with each link on some day of its year."""
    graph = dated_links(seed, size, cells)
    days = np.random.default_rng(seed).integers(365, size=len(graph.links))
    return graph._replace(dates=graph.dates + days / 365)


def contacts(seed, size=1.0, cells=0):
    """The same ties, each of which then has up to 100 contacts, a few days apart."""
    graph, rng = dated_by_day(seed, size, cells), np.random.default_rng(seed)
    counts = np.minimum(rng.zipf(1.7, len(graph.links)), 100)
    earlier = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    dates = graph.dates.repeat(counts) + earlier / 50
    return graph._replace(links=graph.links.repeat(counts, axis=0), dates=dates)


def two_sides(seed, size=1.0, cells=0, parts=1, strays=0):
    """Each side has its usual traits. So many `strays` join two nodes of one side."""
    rng, n = np.random.default_rng(seed), int(1500 * size)
    side, part = rng.integers(2, size=n), rng.integers(parts, size=n)
    usual = 4 * side + rng.integers(4, size=n)
    z = _labels(np.where(rng.random(n) < 0.7, usual, rng.integers(8, size=n)))
    truth = np.zeros((8, 8))
    truth[:4, 4:] = plant(rng, 4, cells, 2.5)
    truth += truth.T
    is_possible = (side[:, None] != side) & (part[:, None] == part)
    links = draw(rng, rates(rng, z, truth, True, 0.5) * is_possible, 8 * n, True)[0]
    within = rng.choice(np.flatnonzero((side == 0) & (part == 0)), (strays, 2))
    return Graph(np.vstack([links, within]), z, np.zeros(n, int), truth, True)


def stray_link(seed, size=1.0, cells=0):
    return two_sides(seed, size, cells, strays=1)


def stray_links(seed, size=1.0, cells=0):
    """About 3% of the links."""
    return two_sides(seed, size, cells, strays=int(360 * size))


def several_parts(seed, size=1.0, cells=0):
    return two_sides(seed, size, cells, parts=6)


def closed_groups(seed, sizes=(62, 143), crossing=4.0, degree=2.5, undirected=True):
    """So many links cross between groups on average. Two groups share one factor."""
    rng, group = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    is_inside = group[:, None] == group
    across = crossing * (1 + undirected) / (~is_inside).sum()
    within = degree / np.array(sizes)
    is_link = rng.random(is_inside.shape) < np.where(is_inside, within[group], across)
    links = np.argwhere(np.triu(is_link, 1) if undirected else is_link)
    logs = np.log(within / across) if crossing else np.full(len(sizes), np.inf)
    truth = np.diag(logs if len(sizes) > 2 else [logs.mean()] * 2)
    return Graph(links, _labels(group), np.zeros(len(group), int), truth, undirected)


def by_year(graph: Graph) -> Graph:
    """The same links, with years in the place of their kinds."""
    return graph._replace(kinds=None, dates=2019 + graph.kinds)


def denser(seed, n=600, links=4000, times=8, changed=0, is_thinned=False):
    """The second year has the same odds of links times a constant, or else the same chances."""
    sparse, dense = (
        two_periods(seed, n, links=count, changed=changed, shift=0)
        for count in (links, times * links)
    )
    first, second = sparse.links[sparse.kinds == 1], dense.links[dense.kinds == 2]
    if is_thinned:
        first = dense.links[dense.kinds == 1]
        first = first[np.random.default_rng(seed).random(len(first)) < 1 / times]
    kinds = np.repeat([1, 2], [len(first), len(second)])
    return dense._replace(links=np.vstack([first, second]), kinds=kinds)
