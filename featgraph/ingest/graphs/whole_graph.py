"""What the files that hold a whole graph share: the nodes' names, and the links' direction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from featgraph.errors import counted
from featgraph.ingest.files import PER_CELL, File
from featgraph.ingest.messages import Input, again
from featgraph.ingest.tables import Graph, python_values
from featgraph.ingest.tables.python_values import LINKS_LOOKED_AT, Link

_NOTHING: Mapping[str, Any] = {}


def warn_of_mixed_links(source: Input, undirected: int) -> None:
    """Say what becomes of the undirected links among directed ones."""
    source.warn(
        f"mixes directed links with {counted(undirected, 'undirected one')}, which are loaded in "
        f"both directions. --directed says so; to drop all direction, {again('--undirected')}."
    )


@dataclass
class GraphBuilder:
    """A graph as its file gives it, piece by piece."""

    file: File
    nodes: dict[Any, dict[str, Any]] = field(default_factory=dict)
    directed: list[Link] = field(default_factory=list)
    undirected: list[Link] = field(default_factory=list)
    is_undirected_if_empty: bool = False

    @property
    def wants_attributes(self) -> bool:
        """Whether those of the next link will be looked at."""
        count = len(self.directed) + len(self.undirected)
        return count < LINKS_LOOKED_AT or self.file.options.carries

    def _check_cells(self, rows: int, attributes: int) -> None:
        """Each node or link gets a cell for every attribute that is declared, or that any has."""
        size = rows * attributes * 2 * PER_CELL
        if size > self.file.session.free_bytes:
            self.file.reserve(f"has {attributes:,} attributes", size, is_all=False)

    def node(self, node: Any, own: dict[str, Any]) -> None:
        """Add a node, with its attributes."""
        self.nodes[node] = own
        self._check_cells(len(self.nodes), len(own))

    def link(self, source: Any, target: Any, is_directed: bool, own: Mapping[str, Any]) -> None:
        """Add a link, with its attributes."""
        if own := own if own and self.wants_attributes else _NOTHING:
            self._check_cells(len(self.directed) + len(self.undirected), len(own))
        (self.directed if is_directed else self.undirected).append((source, target, own))

    def name_by(self, keys: Sequence[str]) -> str | None:
        """Call the nodes by the first of these attributes that tells all apart, and return it.

        This is for formats whose ids are mere positions, which no other file would use.
        """
        for key in keys:
            names = {node: own.get(key) for node, own in self.nodes.items()}
            texts = {str(name) for name in names.values() if isinstance(name, str | int | float)}
            if names and len(texts - {""}) == len(names):
                self.nodes = {names[node]: own for node, own in self.nodes.items()}
                for own in self.nodes.values():
                    del own[key]
                for links in (self.directed, self.undirected):
                    links[:] = [(names[a], names[b], own) for a, b, own in links]
                return key
        return None

    def graph(self, *notes: str) -> Graph:
        """The graph, with what the report is to say about its file."""
        file, links = self.file, self.directed + self.undirected
        is_undirected = not self.directed and (bool(links) or self.is_undirected_if_empty)
        if self.directed and self.undirected and not file.options.undirected:
            mirrors_loops = not file.options.carries
            links += [(b, a, own) for a, b, own in self.undirected if a != b or mirrors_loops]
            if file.options.undirected is None:
                warn_of_mixed_links(file, len(self.undirected))
        carried = [own for *_, own in links] if file.options.carries else []
        for rows in (self.nodes.values(), carried):
            self._check_cells(len(rows), len(set[str]().union(*rows)))
        edges = python_values.links_of(file, links, is_undirected)
        nodes = python_values.nodes_of(file, self.nodes)
        nodes.notes += notes
        return Graph(edges, nodes, kind=file.options.kind)
