"""Each question against a brute-force NumPy answer."""

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
from graphs import all_scores, close, index, random_graph, rows, stored_w

from featgraph import FeatgraphError


def test_why_sums_to_the_score(fitted):
    db, graph, z, w, intercept = fitted
    wide = np.argsort(-graph.z.sum(axis=1))
    for i, j, limit in [(wide[0], wide[1], 100), (wide[1], wide[0], 2), (13, 12, 5)]:
        terms = db.why(f"n{i}", f"n{j}", "m", limit=limit).to_pylist()
        close(sum(term["contribution"] for term in terms), all_scores(db, graph, "m")[i, j])
        cells = [term for term in terms if term["term"] == "cell"]
        assert len(cells) <= limit
        sizes = [abs(cell["contribution"]) for cell in cells]
        assert sizes == sorted(sizes, reverse=True)
        for cell in cells:
            h, k = index(cell["source_feature"]), index(cell["target_feature"])
            close(cell["contribution"], z[i, h] * w[h, k] * z[j, k])
        assert ("intercept" in [term["term"] for term in terms]) == bool(intercept)


@pytest.mark.parametrize("incoming", [False, True])
def test_predict(fitted, incoming):
    db, graph, *_ = fitted
    scores, links = all_scores(db, graph, "m"), graph.links
    scores, links = (scores.T, links.T) if incoming else (scores, links)
    node, other = links.sum(axis=1).argmax(), "source" if incoming else "target"
    missing = ~links[node] & (np.arange(90) != node)
    found = db.predict(f"n{node}", "m", incoming=incoming, limit=1000)
    ends = [index(label) for label in found[other].to_pylist()]
    assert sorted(ends) == np.flatnonzero(missing).tolist()
    close(found["score"], scores[node, ends])
    close(found["score"], np.sort(scores[node, missing])[::-1])
    assert db.predict(f"n{node}", "m", incoming=incoming, limit=7) == found[:7]
    features = [f"x{h}" for h in np.flatnonzero(graph.z[node])]
    new = db.predict(model="m", with_=features, incoming=incoming, limit=9)
    # The new node is like this one, and its pair with this one is no self-pair.
    scores[node, node] -= rows(db, "SELECT ifnull(self_weight, 0) FROM models")[0][0]
    close(new["score"], np.sort(scores[node])[::-1][:9])


def test_surprises(fitted, monkeypatch):
    monkeypatch.setattr("featgraph.store.session.BATCH_ROWS", 50)
    db, graph, _, _, intercept = fitted
    scores, found = all_scores(db, graph, "m"), db.surprises(model="m", limit=12)
    close(found["score"], np.sort(scores[graph.links])[:12])
    assert all(graph.links[index(r["source"]), index(r["target"])] for r in found.to_pylist())
    [(method,)], density = (
        rows(db, "SELECT method FROM models WHERE model = 'm'"),
        graph.links.mean(),
    )
    cells = np.outer(graph.z.sum(axis=1), graph.z.sum(axis=1))
    odds = np.log(density / (1 - density))
    bar = {"naive": cells * np.log(density), "logistic": odds, "blend": odds}.get(method, 0)
    assert found["explained_share"][0].as_py() == pytest.approx(
        (scores > bar)[graph.links].mean(), abs=0.01
    )
    assert ("probability" in found.column_names) == bool(intercept)
    node = graph.links.sum(axis=0).argmax()
    own = graph.links & ((np.arange(90) == node) | (np.arange(90) == node)[:, None])
    close(db.surprises(f"n{node}", "m", limit=99)["score"], np.sort(scores[own]))


def test_top_and_sums(fitted):
    db, graph, _, w, _ = fitted
    support, stored = graph.z.sum(axis=0), ~np.isnan(stored_w(db, "m", 14, np.nan))
    is_naive, common = w.max() <= 0, support >= 10
    among = stored & np.outer(common, common) & ~np.eye(14, dtype=bool)
    for sign in (1, -1):
        options = {"inhibiting": sign < 0, "min_nodes": 10, "limit": 6}
        found = db.top("m", diagonal=False, **options)
        close(
            found["weight"], sign * np.sort(sign * w[among & (is_naive | (sign * w > 0))])[::-1][:6]
        )
        for row in found.to_pylist():
            h, k = index(row["source_feature"]), index(row["target_feature"])
            assert (row["source_nodes"], row["target_nodes"]) == (support[h], support[k])
            close(row["weight"], w[h, k])
        for side, axis in (("out", 1), ("in", 0)):
            expected = sign * np.sort(sign * w.sum(axis=axis)[common])[::-1][:6]
            close(db.top("m", sums=side, **options)["weight_sum"], expected)
    for option, line, kept in (("from_", w[0], stored[0]), ("to", w[:, 0], stored[:, 0])):
        found = db.top("m", min_nodes=1, **{option: "x0"})
        close(found["weight"], np.sort(line[kept & (is_naive | (line > 0))])[::-1])


