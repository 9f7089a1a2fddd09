"""A networkx graph: its links, its direction and its node attributes."""

from typing import Any

from featgraph.ingest import python_values
from featgraph.ingest.table import Graph
from featgraph.store.session import Session


def claims(source: Any) -> bool:
    return hasattr(source, "is_directed") and hasattr(source, "edges")


def read(session: Session, source: Any, name: str) -> Graph:
    nodes, undirected = dict(source.nodes(data=True)), not source.is_directed()
    return python_values.graph_of(session, name, source.edges(), nodes, undirected)
