"""The part of the graph that a result is about."""

from dataclasses import dataclass

from featgraph.graph.subsets.expression import Expression
from featgraph.graph.subsets.pair_expression import PairExpression


@dataclass(frozen=True)
class Subset:
    """The nodes that meet one condition, and the links and pairs among them that meet others."""

    only_links: str | None = None
    only_nodes: str | None = None
    only_pairs: str | None = None

    def __bool__(self) -> bool:
        return bool(self.conditions)

    def __str__(self) -> str:
        texts = {"nodes": self.only_nodes, "links": self.only_links, "pairs": self.only_pairs}
        parts = (f"the {what} where {text}" for what, text in texts.items() if text is not None)
        return " and ".join(parts)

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
    def of_pairs(self) -> PairExpression | None:
        """The condition on pairs, linked or not."""
        text = self.only_pairs
        return None if text is None else PairExpression(text, "--only-pairs")

    @property
    def on_possible_pairs(self) -> list[PairExpression]:
        """That, and what the condition on links asks of their ends: no other pair could be kept."""
        found = [self.of_pairs] if self.of_pairs else []
        of_ends = self.of_links.of_ends if self.of_links else None
        if of_ends:
            found.append(PairExpression(of_ends, "--only-links"))
        return found

    @property
    def conditions(self) -> list[Expression]:
        """Those that there are."""
        return [one for one in (self.of_nodes, self.of_links, self.of_pairs) if one]

    @property
    def inputs(self) -> list[str]:
        """The parts of the data, beside the links, whose change may change it."""
        return sorted({name for one in self.conditions for name in one.inputs})