def test_naive_gives_the_floor_to_a_node_whose_features_were_all_left_out(db):
    db.load(features={"f": {"odd": ["rare"]}})
    db.fit(method="naive", name="m", min_nodes=2)
    assert db.score([("odd", "n1")])["score"].to_pylist() == [-50]
    assert rows(db, "SELECT link_score('m', 'n1', 'odd')") == [(-50,)]
    assert db.why("odd", "n1")["contribution"].to_pylist() == [-50]


def test_top_hides_rare_features_by_default_and_says_so(db, caplog):
    db.load(features={"f": {"n0": ["rare"], "n1": ["rarer"]}})
    db.fit()
    assert "rare" not in db.top(limit=999)["source_feature"].to_pylist()
    assert "at least 2 nodes" in caplog.text
    assert "rare" in db.top(limit=999, min_nodes=1)["source_feature"].to_pylist()


def test_score_keeps_order_and_repeats_and_reports_unknown_nodes(db, graph, caplog, monkeypatch):
    monkeypatch.setattr("featgraph.store.session.BATCH_ROWS", 2)
    db.fit(name="m")
    pairs = [("n9", "n1"), ("ghost", "n1"), ("n2", "n3"), ("n9", "n1"), ("n1", None)]
    scores, found = all_scores(db, graph, "m"), db.score(pairs)
    assert list(zip(found["source"].to_pylist(), found["target"].to_pylist(), strict=True)) == pairs
    expected = [scores[9, 1], None, scores[2, 3], scores[9, 1], None]
    assert found["score"].to_pylist() == pytest.approx(expected)
    assert "2 pairs with a missing or unknown node, such as 'ghost'" in caplog.text
    assert rows(db, "SELECT link_score('m', 'ghost', 'n1')") == [(None,)]
    assert len(db.score(pairs, output="scores.parquet")) == 0
    assert pq.read_table("scores.parquet") == found
    assert db.score([("ghost", "spirit")])["score"].to_pylist() == [None]


def test_predict_in_an_undirected_graph_skips_links_stored_either_way():
    graph = random_graph(undirected=True)
    db = graph.load("g.duckdb")
    db.fit()
    found = {index(label) for label in db.predict("n40", limit=99)["target"].to_pylist()}
    assert found == set(np.flatnonzero(~graph.links[40])) - {40}


def test_a_node_without_features_is_not_predicted_or_found_surprising(db, caplog):
    db.load([("bare", "n1")])
    db.fit(method="naive")
    assert "bare" not in db.predict("n2", limit=99)["target"].to_pylist()
    assert "bare" not in db.surprises(limit=9999)["source"].to_pylist()
    assert db.score([("bare", "n1")])["score"].to_pylist() == [0]
    assert "no feature to go by for 1 node" in caplog.text
    with pytest.raises(FeatgraphError, match="no feature that the model uses"):
        db.predict("bare")


@pytest.mark.parametrize("undirected", [False, True])
def test_info_agrees_with_networkx(undirected, monkeypatch):
    graph = random_graph(200, undirected=undirected, density=0.01)
    db = graph.load("g.duckdb")
    network = nx.from_numpy_array(graph.links, create_using=nx.Graph if undirected else nx.DiGraph)
    closeness = sum(nx.harmonic_centrality(network).values())
    whole, features = db.info(distance=True).to_pylist()
    assert whole["harmonic_distance"] == pytest.approx(200 * 199 / closeness)
    assert (whole["nodes"], whole["links"]) == (200, network.number_of_edges())
    degrees = network.degree if undirected else network.out_degree
    assert whole["mean_degree"] == pytest.approx(np.mean([degree for _, degree in degrees]))
    sizes = graph.z.sum(axis=1)
    found = [features[f"{name}_per_node"] for name in ("least", "mean", "most")]
    assert found == pytest.approx([sizes.min(), sizes.mean(), sizes.max()])
    monkeypatch.setattr("featgraph.questions.distance.WORK", 1)
    sampled = db.info(distance=True).to_pylist()[0]
    assert sampled["distance_sources"] == 64
    assert sampled["harmonic_distance"] == pytest.approx(whole["harmonic_distance"], rel=0.35)


def test_predict_says_when_more_nodes_tie_with_the_last(empty, caplog):
    groups = {f"n{i}": ["a" if i < 5 else "b"] for i in range(12)}
    empty.load([("n0", "n1"), ("n1", "n2"), ("n5", "n6")], {"f": groups})
    empty.fit(method="naive")
    empty.predict(with_=["a"], limit=5)
    assert "is shared" not in caplog.text
    empty.predict(with_=["a"], limit=3)
    assert "The last score is shared by 2 more nodes" in caplog.text
