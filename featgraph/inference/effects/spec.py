"""The specification of the effects."""

from dataclasses import dataclass
from typing import ClassVar

from featgraph.spec import Spec


@dataclass(frozen=True, kw_only=True)
class EffectsSpec(Spec):
    """That of the effects of some feature sets."""

    catalog_step = "effects"

    features: tuple[str, ...]
    degrees: bool = True
    folds: ClassVar[int] = 1
    required: ClassVar[tuple[()]] = ()  # A missing value leaves no node out.

    @property
    def unions(self) -> list[list[str]]:
        """The feature sets of each union."""
        return [union.split("+") for union in self.features]

    @property
    def takes_weights(self) -> bool:
        """Without the degrees, the model is one of whether a pair is linked."""
        return self.degrees and not self.unweighted

    @property
    def takes_dates(self) -> bool:
        """Nor does that model have a control for time."""
        return self.degrees and not self.no_default_controls

    @property
    def _unweighted_subject(self) -> str:
        return "With --no-degrees, the model asks"

    @property
    def inputs(self) -> list[str]:
        """The parts of the data whose change makes the effects stale."""
        return self._inputs(self.unions)

    def flags(self) -> list[str]:
        """The options of `effects` that give them."""
        words = self._flags("degrees")
        return words if self.degrees else [*words, "--no-degrees"]
