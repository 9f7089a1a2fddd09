"""The effects from sums over groups, against regressions on a row for each pair."""

import networkx as nx
import numpy as np
import pair_regression
import pyarrow.compute as pc
import pyarrow.csv
import pytest
from dense_effects import Attributed
from hypothesis import given, settings
from hypothesis import strategies as st
from marks import seeds
from scipy.stats import norm

from featgraph import Database
from featgraph.inference.effects.pair_sums import PairSums, bits
from featgraph.store.connect import open_session

COLLEGE = ["year", "dorm", "school", "major"]


def small_graph(seed, undirected, n=45):
    """With missing values, self-loops, returned links, and nodes that lack links or features."""
    rng = np.random.default_rng(seed)
    values = np.array([rng.integers(-1, count, n) for count in (2, 4, 7)])
    logs = np.tensordot([0.6, -0.5, 1.0], Attributed(None, values, undirected).shared, 1)
    chance = 0.12 * np.exp(logs + rng.normal(0, 0.4, n)[:, None] + rng.normal(0, 0.4, n))
    linked = rng.random((n, n)) < chance
    linked |= linked.T & (rng.random((n, n)) < 0.3)
    linked[:2], linked[:, 1:3] = False, False
    return Attributed(np.argwhere(linked), values, undirected)


def regression(graph, degrees, is_possible=True):
    """Coefficients, errors, and the model's own. The intercept comes last."""
    pairs = is_possible & ~np.eye(graph.values.shape[1], dtype=bool)
    fit = pair_regression.regression(
        graph.linked[None], graph.shared, pairs, graph.undirected, degrees
    )
    return np.array([fit.coefficients, fit.errors(), fit.errors("model")])


@pytest.fixture(autouse=True)
def _by_groups(monkeypatch):
    monkeypatch.setattr("featgraph.inference.effects.estimate.MOST_PAIRS", 0)


def columns(table, *names):
    return np.array([table[name].to_pylist() for name in names], float)


@pytest.mark.parametrize("seed", seeds(10))
@pytest.mark.parametrize("undirected", [False, True])
def test_both_models_equal_a_regression_on_all_pairs(seed, undirected, caplog):
    db = (graph := small_graph(seed, undirected)).load("g.duckdb")
    found, expected = db.effects(), regression(graph, True)
    np.testing.assert_allclose(found["coefficient"], expected[0], atol=2e-6)
    np.testing.assert_allclose(found["std_error"], expected[1], rtol=1e-3)
    ends = np.exp(expected[0] + np.array([[0], [-1.96], [1.96]]) * expected[1])
    np.testing.assert_allclose(columns(found, "times", "low", "high"), ends, rtol=1e-3)
    walds = expected[0] / expected[1]
    np.testing.assert_allclose(found["p_value"], 2 * norm.sf(np.abs(walds)), rtol=0.02)

    found, expected = db.effects(degrees=False, quiet=False), regression(graph, False)
    numbers = columns(found, "coefficient", "std_error", "model_std_error")
    np.testing.assert_allclose(numbers, expected[:, :-1], atol=2e-6)
    np.testing.assert_allclose(found["intercept"], expected[0, -1], atol=2e-6)
    assert (
        "is {:.5f}. Its error is {:.5f}, and the model's own {:.5f}".format(*expected[:, -1])
        in caplog.text
    )


@pytest.mark.parametrize("undirected", [False, True])
def test_links_and_assortativity_equal_those_of_networkx(undirected):
    graph = small_graph(1, undirected)
    found = graph.load("g.duckdb").effects()
    for place, values in enumerate(graph.values):
        network = nx.from_numpy_array(
            graph.linked, create_using=nx.Graph if undirected else nx.DiGraph
        )
        network.remove_nodes_from(np.flatnonzero(values < 0))
        nx.set_node_attributes(network, dict(enumerate(values)), "value")
        expected = nx.attribute_assortativity_coefficient(network, "value")
        assert found["assortativity"][place].as_py() == pytest.approx(expected)
        assert found["links"][place].as_py() == sum(
            values[i] == values[j] for i, j in network.edges
        )


def test_neither_the_seed_nor_threads_move_a_digit_and_the_file_is_not_written():
    db = small_graph(2, False).load("g.duckdb")
    before = db.path.read_bytes()
    assert db.effects(threads=1) == db.effects(seed=7, threads=2, memory_limit="700MB")
    assert db.path.read_bytes() == before


