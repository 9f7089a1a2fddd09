"""The method `direct`."""

import itertools
from collections import Counter

import numpy as np
import pytest
import realistic_graphs
import statsmodels.api as sm
from graphs import Graph, random_graph, rows, stored_w, training_pairs
from harder_graphs import draw
from marks import seeds, slow
from twins import blocks, interactions, lift, mixing, two_sided, with_strata

from featgraph import FeatgraphError
from featgraph.inference.cells.elimination import eliminate
from featgraph.inference.cells.swap_regression import SwapRegression


def swaps(db, graph):
    """The nodes i, j, u, v of each stored swap of i → j and u → v, and its weight in its block."""
    pairs = np.array(training_pairs(db, "m"))
    links, crossed = pairs[pairs[:, 2] == 1, :2], pairs[pairs[:, 2] == 0, :2]
    i, v, u, j = crossed.reshape(-1, 4).T
    return links, (i, j, u, v), 0.5 ** (1 * graph.links[i, v] + graph.links[u, j])


@pytest.mark.parametrize("undirected", [False, True])
def test_the_fit_equals_statsmodels_and_its_errors_the_sandwich(undirected, monkeypatch):
    monkeypatch.setattr("featgraph.graph.nulls.swaps.MOST_STEPS", reach := 10)
    monkeypatch.setattr(SwapRegression, "clustering", lambda self: np.ones(len(self.cells)))
    graph = random_graph(160, 6, seed=3, undirected=undirected, density=0.08)
    db = graph.load("g.duckdb")
    db.fit(method="direct", name="m", keep_pairs=True)
    found = interactions(db, "m")
    cells = [(h, k) for h, k in found if h <= k or not undirected]
    weight, error, _, observed, expected, _ = np.array([found[cell] for cell in cells]).T
    assert len(cells) > 3
    links, (i, j, u, v), counts = swaps(db, graph)
    counts *= (1 - 1 / len(links)) / reach
    a, b = graph.z[i] - graph.z[u], graph.z[j] - graph.z[v]
    x = np.column_stack(
        [a[:, h] * b[:, k] + (undirected and h != k) * a[:, k] * b[:, h] for h, k in cells]
    )
    # A cell with no link is given half of one.
    halves = np.eye(len(cells))[observed == 0]
    model = sm.GLM(
        np.ones(len(x) + len(halves)),
        np.vstack([x, halves]),
        sm.families.Binomial(),
        var_weights=np.append(counts, np.ones(len(halves))),
    )
    bread = np.linalg.inv(0.5 / reach * np.eye(len(cells)) - model.hessian(weight))
    assert abs(bread @ (model.score(weight) - 0.5 / reach * weight)).max() < 2e-3
    scores, halves = np.split(model.score_obs(weight), [len(x)])

    def meat(*groups):
        sums = np.zeros((160**2, len(cells)))
        for group in groups:
            np.add.at(sums, group, scores)
        return sums.T @ sums

    by_pair = meat(*(160 * np.minimum(*ends) + np.maximum(*ends) for ends in ((i, j), (u, v))))
    rest = 2 * halves.T @ halves - scores.T @ scores
    sandwiches = (bread @ (one + rest) @ bread for one in (by_pair, meat(i, j, u, v) - by_pair))
    variances = np.max([one.diagonal() for one in (*sandwiches, bread / reach)], axis=0)
    np.testing.assert_allclose(error, np.sqrt(variances), rtol=1e-3)
    twin = [one[*np.array(cells).T] for one in lift(graph)[:2]]
    np.testing.assert_allclose([observed, expected], twin)


@pytest.mark.parametrize("undirected", [False, True])
def test_swaps_stay_in_their_block_and_a_small_block_has_them_all(undirected, all_swaps):
    graph, strata = blocks(0, np.full((3, 3), 0.03), 40, undirected), np.arange(120) % 4
    db = with_strata(graph, strata)
    db.fit("f", "direct", "m", keep_pairs=True, control="s")
    links, (i, j, u, v), _ = swaps(db, graph)
    assert len(links) == len({*map(tuple, links)}) == graph.links.sum() // (1 + undirected)
    assert (graph.links[i, j] & graph.links[u, v]).all()
    stored = Counter(frozenset([(a, b), (c, d)]) for a, b, c, d in zip(i, j, u, v, strict=True))
    assert stored == Counter(
        frozenset([e, f])
        for e, f in itertools.combinations(map(tuple, links), 2)
        if len({*e, *f}) == 4 and (strata[[*e]] == strata[[*f]]).all()
    )


