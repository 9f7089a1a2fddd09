"""The method `lift`."""

import gc

import numpy as np
import pytest
from graphs import Graph, random_graph, rows
from scipy import stats
from twins import blocks, interactions, lift, mixing, two_sided, with_strata

from featgraph.graph.nulls.adjacency import Adjacency
from featgraph.inference.cells import discoveries
from featgraph.inference.cells.counts import p_values


@pytest.mark.parametrize(
    ("undirected", "count", "dense_share"),
    [(False, 0, 0), (True, 0, 0), (False, 5, 0.9), (True, 3, 0), (False, 1, 2)],
)
def test_every_cell_equals_its_plain_twin(undirected, count, dense_share, monkeypatch):
    monkeypatch.setattr("featgraph.inference.cells.ratios.CHUNK_CELLS", 50)
    monkeypatch.setattr("featgraph.graph.nulls.adjacency.BATCH_ROWS", 100)
    monkeypatch.setattr("featgraph.graph.nulls.blocks.DENSE_SHARE", dense_share)
    graph = random_graph(250, 16, seed=1, undirected=undirected, density=0.05)
    assert graph.links.diagonal().any()
    strata = np.random.default_rng(0).integers(max(count, 1), size=250) - (count > 1)
    db = with_strata(graph, strata)
    db.fit("f", "lift", "m", min_nodes=22, control="s" if count else None)
    found, enough = mixing(db, "m"), graph.z.sum(axis=0) >= 22
    assert set(found) == {*map(tuple, np.argwhere(np.outer(enough, enough)))}
    assert 0 < enough.sum() < 16
    cells = [cell for cell in found if cell[0] <= cell[1] or not undirected]
    links, expected, weight, _, p, q = np.array([found[cell] for cell in cells]).T
    twin = [one[*np.array(cells).T] for one in lift(graph, strata)]
    np.testing.assert_allclose([links, expected], twin[:2])
    np.testing.assert_allclose(weight[links > 0], twin[2][links > 0], atol=1e-6)
    np.testing.assert_allclose(p, twin[3], rtol=1e-3)
    np.testing.assert_allclose(q, stats.false_discovery_control(p))
    significant = {
        c: (w, e, q, n, x, False) for c, (n, x, w, e, _, q) in found.items() if q <= 0.05
    }
    assert interactions(db, "m") == significant
    assert len(significant) > 10


@pytest.mark.parametrize("method", ["lift", "direct"])
def test_holding_few_links_at_a_time_changes_nothing(method, monkeypatch):
    db = with_strata(random_graph(150, 8), np.arange(150) % 3)
    db.fit("f", method, "whole", control="s")
    monkeypatch.setattr("featgraph.graph.nulls.adjacency.FEWEST_ARCS", 400)
    monkeypatch.setattr("featgraph.graph.nulls.adjacency.MEMORY_SHARE", 0)
    db.fit("f", method, "parts", control="s", threads=1)
    assert interactions(db, "parts") == interactions(db, "whole") != {}
    assert mixing(db, "parts") == mixing(db, "whole")


@pytest.mark.parametrize("method", ["lift", "direct"])
def test_neither_more_threads_nor_listing_the_swaps_anew_moves_a_digit(method, monkeypatch):
    monkeypatch.setattr("featgraph.inference.cells.ratios.CHUNK_CELLS", 20)
    monkeypatch.setattr("featgraph.graph.nulls.swaps.CHUNK", 500)
    db = random_graph(150, 8).load("g.duckdb")
    db.fit("f", method, "many", threads=5)
    monkeypatch.setattr("featgraph.inference.cells.passes.KEPT_SHARE", 0)
    db.fit("f", method, "one", threads=1)
    assert interactions(db, "one") == interactions(db, "many") != {}


def test_the_neighbours_are_freed_before_the_database_takes_their_memory(db, monkeypatch):
    held, store_tested = [], discoveries.store_tested

    def counting(*arguments):
        held.append(sum(type(one) is Adjacency for one in gc.get_objects()))
        store_tested(*arguments)

    monkeypatch.setattr(discoveries, "store_tested", counting)
    gc.collect()
    db.fit("f", "lift")
    assert held == [0]


def test_keeping_only_the_significant_cells_gives_them_the_same_q_values(monkeypatch):
    monkeypatch.setattr("featgraph.inference.cells.ratios.CHUNK_CELLS", 50)
    db = random_graph(250, 16, seed=1, density=0.05).load("g.duckdb")
    db.fit(method="lift", name="all")
    monkeypatch.setattr("featgraph.learning.methods.testing.MOST_KEPT_CELLS", 1)
    db.fit(method="lift", name="few")
    assert interactions(db, "few") == interactions(db, "all")
    assert 10 < len(mixing(db, "few")) == len(interactions(db, "all")) < len(mixing(db, "all"))


