"""Listing every tested cell, and the cells of one set of a union."""

import shlex

import numpy as np
import pytest
from graphs import index, random_graph, rows
from twins import mixing, with_strata

from featgraph.errors import FeatgraphError, UsageError


def test_all_cells_are_listed_by_p_value_with_no_limit_unless_one_is_given(db, cli):
    db.fit(method="lift", name="m")
    listed, stored = cli("top", "g.duckdb", "--all", "--format=json").rows, mixing(db, "m")
    assert len(listed) == len(stored) == 100
    assert [row["p_value"] for row in listed] == sorted(row[4] for row in stored.values())
    for row in listed:
        links, _, weight, error, *_ = stored[
            index(row["source_feature"]), index(row["target_feature"])
        ]
        interval = np.exp(weight + 1.959964 * error * np.array([0, -1, 1]))
        assert list(row.values())[7:11] == pytest.approx([*interval, links])
    assert list(listed[0]) == [*db.top().column_names, "p_value"]
    assert len(cli("top", "g.duckdb", "--all", "--limit=20", "--format=json").rows) == 20
    assert len(db.top(all=True, limit=20)) == 20
    assert len(db.top(all=True, to="x1", diagonal=False)) == 9
    assert len(db.top(all=True, inhibiting=True)) == sum(a < b for a, b, *_ in stored.values())
    with pytest.raises(UsageError, match="--all"):
        db.top(all=True, sums="in")


@pytest.mark.parametrize(("undirected", "control"), [(False, "s"), (True, None)])
def test_a_large_model_tests_the_cells_of_a_feature_again(undirected, control, monkeypatch):
    db = with_strata(random_graph(150, undirected=undirected), np.arange(150) % 3)
    db.fit("f", "lift", "whole", control=control)
    questions = [{"from_": "x2"}, {"to": "x2"}, {"from_": "x5", "to": "x1"}]
    answers = [db.top(all=True, **question).to_pylist() for question in questions]
    monkeypatch.setattr("featgraph.learning.methods.testing.MOST_KEPT_CELLS", 20)
    db.fit("f", "lift", "m", control=control)
    assert mixing(db, "m") == {c: row for c, row in mixing(db, "whole").items() if row[-1] <= 0.05}
    for question, answer in zip(questions, answers, strict=True):
        for row, stored in zip(db.top(all=True, **question).to_pylist(), answer, strict=True):
            q = stored.pop("q_value")
            assert row.pop("q_value") == (q if q <= 0.05 else None)
            assert row == pytest.approx(stored)
    with pytest.raises(FeatgraphError, match="Add --from or --to"):
        db.top(all=True)
    db.load([("n1", "new")])
    with pytest.raises(FeatgraphError, match="data have changed"):
        db.top(all=True, to="x2")


def test_a_model_without_its_tests_names_the_command_that_gives_them(db, cli):
    db.fit(method="lift", name="alone")
    db.prune(0.5, "pruned")
    db.fit(name="learned")
    for name in ("pruned", "learned"):
        advice = cli("top", "g.duckdb", "--all", "--model", name).err.partition("run: featgraph ")[
            2
        ]
        assert cli(*shlex.split(advice)).status == 0
        assert len(db.top(all=True)) == 100
    assert rows(db, "FROM mixing WHERE model IN ('pruned', 'learned')") == []


@pytest.mark.parametrize(
    ("method", "options"), [("llama", {}), ("lift", {}), ("lift", {"all": True})]
)
def test_top_can_keep_to_one_set_of_a_union(db, graph, method, options):
    db.load(features={"g": graph.feature_table()})
    db.fit("f+g", method)
    everything = db.top(limit=999, **options).to_pylist()
    own = [row for row in everything if row["source_set"] == row["target_set"] == "g"]
    assert db.top(features="g", limit=999, **options).to_pylist() == own != []
    name = own[0]["source_feature"]
    listed = db.top(features="g", from_=name, limit=999, **options).to_pylist()
    assert listed == [row for row in own if row["source_feature"] == name]
    assert set(db.top(features="g", sums="in")["feature_set"].to_pylist()) == {"g"}
    with pytest.raises(FeatgraphError, match=r"no set 'h'. Give --features one of 'f', 'g'"):
        db.top(features="h")


def test_top_says_what_the_factor_of_a_joint_fit_is_before_the_table(db, cli):
    db.fit(method="direct")
    assert "not links / expected here. It is the factor" in cli("top", "g.duckdb").err
    db.fit(method="lift")
    assert "not links / expected" not in cli("top", "g.duckdb").err
