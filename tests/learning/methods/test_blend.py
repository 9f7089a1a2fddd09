"""Blend against plain twins of its parts, and what it is for: new nodes."""

from dataclasses import dataclass

import numpy as np
import pytest
from graphs import Graph, all_scores, close, encode, feature_terms, random_graph, rows, topic_graph
from marks import seeds
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_info, threadpool_limits

from featgraph import Database
from featgraph.learning.methods import blending, stacking


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


@pytest.mark.parametrize("undirected", [False, True])
def test_the_embedding_and_popularity_equal_a_dense_computation(undirected, monkeypatch):
    monkeypatch.setattr("featgraph.learning.matrices.embedding.PART_NODES", 64)
    for name, ridge in (("FOR_PLACES", 0.5), ("FOR_DEGREES", 2)):
        monkeypatch.setattr(f"featgraph.learning.matrices.embedding.{name}", (ridge, 200))
    # The first 64 nodes span all of the 20 features, so V is a rotation, which no cosine sees.
    monkeypatch.setattr(
        "featgraph.learning.matrices.embedding._directions", lambda *_: np.eye(20, dtype="f")
    )
    graph = random_graph(200, 20, undirected=undirected, density=0.05)
    db = graph.load("g.duckdb")
    db.fit(method="blend", name="m")
    z, a = encode(graph.z, "tf-idf"), graph.links * (1 - np.eye(200))
    walk = (a if undirected else a + a.T) + np.eye(200)
    y = np.linalg.matrix_power(walk / walk.sum(axis=1, keepdims=True), 3) @ z
    b = np.linalg.solve(z.T @ z + 0.5 * np.eye(20), z.T @ unit(y - y.mean(axis=0)))
    source, target, vectors = feature_terms(db, "m", 20)
    np.testing.assert_allclose(vectors @ vectors.T, b @ b.T, atol=2e-3)
    for found, degrees in ((source, a.sum(axis=1)), (target, a.sum(axis=0))):
        logs = np.log1p(degrees)
        expected = np.linalg.solve(z.T @ z + 2 * np.eye(20), z.T @ (logs - logs.mean()))
        assert abs(np.corrcoef(found, expected)[0, 1]) > 0.9999


def test_the_directions_are_the_leading_singular_vectors():
    from featgraph.learning.matrices.embedding import _directions

    rng = np.random.default_rng(0)
    z = rng.normal(size=(400, 64)) @ rng.normal(size=(64, 150)) + rng.normal(size=(400, 150)) / 10

    @dataclass
    class DenseRows:
        is_used: np.ndarray

        def transposed_times(self, y):
            return z.T @ y

        def gram_times(self, x):
            return z.T @ (z @ x)

    found = _directions(DenseRows(np.ones(len(z), bool)), rng)
    expected = np.linalg.svd(z)[2][:64]
    np.testing.assert_allclose(found @ found.T, expected.T @ expected, atol=1e-3)


def test_the_weights_equal_scikit_learns():
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(3, 2000))
    is_link = rng.random(2000) < expit([1, -2, 0] @ scores - 2)
    counts = np.linspace(0.2, 2, len(is_link))
    weights, intercept = stacking.stack(scores, is_link, counts, np.zeros(3))
    twin = LogisticRegression(C=1 / stacking.RIDGE, tol=1e-10).fit(scores.T, is_link, counts)
    np.testing.assert_allclose([*weights, intercept], [*twin.coef_[0], *twin.intercept_], atol=1e-4)


@pytest.mark.parametrize("density", [1e-2, 1e-7])
def test_the_intercept_is_recovered_from_a_sample_of_any_density(density):
    # With scores N(4, 2²) for links and N(0, 2²) otherwise, the log-odds are score − 2 + logit.
    rng = np.random.default_rng(1)
    is_link = np.arange(200_000) < 5_000
    found = stacking.calibrated_intercept(rng.normal(4 * is_link, 2), is_link, density)
    assert found == pytest.approx(np.log(density / (1 - density)) - 2, abs=0.06)


def test_the_weights_come_from_nodes_that_the_parts_did_not_see(monkeypatch):
    """Other links of the first held-out nodes change neither the cells nor the embedding."""
    seen, sample = [], blending.Blending._sample

    def spy(self, mix, held):
        seen.append((self.encoding.population.nodes[held], mix.terms.vectors, mix.trained.pairs))
        return sample(self, mix, held)

    monkeypatch.setattr(blending.Blending, "_sample", spy)
    monkeypatch.setattr(blending, "MOST_HOLD_OUTS", 1)
    graph = random_graph(200)
    db = graph.load("before.duckdb")
    db.fit(method="blend", keep_pairs=True)
    labels = [label for (label,) in rows(db, "SELECT label FROM _fg.node ORDER BY id")]
    held = [labels[node] for node in seen[0][0]]
    untouched = "SELECT count(*) FROM training_pairs WHERE NOT list_has_any([source, target], ?)"
    assert rows(db, untouched, held) == [(seen[0][2],)]
    links, changed = graph.links.copy(), [graph.nodes.index(node) for node in held]
    links[changed] = ~links[changed]
    Graph(links, graph.z).load("after.duckdb").fit(method="blend")
    assert (seen[0][1] == seen[1][1]).all()


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.slow
def test_it_generalises_between_rare_features_and_is_calibrated(seed):
    db = topic_graph(seed).load("g.duckdb")
    found = db.evaluate(method=["logistic", "blend"], folds=3, test_pairs="touching", seed=seed)
    logistic, blend = found.to_pylist()
    assert blend["aupr"] > logistic["aupr"] + 0.02
    assert 1 / 1.3 < blend["predicted_over_actual"] < 1.3


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.slow
def test_it_finds_nothing_in_random_links(seed):
    graph = topic_graph(seed)
    shuffled = Graph(graph.links, np.random.default_rng(seed).permutation(graph.z))
    db = shuffled.load("g.duckdb")
    [row] = db.evaluate(method="blend", folds=3, test_pairs="touching", seed=seed).to_pylist()
    assert row["aupr"] == pytest.approx(0.5, abs=0.025)
    assert row["predicted_over_actual"] == pytest.approx(1, abs=0.15)


