"""The tests of interactions and the effects, where links have weights."""

import numpy as np
import pyarrow as pa
import pytest
import realistic_graphs
import statsmodels.api as sm
from graphs import Graph, index, random_graph, rows
from marks import seeds
from twins import blocks, lift, with_strata

from featgraph import Database

CELLS = """
SELECT source_feature, target_feature, total_weight, expected, weight, p_value
FROM mixing WHERE model = 'm'"""
FINDINGS = "SELECT * EXCLUDE (model, links, expected, total_weight) FROM interactions ORDER BY ALL"


@pytest.mark.parametrize(("undirected", "count"), [(False, 0), (True, 0), (False, 4), (True, 3)])
def test_every_cell_equals_its_plain_twin(undirected, count, monkeypatch):
    monkeypatch.setattr("featgraph.graph.nulls.adjacency.FEWEST_ARCS", 700)
    monkeypatch.setattr("featgraph.graph.nulls.adjacency.MEMORY_SHARE", 0)
    graph = random_graph(200, 10, seed=1, undirected=undirected, density=0.06).weighted()
    strata = np.random.default_rng(0).integers(max(count, 1), size=200)
    db = with_strata(graph, strata)
    db.fit("f", "lift", "m", control="s" if count else None)
    h, k, *found = zip(*rows(db, CELLS), strict=True)
    twin = [one[list(map(index, h)), list(map(index, k))] for one in lift(graph, strata)]
    assert len(h) == 100
    np.testing.assert_allclose(found[:2], twin[:2])
    np.testing.assert_allclose(np.array(found[2])[twin[0] > 0], twin[2][twin[0] > 0], atol=1e-6)
    np.testing.assert_allclose(found[3], twin[3], rtol=1e-3)


def test_the_scale_of_the_weights_changes_no_estimate():
    def results(scale):
        graph = random_graph(300, 6).weighted(scale=scale)
        db = with_strata(graph, np.arange(300) % 3, f"{scale}.duckdb")
        for method in ("lift", "direct"):
            db.fit("f", method, control="s")
        effects = [db.effects(name).to_pylist()[0] for name in ("f", "s")]
        numbers = [row[name] for row in effects for name in ("times", "low", "p_value")]
        findings = rows(db, FINDINGS)
        return [row[:4] for row in findings], [*numbers, *np.ravel([row[4:] for row in findings])]

    cells, numbers = results(1)
    assert len(cells) > 5
    for scale in (1_000, 1e-9):
        assert results(scale) == (cells, pytest.approx(numbers, rel=1e-6))


@pytest.mark.parametrize("undirected", [False, True])
def test_exact_effects_equal_a_poisson_regression_of_the_weights(undirected):
    graph = blocks(0, np.full((3, 3), 0.7) + 0.2 * np.eye(3), 12, undirected).weighted()
    graph.links[:4] *= 1 + 5 * (graph.z @ graph.z.T)[:4]  # Then the nodes' clustering shows.
    graph.links = np.maximum(graph.links, graph.links.T) if undirected else graph.links
    [found] = graph.load("g.duckdb").effects(errors="node").to_pylist()
    i, j = np.triu_indices(36, 1) if undirected else np.nonzero(1 - np.eye(36))
    sources, targets, same = np.eye(36)[i], np.eye(36)[j], (graph.z[i] * graph.z[j]).sum(axis=1)
    terms = sources + targets if undirected else np.hstack([sources, targets[:, 1:]])
    x, y = np.column_stack([same, terms]), graph.links[i, j]
    fit = sm.GLM(y, x, sm.families.Poisson()).fit(tol=1e-12)
    scores = (y - fit.mu) * (x @ np.linalg.inv(x.T @ (fit.mu[:, None] * x))[0])
    share_a_node = (sources + targets) @ (sources + targets).T > 0
    assert found["coefficient"] == pytest.approx(fit.params[0], rel=1e-5)
    assert found["std_error"] == pytest.approx(np.sqrt(scores @ share_a_node @ scores), rel=1e-3)
    assert found["is_weighted"]


def test_an_effect_on_the_weights_alone_is_found():
    graph = blocks(0, np.full((4, 4), 0.1), 60)
    heavier = np.random.default_rng(0).lognormal(0, 0.7, (240, 240)) * (1 + 2 * graph.z @ graph.z.T)
    db = Graph(graph.links * heavier, graph.z).load("g.duckdb")
    [found] = db.effects("f").to_pylist()
    assert found["low"] < 3 < found["high"]
    [plain] = db.effects("f", unweighted=True).to_pylist()
    assert plain["low"] < 1 < plain["high"]


