"""What --control takes, how it cuts the nodes, and what it refuses."""

import numpy as np
import pytest
from graphs import random_graph, rows
from twins import interactions, lift, mixing, with_strata

from featgraph.errors import FeatgraphError, UsageError
from featgraph.graph.strata import Cuts


def test_many_dates_are_cut_finely_by_nodes_and_by_span():
    dates = 2020 - np.random.default_rng(0).exponential(8, 10_000).round(2)
    codes = Cuts.of(*np.unique(dates, return_counts=True)).periods(dates).astype(int)
    assert (np.diff(codes[np.argsort(dates)]) >= 0).all()
    assert 50 <= codes.max() + 1 == len(np.unique(codes)) < 100
    assert np.bincount(codes).max() < 1.1 * 10_000 / 50
    assert max(np.ptp(dates[codes == code]) for code in codes[:500]) <= np.ptp(dates) / 25


def test_controls_cross_and_nodes_without_a_value_are_a_stratum(caplog):
    graph, nodes = random_graph(200, 6), np.arange(200)
    db = with_strata(graph, nodes % 3 - 1)
    db.load(nodes=[(f"n{i}", 2000 + i % 2) for i in range(170)])
    db.fit("f", "lift", "m", control=["s", "date", "s"])
    expected = lift(graph, nodes % 3 + 3 * np.where(nodes < 170, nodes % 2, 2))[1]
    assert {cell: row[1] for cell, row in mixing(db, "m").items()} == pytest.approx(
        dict(np.ndenumerate(expected))
    )
    said = (
        "the dates (a stratum for each of 2 values, and one for the 30 nodes without) and "
        "'s' (a stratum for each of 2 values, and one for the 67 nodes without), "
        "which cross in 9 strata"
    )
    assert db.info()["control"].to_pylist() == [None, None, None, "date, s"]
    assert f"Controlling for {said}." in caplog.messages
    assert rows(db, "SELECT strata, settings ->> 'control' FROM models") == [(said, '["date","s"]')]


@pytest.mark.parametrize("method", ["lift", "direct", "llama"])
def test_the_order_of_the_files_changes_nothing(method, empty):
    graph, strata = random_graph(120, 6), [(f"n{i}", f"s{i % 4}") for i in range(120)]
    found = []
    for step in (1, -1):
        sets = {"f": graph.feature_table()[::step], "s": strata[::step]}
        db = type(empty)(f"{step}.duckdb")
        db.load(graph.edge_table()[::step], sets)
        db.fit("f", method, "m", control="s")
        found.append((rows(db, "FROM weights ORDER BY ALL"), interactions(db, "m")))
    assert found[0] == found[1]
    assert found[0][0]


def test_a_model_goes_stale_with_its_control_alone(graph):
    db = with_strata(graph, np.arange(90) % 2)
    db.load(nodes=[(node, 2000 + i % 2) for i, node in enumerate(graph.nodes)])
    for name in ("none", "s", "date"):
        db.fit("f", "lift", name, control=["none", name])
    db.evaluate("f", "naive", folds=2, control="date")
    stale = "SELECT model FROM models WHERE stale UNION SELECT 'e' FROM evaluations WHERE stale"
    db.load(features={"s": [(node, "one") for node in graph.nodes[:9]]}, replace=True)
    assert rows(db, stale) == [("s",)]
    db.load(nodes=[("n0", 1990)])
    assert sorted(rows(db, stale)) == [("date",), ("e",), ("s",)]


def test_a_set_named_date_is_the_control_where_nodes_have_no_dates(db, graph):
    db.load(features={"date": [(node, i % 2) for i, node in enumerate(graph.nodes)]})
    db.fit("f", "lift", control="date")
    assert rows(db, "SELECT strata FROM models") == [("'date' (a stratum for each of 2 values)",)]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"control": "f"}, FeatgraphError, r"node 'n\d+' has \d in 'f'. Load a set with one"),
        ({"control": "date"}, FeatgraphError, "needs nodes with different dates.*load --nodes"),
        ({"control": "dates"}, FeatgraphError, "no feature set 'dates'. Nearest: 'date'"),
        ({"control": "s+f"}, FeatgraphError, "give --control for each"),
        ({"control": "period"}, FeatgraphError, "needs links with different dates.*load --date"),
        ({"control": "s", "non_links": "uniform"}, UsageError, "needs --non-links degree"),
    ],
)
def test_what_cannot_be_a_control_is_refused(graph, options, error, words):
    db = with_strata(graph, np.arange(90) % 2)
    for command in (db.fit, db.evaluate):
        with pytest.raises(error, match=words):
            command("f", **options)
    assert len(db.info()) == 3


def test_the_command_line_takes_a_control_to_mean_matched_non_links(graph, cli):
    with_strata(graph, np.arange(90) % 2)
    words = ["evaluate", "g.duckdb", "--features=f", "--method=naive", "--folds=2", "--control=s"]
    assert cli(*words, "--format=json").rows[0]["non_link_kind"] == "degree"
    assert cli(*words, "--non-links=uniform").status == 2
    assert "trains on no pairs" in cli("fit", *words[1:4], "--control=s").err


@pytest.mark.parametrize("method", ["lift", "direct"])
def test_strata_that_leave_too_little_to_test_say_so(graph, method, caplog):
    db = with_strata(graph, np.arange(90) // 2)
    db.fit("f", method, "fine", control="s")
    assert "The strata leave little to test: only" in caplog.text
    db.load(features={"t": [(node, i % 3) for i, node in enumerate(graph.nodes)]})
    db.fit("t", method, "itself", control="t")
    assert "the control leaves nothing to test" in caplog.text
    caplog.clear()
    db.fit("f", method, "coarse", control="t")
    assert "to test" not in caplog.text


@pytest.mark.slow
def test_folds_in_time_take_a_control(graph):
    db = with_strata(graph, np.arange(90) % 2)
    db.load(nodes=[(node, 2000 + i // 30) for i, node in enumerate(graph.nodes)])
    db.evaluate("f", ["llama", "lift"], folds=2, folds_by="time", control=["date", "s"])
    query = """SELECT sum(if(is_link, 1, -1)) AS surplus FROM scores
               GROUP BY method, fold, source, target[2:]::INT // 30, target[2:]::INT % 2"""
    assert set(rows(db, query)) == {(0,)}
