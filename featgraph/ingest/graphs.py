"""Inputs that hold a whole graph with node attributes: GraphML files and networkx graphs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pyarrow as pa

from featgraph.errors import FeatgraphError


@dataclass(frozen=True)
class Graph:
    """Links, and a node table whose first column is the node."""

    name: str
    edges: pa.Table
    nodes: pa.Table
    undirected: bool

    @classmethod
    def of(
        cls,
        name: str,
        edges: Iterable[tuple[Any, Any]],
        nodes: Mapping[Any, Mapping[str, Any]],
        undirected: bool,
    ) -> "Graph":
        """Gather links and the attributes of each node."""
        ends = list(zip(*edges, strict=True)) or [(), ()]
        keys = list(dict.fromkeys(key for attributes in nodes.values() for key in attributes))
        columns = [labels(nodes), *(cells([a.get(key) for a in nodes.values()]) for key in keys)]
        names = ["node", *map(str, keys)]
        links = pa.table({"source": labels(ends[0]), "target": labels(ends[1])})
        return cls(name, links, pa.table(columns, names=names), undirected)


def labels(values: Iterable[Any]) -> pa.Array:
    """Python values as text, with None and NaN missing."""
    return pa.array([None if v is None or v != v else str(v) for v in values], pa.string())


def cells(values: list[Any]) -> pa.Array:
    """Python values as text, or as lists of text if any is a collection."""

    def is_many(value: Any) -> bool:
        return isinstance(value, Iterable) and not isinstance(value, str | bytes)

    if not any(map(is_many, values)):
        return labels(values)
    lists = [labels(value if is_many(value) else [value]).to_pylist() for value in values]
    return pa.array(lists, pa.list_(pa.string()))


def from_networkx(graph: Any, name: str) -> Graph:
    """Take a networkx graph."""
    return Graph.of(name, graph.edges(), dict(graph.nodes(data=True)), not graph.is_directed())


def read_graphml(path: Path, name: str) -> Graph:
    """Read a GraphML file."""
    titles: dict[str | None, str] = {}
    defaults: dict[str, str | None] = {}
    nodes: dict[str | None, dict[str, str | None]] = {}
    edges: list[tuple[str | None, str | None]] = []
    directions: set[str | None] = set()
    default = "true"
    try:
        for _, element in ElementTree.iterparse(path):
            tag = element.tag.rpartition("}")[2]
            if tag == "key" and element.get("for", "all") in ("node", "all"):
                if title := element.get("attr.name"):
                    titles[element.get("id")] = title
                    defaults[title] = element.findtext("{*}default")
            elif tag == "node":
                data = (d for d in element.findall("{*}data") if d.get("key") in titles)
                nodes[element.get("id")] = defaults | {titles[d.get("key")]: d.text for d in data}
                element.clear()
            elif tag == "edge":
                edges.append((element.get("source"), element.get("target")))
                directions.add(element.get("directed"))
                element.clear()
            elif tag == "graph" and element.get("edgedefault") == "undirected":
                default = "false"
    except ElementTree.ParseError as error:
        raise FeatgraphError(f"{name} is not valid GraphML: {error}. Export it again.") from error
    directions = {direction or default for direction in directions} or {default}
    if len(directions) > 1:
        raise FeatgraphError(f"{name} mixes directed and undirected edges. Export it as one kind.")
    return Graph.of(name, edges, nodes, directions == {"false"})
