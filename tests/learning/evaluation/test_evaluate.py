"""Folds, test pairs and scores."""

import logging
import math
from collections import Counter

import hard_graphs
import numpy as np
import pytest
from graphs import encode, index, naive_w, random_graph, rows
from sklearn.metrics import precision_recall_curve

from featgraph import Database, FeatgraphError


def folds_of(db):
    fold = np.zeros(90, int)
    for node, number in rows(db, "SELECT node, fold FROM folds"):
        fold[index(node)] = number
    return fold


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("test_pairs", ["within", "touching"])
def test_test_pairs_and_scores_equal_brute_force(test_pairs, undirected):
    graph = random_graph(undirected=undirected, density=0.06)
    db = graph.load("g.duckdb")
    db.evaluate(method=["naive", "homophily"], folds=4, test_pairs=test_pairs, smoothing="add-one")
    fold = folds_of(db)
    assert sorted(Counter(fold).values()) == [22, 22, 23, 23]
    for number in range(4):
        held, train = fold == number, fold != number
        region = (np.logical_and if test_pairs == "within" else np.logical_or)(held[:, None], held)
        z = encode(graph.z, "tf-idf", training=train)
        w = naive_w(graph.links[np.ix_(train, train)], graph.z[train], "add-one")
        tested = []
        for method, expected in (("naive", graph.z @ w @ graph.z.T), ("homophily", z @ z.T)):
            query = (
                "SELECT source, target, is_link, score FROM scores WHERE method = ? AND fold = ?"
            )
            found = {(index(i), index(j)): r for i, j, *r in rows(db, query, method, number)}
            for pair, (is_link, score) in found.items():
                assert region[pair]
                assert pair[0] != pair[1]
                assert is_link == graph.links[pair]
                assert score == pytest.approx(expected[pair], rel=1e-5)
            links = graph.links & region & ~np.eye(len(fold), dtype=bool)
            distinct = {frozenset(pair) if undirected else pair for pair in found}
            assert (
                len(distinct) == len(found) == 2 * (np.triu(links) if undirected else links).sum()
            )
            assert sum(is_link for is_link, _ in found.values()) == len(found) / 2
            tested.append(set(found))
        assert tested[0] == tested[1]


def test_the_views_agree_with_scikit_learn_and_each_other(db, graph):
    noise = {f"n{i}": [f"c{i % 3}"] for i in range(90)}
    db.load(features={"noise": noise})
    result = db.evaluate(folds=3).to_pylist()
    assert [(row["feature_set"], row["method"]) for row in result] == [
        (name, method) for name in ("f", "noise") for method in ("llama", "naive", "logistic")
    ]
    where = "WHERE feature_set = 'f' AND method = 'llama' AND fold = 1"
    labels, scores = zip(*rows(db, f"SELECT is_link, score FROM scores {where}"), strict=True)
    precision, recall, thresholds = precision_recall_curve(labels, scores)
    curve = rows(db, f"SELECT threshold, recall, precision FROM pr_curves {where} ORDER BY 1")
    np.testing.assert_allclose(curve, np.c_[thresholds, recall[:-1], precision[:-1]])
    query = "SELECT aupr FROM fold_results WHERE feature_set = ? AND method = 'llama' ORDER BY fold"
    own, other = (np.ravel(rows(db, query, name)) for name in ("f", "noise"))
    assert (result[0]["aupr"], result[0]["aupr_std"]) == pytest.approx(
        (own.mean(), own.std(ddof=1))
    )
    query = """SELECT difference, difference_std, folds_ahead FROM comparisons
               WHERE feature_set = 'f' AND method = 'llama'"""
    assert rows(db, query) == [pytest.approx(((own - other).mean(), (own - other).std(ddof=1), 3))]