@pytest.mark.parametrize("seed", seeds(3))
def test_heavy_tailed_counts_raise_no_alarm_and_tripled_ones_are_found(seed):
    for cells in (0, 6):
        graph = realistic_graphs.counted(seed, 1_000, 15, 15_000, cells, factor=3)
        db = graph.load(f"{cells}.duckdb")
        for method in ("lift", "direct"):
            db.fit("f", method, method)
            found = db.top(method).to_pylist()
            true = [graph.truth[int(r["source_feature"]), int(r["target_feature"])] for r in found]
            assert np.count_nonzero(true) >= cells * 2 / 3
            assert cells or not rows(db, "FROM interactions")
        db.fit("f", "lift", "plain", unweighted=True)
        assert not len(db.top("plain"))


@pytest.mark.slow
def test_who_uses_the_weights_says_so_and_who_ignores_them_too(cli, caplog):
    graph = random_graph(200, 6).weighted(scale=0.01)
    db, plain = graph.load("g.duckdb"), random_graph(200, 6).load("plain.duckdb")
    said = cli("fit", db.path, "--name", "m").err
    assert "llama knows only whether a pair is linked, so weights are ignored" in said
    assert "ignored" not in cli("fit", db.path, "--name", "n", "--unweighted").err
    assert "so weights are ignored" in cli("evaluate", db.path, "--folds", 2).err
    plain.fit(name="m")
    query = "FROM weights WHERE model = 'm' ORDER BY ALL"
    assert rows(db, query) == rows(plain, query)
    assert "Each link counts for its weight" in cli("fit", db.path, "--method", "lift").err
    assert "Each link counts for its weight" in cli("effects", db.path).err
    assert rows(db, "SELECT model FROM models WHERE weighted") == [("f-lift",)]
    [first] = db.top(limit=1).to_pylist()
    h, k = index(first["source_feature"]), index(first["target_feature"])
    assert first["links"] == pytest.approx(lift(graph)[0][h, k])
    db.prune(0.5, "half")
    db.export("w.parquet", "half")
    assert pa.parquet.read_table("w.parquet")["links"].type == pa.float64()
    findings = " ".join(db.analyze("r.html", folds=2)["finding"].to_pylist())
    assert "go by the links' weights" in findings


def test_a_model_goes_stale_when_weights_arrive_unless_it_ignores_them():
    graph = random_graph()
    db = graph.load("g.duckdb")
    db.fit(method="naive", name="learner")
    db.fit(method="lift", name="test")
    db.fit(method="lift", name="ignoring", unweighted=True)
    db.load(graph.edge_table().append_column("k", [["x"] * graph.links.sum()]), kind="k")
    assert rows(db, "SELECT model FROM models WHERE stale") == []
    db.load(graph.weighted().edge_table(), weight="weight")
    assert rows(db, "SELECT model FROM models WHERE stale") == [("test",)]


def test_a_complete_graph_with_weights_can_be_analyzed():
    z = np.eye(2)[np.arange(30) % 2]
    weights = np.random.default_rng(0).lognormal(0, 0.3, (30, 30)) * (1 + 3 * z @ z.T)
    db = Graph(weights, z).load("g.duckdb")
    assert "heavier between nodes that share 'f' (4." in db.analyze("r.html")["finding"][0].as_py()


def test_reference_values(public_graphs):
    hospital, airports = Database("h.duckdb"), Database("a.duckdb")
    folder = public_graphs / "hospital"
    hospital.load(folder / "contacts.csv", folder / "roles.csv", undirected=True, weighted=True)
    hospital.fit(method="lift", name="m")
    found = {
        (h, k): (total, round(expected, 1)) for h, k, total, expected, *_ in rows(hospital, CELLS)
    }
    assert (found["NUR", "NUR"], found["MED", "NUR"]) == ((12_695, 9_942.6), (1_769, 8_735.8))
    folder = public_graphs / "airports"
    airports.load(folder / "flights.csv", folder / "states.csv", weight="passengers")
    for unweighted, expected in ((False, (1.43818, 0.233)), (True, (2.54973, 0.137))):
        [row] = airports.effects(unweighted=unweighted, errors="node").to_pylist()
        assert (round(row["coefficient"], 5), round(row["std_error"], 3)) == expected
