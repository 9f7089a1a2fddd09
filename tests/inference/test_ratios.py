"""The method `lift`."""

import numpy as np
import pytest
from graphs import Graph, random_graph, rows
from scipy import stats
from twins import blocks, interactions, lift, two_sided

from featgraph.inference.ratios import estimating, poisson_p_values
from featgraph.matrices.encoding import Encoding
from featgraph.matrices.features import NodeFeatures
from featgraph.models.stored import Model
from featgraph.pairs.population import NO_FOLD, Population
from featgraph.store.connect import open_session


@pytest.mark.parametrize(("undirected", "fdr"), [(False, 0.05), (True, 0.05), (False, 0.3)])
def test_counts_and_q_values_equal_scipys(undirected, fdr, monkeypatch):
    monkeypatch.setattr("featgraph.inference.ratios.BLOCK_CELLS", 50)
    monkeypatch.setattr("featgraph.inference.ratios.BYTES_PER_ROW", 2_000_000)
    graph = random_graph(250, 16, seed=1, undirected=undirected)
    assert graph.links.diagonal().any()
    db = graph.load("g.duckdb")
    db.fit(method="lift", name="m", fdr=fdr, min_nodes=22)
    observed, expected, q = lift(graph, min_nodes=22)
    found = interactions(db, "m")
    assert set(found) == {*map(tuple, np.argwhere(q <= fdr))}
    assert 20 < len(found) < (graph.z.sum(axis=0) >= 22).sum() ** 2 < 16**2
    for cell, (weight, _, q_value, links, chance) in found.items():
        assert (links, chance, q_value) == pytest.approx((observed[cell], expected[cell], q[cell]))
        assert weight == pytest.approx(np.log(max(links, 0.5) / chance), rel=1e-6)


def test_p_values_of_whole_counts_are_the_poisson_tails():
    observed, expected = (grid.ravel() for grid in np.meshgrid(np.arange(30.0), [0.01, 1, 7.5, 22]))
    tails = stats.poisson.cdf(observed, expected), stats.poisson.sf(observed - 1, expected)
    np.testing.assert_allclose(
        poisson_p_values(observed, expected), np.minimum(2 * np.minimum(*tails), 1)
    )


def test_a_pair_with_no_link_is_found_with_a_finite_weight_and_the_exact_upper_limit():
    rates = np.full((4, 4), 0.01)
    rates[0, 1] = 0
    db = blocks(0, rates, size=100).load("g.duckdb")
    db.fit(method="lift", name="m")
    [row] = db.top(inhibiting=True, limit=1).to_pylist()
    assert (row["source_feature"], row["target_feature"], row["links"]) == ("x0", "x1", 0)
    assert row["times_expected"] == pytest.approx(0.5 / row["expected"])
    # P(no link) is 2.5% at a mean of 3.689. These links hardly cluster.
    assert 3.688 < row["high"] * row["expected"] < 2 * 3.689
    assert db.score([("n0", "n1")])["score"][0].as_py() == pytest.approx(row["weight"])


def test_one_node_with_many_links_is_no_interaction():
    graph = blocks(0, np.full((6, 6), 0.004), size=100)
    graph.links[0, 1::6] = True
    observed, expected, _ = lift(graph)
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


def test_cells_can_be_estimated_without_selecting_any(db, graph):
    db.fit(method="lift", min_nodes=1, fdr=0.2)
    with open_session(db.path, "read", {}) as session:
        spec = Model.open(session, None).spec
        features = NodeFeatures.read(session, Population.gather(session, spec), ["f"])
        encoding = Encoding.of(session, features, spec.method, NO_FOLD)
        with (
            spec.null.expectation(session, features, encoding, 0) as margins,
            estimating(session, margins, least_expected=0) as blocks,
        ):
            [cells] = (block.where(block.p >= 0) for block in blocks)
    order = [int(label[1:]) for label in features.numbering["label"].to_pylist()]
    links = graph.z.T @ (graph.links & ~np.eye(90, dtype=bool)) @ graph.z
    assert cells.arcs.tolist() == links[np.ix_(order, order)].ravel().tolist()
    q = stats.false_discovery_control(cells.p)
    stored = [value for (value,) in rows(db, "SELECT q_value FROM interactions ORDER BY 1")]
    assert 0 < len(stored) < len(q)
    assert stored == pytest.approx(np.sort(q[q <= 0.2]))
