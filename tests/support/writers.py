"""A synthetic graph with a class for each node, written in each format by another library."""

import json
import random
from dataclasses import dataclass, field
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
from scipy import io as scipy_io
from scipy import sparse

WORDS = ["moss", "007", "7", "1e3", "Zoë", "北京", "it's", "a.b", "x-y", "True", "=1+1"]
PHRASES = ["a b", "a, b", 'say "hi"', "<b>", "R&D", "50% off", "[x]", "back\\slash", "C#"]


def random_graph(seed, names):
    """It has no node without links, and its nodes' attribute `kind` is their class."""
    draw = random.Random(seed)
    names = draw.sample(names, draw.randint(8, len(names)))
    graph = nx.DiGraph() if seed % 2 == 0 else nx.Graph()
    graph.add_nodes_from((name, {"kind": draw.choice(["k1", "k2", "ké"])}) for name in names)
    for name in names:
        graph.add_edges_from((name, other) for other in draw.sample(names, draw.randint(1, 3)))
    return graph


@dataclass
class Written:
    """How to load what was written, and what the files keep of the graph."""

    path: str
    options: dict = field(default_factory=dict)
    has_direction: bool = True
    has_kinds: bool = True
    counts_from: int | None = None


def _by_networkx(write, path, **known):
    def writer(graph):
        write(graph, path)
        return Written(path, **known)

    return writer


def _by_igraph(form, **known):
    def writer(graph):
        copy = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
        copy.write(f"g.{form}", form, **{"weights": None} if form == "ncol" else {})
        return Written(f"g.{form}", **known)

    return writer


def _node_link(graph):
    Path("g.json").write_text(json.dumps(nx.node_link_data(graph, edges="edges")))
    return Written("g.json")


def _matrix(graph):
    return nx.to_scipy_sparse_array(graph, dtype=float)


def _kinds(graph):
    return np.array([kind for _, kind in graph.nodes(data="kind")])


def _npz(graph):
    sparse.save_npz("g.npz", _matrix(graph))
    return Written("g.npz", has_direction=False, has_kinds=False, counts_from=0)


def _npz_with_attributes(graph):
    matrix = _matrix(graph)
    parts = {f"adj_{p}": getattr(matrix, p) for p in ("data", "indices", "indptr", "shape")}
    np.savez("g.npz", **parts, kind=_kinds(graph))
    return Written("g.npz", has_direction=False, counts_from=0)


def _mat(graph):
    scipy_io.savemat("g.mat", {"network": _matrix(graph), "kind": _kinds(graph).astype(object)})
    return Written("g.mat", has_direction=False, counts_from=0)


def _mtx(graph):
    scipy_io.mmwrite("g.mtx", _matrix(graph))
    return Written("g.mtx", has_kinds=False, counts_from=1)


def _by_pandas(shape, method, path, options=None, **arguments):
    def writer(graph):
        getattr(shape(graph), method)(path, **arguments)
        return Written(path, options or {}, has_direction=False, has_kinds=False)

    return writer


def _lists(graph):
    return pd.DataFrame({"id": list(graph), "references": [list(graph[node]) for node in graph]})


def _joined(graph):
    return _lists(graph).assign(references=lambda frame: frame["references"].str.join("|"))


def _nominations(graph):
    named = [{f"friend{n}": other for n, other in enumerate(graph[node], 1)} for node in graph]
    return pd.DataFrame(named, pd.Index(graph, name="id"))


def _sif(graph):
    return nx.to_pandas_edgelist(graph).assign(type="binds")[["source", "type", "target"]]


_BARE = {"has_direction": False, "has_kinds": False}
_ALL = WORDS + PHRASES
_NO_FORMULA = [name for name in _ALL if name[0] != "="]
_UNQUOTED = [name for name in _ALL if '"' not in name]

# The writer, and the names that it can write.
WRITERS = {
    "networkx GML": (_by_networkx(nx.write_gml, "g.gml"), _ALL),
    "networkx GEXF": (_by_networkx(nx.write_gexf, "g.gexf"), _ALL),
    "networkx GraphML": (_by_networkx(nx.write_graphml, "g.graphml"), _ALL),
    "networkx Pajek": (_by_networkx(nx.write_pajek, "g.net"), _UNQUOTED),
    "networkx node-link": (_node_link, _ALL),
    "networkx adjacency list": (_by_networkx(nx.write_adjlist, "g.txt", **_BARE), WORDS),
    "networkx edge list": (_by_networkx(nx.write_edgelist, "g.txt", **_BARE), WORDS),
    "igraph GML": (_by_igraph("gml"), _ALL),
    "igraph GraphML": (_by_igraph("graphml"), _ALL),
    "igraph Pajek": (_by_igraph("pajek", has_kinds=False), _ALL),
    "igraph NCOL": (_by_igraph("ncol", **_BARE), WORDS[:4] + WORDS[6:]),
    "igraph matrix": (_by_igraph("adjacency", counts_from=0, **_BARE), WORDS),
    "SciPy npz": (_npz, WORDS),
    "NumPy npz": (_npz_with_attributes, WORDS),
    "SciPy mat": (_mat, WORDS),
    "SciPy Matrix Market": (_mtx, WORDS),
    "pandas matrix": (_by_pandas(nx.to_pandas_adjacency, "to_csv", "g.csv"), _ALL),
    "pandas matrix, xlsx": (_by_pandas(nx.to_pandas_adjacency, "to_excel", "g.xlsx"), _NO_FORMULA),
    "pandas lists": (_by_pandas(_lists, "to_csv", "g.csv"), _ALL),
    "pandas lists, Parquet": (_by_pandas(_lists, "to_parquet", "g.parquet"), _ALL),
    "pandas lists, JSON": (_by_pandas(_lists, "to_json", "g.json", orient="records"), _ALL),
    "pandas lists, joined": (_by_pandas(_joined, "to_csv", "g.csv", {"split": "|"}), _ALL),
    "pandas nominations": (_by_pandas(_nominations, "to_csv", "g.csv"), _ALL),
    "pandas SIF": (
        _by_pandas(_sif, "to_csv", "g.sif", sep="\t", index=False, header=False),
        _UNQUOTED,
    ),
}
