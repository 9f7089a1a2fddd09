"""Changing a graph under its results."""

import pytest
from graphs import rows

from featgraph import FeatgraphError


def test_a_load_that_fails_at_its_last_input_adds_nothing(db):
    before = db.info()
    with pytest.raises(FeatgraphError, match="real numbers"):
        db.load([("new", "n1")], {"g": {"new": ["a"]}, "h": {"new": [0.5]}})
    assert db.info() == before


def test_results_turn_stale_only_when_their_own_data_changes(db, graph, caplog):
    def stale():
        query = """SELECT model FROM models WHERE stale
                   UNION SELECT evaluation FROM explainability WHERE stale"""
        return {name for (name,) in rows(db, query)}

    db.load(features={"g": {f"n{i}": ["a"] for i in range(90)}})
    db.fit("f", name="on f")
    db.fit("g", name="on g")
    db.fit("g", name="in order", order="natural")
    db.evaluate("f", "naive", "e", folds=2)
    db.load(graph.edge_table(), {"f": graph.feature_table(), "other": {"n1": ["a"]}})
    assert stale() == set()
    db.load(nodes=[("n5",)])
    assert stale() == {"in order"}
    weights = rows(db, "FROM weights ORDER BY ALL")
    db.load(features={"f": {"n1": ["x1", "new"]}}, replace=True)
    assert stale() == {"in order", "on f", "e"}
    db.load([("n1", "n2")], replace=True)
    assert stale() == {"in order", "on f", "e", "on g"}
    assert rows(db, "FROM weights ORDER BY ALL") == weights
    caplog.clear()
    db.top("on g")
    assert "is stale" in caplog.text


def test_replace_retires_nodes_and_a_later_load_brings_them_back(empty):
    empty.load([("a", "b")])
    empty.load([("b", "c"), ("c", "b")], replace=True, undirected=True)
    assert rows(empty, "SELECT node FROM nodes ORDER BY 1") == [("b",), ("c",)]
    empty.load([("a", "c"), ("c", "b")])
    assert len(rows(empty, "FROM nodes")) == 3
    assert len(rows(empty, "FROM edges")) == 2


def test_direction_is_not_changed_under_existing_links(db):
    with pytest.raises(FeatgraphError, match="holds directed links"):
        db.load([("a", "b")], undirected=True)