def test_nodes_need_a_feature_in_every_compared_set(db, caplog):
    db.load(features={"half": {f"n{i}": ["a"] for i in range(60)}})
    db.evaluate(["f", "half"], "naive", "both", folds=2)
    assert "Left out 30 nodes of 90" in caplog.text
    db.evaluate("f+half", "naive", "union", folds=2)
    query = "SELECT evaluation, count(*) FROM folds GROUP BY 1 ORDER BY 1"
    assert rows(db, query) == [("both", 60), ("union", 90)]


def test_a_fold_without_test_links_has_no_aupr(db, caplog):
    [result] = db.evaluate(method="homophily", folds=30).to_pylist()
    folds = rows(db, "SELECT test_links, aupr FROM fold_results")
    measured = [aupr for links, aupr in folds if aupr is not None]
    assert all(aupr is None for links, aupr in folds if links == 0)
    assert len(folds) == 30 > len(measured) == result["folds"]
    assert result["aupr"] == pytest.approx(np.mean(measured))
    assert "have no test link" in caplog.text
    assert "--test-pairs touching" in caplog.text


def test_more_folds_than_nodes(db):
    with pytest.raises(FeatgraphError, match=r"more folds \(91\) than nodes"):
        db.evaluate(folds=91)


def test_pruned_scores_use_the_largest_cells(db, graph):
    result = db.evaluate(method="naive", folds=2, keep=[0.25, 0.5])
    assert result["keep"].to_pylist() == [1, 0.5, 0.25]
    train = folds_of(db) != 0
    w = naive_w(graph.links[np.ix_(train, train)], graph.z[train])
    cut = np.sort(w.ravel())[-math.ceil((w > -50).sum() / 4)]
    low, high = (graph.z @ np.where(kept, w, -50) @ graph.z.T for kept in (w > cut, w >= cut))
    found = rows(db, "SELECT source, target, score FROM scores WHERE fold = 0 AND keep = 0.25")
    assert found
    for i, j, score in found:
        assert low[index(i), index(j)] - 1e-4 <= score <= high[index(i), index(j)] + 1e-4


def test_a_quiet_database_keeps_a_stricter_log_level(db, caplog):
    quiet = Database(db.path, quiet=True)
    quiet.evaluate(name="warned")
    assert "too few to trust" in caplog.text
    caplog.clear()
    logging.getLogger("featgraph").setLevel("ERROR")
    quiet.evaluate(name="silent")
    assert not caplog.records


def test_shares_can_be_given_as_an_iterator(db):
    result = db.evaluate(method="naive", folds=2, keep=iter([0.25, 0.5]))
    assert result["keep"].to_pylist() == [1, 0.5, 0.25]


def test_keeping_missing_values_judges_a_set_as_if_it_were_alone(db, graph):
    db.load(features={"few": [(node, f"y{i % 2}") for i, node in enumerate(graph.nodes[:30])]})
    design = {"method": ["llama", "naive"], "folds": 2, "test_pairs": "touching"}
    alone = db.evaluate("f", name="alone", **design)
    both = db.evaluate(name="both", keep_missing=True, **design)
    db.evaluate(name="shrunk", **design)
    assert both["aupr"][:2] == alone["aupr"]
    assert rows(db, "SELECT nodes FROM evaluations ORDER BY evaluation") == [(90,), (90,), (30,)]
    lacking = """
        SELECT DISTINCT score FROM scores WHERE feature_set = 'few' AND method = 'naive'
        AND source NOT IN (SELECT node FROM node_features WHERE feature_set = 'few')"""
    assert rows(db, lacking) == [(-50,)]


@pytest.mark.parametrize("non_links", ["uniform", "degree"])
def test_self_loops_are_no_test_pairs_and_explain_nothing(non_links):
    db = hard_graphs.self_loops(0, 0.5).load("g.duckdb")
    found = db.evaluate("f", "homophily", folds=3, test_pairs="touching", non_links=non_links)
    assert found["aupr"][0].as_py() == pytest.approx(0.5, abs=0.02)
    assert rows(db, "FROM scores WHERE source = target") == []
    assert rows(db, "FROM fold_results WHERE test_links <> test_non_links") == []