def test_a_graph_without_self_loops_is_predicted_none():
    graph = topic_graph(0)
    db = graph.load("g.duckdb")
    db.fit(method="blend")
    assert sum(db.score([(node, node) for node in graph.nodes])["probability"].to_pylist()) < 2


def test_a_large_graph_is_trained_once_without_its_held_out_nodes(db, graph, monkeypatch):
    monkeypatch.setattr(blending, "SPARED_SHARE", 0.2)
    monkeypatch.setattr(blending, "ENOUGH_LINKS", 50)
    once, twice = (db.fit(method=name)["pairs"][0].as_py() for name in ("blend", "logistic"))
    assert 0.7 * twice < once < 0.9 * twice
    pairs = [("n1", node) for node in graph.nodes]
    close(db.score(pairs, "f-blend")["score"], all_scores(db, graph, "f-blend")[1])


def test_a_graph_too_small_to_hold_out_gives_the_logistic_model(empty, caplog):
    empty.load([("a", "b"), ("c", "b")], {"f": {"a": ["x"], "b": ["y"], "c": ["x", "y"]}})
    for method in ("logistic", "blend"):
        empty.fit(method=method, name=method)
    assert "too few links to hold any out" in caplog.text
    assert empty.score([("a", "c")], "blend") == empty.score([("a", "c")], "logistic")


@pytest.mark.parametrize("features", [np.ones((90, 1)), np.eye(90)], ids=["one", "own"])
@pytest.mark.slow
def test_features_that_say_nothing_give_the_density(graph, features):
    db = Graph(graph.links, features).load("g.duckdb")
    [row] = db.evaluate(method="blend", folds=3, test_pairs="touching").to_pylist()
    assert row["predicted_over_actual"] == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(("source", "target", "limit"), [(3, 8, 2), (3, 8, 999), (5, 5, 4)])
def test_why_sums_to_the_score(db, graph, source, target, limit):
    db.fit(method="blend", name="m")
    terms = db.why(f"n{source}", f"n{target}", limit=limit).to_pylist()
    total = sum(term["contribution"] for term in terms)
    close(total, all_scores(db, graph, "m")[source, target])
    assert total == pytest.approx(
        db.score([(f"n{source}", f"n{target}")])["score"][0].as_py(), 1e-10
    )
    listed = [abs(term["contribution"]) for term in terms if term["source_feature"]]
    assert listed == sorted(listed, reverse=True)
    assert len(listed) <= limit


def test_a_pruned_copy_and_a_twin_graph_keep_the_terms(db, graph, caplog):
    db.fit(method="blend", name="m")
    db.prune(0.2, name="few")
    twin = Database("twin.duckdb")
    twin.generate(like=db.path, model="m")
    query = "SELECT * EXCLUDE (model) FROM feature_terms WHERE model = ? ORDER BY ALL"
    assert rows(db, query, "m") == rows(db, query, "few") == rows(twin, query, "planted") != []
    assert len(rows(twin, "FROM edges")) == pytest.approx(graph.links.sum(), rel=0.2)
    close(db.score([("n1", "n2")], "few")["score"], all_scores(db, graph, "few")[1, 2])
    db.export("w.csv", "m")
    assert "feature_terms" in caplog.text
    db.drop("m")
    assert rows(db, "SELECT count(*) FROM _fg.feature_term") == [(14,)]


@pytest.mark.slow
def test_the_threads_of_the_linear_algebra_change_nothing():
    db = topic_graph(0).load("g.duckdb")
    pairs, scores = [(f"n{i}", f"n{i + 12}") for i in range(50)], []
    for threads in (1, 3):
        with threadpool_limits(threads):
            db.fit(method="blend", name="m", replace=True)
            assert {library["num_threads"] for library in threadpool_info()} == {threads}
        scores.append(db.score(pairs)["score"].to_pylist())
    assert scores[0] == scores[1]


def test_an_evaluation_says_once_that_blend_was_the_logistic_learner(caplog):
    db = random_graph(20).load("g.duckdb")
    blend, logistic = db.evaluate(method=["blend", "logistic"], folds=2)["aupr"].to_pylist()
    assert blend == logistic
    assert caplog.text.count("In one or more folds of 'f': The graph has too few links") == 1
