"""The effects from swaps, and how often the intervals of both estimators hold the truth."""

import dense_effects as dense
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import realistic_graphs as graphs
from awkward import SET
from effects import KINDS, by_swaps, numbers
from marks import seeds

from featgraph.graph.nulls import swaps


@pytest.mark.parametrize("seed", seeds(10))
@pytest.mark.parametrize("undirected", [False, True])
def test_swaps_give_the_exact_coefficients_also_where_the_model_is_wrong(
    seed, undirected, all_swaps
):
    """One group keeps to itself far more than the others, and one attribute is rarely shared."""
    logs = [np.diag([0.0, 0.3, 3.0]), 1.5]
    graph = dense.categorical(seed, [[5, 3, 1], [1] * 60], logs, undirected, n=400, links=3000)
    db = graph.load("g.duckdb")
    exact, swapped = numbers(db.effects()), by_swaps(db, None, seed)
    assert (np.abs(swapped[0] - exact[0]) < 0.5 * exact[1]).all()
    np.testing.assert_allclose(swapped[1], exact[1], rtol=0.35)


@pytest.mark.parametrize("undirected", [False, True])
def test_with_several_features_a_node_the_term_is_how_many_are_shared(
    undirected, caplog, all_swaps
):
    rng = np.random.default_rng(0)
    z, values = graphs.pick(rng, np.ones((300, 12)), 3), rng.integers(-1, 4, (1, 300))
    z[:20] = 0
    x = np.array([*dense.Attributed(None, values, undirected).shared, z @ z.T])
    links = graphs.draw(rng, np.exp(np.tensordot([0.5, 0.7], x, 1)), 3000, undirected)[0]
    graph = dense.Attributed(links, values, undirected)
    db = graph.load("g.duckdb", tags=pa.table(np.nonzero(z), names=["node", "feature"]))
    found = db.effects(quiet=False)
    coefficients, errors = numbers(found)
    assert (np.abs(coefficients - dense.poisson(graph.linked, x)) < 0.5 * errors).all()
    assert found["links"].to_pylist() == np.count_nonzero(x[:, *links.T], axis=1).tolist()
    assert found["assortativity"].is_null().to_pylist() == [False, True]
    assert "with --seed 0, since nodes have several features in 'tags'" in caplog.text
    assert found == db.effects(threads=1) != db.effects(seed=1)


def test_a_sample_of_the_links_is_told_and_widens_the_interval(monkeypatch, caplog):
    db = dense.categorical(0, [[1] * 4], [1.0], n=1000, links=8000).load("g.duckdb")
    whole = by_swaps(db, None, 0)
    monkeypatch.setattr(swaps, "MOST_LINKS", 1000)
    part = numbers(db.effects(control="one", quiet=False))
    assert "The effects rest on a random" in caplog.text
    assert part[1] / whole[1] == pytest.approx(np.sqrt(8), rel=0.25)
    assert abs(part[0] - whole[0]) < 3 * part[1]


@pytest.mark.slow
def test_a_control_removes_a_factor_that_groups_make_and_leaves_one_that_is_planted():
    scores = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        group = rng.integers(6, size=600)
        follows = np.where(rng.random((2, 600)) < 0.5, group, rng.integers(6, size=(2, 600)))
        graph = dense.Attributed(None, np.array([*follows, group]), True)
        rate = np.exp(np.tensordot([0, 0.6, 2], graph.shared, 1))
        db = graph._replace(links=graphs.draw(rng, rate, 3000, True)[0]).load(f"{seed}.duckdb")
        assert db.effects(["a", "b"])["low"][0].as_py() > 1.1
        coefficients, errors = numbers(db.effects(control="c"))
        scores.append((coefficients - [0, 0.6]) / errors)
    assert np.abs(scores).max() < 3.2
    assert np.abs(np.mean(scores, axis=0)).max() < 1.2


@pytest.mark.parametrize("kind", ["triangles", "tastes"])
@pytest.mark.slow
def test_where_links_go_together_the_errors_match_the_spread_of_the_estimates(kind):
    """benchmarks/effects.py has the coverage over 100 seeds."""
    scores = []
    for seed in range(12):
        graph = KINDS[kind][0](seed, n=500, links=4000)
        db = graph.load(f"{seed}.duckdb")
        scores.append([np.divide(*numbers(db.effects())), np.divide(*by_swaps(db, None, seed))])
    assert np.sqrt(np.mean(np.square(scores), axis=(0, 2))) == pytest.approx([1, 1], abs=0.35)


def test_the_command_prints_rows_and_writes_them(awkward, cli):
    [row] = cli("effects", awkward.path, "--format", "json").rows
    assert row["feature_set"] == SET
    assert list(row)[:9] == [
        "feature_set", "times", "low", "high", "coefficient", "std_error", "p_value",
        "assortativity", "links",
    ]  # fmt: skip
    assert SET in cli("effects", awkward.path).out
    assert cli("effects", awkward.path, "--output", "e.parquet").out == ""
    assert pq.read_table("e.parquet").to_pylist() == [row]
    outcome = cli("effects", awkward.path, "--features", "nothing")
    assert (outcome.status, "There is no feature set 'nothing'" in outcome.err) == (1, True)
