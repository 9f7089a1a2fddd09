"""The method `direct`."""

import numpy as np
import pytest
import statsmodels.api as sm
from graphs import Graph, random_graph, rows, training_pairs
from harder_graphs import draw
from twins import blocks, interactions, lift, two_sided

from featgraph import FeatgraphError


def design(graph, pairs, cells):
    i, j, y = np.array(pairs).T
    a, b = graph.z[i], graph.z[j]
    ends = [a + b] if graph.undirected else [a, b]
    mirrored = graph.undirected
    terms = [a[:, h] * b[:, k] + (mirrored and h != k) * a[:, k] * b[:, h] for h, k in cells]
    return np.column_stack([np.ones(len(y)), *ends, *terms]), y, i, j


@pytest.mark.parametrize("undirected", [False, True])
def test_the_fit_and_its_errors_equal_statsmodels(undirected):
    graph = random_graph(160, 6, seed=3, undirected=undirected, density=0.08)
    db = graph.load("g.duckdb")
    db.fit(method="direct", name="m", keep_pairs=True)
    found = interactions(db, "m")
    cells = [(h, k) for h, k in found if h <= k or not undirected]
    assert len(cells) > 3
    x, y, i, j = design(graph, training_pairs(db, "m"), cells)
    ridge = np.repeat([0, 1, 0.1], [1, x.shape[1] - 1 - len(cells), len(cells)])
    model = sm.GLM(y, x, sm.families.Binomial())
    fit = model.fit_regularized(alpha=ridge / len(y), L1_wt=0).params
    # Its optimiser stops a little early, so one step of Newton's ends the work.
    last_step = np.linalg.solve(np.diag(ridge) - model.hessian(fit), model.score(fit) - ridge * fit)
    assert abs(last_step[-len(cells) :]).max() < 0.02
    fit += last_step
    bread, scores = np.linalg.inv(np.diag(ridge) - model.hessian(fit)), model.score_obs(fit)
    by_node = np.zeros((len(graph.z), len(fit)))
    np.add.at(by_node, np.append(i, j), np.vstack([scores, scores]))
    sandwich = bread @ (by_node.T @ by_node - scores.T @ scores) @ bread
    errors = np.sqrt(np.maximum(bread.diagonal(), sandwich.diagonal()))
    weight, error, _, links, chance = np.array([found[cell] for cell in cells]).T
    np.testing.assert_allclose(weight, fit[-len(cells) :], atol=1e-4)
    np.testing.assert_allclose(error, errors[-len(cells) :], rtol=1e-3)
    observed, expected, _ = lift(graph)
    np.testing.assert_allclose(
        [links, chance], [observed[*np.array(cells).T], expected[*np.array(cells).T]]
    )


def test_the_shuffled_pairs_keep_the_degrees():
    graph = blocks(0, np.full((3, 3), 0.004), size=200)
    graph.links[:100, 100:200:7] = True
    db = graph.load("g.duckdb")
    db.fit(method="direct", name="m", keep_pairs=True)
    i, j, y = np.array(training_pairs(db, "m")).T
    assert sorted(zip(i[y == 1], j[y == 1], strict=True)) == [*map(tuple, np.argwhere(graph.links))]
    assert (i != j).all()
    # Of the 20 shuffles, only self-pairs and half of the links are left out.
    shuffled, is_linked = y == 0, graph.links[i, j]
    weight = 1 + is_linked[shuffled]
    for ends, degrees in ((i, graph.links.sum(axis=1)), (j, graph.links.sum(axis=0))):
        restored = np.bincount(ends[shuffled], weight, 600)
        assert restored.sum() == pytest.approx(20 * degrees.sum(), rel=0.01)
        assert np.corrcoef(restored, degrees)[0, 1] > 0.99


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


def test_cells_that_cannot_be_told_apart_are_said_to_be_so(caplog):
    db = blocks(1, 0.005 + 0.045 * np.eye(2), 150).load("g.duckdb")
    db.fit(method="direct", name="m")
    found = interactions(db, "m")
    assert all(h == k for h, k in found)
    assert sum(weight for weight, *_ in found.values()) == pytest.approx(np.log(100), abs=0.3)
    assert "Other cells would fit just as well" in caplog.text


def test_a_hub_brings_only_some_of_its_links(caplog):
    graph = blocks(0, np.full((4, 4), 0.004), size=250)
    graph.links[1:, 0] = True
    db = graph.load("g.duckdb")
    db.fit(method="direct", name="m", keep_pairs=True)
    links = np.array([pair[:2] for pair in training_pairs(db, "m") if pair[2]])
    assert abs((links[:, 1] == 0).sum() - 200) < 40
    assert (links[:, 1] > 0).sum() == graph.links[:, 1:].sum()
    assert "1 hub took part with about 200 each" in caplog.text


def test_a_pair_with_no_link_is_found():
    rates = np.full((5, 5), 0.01)
    rates[0, 1] = 0
    db = blocks(0, rates, size=70).load("g.duckdb")
    db.fit(method="direct", name="m")
    [(cell, (weight, error, _, links, _))] = interactions(db, "m").items()
    assert (cell, links) == ((0, 1), 0)
    assert -10 < weight < -1.96 * error


def test_limits_are_told_and_kept_with_the_model(monkeypatch, caplog):
    graph = random_graph(250, 12, seed=1)
    db = graph.load("g.duckdb")
    db.fit(method="direct", name="whole")
    monkeypatch.setattr("featgraph.inference.selection.MOST_CELLS", 5)
    monkeypatch.setattr("featgraph.nulls.contrasts.MOST_LINKS", 3_000)
    db.fit(method="direct", name="m", keep_pairs=True)
    [(none,), (limits,)] = rows(db, "SELECT limits FROM models ORDER BY model DESC")
    sampled = sum(is_link for *_, is_link in training_pairs(db, "m"))
    assert none is None
    assert abs(sampled - 3_000) < 200
    assert f"a random {sampled:,} of" in limits
    assert "limit of 5 cells" in limits
    caplog.clear()
    db.top()
    assert limits in caplog.text
    observed, _, _ = lift(graph)
    assert all(found[3] == observed[cell] for cell, found in interactions(db, "m").items())


def test_too_many_features_for_the_memory_are_refused_at_once(empty):
    nodes = range(3_000)
    empty.load([(i, (7 * i + 1) % 3_000) for i in nodes], {"f": {i: [f"x{i}"] for i in nodes}})
    with pytest.raises(FeatgraphError, match=r"--memory-limit \d.*--max-features"):
        empty.fit(method="direct", min_nodes=1, max_features=3_000, memory_limit="1GB")
