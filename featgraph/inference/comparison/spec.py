"""The specification of a comparison."""

from dataclasses import dataclass
from typing import ClassVar

from featgraph.choices import FDR, JOINT_FEATURES, TESTED_NODES
from featgraph.graph.subsets.expression import Expression
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.spec import Spec


@dataclass(frozen=True, kw_only=True)
class ComparisonSpec(Spec):
    """That of the differences between groups of links."""

    catalog_step = "comparisons"

    by: str
    features: tuple[str, ...]
    # The options of the joint fit of cells.
    fdr: float = FDR
    min_nodes: int = TESTED_NODES
    max_features: int = JOINT_FEATURES

    folds: ClassVar[int] = 1
    tests_cells: ClassVar[bool] = True
    normalize: ClassVar[None] = None
    norm: ClassVar[None] = None

    @property
    def grouping(self) -> Expression:
        """What gives each link its group."""
        return Expression(self.by, "--by", "edge_records")

    @property
    def required(self) -> list[list[str]]:
        """Cells are fitted among the nodes that have a feature in each of these unions."""
        return self.effects.unions

    @property
    def inputs(self) -> list[str]:
        """The parts of the data whose change makes the comparison stale."""
        return list(dict.fromkeys(self.effects.inputs + self.grouping.inputs))

    @property
    def effects(self) -> EffectsSpec:
        """That of the effects in one group."""
        return EffectsSpec(features=self.features, **self.shared_options())

    def flags(self) -> list[str]:
        """The options of `compare` that give them."""
        return self._flags()
