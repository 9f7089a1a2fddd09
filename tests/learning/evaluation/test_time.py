"""Folds that train on earlier nodes and test on the next ones."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from graphs import Graph, close, index, naive_w, random_graph, rows

from featgraph import Database, FeatgraphError
from featgraph.learning.evaluation.record import Record
from featgraph.learning.methods import registry

YEARS = 2000 + np.arange(90) * 7 % 9
SCORES = "SELECT method, fold, source, target, is_link, score FROM scores ORDER BY ALL"


def dated(graph, path="g.duckdb", years=YEARS):
    db = graph.load(path)
    db.load(nodes=pa.table({"node": graph.nodes[: len(years)], "year": years}))
    return db


def folds_of(db):
    return np.array([f for _, f in sorted((index(n), f) for _, n, f in rows(db, "FROM folds"))])


@pytest.mark.parametrize(("undirected", "scope"), [(False, None), (True, None), (False, "within")])
def test_each_fold_trains_on_the_past_and_tests_the_next_links(undirected, scope):
    graph = random_graph(undirected=undirected)
    db, options = dated(graph), {"test_pairs": scope} if scope else {}
    db.evaluate(method="naive", folds=2, folds_by="time", **options)
    assert rows(db, "SELECT test_pairs, folds_by FROM evaluations") == [
        (scope or "touching", "time")
    ]
    folds = folds_of(db)
    assert (folds == (YEARS - 2000) // 3 - 1).all()
    for fold in range(2):
        past = folds < fold
        w = naive_w(graph.links[np.ix_(past, past)], graph.z[past])
        region = np.maximum.outer(folds, folds) == fold
        region &= np.minimum.outer(folds, folds) == fold if scope else True
        tested = [
            (index(i), index(j), *rest) for _, f, i, j, *rest in rows(db, SCORES) if f == fold
        ]
        i, j, is_link, scores = map(np.array, zip(*tested, strict=True))
        links = graph.links & region & ~np.eye(len(folds), dtype=bool)
        assert is_link.sum() == (~is_link).sum() == (np.triu(links) if undirected else links).sum()
        assert region[i, j].all()
        assert (graph.links[i, j] == is_link).all()
        close(scores, (graph.z @ w @ graph.z.T)[i, j])


@pytest.mark.parametrize("non_links", ["uniform", "degree"])
@pytest.mark.slow
def test_the_future_changes_nothing(graph, non_links):
    late = YEARS >= 2006
    other = Graph(
        graph.links ^ (late[:, None] | late), np.where(late[:, None], graph.z[::-1], graph.z)
    )
    found = []
    for name, one in (("a.duckdb", graph), ("b.duckdb", other)):
        db = dated(one, name)
        db.evaluate(method=list(registry.by_name()), folds=2, folds_by="time", non_links=non_links)
        found.append([[row for row in rows(db, SCORES) if row[1] == fold] for fold in range(2)])
    (before, later), (changed, changed_later) = found
    assert [row[:-1] for row in before] == [row[:-1] for row in changed] != []
    # Features are numbered by their frequency in the whole file, which sets the order of sums.
    assert [row[-1] for row in before] == pytest.approx([row[-1] for row in changed], abs=2e-4)
    assert later != changed_later


def test_new_nodes_are_ranked_among_those_that_exist_by_then(graph):
    db = dated(Graph(graph.links, np.ones((90, 1))))
    db.evaluate(method="logistic", folds=2, folds_by="time", rank=True)
    found = rows(db, "SELECT recall_at_20 FROM fold_results ORDER BY fold")
    assert found == [(pytest.approx(20 / 59),), (pytest.approx(20 / 89),)]


def test_nodes_of_one_date_stay_together_and_undated_ones_are_left_out(graph, caplog):
    db = dated(graph, years=[1990] * 8 + [1991] * 7 + [1992] * 60 + [1993] * 5)
    db.evaluate(method="llama", folds_by="time")
    assert "Left out 10 nodes without a date" in caplog.text
    assert "4 dates, which make 3 folds" in caplog.text
    assert np.bincount(folds_of(db) + 1).tolist() == [8, 7, 60, 5]
    about = rows(db, "SELECT folds, nodes, links FROM evaluations")
    assert about == [(3, 80, graph.links[:80, :80].sum())]


def test_a_fold_with_no_earlier_link_has_no_aupr(graph, caplog):
    early = YEARS < 2003
    db = dated(Graph(graph.links & ~np.outer(early, early), graph.z))
    assert db.evaluate(method="llama", folds=2, folds_by="time")["folds"].to_pylist() == [1]
    assert "1 of 2 folds have no earlier link to train on" in caplog.text


def test_it_is_refused_without_dates_and_with_one_date(db, graph):
    with pytest.raises(FeatgraphError, match=r"none of them has one.*load --nodes FILE"):
        db.evaluate(folds_by="time")
    with pytest.raises(FeatgraphError, match="all of them have the same"):
        dated(graph, "one.duckdb", [2000] * 90).evaluate(folds_by="time")
    assert rows(db, "FROM _fg.evaluation") == []


@pytest.mark.slow
def test_it_resumes_and_goes_stale_with_the_dates(graph, monkeypatch, caplog):
    db, add, design = dated(graph), Record.add_folds, {"folds": 3, "folds_by": "time", "rank": True}

    def stop_at_the_second(record, session, results):
        if results[0].fold == 1:
            raise KeyboardInterrupt
        add(record, session, results)

    with monkeypatch.context() as patch:
        patch.setattr(Record, "add_folds", stop_at_the_second)
        with pytest.raises(KeyboardInterrupt):
            db.evaluate(**design)
    assert db.evaluate(**design) == dated(graph, "whole.duckdb").evaluate(**design)
    assert "3 of 9 fold results are stored" in caplog.text
    db.load(nodes=pa.table({"node": ["n0"], "year": [2020]}))
    assert rows(db, "SELECT stale FROM evaluations") == [(True,)]


def test_the_command_line_tells_the_default_test_pairs_from_named_ones(graph, cli):
    db = dated(graph)
    for extra in ([], ["--test-pairs", "within"]):
        assert cli("evaluate", db.path, "--folds-by", "time", "--folds", 1, *extra).status == 0
    assert rows(db, "SELECT test_pairs FROM evaluations ORDER BY 1") == [("touching",), ("within",)]


def test_only_a_change_of_dates_makes_it_stale(graph):
    db, nodes = dated(graph), pa.table({"node": graph.nodes, "year": YEARS})
    db.evaluate(method="naive", folds=1, folds_by="time")
    db.fit(order="natural")

    def stale_after(listing, **options):
        db.load(nodes=listing, **options)
        return rows(db, "SELECT evaluations.stale, models.stale FROM evaluations, models")[0]

    assert stale_after(nodes) == stale_after(nodes, replace=True) == (False, False)
    assert stale_after(nodes.append_column("name", nodes["node"])) == (False, False)
    assert stale_after(nodes[::-1], replace=True) == (False, True)
    assert stale_after(pa.table({"node": ["n0"], "year": [2001]})) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize("years", [YEARS, YEARS[::-1]], ids=["same", "changed"])
def test_evaluations_are_paired_only_if_they_saw_the_same_dates(graph, years):
    db, design = dated(graph), {"method": "logistic", "folds": 2, "folds_by": "time"}
    db.evaluate(name="analysis-uniform", **design)
    db.load(nodes=pa.table({"node": graph.nodes, "year": years}))
    db.evaluate(name="analysis-degree", non_links="degree", **design)
    db.report("r.html")
    assert Path("r.html").read_text().count("<pre>featgraph evaluate") == (
        2 if years is YEARS else 1
    )


@pytest.mark.parametrize("has_model", [False, True])
def test_a_report_says_that_no_fold_has_an_aupr(empty, has_model):
    years = pa.table({"node": range(60), "year": range(1950, 2010)})
    empty.load([(0, i) for i in range(1, 60)], {"f": {i: [f"x{i % 2}"] for i in range(60)}}, years)
    empty.evaluate(method="llama", folds=2, folds_by="time", non_links="degree")
    if has_model:
        empty.fit()
    empty.report("r.html")
    page = Path("r.html").read_text("utf-8")
    assert ("No fold of the evaluation" in page, "The matrix W" in page) == (True, has_model)


def dated_links(seed=0):
    """Nodes arrive in turn, and go on making links for years after. Some pairs link twice."""
    graph, rng = random_graph(150, 8, density=0.1), np.random.default_rng(seed)
    i, j = np.tile(np.nonzero(graph.links), 2)
    dates = 2000 + np.maximum(i, j) / 10 + rng.exponential(3, len(i))
    nodes = np.array(graph.nodes)
    return graph, pa.table({"source": nodes[i], "target": nodes[j], "date": dates})


@pytest.mark.parametrize("own_dates", [None, 1950, 2000, 2100])
def test_no_link_that_is_trained_on_is_later_than_one_that_is_tested(own_dates):
    graph, links = dated_links()
    nodes = own_dates and pa.table({"node": graph.nodes, "year": own_dates + np.arange(150) / 10})

    def evaluated(path, links):
        db = Database(path)
        db.load(links, {"f": graph.feature_table()}, nodes, date="date")
        db.evaluate(method="naive", name="e", folds=2, folds_by="time")
        return db

    db = evaluated("g.duckdb", links)
    first_dates = "SELECT source, target, min(date) AS date FROM edge_records GROUP BY ALL"
    folds = dict(rows(db, "SELECT node, fold FROM folds"))
    for fold in (0, 1):
        joined = f"scores JOIN ({first_dates}) USING (source, target)"
        query = f"SELECT source, target, score, date FROM {joined}"
        tested = rows(db, query + " WHERE is_link AND fold = ?", fold)
        earliest = min(date for *_, date in tested)
        is_earlier = np.array([folds.get(node, 9) < fold for node in graph.nodes])
        known = np.zeros(graph.links.shape)
        for source, target, date in rows(db, first_dates):
            known[index(source), index(target)] = date < earliest
        among = np.ix_(is_earlier, is_earlier)
        assert 0 < known[among].sum() < graph.links[among].sum()
        if own_dates != 2000:  # A period then starts with a link, which makes the training plain.
            w = naive_w(known[among], graph.z[is_earlier])
            plain = [graph.z[index(s)] @ w @ graph.z[index(t)] for s, t, *_ in tested]
            np.testing.assert_allclose([score for _, _, score, _ in tested], plain, rtol=1e-5)
    old = [node for node, fold in folds.items() if fold < 1]
    late = pa.table({"source": old[:40], "target": old[1:41], "date": [earliest + 0.001] * 40})
    more = evaluated("more.duckdb", pa.concat_tables([links, late]))
    query = "SELECT source, target, score FROM scores WHERE is_link ORDER BY ALL"
    assert rows(more, query) == rows(db, query)