def test_sums_over_groups_equal_sums_over_pairs(db):
    @settings(max_examples=40)
    @given(
        st.lists(st.sampled_from([1, 2, 5, 30, 2**30]), min_size=1, max_size=6), st.integers(1, 40)
    )
    def check(counts, n):
        rng = np.random.default_rng(n)
        codes = np.array([rng.choice(rng.integers(-1, top, 9), n) for top in counts], np.int32)
        blocks = rng.integers(2, size=n, dtype=np.int32)
        sums = PairSums.of(session, np.ascontiguousarray(codes.T), blocks, lambda size, done: None)
        shared = Attributed(None, codes, False).shared
        pattern = np.tensordot(2 ** np.arange(len(counts)), shared, 1).astype(int)
        (a, b), factors, others = rng.random((2, n)), rng.random(sums.patterns), 1 - np.eye(n)
        others *= blocks[:, None] == blocks
        totals = np.bincount(pattern.ravel(), (np.outer(a, b) * others).ravel(), sums.patterns)
        np.testing.assert_allclose(sums.totals(sums.summed(a), sums.summed(b)), totals, atol=1e-10)
        products = sums.product(factors)(sums.summed(b))
        np.testing.assert_allclose(products, factors[pattern] * others @ b, atol=1e-10)
        assert (bits(len(counts))[pattern] == shared.transpose(1, 2, 0)).all()

    with open_session(db.path, "read", {}) as session:
        check()


@pytest.mark.parametrize("degrees", [True, False])
@pytest.mark.parametrize("way", ["one way", "both ways", "undirected"])
def test_a_two_sided_graph_is_fitted_on_the_pairs_across(way, degrees, caplog):
    """The sides differ in their values, which over all pairs would look like avoidance."""
    rng, side = np.random.default_rng(0), np.arange(44) % 2
    values = np.array([rng.random(44) < 0.2 + 0.6 * side, rng.integers(3, size=44)], int)
    across = side[:, None] < side if way != "both ways" else side[:, None] != side
    graph = Attributed(
        np.argwhere(across & (rng.random((44, 44)) < 0.3)), values, way == "undirected"
    )
    found = graph.load("g.duckdb").effects(degrees=degrees, quiet=False)
    expected = regression(graph, degrees, across | across.T if graph.undirected else across)
    np.testing.assert_allclose(
        columns(found, "coefficient", "std_error"), expected[:2, :2], atol=3e-4
    )
    assert "The graph is two-sided" in caplog.text


@pytest.mark.slow
def test_an_eleventh_set_is_exact_too():
    graph = small_graph(3, True, 60)
    graph = graph._replace(values=np.random.default_rng(0).integers(-1, 4, (11, 60)))
    found = graph.load("g.duckdb").effects()
    np.testing.assert_allclose(found["coefficient"], regression(graph, True)[0], atol=2e-6)
    assert found["is_exact"].to_pylist() == [True] * 11


def test_the_published_values_of_two_colleges_hold(public_graphs):
    """Traud, Mucha and Porter 2012, Tables A.2 and A.3. Those with degrees are pyfixest's."""
    logistic = {
        "caltech": [1.5382, 2.4151, 2.3789, 0.53388, -3.6903],
        "reed": [1.5000, 1.4399, 2.9666, 0.78979, -3.6205],
    }
    poisson = {
        "caltech": [1.02408, 1.99108, 1.79828, 0.44369],
        "reed": [1.28005, 1.47673, 2.19823, 0.76329],
    }
    for name in ("reed", "caltech"):
        files = (public_graphs / f"facebook100/{name}-{part}.csv" for part in ("edges", "nodes"))
        (db := Database(f"{name}.duckdb")).load(*files, undirected=True)
        found, plain = db.effects(COLLEGE, errors="node"), db.effects(COLLEGE, degrees=False)
        numbers = [*plain["coefficient"].to_pylist(), plain["intercept"][0].as_py()]
        assert [float(f"{number:.5g}") for number in numbers] == logistic[name]
        assert np.round(found["coefficient"], 5).tolist() == poisson[name]
    assert np.round(found["assortativity"], 5).tolist() == [0.26941, 0.44862, 0.00211, 0.03818]
    np.testing.assert_allclose(found["std_error"], [0.0469, 0.0634, 0.1139, 0.0372], rtol=2e-3)
    np.testing.assert_allclose(
        plain["model_std_error"], [0.01823, 0.01864, 0.14869, 0.02881], atol=1e-5
    )


def test_the_values_of_pyfixest_hold_on_directed_graphs(public_graphs):
    expected = {
        "advice": [[0.84241, 1.35934, 1.06293, 0.21852], [0.150, 0.129, 0.140, 0.097]],
        "friends": [[1.28405, 1.74498, 0.48056, 0.43619], [0.269, 0.270, 0.114, 0.167]],
        "routes": [[2.54973], [0.137]],
    }
    ties = pyarrow.csv.read_csv(public_graphs / "lawyers/ties.csv")
    for kind, (coefficients, errors) in expected.items():
        db, sets = Database(f"{kind}.duckdb"), ["status", "office", "practice", "gender"]
        if kind == "routes":
            db.load(*(public_graphs / f"airports/{name}.csv" for name in ("flights", "states")))
        else:
            db.load(ties.filter(pc.field("kind") == kind), public_graphs / "lawyers/lawyers.csv")
        found = db.effects("state" if kind == "routes" else sets, errors="node")
        assert np.round(found["coefficient"], 5).tolist() == coefficients
        assert np.round(found["std_error"], 3).tolist() == errors
