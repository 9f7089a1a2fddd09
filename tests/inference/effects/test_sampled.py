"""The effects from a sample, and how often the intervals hold the truth."""

import dense_effects as dense
import numpy as np
import pyarrow as pa
import pytest
import realistic_graphs as graphs
from effects import KINDS, by_sample, flows, numbers
from marks import seeds
from pair_regression import Study

from featgraph.inference.effects import grouped, listed

TERMS = ["absdiff('age')", "ln(cost)"]


@pytest.mark.parametrize("seed", seeds(10))
@pytest.mark.parametrize("undirected", [False, True])
def test_a_sample_gives_the_exact_coefficients_also_where_the_model_is_wrong(seed, undirected):
    """One group keeps to itself far more than the others, and one attribute is rarely shared."""
    logs = [np.diag([0.0, 0.3, 3.0]), 1.5]
    graph = dense.categorical(seed, [[5, 3, 1], [1] * 60], logs, undirected, n=400, links=3000)
    db = graph.load("g.duckdb")
    exact, sampled = numbers(db.effects()), numbers(by_sample(db, seed=seed))
    assert (np.abs(sampled[0] - exact[0]) < 0.5 * exact[1]).all()
    np.testing.assert_allclose(sampled[1], exact[1], rtol=0.15)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ({}, {"degrees": False}),
        ({"undirected": True}, {"control": "office", "self_loops": True}),
        ({"weighted": True, "periods": 2}, {"self_loops": True}),
        ({"two_sided": True, "undirected": True}, {}),
        ({}, {"only_pairs": "absdiff('age') < 25"}),
    ],
)
def test_it_does_on_any_kind_of_graph(kind, options, caplog):
    db, options = Study(0, n=60, **kind).load(), options | {"term": TERMS}
    exact = numbers(db.effects(["team", "tags"], **options))
    sampled = by_sample(db, ["team", "tags"], quiet=False, **options)
    assert not any(sampled["is_exact"].to_pylist())
    assert "The effects rest on a sample of the pairs, about 30 for each link." in caplog.text
    assert (np.abs(numbers(sampled)[0] - exact[0]) < 0.5 * exact[1]).all()
    assert sampled == by_sample(db, ["team", "tags"], threads=1, **options)
    assert sampled != by_sample(db, ["team", "tags"], seed=1, **options)


def test_it_finds_the_few_pairs_that_a_steep_term_leans_on():
    """Links fall steeply with distance, and are too few for any two to close a triangle."""
    rng, n = np.random.default_rng(0), 1500
    x, y = rng.random((2, n))
    distance = np.hypot(x[:, None] - x, y[:, None] - y)
    links = graphs.draw(rng, np.exp(-distance / 0.01), 1500, True)[0]
    db = dense.Attributed(links, np.zeros((1, n), int), True).load("g.duckdb")
    db.load(numbers=pa.table({"node": np.arange(n), "x": x, "y": y}))
    options = {"features": "none", "term": "sqrt(absdiff('x') ** 2 + absdiff('y') ** 2)"}
    exact, sampled = numbers(db.effects(**options)), numbers(by_sample(db, **options))
    assert abs(sampled[0] - exact[0]) < exact[1]


def test_the_errors_include_the_noise_of_few_draws():
    db = dense.categorical(0, [[1] * 4], [1.0], n=600, links=3000).load("g.duckdb")
    exact = numbers(db.effects(errors="pair"))[1]
    runs = np.array(
        [numbers(by_sample(db, draws=4, seed=seed, errors="pair")) for seed in range(8)]
    )
    added = (runs[:, 1] ** 2).mean() - exact**2
    assert 0.5 * runs[:, 0].var() < added < exact**2


def test_of_very_many_links_those_among_some_nodes_are_taken(monkeypatch, caplog):
    db = dense.categorical(0, [[1] * 4], [1.0], n=1000, links=16_000).load("g.duckdb")
    whole = numbers(db.effects())
    monkeypatch.setattr(listed, "MOST_SAMPLED_LINKS", 4000)
    part = numbers(by_sample(db, quiet=False))
    assert "The effects rest on a random" in caplog.text
    assert part[1] / whole[1] == pytest.approx(2, rel=0.25)
    assert abs(part[0] - whole[0]) < 3 * part[1]


def test_sums_that_do_not_fit_in_memory_give_way_to_a_sample_and_name_a_limit(monkeypatch, caplog):
    monkeypatch.setattr(grouped, "BYTES_PER_END", 2_000_000)
    monkeypatch.setattr("featgraph.inference.effects.estimate.MOST_PAIRS", 0)
    db = dense.categorical(0, [[1] * 4], [1.0], n=200, links=800).load("g.duckdb")
    assert not db.effects(memory_limit="600MB")["is_exact"][0].as_py()
    assert "The effects are not exact. The sums over all pairs do not fit in 600MB" in caplog.text
    limit = caplog.text.split("--memory-limit ")[1].split(",")[0]
    assert db.effects(memory_limit=limit)["is_exact"][0].as_py()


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


@pytest.mark.parametrize("kind", ["triangles", "tastes", "flows"])
@pytest.mark.slow
def test_where_links_go_together_the_errors_match_the_spread_of_the_estimates(kind):
    """benchmarks/effects.py has the coverage over 100 seeds."""
    scores = []
    for seed in range(12):
        if kind == "flows":
            found, truth = (
                numbers(flows(seed, f"{seed}.duckdb").effects(term="ln(dist)")),
                [0.405, -1],
            )
        else:
            graph = KINDS[kind][0](seed, n=500, links=4000)
            found, truth = numbers(graph.load(f"{seed}.duckdb").effects()), 0
        scores.append((found[0] - truth) / found[1])
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.35)


def test_draws_do_not_seek_what_the_links_ignore():
    """Pairs that are near in an idle number would be drawn too often, and bias its coefficient."""
    db = dense.categorical(0, [[1] * 50], [3.0], n=3000, links=3000, undirected=False).load(
        "g.duckdb"
    )
    idle = np.random.default_rng(1).random(3000)
    db.load(numbers=pa.table({"node": np.arange(3000), "x": idle}))
    exact = numbers(db.effects(term="absdiff('x')"))[:, 1]
    runs = [numbers(by_sample(db, term="absdiff('x')", draws=10, seed=s))[0, 1] for s in range(6)]
    assert abs(np.mean(runs) - exact[0]) < 0.3 * exact[1]
