"""GraphML: XML with a `node` and an `edge` element for each, and `key`s that name attributes.

networkx would refuse mixed directions and keys without a name, and retype the values.
"""

from xml.etree.ElementTree import Element

from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.ingest import messages, xml_files
from featgraph.ingest.named_file import File
from featgraph.ingest.table import Graph
from featgraph.ingest.whole_graph import GraphBuilder

_DIRECTED = {"true": True, "1": True, "false": False, "0": False}


def claims(file: File) -> bool:
    return xml_files.root_tag(file) == "graphml"


def read(file: File) -> Graph:
    titles: dict[str | None, str] = {}
    defaults: dict[str, str | None] = {}
    graphs: dict[str, GraphBuilder] = {}
    # A node may hold a graph of its own, whose nodes and links belong to the outermost one.
    graph, is_directed, hyperedges = GraphBuilder(), list[bool](), 0
    for event, tag, element in xml_files.events(file, "GraphML"):
        if event == "start":
            if tag == "graph":
                is_directed.append(element.get("edgedefault") != "undirected")
            if tag == "graph" and len(is_directed) == 1:
                name = element.get("id")
                graph = GraphBuilder(is_undirected_if_empty=not is_directed[0])
                graphs[name if name and name not in graphs else str(len(graphs) + 1)] = graph
        elif tag == "graph":
            is_directed.pop()
        elif tag == "key" and _is_for_nodes(element):
            title = element.get("attr.name") or element.get("id", "")
            titles[element.get("id")], defaults[title] = title, element.findtext("{*}default")
        elif tag == "node":
            data = (d for d in element.findall("{*}data") if d.get("key") in titles)
            own = {titles[d.get("key")]: d.text for d in data}
            graph.nodes[element.get("id")] = defaults | _drawn_label(element) | own
            element.clear()
        elif tag == "edge":
            directed = _DIRECTED.get(element.get("directed", ""), all(is_directed[-1:]))
            graph.link(element.get("source"), element.get("target"), directed)
            element.clear()
        elif tag == "hyperedge":
            hyperedges += 1
    if hyperedges:
        messages.warn(
            file.name,
            f"left out {counted(hyperedges, 'hyperedge')}, since a link has two ends. To use "
            "them, write a line of nodes for each, and give that to --features --layout members.",
        )
    if (name := file.named_part("graph", list(graphs))) is None and len(graphs) > 1:
        raise FeatgraphError(
            f"{file.name} holds the graphs {quoted(list(graphs)[:8])}. "
            f"Say which, as in {file.naming(next(iter(graphs)))}."
        )
    return (graphs[name] if name else graph).graph(file, "GraphML")


def _is_for_nodes(key: Element) -> bool:
    return key.get("for", "all") in ("node", "all") and "yfiles.type" not in key.attrib


def _drawn_label(node: Element) -> dict[str, str]:
    """yEd keeps a node's name only in its drawing."""
    label = node.findtext("{*}data//{*}NodeLabel", "").strip()
    return {"label": label} if label else {}
