"""A networkx graph, with its links, direction and node attributes, or a view of its edges."""

from collections.abc import Mapping
from typing import Any

from featgraph.ingest import python_values
from featgraph.ingest.read_options import ReadOptions
from featgraph.ingest.table import Graph, Table
from featgraph.store.session import Session


def _is_view(source: Any, of: str) -> bool:
    return type(source).__module__.startswith("networkx") and of in type(source).__name__


def claims(source: Any) -> bool:
    is_graph = hasattr(source, "is_directed") and hasattr(source, "edges")
    return is_graph or _is_view(source, "Edge") or _is_view(source, "Node")


def read(session: Session, source: Any, name: str, _options: ReadOptions) -> Table | Graph:
    if _is_view(source, "Edge"):
        # The views of directed graphs are called OutEdgeView, InMultiEdgeDataView and so on.
        undirected = not type(source).__name__.startswith(("Out", "In"))
        links = (edge[:2] for edge in source)
        return python_values.graph_of(session, name, links, {}, undirected).edges
    if _is_view(source, "Node"):
        # It gives each node its attributes, or the value of one of them.
        nodes = {
            node: own if isinstance(own, Mapping) else {"feature": own}
            for node, own in dict(source).items()
        }
        return python_values.graph_of(session, name, [], nodes, None).nodes
    nodes, undirected = dict(source.nodes(data=True)), not source.is_directed()
    return python_values.graph_of(session, name, source.edges(), nodes, undirected)
