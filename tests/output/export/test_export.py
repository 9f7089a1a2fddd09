"""Exports."""

import csv
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from awkward import SET
from graphs import index, rows, stored_w
from scipy import io as scipy_io

from featgraph import FeatgraphError


@pytest.mark.parametrize("method", ["naive", "logistic"])
def test_every_export_of_w_holds_the_stored_cells(db, method):
    db.fit(method=method, name="m")
    w = stored_w(db, "m", 14)
    for name, read in (("w.parquet", pq.read_table), ("w.csv", pyarrow.csv.read_csv)):
        db.export(name)
        found = np.zeros((14, 14))
        for row in read(name).to_pylist():
            found[index(row["source_feature"]), index(row["target_feature"])] = row["weight"]
        np.testing.assert_allclose(found, w, rtol=1e-6)
    db.export("w.mtx")
    for matrix, labels in (
        db.to_scipy(),
        (scipy_io.mmread("w.mtx"), pyarrow.csv.read_csv("w.labels.csv")),
    ):
        order = [index(label) for label in labels["feature"].to_pylist()]
        np.testing.assert_allclose(matrix.toarray(), w[np.ix_(order, order)], rtol=1e-6)


def test_graphml_has_the_strongest_cells(awkward):
    awkward.export("w.graphml", limit=30, min_nodes=1)
    network = nx.read_graphml("w.graphml")
    label = nx.get_node_attributes(network, "label")
    found = {(label[a], label[b], w) for a, b, w in network.edges(data="signed_weight")}
    query = """SELECT source_feature, target_feature, weight FROM weights
               ORDER BY abs(weight) DESC LIMIT 30"""
    assert found == set(rows(awkward, query))
    assert min(weight for *_, weight in network.edges(data="weight")) > 0


def test_csv_of_w_runs_no_formula_unless_verbatim(empty):
    names = ["=1+1", "+x", "@x", "-x", "-1+2", "\tx", "-1", "a=b"]
    empty.load([("a", "b")], {"f": {"a": names, "b": names}})
    empty.fit(method="naive")
    for verbatim, expected in ((False, [*(f"'{n}" for n in names[:6]), *names[6:]]), (True, names)):
        empty.export("w.csv", verbatim=verbatim)
        with Path("w.csv").open() as file:
            assert {row["target_feature"] for row in csv.DictReader(file)} == set(expected)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_load_reads_back_an_exported_graph(awkward, empty, suffix):
    awkward.export(f"e.{suffix}", edges=True)
    awkward.export(f"f.{suffix}", features=SET)
    awkward.export(f"n.{suffix}", nodes=True)
    empty.load(f"e.{suffix}", {SET: f"f.{suffix}"}, f"n.{suffix}")
    for view in ("(SELECT node, name FROM nodes)", "edges", "node_features"):
        assert rows(empty, f"FROM {view} ORDER BY ALL") == rows(
            awkward, f"FROM {view} ORDER BY ALL"
        )


def test_an_output_never_overwrites_a_database(db):
    Path("precious.csv").write_bytes(db.path.read_bytes())
    with pytest.raises(FeatgraphError, match="a database"):
        db.export("precious.csv", edges=True)
