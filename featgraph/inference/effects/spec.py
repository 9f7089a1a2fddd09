"""The specification of the effects."""

from dataclasses import dataclass, replace
from typing import ClassVar

from featgraph.choices import NO_FEATURES, Errors
from featgraph.graph.controls import without_sides
from featgraph.graph.subsets.expression import Expression
from featgraph.spec import Spec
from featgraph.wording import flag

# The decay is a common choice, as in Goodreau, Kitts and Morris 2009.
CLOSURE_TERM = "gwesp(0.25)"


@dataclass(frozen=True, kw_only=True)
class EffectsSpec(Spec):
    """That of the effects of some feature sets and terms."""

    catalog_step = "effects"

    features: tuple[str, ...]
    degrees: bool = True
    self_loops: bool = False
    errors: Errors | None = None
    by: str | None = None
    folds: ClassVar[int] = 1
    required: ClassVar[tuple[()]] = ()  # A missing value leaves no node out.

    @property
    def unions(self) -> list[list[str]]:
        """The feature sets of each union."""
        return [union.split("+") for union in self.features]

    @property
    def grouping(self) -> Expression | None:
        """What gives each link its group."""
        return None if self.by is None else Expression(self.by, "--by", "edge_records")

    @property
    def null_terms(self) -> tuple[str, ...]:
        """It tests no cells."""
        return ()

    def with_dependence(self, undirected: bool) -> "EffectsSpec":
        """That of the logistic model that adds common partners, and any returned links."""
        further = (CLOSURE_TERM,) if undirected else ("mutual", CLOSURE_TERM)
        return replace(self, degrees=False, term=self.term + further)

    @property
    def has_strata(self) -> bool:
        """Whether there is a control beside the sides."""
        return bool(without_sides(self.control))

    @property
    def takes_weights(self) -> bool:
        """Without the degrees, the model is one of whether a pair is linked."""
        return self.degrees and not self.unweighted

    @property
    def takes_dates(self) -> bool:
        """Nor does that model control for time unasked."""
        return self.degrees and not self.no_default_controls

    @property
    def _unweighted_subject(self) -> str:
        return "With --no-degrees, the model asks"

    @property
    def inputs(self) -> list[str]:
        """The parts of the data whose change makes the effects stale."""
        further = self.grouping.inputs if self.grouping else []
        return list(dict.fromkeys(self._inputs(self.unions) + further))

    def flags(self) -> list[str]:
        """The options of `effects` that give them."""
        words = self._flags("degrees")
        if not self.features:
            words.insert(0, flag("features", NO_FEATURES))
        return words if self.degrees else [*words, "--no-degrees"]