def test_dropping_terms_to_second_order_equals_fitting_without_them():
    rng = np.random.default_rng(0)
    x, root = rng.normal(size=(30, 8)), rng.normal(size=(8, 8))
    y, meat = x @ [3, 0, 2, 0, 0, 4, 0, 0] + rng.normal(size=30), root @ root.T
    inverse, seen = np.linalg.inv(x.T @ x), []

    def margins(weights, variances, count):
        seen.append(variances)
        return abs(weights)

    stays, weights = eliminate(inverse @ x.T @ y, inverse, inverse @ meat @ inverse, margins)
    assert np.flatnonzero(stays).tolist() == [0, 2, 5]
    fit = sm.OLS(y, x[:, stays]).fit()
    np.testing.assert_allclose(weights[stays], fit.params)
    bread = fit.normalized_cov_params
    np.testing.assert_allclose(
        seen[-1][stays], (bread @ meat[np.ix_(stays, stays)] @ bread).diagonal()
    )


@pytest.mark.parametrize("kind", ["directed", "undirected"])
@pytest.mark.slow
def test_planted_cells_are_found_with_their_effects(kind):
    """One seed of what benchmarks/interactions.py checks over many."""
    graph = draw(kind, 1, 40)
    db = graph.load("g.duckdb")
    db.fit(method="direct")
    query = "SELECT source_feature::INT, target_feature::INT, weight, std_error FROM interactions"
    h, k, weight, error = map(np.array, zip(*rows(db, query), strict=True))
    true = graph.w[h, k] * weight > 0
    assert true.sum() >= 0.85 * np.count_nonzero(graph.w)
    assert true.mean() >= 0.9
    assert np.mean(abs(weight - graph.w[h, k])[true] <= 1.96 * error[true]) >= 0.85


@pytest.mark.parametrize("kind", ["two-sided", "reciprocated"])
@pytest.mark.slow
def test_where_nothing_is_planted_nothing_is_found(kind):
    alarms = {"lift": 0, "direct": 0}
    for seed in range(10):
        graph = two_sided(seed)
        if kind == "reciprocated":
            # Strong communities, which the shuffled features know nothing of.
            graph = blocks(seed, 0.01 + 0.25 * np.eye(10), size=30, undirected=True)
            graph = Graph(graph.links, np.random.default_rng(seed).permutation(graph.z))
        db = graph.load(f"{seed}.duckdb")
        for method in alarms:
            alarms[method] += db.fit(method=method, seed=seed)["cells"][0].as_py() > 0
    assert max(alarms.values()) <= 1


def test_a_feature_that_only_comes_with_the_cause_is_indirect():
    rng = np.random.default_rng(0)
    z = np.eye(8)[np.arange(800) % 7]
    z[:, 7] = rng.random(800) < np.where(z[:, 0], 0.7, 0.05)
    links = rng.random((800, 800)) < 0.01 * 5 ** np.outer(z[:, 0], z[:, 1])
    db = Graph(links, z).load("g.duckdb")
    db.fit(method="lift", name="alone")
    db.fit(method="direct", name="jointly")
    assert {(0, 1), (7, 1)} < set(interactions(db, "alone"))
    [(cell, (weight, error, *_))] = interactions(db, "jointly").items()
    assert cell == (0, 1)
    assert abs(weight - np.log(5)) < 2.5 * error < 0.3


@pytest.mark.parametrize(("groups", "undirected"), [(3, True), (3, False), (7, False)])
def test_plain_homophily_is_found_on_the_diagonal(groups, undirected):
    db = blocks(1, 0.005 + 0.045 * np.eye(groups), 120, undirected).load("g.duckdb")
    db.fit(method="direct", name="m")
    found = interactions(db, "m")
    assert set(found) == {(h, h) for h in range(groups)}
    assert all(abs(weight - np.log(10)) < 3 * error < 0.8 for weight, error, *_ in found.values())


def test_a_cell_that_shows_only_jointly_is_found():
    """The second feature inhibits just as much as the first, which it comes with, fosters."""
    rng = np.random.default_rng(0)
    z = np.eye(6)[np.arange(1_200) % 5]
    z[:, 5] = rng.random(1_200) < np.where(z[:, 0], 0.6, 0.07)
    logs = np.outer(np.log(5) * z[:, 0] - np.log(2.1) * z[:, 5], z[:, 1])
    db = Graph(rng.random((1_200, 1_200)) < 0.012 * np.exp(logs), z).load("g.duckdb")
    db.fit(method="lift", name="alone")
    db.fit(method="direct", name="jointly")
    assert mixing(db, "alone")[5, 1][2] > 0
    weight, error, *_ = interactions(db, "jointly")[5, 1]
    assert abs(weight + np.log(2.1)) < 2.5 * error < 0.3


@pytest.mark.parametrize(("undirected", "missing"), [(False, 0), (True, 0), (True, 10)])
def test_two_groups_get_the_same_factor(undirected, missing, caplog):
    graph = blocks(1, 0.03 + 0.03 * np.eye(2), 200, undirected)
    db = graph.load("g.duckdb")
    db.load(features={"other": [(node, "all") for node in graph.nodes]})
    db.load(features={"f": graph.feature_table()[missing:]}, replace=True)
    db.fit("f+other", "direct", "m")
    found = interactions(db, "m")
    assert set(found) == {(0, 0), (1, 1)}
    assert found[0, 0][:3] == found[1, 1][:3]
    assert abs(found[0, 0][0] - np.log(2)) < 2.5 * found[0, 0][1] < 0.15
    assert "only the product of its two factors" in caplog.text


