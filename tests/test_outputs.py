"""Exports and the report, and users' names in every output."""

import csv
import html
import io
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from graphs import index, random_graph, rows, stored_w
from scipy import io as scipy_io

from featgraph import Database, FeatgraphError
from featgraph.report.evidence import Evidence, certainty
from featgraph.report.figures import cluster_order
from featgraph.store.connect import open_session

NAMES = ["<b>x</b>", "[red]", "$a_b$", "=1+1", "O'Neil", "数学", "Теория", ":smile:", 'a,"b"']
SET, MODEL = "[bold]'; DROP--", "</title>{{ 7 }}"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """Nodes and features that both have the awkward names."""
    graph = random_graph(60, len(NAMES), density=0.2)
    nodes = [*NAMES, *graph.nodes[len(NAMES) :]]
    db = Database(tmp_path_factory.mktemp("awkward") / "it's [g].duckdb")
    features = [(nodes[i], NAMES[h]) for i, h in np.argwhere(graph.z)]
    db.load([(nodes[i], nodes[j]) for i, j in np.argwhere(graph.links)], {SET: features})
    db.fit(name=MODEL)
    db.evaluate(folds=2, method="llama")
    return db


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_names_come_out_of_commands_as_typed(awkward, cli, form):
    for command in (
        ["top", awkward.path, "--min-nodes=1", "--limit=99"],
        ["surprises", awkward.path, "--limit=9999"],
        ["predict", awkward.path, "--with", "=1+1", "--limit=99"],
        ["sql", awkward.path, "SELECT node FROM nodes"],
    ):
        outcome = cli(*command, "--format", form)
        if form == "table":
            assert all(name in outcome.out for name in NAMES)
        else:
            found = outcome.rows if form == "json" else csv.DictReader(io.StringIO(outcome.out))
            assert {cell for row in found for cell in row.values()} >= set(NAMES)


def test_names_in_messages_are_not_markup_and_cannot_steer_a_terminal(awkward, cli):
    assert "no node '[/red]\\x1b[2J'" in cli("predict", awkward.path, "[/red]\x1b[2J").err
    assert SET in cli("info", awkward.path).out


def test_the_report_shows_names_as_text_and_needs_nothing_else(awkward):
    files = awkward.report("r.html", figures="figures")["file"].to_pylist()
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<b>x</b>" not in page
    assert page.count("</title>") == 1
    assert all(name in html.unescape(page) for name in [*NAMES, SET, MODEL])
    assert not re.search(r"<script|https?:|(src|href)=\"(?!#|data:)|@import", page)
    drawn = {element.text for element in ElementTree.parse(files[-1]).iterfind(".//{*}text")}
    assert drawn >= set(NAMES)
    awkward.report("r.html", figures="figures", figure_format="png")
    assert Path("figures/heat-map.png").read_bytes().startswith(b"\x89PNG")


def test_the_reports_commands_reproduce_its_results(db, cli):
    db.fit(name="m", normalize="both", norm=1, average=True, min_nodes=9, seed=4)
    db.evaluate(
        method=["logistic", "naive"], name="e", folds=3, smoothing="add-one", keep=0.5, seed=2
    )
    db.report("r.html")
    queries = ["FROM weights ORDER BY ALL", "FROM explainability ORDER BY ALL"]
    before = [rows(db, query) for query in queries]
    db.drop(model="m")
    db.drop(evaluation="e")
    for command in re.findall(r"<pre>featgraph (.*?)</pre>", Path("r.html").read_text("utf-8")):
        assert cli(*shlex.split(html.unescape(command))).status == 0
    assert [rows(db, query) for query in queries] == before


def test_the_reports_curves_have_the_evaluations_area(db):
    db.evaluate(method=["naive", "llama"], name="e", folds=2, test_pairs="touching")
    with open_session(db.path, "read", {}) as session:
        evidence = Evidence.read(session, "e")
        for row in evidence.rows:
            areas = [np.trapezoid(p, r) + p[0] * r[0] for r, p in evidence.curves(session, row)]
            assert np.mean(areas) == pytest.approx(row["aupr"], abs=0.003)


def test_certainty_grows_with_the_difference_and_the_folds():
    assert [certainty(d, 0.02, 10) for d in (0.01, 0.025, 0.1)] == ["noise", "likely", "clear"]
    assert certainty(0.025, 0.02, 3) == certainty(0.5, None, 1) == "noise"


def test_clustering_puts_like_features_together():
    group = np.array([0, 1, 2, 0, 1, 2, 0, 1, 2])
    w = (group[:, None] == group) + np.random.default_rng(0).normal(0, 0.1, (9, 9))
    order = cluster_order(w)
    assert sorted(order) == list(range(9))
    assert np.count_nonzero(np.diff(group[order])) == 2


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


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_load_reads_back_an_exported_graph(awkward, empty, suffix):
    awkward.export(f"e.{suffix}", edges=True)
    awkward.export(f"f.{suffix}", features=SET)
    awkward.export(f"n.{suffix}", nodes=True)
    empty.load(f"e.{suffix}", {SET: f"f.{suffix}"}, f"n.{suffix}")
    for view in ("nodes", "edges", "node_features"):
        assert rows(empty, f"FROM {view} ORDER BY ALL") == rows(
            awkward, f"FROM {view} ORDER BY ALL"
        )


def test_an_output_never_overwrites_a_database(db):
    Path("precious.csv").write_bytes(db.path.read_bytes())
    with pytest.raises(FeatgraphError, match="a database"):
        db.export("precious.csv", edges=True)
