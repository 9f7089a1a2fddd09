"""What a result was made from: one frozen value, which is stored whole and compared whole.

A field is named as its option is. One that has a default is left out of the JSON while it has that
value, so results that were stored before an option existed read as they should.
"""

import json
from collections.abc import Container, Iterable, Sequence
from dataclasses import MISSING, Field, dataclass, field, fields
from typing import Any, ClassVar, Self

from featgraph.choices import DATE, NO_CONTROL, PERIOD
from featgraph.errors import FeatgraphError, quoted
from featgraph.graph.controls import Control
from featgraph.graph.subsets.pair_expression import PairExpression
from featgraph.graph.subsets.subset import Subset
from featgraph.wording import flag


def check_known(words: Iterable[str], known: Container[str], name: str) -> None:
    """Refuse the stored result `name` if a later release made it with other methods or options."""
    unknown = [word for word in words if word not in known]
    if unknown:
        raise FeatgraphError(
            f"{quoted([name])} was made with the method or option {quoted(unknown)}, "
            "which this featgraph lacks. Upgrade featgraph."
        )


@dataclass(frozen=True, kw_only=True)
class Spec:
    """The options that all kinds of result have. Each kind adds its own in a subclass."""

    # The step of sql/store/catalog.sql that lists the stored results of this kind.
    catalog_step: ClassVar[str]

    seed: int
    control: tuple[str, ...] = ()  # in order of their names
    # Whether --control none was given. The result is the same if there was nothing to turn off.
    no_default_controls: bool = field(default=False, compare=False)
    only_links: str | None = None
    only_nodes: str | None = None
    only_pairs: str | None = None
    unweighted: bool = False
    term: tuple[str, ...] = ()

    @classmethod
    def from_json(cls, text: str, name: str) -> Self:
        """Read that of the stored result with this name."""
        values = json.loads(text)
        check_known(values, [one.name for one in fields(cls)], name)
        return cls(**{key: cls._parsed(value, name) for key, value in values.items()})

    @classmethod
    def _parsed(cls, value: Any, name: str) -> Any:
        if isinstance(value, list):
            return tuple(cls._parsed(one, name) for one in value)
        return value

    def to_json(self) -> str:
        """The column `settings` of the stored result."""
        return json.dumps(self._values(), ensure_ascii=False, default=self._plain)

    @staticmethod
    def _plain(value: Any) -> Any:
        """What stands in JSON for a value that is not Python's own, such as a number of NumPy."""
        return value.item()

    def _values(self) -> dict[str, Any]:
        """The fields that differ from their defaults: the required ones, the seed, the rest."""

        def place(one: Field[Any]) -> tuple[bool, bool]:
            return one.default is not MISSING, one.name == "seed"

        return {
            one.name: getattr(self, one.name)
            for one in sorted(fields(self), key=place)
            if getattr(self, one.name) != one.default
        }

    def _flags(self, *left_out: str) -> list[str]:
        """The fields as options of the command line."""
        words = []
        for name, value in self._values().items():
            if name == "no_default_controls":
                words.append(flag("control", NO_CONTROL))
            elif name not in left_out:
                repeats = value if isinstance(value, tuple) else [value]
                words += [flag(name, one) for one in repeats]
        return words

    def shared_options(self) -> dict[str, Any]:
        """The fields that a specification of any other kind takes too."""
        return {one.name: getattr(self, one.name) for one in fields(Spec)}

    def graph_flags(self) -> list[str]:
        """The options that say which links count, and for how much."""
        values = vars(self.subset) | {"unweighted": self.unweighted}
        return [flag(name, value) for name, value in values.items() if value]

    @property
    def subset(self) -> Subset:
        """The part of the graph that it is about."""
        return Subset(self.only_links, self.only_nodes, self.only_pairs)

    @property
    def expressions(self) -> list[PairExpression]:
        """Those of the terms."""
        return [PairExpression.named(text)[1] for text in self.term]

    @property
    def term_names(self) -> list[str]:
        """Their names."""
        return [PairExpression.named(text)[0] for text in self.term]

    @property
    def dependence(self) -> set[str]:
        """What its terms use that depends on the other links."""
        return {name for one in self.expressions for name in one.dependence}

    @property
    def null_terms(self) -> tuple[str, ...]:
        """The terms, if they belong to the null model against which cells are tested."""
        return self.term

    @property
    def takes_weights(self) -> bool:
        """Whether it goes by the weights of the links, if they have any."""
        return not self.unweighted

    @property
    def counts_each_period(self) -> bool:
        """Whether a pair can be a link in each period in which it has one, or only in the first."""
        return True

    @property
    def takes_sides(self) -> bool:
        """Whether it keeps to two sides that are no control."""
        return False

    @property
    def takes_dates(self) -> bool:
        """Whether it controls by default for the dates of nodes and links, if they have any."""
        return False

    @property
    def why_unweighted(self) -> str | None:
        """What to say if it ignores weights unasked."""
        if self.unweighted:
            return None
        return f"{self._unweighted_subject} only whether a pair is linked, so weights are ignored."

    @property
    def _unweighted_subject(self) -> str:
        return "This uses"

    @property
    def within(self) -> str:
        """What a control adds to a phrase."""
        of_nodes = [name for name in self.control if Control.spelled(name).kind != PERIOD]
        parts = ["periods"] if len(of_nodes) < len(self.control) else []
        if of_nodes:
            parts.append(f"strata of {' and '.join(of_nodes)}")
        return f" within {' and '.join(parts)}" if parts else ""

    def _inputs(self, unions: Sequence[Sequence[str]]) -> list[str]:
        """The parts of the data, as `_fg.input` names them, that these feature sets bring in."""
        sets = {name for union in [*unions, self.control] for name in union}
        inputs = ["links", *(f"set {name}" for name in sorted(sets))]
        kinds = {Control.spelled(name).kind for name in self.control}
        if DATE in kinds:
            inputs.append("dates")
        if PERIOD in kinds:
            inputs.append("records")
        if self.takes_dates:  # Any that are loaded later would be controlled for.
            inputs += ["dates", "link dates"]
        if self.takes_weights:
            inputs.append("weights")
        inputs += [name for one in self.expressions for name in one.inputs]
        return list(dict.fromkeys(inputs + self.subset.inputs))
