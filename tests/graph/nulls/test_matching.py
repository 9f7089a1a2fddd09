"""Degree-matched non-links, and the warnings about two-sided graphs."""

from collections import Counter

import numpy as np
import pytest
import realistic_graphs
from graphs import Graph, index, random_graph, rows, training_pairs
from marks import seeds
from twins import blocks, two_sided, with_strata

from featgraph.store.session import Session

TESTED = "SELECT fold, source, target, is_link FROM scores WHERE evaluation = 'e'"


def with_hubs(seed, undirected):
    rng = np.random.default_rng(seed)
    fame = rng.lognormal(0, 0.8, (2, 400))
    links = rng.random((400, 400)) < np.outer(*fame) * 3_000 / np.outer(*fame).sum()
    return Graph(
        links | links.T if undirected else links, np.eye(5)[np.arange(400) % 5], undirected
    )


def degrees(pairs, undirected):
    return Counter((not undirected and end, pair[end]) for pair in pairs for end in (0, 1))


@pytest.mark.parametrize("undirected", [False, True])
def test_non_links_are_distinct_and_have_the_degrees_of_the_links(undirected):
    graph = with_hubs(0, undirected)
    db = graph.load("g.duckdb")
    db.fit(name="m", non_links="degree", keep_pairs=True, passes=2)
    pairs = [p for p in training_pairs(db, "m") if p[0] <= p[1] or not undirected]
    passes = [pairs[: len(pairs) // 2], pairs[len(pairs) // 2 :]]
    assert passes[0] != passes[1]
    for one in passes:
        links, others = ([p[:2] for p in one if p[2] == kind] for kind in (True, False))
        assert not any(graph.links[pair] or pair[0] == pair[1] for pair in others)
        assert len(set(others)) == len(links)
        assert degrees(others, undirected) == degrees(links, undirected)
    assert rows(db, "SELECT non_link_kind FROM models") == [("degree",)]


@pytest.mark.parametrize(("undirected", "scope"), [(False, "within"), (True, "touching")])
def test_each_fold_is_matched_within_its_own_pairs(undirected, scope):
    graph = with_hubs(1, undirected)
    db = graph.load("g.duckdb")
    db.evaluate(method="homophily", name="e", folds=4, non_links="degree", test_pairs=scope)
    fold_of = dict(rows(db, "SELECT node, fold FROM folds"))
    for fold in range(4):
        own = [row[1:] for row in rows(db, TESTED) if row[0] == fold]
        inside = all if scope == "within" else any
        assert all(inside(fold_of[end] == fold for end in pair[:2]) for pair in own)
        assert all(graph.links[index(i), index(j)] == is_link for i, j, is_link in own)
        links, others = ([p for p in own if p[2] == kind] for kind in (True, False))
        assert degrees(others, undirected) == degrees(links, undirected)


def test_sources_meet_targets_in_proportion_to_their_degrees():
    graph = blocks(0, [[0.03, 0.001], [0.002, 0.01]], size=300)
    db = graph.load("g.duckdb")
    db.fit(name="m", non_links="degree", keep_pairs=True)
    i, j, y = np.array(training_pairs(db, "m")).T
    links, others = (np.histogram2d(i[y == kind] % 2, j[y == kind] % 2, 2)[0] for kind in (1, 0))
    expected = np.outer(links.sum(axis=1), links.sum(axis=0)) / links.sum()
    assert (abs(others - expected) < 3 * np.sqrt(expected)).all()


@pytest.mark.parametrize(("undirected", "control"), [(False, None), (True, None), (False, "s")])
def test_no_training_pair_depends_on_a_held_out_link(undirected, control, monkeypatch):
    from featgraph.graph.pairs.sequence import Pairs

    seen, batches = {}, Pairs.batches

    def spy(pairs, session, schedule, fold):
        found = list(batches(pairs, session, schedule, fold))
        seen[session.path.stem, fold] = np.hstack([np.array(batch) for batch in found]).tolist()
        return iter(found)

    monkeypatch.setattr(Pairs, "batches", spy)
    graph, design = with_hubs(2, undirected), {"method": "llama", "folds": 3, "non_links": "degree"}
    design |= {"features": "f", "control": control}
    db = with_strata(graph, np.arange(400) % 6, "before.duckdb")
    db.evaluate(**design)
    held_out = [index(node) for (node,) in rows(db, "SELECT node FROM folds WHERE fold = 1")]
    links, other = graph.links.copy(), random_graph(400, undirected=undirected, density=0.3).links
    links[held_out], links[:, held_out] = other[held_out], other[:, held_out]
    changed = Graph(links, graph.z, undirected)
    with_strata(changed, np.arange(400) % 6, "after.duckdb").evaluate(**design)
    assert seen["before", 1] == seen["after", 1]
    assert seen["before", 0] != seen["after", 0]


@pytest.mark.slow
def test_a_random_two_sided_graph_gives_chance_unless_the_sides_are_ignored(caplog):
    db = two_sided(0).load("g.duckdb")
    design = {"method": ["logistic", "popularity"], "folds": 4, "test_pairs": "touching"}
    matched = db.evaluate(non_links="degree", **design)
    assert matched["aupr"].to_pylist() == pytest.approx([0.5, 0.5], abs=0.015)
    assert matched["non_link_kind"].to_pylist() == ["degree"] * 2
    assert max(db.evaluate(**design)["aupr"].to_pylist()) < 0.55
    assert "hardly overlap" not in caplog.text
    assert min(db.evaluate(control="none", **design)["aupr"].to_pylist()) > 0.8
    db.fit(control="none")
    assert caplog.text.count("hardly overlap") == 2


@pytest.mark.parametrize("undirected", [False, True])
def test_two_sides_that_the_direction_does_not_mark_are_warned_of(undirected, caplog):
    graph = two_sided(0)
    db = Graph(graph.links | graph.links.T, graph.z, undirected).load("g.duckdb")
    db.fit(non_links="degree", control="none")
    db.fit(non_links="degree", name="controlled")
    assert caplog.text.count("do not all point from one side") == 1
    assert db.fit(method="lift")["cells"].to_pylist() == [0]


def test_a_tree_and_an_ordinary_graph_are_not_two_sided(db, caplog):
    db.fit(non_links="degree")
    links = np.zeros((200, 200), bool)
    links[np.arange(1, 200), np.arange(199) // 3] = True
    Graph(links | links.T, np.eye(4)[np.arange(200) % 4]).load("tree.duckdb").fit(method="lift")
    assert "two-sided" not in caplog.text


def matched(db, undirected=False):
    pairs = [p for p in training_pairs(db, "m") if p[0] <= p[1] or not undirected]
    return ([p[:2] for p in pairs if p[2] == kind] for kind in (True, False))


@pytest.mark.parametrize("undirected", [False, True])
def test_links_that_cannot_be_matched_are_left_out_and_counted(undirected, caplog):
    graph = with_hubs(3, undirected)
    graph.links[5:, 0] = True
    graph.links[0] |= graph.links[:, 0] & undirected
    db = graph.load("g.duckdb")
    summary = db.fit(name="m", non_links="degree", keep_pairs=True).to_pylist()[0]
    links, others = matched(db, undirected)
    assert all(graph.links[pair] for pair in links)
    assert not any(graph.links[pair] or pair[0] == pair[1] for pair in others)
    assert degrees(others, undirected) == degrees(links, undirected)
    assert 300 < (left_out := summary["links"] - len(links)) < 450
    assert f"Left out {left_out} links of {summary['links']:,}" in caplog.text


@pytest.mark.parametrize("undirected", [False, True])
def test_links_and_non_links_are_as_many_even_if_mending_stops_early(undirected, monkeypatch):
    monkeypatch.setattr("featgraph.graph.nulls.matching.LAST_ROUNDS", [])
    graph = random_graph(40, undirected=undirected, density=0.6)
    db = with_strata(graph, np.arange(40) % 2)
    db.fit("f", name="m", control="s", keep_pairs=True)
    links, others = matched(db, undirected)
    assert not any(graph.links[pair] or pair[0] == pair[1] for pair in others)
    assert len(links) == len(others) > 20


@pytest.mark.parametrize("undirected", [False, True])
def test_under_a_control_each_node_keeps_its_degrees_towards_each_stratum(undirected):
    graph, strata = with_hubs(4, undirected), np.arange(400) % 13 - 1
    db = with_strata(graph, strata)
    db.fit("f", name="m", control="s", keep_pairs=True)
    links, others = matched(db, undirected)

    def towards(pairs):
        ends = ((end, pair[end], strata[pair[1 - end]]) for pair in pairs for end in (0, 1))
        return Counter(one[undirected:] for one in ends)

    assert towards(links) == towards(others)
    assert len(links) > 0.8 * len(db.sql("FROM edges"))
    assert not any(graph.links[pair] for pair in others)
    assert rows(db, "SELECT non_link_kind FROM models") == [("degree",)]


@pytest.mark.parametrize("seed", seeds(10))
@pytest.mark.slow
def test_a_film_that_nearly_all_have_seen_gives_popularity_no_gain(seed):
    db = realistic_graphs.films(seed).load("g.duckdb")
    found = db.evaluate(
        "f", "popularity", "e", non_links="degree", test_pairs="touching", seed=seed
    )
    assert found["aupr"][0].as_py() == pytest.approx(0.5, abs=0.02)
    query = "SELECT sum(if(is_link, 1, -1)) FROM scores WHERE target = '3000'"
    assert rows(db, query) == [(0,)]


@pytest.mark.parametrize("method", ["llama", "logistic", "blend"])
def test_a_graph_that_cannot_be_matched_says_so(method, caplog):
    links = np.zeros((30, 30), bool)
    links[:10, 10:] = True
    db = Graph(links, np.eye(2)[np.arange(30) % 2]).load("g.duckdb")
    db.fit(method=method, non_links="degree")
    assert "Left out 200 links of 200" in caplog.text
    assert np.isfinite(db.score([("n1", "n2")])["score"][0].as_py())


def test_logistic_odds_among_matched_pairs_are_no_probability(db):
    db.fit(method="logistic", non_links="degree")
    assert db.score([("n1", "n2")]).column_names == ["source", "target", "score"]
    assert db.surprises()["explained_share"][0].as_py() > 0.5


def test_the_offers_of_a_round_grow_with_the_links_and_not_with_dense_strata(monkeypatch):
    """In each of 40 strata nearly half of the pairs are links, and so are of the first matches."""
    rng, stratum, offered = np.random.default_rng(0), np.arange(1_200) // 30, []
    links = (stratum[:, None] == stratum) & (rng.random((1_200, 1_200)) < 0.4)
    np.fill_diagonal(links, False)
    db = Graph(links, np.eye(5)[np.arange(1_200) % 5], False).load("g.duckdb")
    db.load(features={"stratum": {f"n{node}": [own] for node, own in enumerate(stratum.tolist())}})
    run = Session.run

    def counting(session, step, **values):
        run(session, step, **values)
        if step.endswith("matching.offer"):
            offered.append(
                session.connection.sql("SELECT count(*) FROM _work.made").fetchall()[0][0]
            )

    monkeypatch.setattr(Session, "run", counting)
    db.fit("f", control="stratum")
    assert offered[0] < 1.5 * links.sum()
    assert max(offered) < 8 * links.sum()
