"""GraphML: XML with a `node` and an `edge` element for each, and `key`s that name attributes.

networkx would refuse mixed directions and keys without a name, and retype the values.
"""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from featgraph.errors import counted, quoted
from featgraph.ingest.files import File
from featgraph.ingest.graphs import xml_files
from featgraph.ingest.graphs.whole_graph import GraphBuilder
from featgraph.ingest.tables import Graph

_DIRECTED = {"true": True, "1": True, "false": False, "0": False}


@dataclass
class _Keys:
    """The attributes that nodes have, or edges."""

    titles: dict[str | None, str] = field(default_factory=dict)
    defaults: dict[str, str | None] = field(default_factory=dict)

    def declare(self, key: Element) -> None:
        self.titles[key.get("id")] = title = key.get("attr.name") or key.get("id", "")
        self.defaults[title] = key.findtext("{*}default")

    def values(self, element: Element) -> dict[str, str | None]:
        data = (one for one in element.findall("{*}data") if one.get("key") in self.titles)
        return {self.titles[one.get("key")]: one.text for one in data}


def claims(file: File) -> bool:
    return xml_files.root_tag(file) == "graphml"


def read(file: File) -> Graph:
    keys = {"node": _Keys(), "edge": _Keys()}
    graphs: dict[str, GraphBuilder] = {}
    # A node may hold a graph of its own, whose nodes and links belong to the outermost one.
    graph, is_directed, hyperedges = GraphBuilder(file), list[bool](), 0
    for event, tag, element in xml_files.events(file, "GraphML"):
        if event == "start":
            if tag == "graph":
                is_directed.append(element.get("edgedefault") != "undirected")
            if tag == "graph" and len(is_directed) == 1:
                name = element.get("id")
                graph = GraphBuilder(file, is_undirected_if_empty=not is_directed[0])
                graphs[name if name and name not in graphs else str(len(graphs) + 1)] = graph
        elif tag == "graph":
            is_directed.pop()
        elif tag == "key" and "yfiles.type" not in element.attrib:
            for owner in (owner for owner in keys if element.get("for", "all") in (owner, "all")):
                keys[owner].declare(element)
        elif tag == "node":
            own = keys[tag].defaults | _drawn_label(element) | keys[tag].values(element)
            graph.node(element.get("id"), own)
            element.clear()
        elif tag == "edge":
            directed = _DIRECTED.get(element.get("directed", ""), all(is_directed[-1:]))
            own = keys[tag].defaults | keys[tag].values(element) if graph.wants_attributes else {}
            graph.link(element.get("source"), element.get("target"), directed, own)
            element.clear()
        elif tag == "hyperedge":
            hyperedges += 1
    if hyperedges:
        file.warn(
            f"left out {counted(hyperedges, 'hyperedge')}, since a link has two ends. To use "
            "them, write a line of nodes for each, and give that to --features --layout members."
        )
    name = file.named_part("graph", list(graphs))
    if name is None and len(graphs) > 1:
        raise file.refusal(
            f"holds the graphs {quoted(list(graphs)[:8])}. "
            f"Say which, as in {file.naming(next(iter(graphs)))}."
        )
    return (graphs[name] if name else graph).graph("GraphML")


def _drawn_label(node: Element) -> dict[str, str]:
    """yEd keeps a node's name only in its drawing."""
    label = node.findtext("{*}data//{*}NodeLabel", "").strip()
    return {"label": label} if label else {}
