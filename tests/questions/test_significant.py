"""Questions to models whose cells were tested, and to the latest of several models."""

import math
import shlex

import pyarrow.parquet
import pytest
from graphs import random_graph, rows
from twins import interactions, two_sided

from featgraph import Database


@pytest.fixture(params=["lift", "direct"])
def tested(request):
    db = random_graph(220).load("g.duckdb")
    db.fit(method=request.param, name="m")
    return db


@pytest.mark.parametrize("sign", [1, -1])
def test_top_lists_all_findings_by_the_nearer_end_of_their_intervals(tested, sign):
    listed, stored = (
        tested.top(inhibiting=sign < 0, limit=500).to_pylist(),
        interactions(tested, "m"),
    )
    assert len(listed) == sum(sign * weight > 0 for weight, *_ in stored.values()) > 2
    for row in listed:
        cell = int(row["source_feature"][1:]), int(row["target_feature"][1:])
        weight, error, *evidence = stored[cell]
        interval = [math.exp(weight + side * 1.959964 * error) for side in (0, -1, 1)]
        assert list(row.values())[7:10] == pytest.approx(interval)
        assert [row["q_value"], row["links"], row["expected"]] == evidence[:3]
    nearer = [row["low"] if sign > 0 else 1 / row["high"] for row in listed]
    assert nearer == sorted(nearer, reverse=True)
    assert nearer[-1] > 1


def test_the_view_has_the_cells_of_w_and_follows_the_model(tested):
    cells = "SELECT model, source_feature, target_feature, weight FROM {} ORDER BY ALL"
    before = interactions(tested, "m")
    tested.fit(name="plain")
    tested.prune(0.5, "half", "m")
    tested.prune(0.5, "m", "m", replace=True)
    assert rows(tested, cells.format("interactions")) == rows(
        tested, cells.format("weights WHERE model <> 'plain'")
    )
    assert (
        interactions(tested, "m").items() == interactions(tested, "half").items() < before.items()
    )
    tested.drop("m")
    tested.drop("half")
    assert rows(tested, "SELECT count(*) FROM _fg.interaction") == [(0,)]
    assert rows(tested, "SELECT count(*) FROM _fg.indirect_cell") == [(0,)]
    assert rows(tested, "FROM _fg.unstable_cell") == rows(tested, "FROM _fg.tested_cell") == []


def test_an_export_carries_the_evidence(tested):
    tested.export("w.parquet")
    exported, view = pyarrow.parquet.read_table("w.parquet"), tested.sql("FROM interactions")
    order = [(name, "ascending") for name in ("source_feature", "target_feature")]
    assert exported.sort_by(order) == view.drop_columns(["model", "total_weight"]).sort_by(order)


def test_later_links_make_the_findings_stale(tested, caplog):
    tested.load([("n1", "new")])
    assert len(tested.top())
    assert "is stale" in caplog.text


def test_a_union_tests_the_cells_between_its_sets():
    graph = random_graph(200, 8)
    sets = {name: graph.feature_table() for name in "ab"}
    db = Database("g.duckdb")
    db.load(graph.edge_table(), sets)
    db.fit("a+b", "lift", "alone")
    db.fit("a+b", "direct", "jointly")
    repeats = """SELECT DISTINCT count(*) FROM interactions WHERE model = ?
                 GROUP BY source_feature, target_feature"""
    # The two sets are copies, so each cell stands four times, and the joint fit needs one.
    assert (rows(db, repeats, "alone"), rows(db, repeats, "jointly")) == ([(4,)], [(1,)])


def test_when_nothing_is_significant_top_says_so(cli):
    two_sided(0).load("g.duckdb").fit(method="lift")
    outcome = cli("top", "g.duckdb", "--format=json", "--quiet")
    assert outcome.rows == []
    assert "Nothing is significant among 36 pairs" in outcome.err


def test_top_on_an_untested_model_names_the_command_that_tests(db, cli):
    db.fit()
    [note] = [line for line in cli("top", "g.duckdb").err.splitlines() if "popularity" in line]
    assert cli(*shlex.split(note.partition("run: featgraph ")[2])).status == 0
    outcome = cli("top", "g.duckdb")
    assert "Using the latest model, 'f-direct'" in outcome.err
    assert "popularity" not in outcome.err
    assert outcome.out.split()[2:8] == [
        "times_expected",
        "low",
        "high",
        "links",
        "expected",
        "q_value",
    ]


def test_every_question_takes_the_latest_model(db, caplog):
    db.fit(name="b")
    db.fit(name="a", method="naive")
    for ask in (
        db.top,
        db.surprises,
        lambda **m: db.why("n1", "n2", **m),
        lambda **m: db.predict("n1", **m),
    ):
        assert ask() == ask(model="a") != ask(model="b")
    assert caplog.text.count("Using the latest model, 'a'") == 4
