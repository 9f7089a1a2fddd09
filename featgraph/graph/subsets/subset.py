"""The part of the graph that a result is about."""

from dataclasses import dataclass

from featgraph.graph.subsets.expression import Expression


@dataclass(frozen=True)
class Subset:
    """The nodes that meet one condition, and the links between them that meet another."""

    only_links: str | None = None
    only_nodes: str | None = None

    def __bool__(self) -> bool:
        return bool(self.conditions)

    def __str__(self) -> str:
        return " and ".join(
            f"{what} where {text}"
            for what, text in (("the nodes", self.only_nodes), ("the links", self.only_links))
            if text is not None
        )

    def words(self, names_nodes: bool) -> str:
        """What a page says of it. Unless that `names_nodes`, a condition that may is hidden."""
        if names_nodes or not any(one.may_name_nodes for one in self.conditions):
            return str(self)
        return "a subset that goes by names of nodes"

    @property
    def of_links(self) -> Expression | None:
        """The condition on links."""
        text = self.only_links
        return None if text is None else Expression(text, "--only-links", "edge_records")

    @property
    def of_nodes(self) -> Expression | None:
        """The condition on nodes."""
        text = self.only_nodes
        return None if text is None else Expression(text, "--only-nodes", "nodes")

    @property
    def conditions(self) -> list[Expression]:
        """Those that there are."""
        return [one for one in (self.of_nodes, self.of_links) if one]

    @property
    def inputs(self) -> list[str]:
        """The parts of the data, beside the links, whose change may change it."""
        return sorted({name for one in self.conditions for name in one.inputs})