@pytest.mark.parametrize("seed", seeds(10))
@pytest.mark.parametrize("undirected", [slow(False), True])
def test_ordered_grades_get_a_symmetric_answer(seed, undirected, caplog):
    apart = abs(np.subtract.outer(np.arange(6), np.arange(6)))
    db = blocks(seed, 0.06 * 0.5**apart, 150, undirected).load("g.duckdb")
    db.fit(method="direct", name="m", seed=seed)
    w = stored_w(db, "m", 6)
    assert np.ptp(w.diagonal()) == 0
    assert abs(w - np.log(2) * (2 - apart))[apart < 4].max() < 0.5
    assert "only up to a scale for each group" in caplog.text
    assert rows(db, "FROM _fg.indirect_cell") == []


def test_a_few_links_that_line_up_in_small_blocks_are_no_finding(all_swaps):
    """Four blocks have five links, of which one joins x0 to x1. That has a chance of 1 in 625."""
    z, nodes = np.eye(20)[2 + np.arange(600) % 18], np.arange(600)
    links = np.random.default_rng(0).random((600, 600)) < 0.02 * np.outer(nodes >= 40, nodes >= 40)
    links[nodes[:20], nodes[20:40]] = True
    z[:20:5], z[20:40:5] = np.eye(20)[:2]
    db = with_strata(Graph(links, z), np.minimum(nodes // 5, 8))
    db.fit("f", "direct", "m", control="s", min_nodes=1)
    assert (0, 1) not in interactions(db, "m")


def test_a_hub_brings_all_of_its_links():
    graph = blocks(0, np.full((4, 4), 0.004), size=100)
    graph.links[1:, 0] = True
    db = graph.load("g.duckdb")
    assert db.fit(method="direct", name="m", keep_pairs=True)["cells"].to_pylist() == [0]
    assert rows(db, "SELECT count(*) FROM training_pairs WHERE is_link") == [(graph.links.sum(),)]


@pytest.mark.slow
def test_the_cells_that_another_seed_loses_are_mostly_marked(monkeypatch, caplog):
    monkeypatch.setattr("featgraph.graph.nulls.swaps.MOST_STEPS", 25)
    db, runs = realistic_graphs.rare(0).load("g.duckdb"), []
    for seed in range(5):
        db.fit("f", "direct", "m", seed=seed, replace=True)
        query = "SELECT source_feature || ' ' || target_feature, unstable FROM interactions"
        runs.append(dict(rows(db, query)))
    pairs = itertools.permutations(runs, 2)
    marked, lost = np.array([(a[cell], cell not in b) for a, b in pairs for cell in a]).T
    assert 0.1 < marked.mean() < 0.9
    assert lost[~marked].mean() <= 0.05 < lost[marked].mean()
    assert sum(db.top(limit=99, quiet=False)["unstable"].to_pylist()) == sum(runs[-1].values())
    assert f"might not find {sum(runs[-1].values())} of" in caplog.text


def test_a_pair_with_no_link_is_found():
    rates = np.full((5, 5), 0.01)
    rates[0, 1] = 0
    db = blocks(0, rates, size=70).load("g.duckdb")
    db.fit(method="direct", name="m")
    [(cell, (weight, error, _, links, *_))] = interactions(db, "m").items()
    assert (cell, links) == ((0, 1), 0)
    assert -10 < weight < -1.96 * error


def test_limits_are_told_and_kept_with_the_model(monkeypatch, caplog):
    graph = random_graph(250, 12, seed=1)
    db = graph.load("g.duckdb")
    db.fit(method="direct", name="whole")
    monkeypatch.setattr("featgraph.inference.cells.selection.MOST_CELLS", 5)
    monkeypatch.setattr("featgraph.graph.nulls.swaps.MOST_LINKS", 3_000)
    db.fit(method="direct", name="m", keep_pairs=True)
    [(none,), (limits,)] = rows(db, "SELECT limits FROM models ORDER BY model DESC")
    sampled = sum(is_link for *_, is_link in training_pairs(db, "m"))
    assert none is None
    assert abs(sampled - 3_000) < 200
    assert f"a random {sampled:,} of" in limits
    assert "limit of 5 candidates" in limits
    caplog.clear()
    db.top()
    assert limits in caplog.text
    observed, *_ = lift(graph)
    assert all(found[3] == observed[cell] for cell, found in interactions(db, "m").items())


def test_too_many_features_for_the_memory_are_refused_at_once(empty):
    nodes = range(3_000)
    empty.load([(i, (7 * i + 1) % 3_000) for i in nodes], {"f": {i: [f"x{i}"] for i in nodes}})
    with pytest.raises(FeatgraphError, match=r"--memory-limit \d.*--max-features"):
        empty.fit(method="direct", min_nodes=1, max_features=3_000, memory_limit="1GB")