def test_p_values_of_whole_counts_are_the_mid_p_tails():
    def mid_p(law, counts):
        tails = np.where(counts > law.mean(), law.sf(counts), law.cdf(counts - 1))
        return np.minimum(2 * tails + law.pmf(counts), 1)

    counts, means = (grid.ravel() for grid in np.meshgrid(np.arange(30.0), [1e-4, 1, 7.5, 22]))
    np.testing.assert_allclose(
        p_values(counts, means, means), mid_p(stats.poisson(means), counts), rtol=1e-4
    )
    # Where nine links in ten have the one feature, six of ten with the other are no rarity.
    counts, law = np.arange(9.0), stats.binom(10, 0.9)
    found = p_values(counts, np.full(9, 9.0), np.full(9, 0.9))
    np.testing.assert_allclose(found, mid_p(law, counts))


def test_single_links_among_very_many_rare_features_are_no_findings(empty):
    rng = np.random.default_rng(0)
    links = rng.integers(4_000, size=(3_000, 2)).tolist()
    empty.load(links, {"f": [(i, f"x{i // 4}") for i in range(4_000)]})
    assert empty.fit(method="lift", min_nodes=1, fdr=0.2)["cells"].to_pylist() == [0]


def test_an_interval_leaves_out_one_just_where_p_is_below_five_percent():
    db = with_strata(random_graph(200, 25, density=0.02), np.arange(200) % 8)
    db.fit("f", "lift", "m", control="s", min_nodes=1)
    links, expected, weight, error, p, _ = np.array(list(mixing(db, "m").values())).T
    is_clear = abs(p - 0.05) > 1e-4
    assert ((abs(weight) > 1.959964 * error) == (p < 0.05))[is_clear].all()
    assert (np.isfinite(error) & (error > 0)).all()
    assert (np.sign(weight) * np.sign(links - expected) >= 0).all()
    assert ((links == 0) & (expected < 0.5)).any()


def test_a_pair_with_no_link_is_found_with_a_finite_weight_and_jeffreys_upper_limit():
    rates = np.full((4, 4), 0.01)
    rates[0, 1] = 0
    db = blocks(0, rates, size=100).load("g.duckdb")
    db.fit(method="lift", name="m")
    [row] = db.top(inhibiting=True, limit=1).to_pylist()
    assert (row["source_feature"], row["target_feature"], row["links"]) == ("x0", "x1", 0)
    assert row["times_expected"] == pytest.approx(0.5 / row["expected"])
    # These links hardly cluster, and fixing the degrees takes off some of the variance.
    assert 0.5 < row["high"] * row["expected"] / stats.gamma.ppf(0.975, 0.5) < 1.5
    assert db.score([("n0", "n1")])["score"][0].as_py() == pytest.approx(row["weight"])


def test_one_node_with_many_links_is_no_interaction():
    graph = blocks(0, np.full((6, 6), 0.004), size=100)
    graph.links[0, 1::6] = True
    observed, expected, *_ = lift(graph)
    assert stats.poisson.sf(observed[0, 1] - 1, expected[0, 1]) < 1e-6
    db = graph.load("g.duckdb")
    for method in ("lift", "direct"):
        db.fit(method=method, name=method)
        assert interactions(db, method) == {}


def test_a_graph_stored_both_ways_gives_the_errors_of_the_undirected_one():
    graph = blocks(2, 0.02 + 0.03 * np.eye(4), undirected=True)
    found = []
    for name, one in (("u", graph), ("d", Graph(graph.links, graph.z))):
        db = one.load(f"{name}.duckdb")
        db.fit(method="lift", name="m")
        found.append(interactions(db, "m")[0, 0])
    assert found[0][:2] == pytest.approx(found[1][:2])
    assert found[0][3] == found[1][3] / 2 == np.triu(graph.links)[::4, ::4].sum()


def test_cells_in_which_no_link_is_possible_are_not_tested(caplog):
    db = two_sided(0).load("g.duckdb")
    db.fit(method="lift")
    assert rows(db, "SELECT tested_cells, cells, limits FROM models") == [(36, 0, None)]
    assert "Nothing is significant among 36 pairs" in caplog.text


def test_a_cap_on_features_is_told_when_it_is_reached(db, caplog):
    db.fit(method="lift", max_features=4)
    assert "Only the 4 commonest of 10 features were tested" in caplog.text
    assert rows(db, "SELECT tested_cells, features FROM models") == [(16, 4)]


@pytest.mark.parametrize("method", ["lift", "direct"])
def test_a_graph_with_nothing_to_test_says_so(empty, method, caplog):
    empty.load([("a", "b"), ("b", "c"), ("c", "c")], {"f": {"a": ["x"], "b": ["y"], "c": ["x"]}})
    empty.fit(method=method)
    assert "nothing could be tested" in caplog.text
    assert len(empty.top()) == 0
    assert empty.score([("a", "b")])["score"].to_pylist() == [0]
    empty.report("r.html")
    empty.load([("c", "c")], replace=True)
    assert empty.fit(method=method, min_nodes=1, replace=True)["cells"].to_pylist() == [0]
