"""Formats that are made for graphs."""

from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
from graphs import rows
from loaded import edges, features, is_undirected, written
from scipy import io as scipy_io
from scipy import sparse

from featgraph import FeatgraphError


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_matrix_market(empty, symmetry):
    matrix = sparse.coo_array(np.array([[0, 2.5, 0], [2.5, 0, 1], [0, 1, 0]]))
    scipy_io.mmwrite("g.mtx", matrix, symmetry=symmetry, comment="made by a test")
    empty.load("g.mtx")
    assert is_undirected(empty) == (symmetry == "symmetric")
    assert len(edges(empty)) == (2 if symmetry == "symmetric" else 4)
    assert set(map(frozenset, edges(empty))) == {frozenset("12"), frozenset("23")}
    Path("g.mtx").write_text(Path("g.mtx").read_text().rsplit("\n", 2)[0])
    with pytest.raises(FeatgraphError, match="size line says"):
        empty.load("g.mtx")


def test_konect(empty):
    empty.load(written("out.club", "% sym unweighted\n% 2 3 3\n1 2 1 1100 \n2 3 1 1200 \n"))
    assert edges(empty) == {("1", "2"), ("2", "3")}
    assert is_undirected(empty)
    with pytest.raises(FeatgraphError, match="bipartite"):
        empty.load(written("out.films", "% bip unweighted\n1 1\n"))


def test_an_ogb_folder(empty):
    written("arxiv/raw/edge.csv.gz", "0,1\n2,0\n")
    written("arxiv/raw/num-node-list.csv.gz", "3\n")
    labels = written("arxiv/raw/node-label.csv.gz", "4\n4\n7\n")
    empty.load("arxiv", {"f": labels}, written("arxiv/raw/node_year.csv.gz", "2013\n2011\n2012\n"))
    assert edges(empty) == {("0", "1"), ("2", "0")}
    assert features(empty) == {("0", "4"), ("1", "4"), ("2", "7")}
    empty.export("nodes.parquet", nodes=True)
    assert pq.read_table("nodes.parquet")["node"].to_pylist() == ["1", "2", "0"]


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_graphs_with_node_attributes(empty, kind, as_file):
    graph = kind([("a", "<b>")])
    graph.add_node("a", club="red", size=0.5, name="Ann")
    graph.add_node("alone", club="blue", size=1.5)
    if as_file:
        nx.write_graphml(graph, graph := "g.graphml")
    empty.load(graph)
    assert edges(empty) == {("a", "<b>")}
    assert is_undirected(empty) == (kind is nx.Graph)
    assert set(rows(empty, "FROM node_features")) == {
        ("club", "a", "red"),
        ("club", "alone", "blue"),
    }
    assert ("a", "Ann") in rows(empty, "FROM nodes")
