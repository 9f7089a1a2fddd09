"""What a result was made from: one frozen value, which is stored whole and compared whole.

A field is named as its option is. One that has a default is left out of the JSON while it has that
value, so results that were stored before an option existed read as they should.
"""

import json
from collections.abc import Container, Iterable
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any, ClassVar, Self

from featgraph.choices import DATE, NO_CONTROL, PERIOD, UNIFORM, FoldsBy, NonLinks, TestPairs
from featgraph.errors import FeatgraphError, UsageError, quoted
from featgraph.methods import registry
from featgraph.methods.activation import Activation
from featgraph.methods.options import flag
from featgraph.methods.protocol import Method, Scoring
from featgraph.methods.testing import Testing
from featgraph.nulls.models import NULL_MODELS, NullModel
from featgraph.pairs.controls import Control
from featgraph.subsets.expression import Expression
from featgraph.subsets.subset import Subset


@dataclass(frozen=True, kw_only=True)
class Spec:
    """The options that all kinds of result have."""

    seed: int
    non_links: str = "uniform"
    control: tuple[str, ...] = ()  # in order of their names
    # Whether --control none was given. The result is the same if there was nothing to turn off.
    no_default_controls: bool = field(default=False, compare=False)
    only_links: str | None = None
    only_nodes: str | None = None
    unweighted: bool = False

    @classmethod
    def from_json(cls, text: str, name: str) -> Self:
        """Read that of the stored result with this name."""

        def parsed(value: Any) -> Any:
            if isinstance(value, list):
                return tuple(map(parsed, value))
            if not isinstance(value, dict):
                return value
            check([value["method"]], registry.STORED)
            method = registry.STORED[value["method"]].of(value)
            check(value, method.settings())
            return method

        def check(words: Iterable[str], known: Container[str]) -> None:
            if unknown := [word for word in words if word not in known]:
                raise FeatgraphError(
                    f"{quoted([name])} was made with the method or option {quoted(unknown)}, "
                    "which this featgraph lacks. Upgrade featgraph."
                )

        check(values := json.loads(text), [one.name for one in fields(cls)])
        spec = cls(**{key: parsed(value) for key, value in values.items()})
        check([spec.non_links], NULL_MODELS)
        return spec

    def to_json(self) -> str:
        """The column `settings` of the views `models` and `evaluations`."""

        def plain(value: Any) -> Any:
            return value.settings() if isinstance(value, Scoring) else value.item()

        return json.dumps(self._values(), ensure_ascii=False, default=plain)

    def _values(self) -> dict[str, Any]:
        ordered = sorted(fields(self), key=lambda f: (f.default is not MISSING, f.name == "seed"))
        return {f.name: v for f in ordered if (v := getattr(self, f.name)) != f.default}

    def _flags(self, *left_out: str) -> list[str]:
        return [
            flag("control", NO_CONTROL) if name == "no_default_controls" else flag(name, one)
            for name, value in self._values().items()
            for one in (value if isinstance(value, tuple) else [value])
            if name not in left_out
        ]

    def graph_flags(self) -> list[str]:
        """The options that say which links count, and for how much."""
        values = vars(self.subset) | {"unweighted": self.unweighted}
        return [flag(name, value) for name, value in values.items() if value]

    @property
    def null(self) -> NullModel:
        """What the links are compared with."""
        return NULL_MODELS[self.non_links]

    @property
    def subset(self) -> Subset:
        """The part of the graph that it is about."""
        return Subset(self.only_links, self.only_nodes)

    @property
    def takes_weights(self) -> bool:
        """Whether it goes by the weights of the links, if they have any."""
        return not self.unweighted

    @property
    def counts_each_period(self) -> bool:
        """Whether a pair can be a link in each period in which it has one, or only in the first."""
        return True

    @property
    def takes_dates(self) -> bool:
        """Whether it controls by default for the dates of nodes and links, if they have any."""
        return False

    @property
    def why_unweighted(self) -> str | None:
        """What to say if it ignores weights unasked."""
        what = self._unweighted_subject
        return (
            None
            if self.unweighted
            else f"{what} only whether a pair is linked, so weights are ignored."
        )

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

    def probability_of(self, method: Scoring) -> Activation | None:
        """How a method's score becomes the probability of a link, if it can."""
        return method.probability if self.null.gives_probabilities else None

    def _inputs(self, unions: list[list[str]], *methods: Scoring) -> list[str]:
        is_ordered = any(method.settings().get("order") == "natural" for method in methods)
        sets = sorted({f"set {name}" for union in [*unions, self.control] for name in union})
        kinds = {Control.spelled(name).kind for name in self.control}
        inputs = ["links", *sets, *["order"] * is_ordered]
        inputs += [name for kind, name in ((DATE, "dates"), (PERIOD, "records")) if kind in kinds]
        if self.takes_dates:  # Any that are loaded later would be controlled for.
            inputs += ["dates", "link dates"]
        return list(dict.fromkeys(inputs + ["weights"] * self.takes_weights + self.subset.inputs))

    def _with_control(self, asked: str | None) -> Self:
        """A control takes the null model that keeps the degrees, unless another is asked for."""
        if not self.control or self.null.keeps_degrees:
            return self
        null = self.null.with_degrees()
        if asked is not None and asked is not UNIFORM:
            raise UsageError(f"--control needs --non-links {null.name}. Leave out --non-links.")
        return replace(self, non_links=null.name)


@dataclass(frozen=True, kw_only=True)
class FitSpec(Spec):
    """That of a model."""

    features: str  # a set, or a union a+b
    method: Scoring
    keep: float | None = None  # the share of its cells that pruning has left
    folds: ClassVar[int] = 1

    @classmethod
    def of(cls, method: Method, non_links: NonLinks | None = None, **values: Any) -> Self:
        """That of a new fit. A method that trains on no pairs has its own null model."""
        spec = cls(method=method, non_links=non_links or "uniform", **values)
        if method.tests_cells and non_links and not spec.null.keeps_degrees:
            raise UsageError(f"{method.name} always allows for the degrees. Leave out --non-links.")
        if method.tests_cells:
            return replace(spec, non_links=spec.null.with_degrees().name)
        spec = replace(spec, no_default_controls=False)  # A learner has none.
        if method.order is None and (spec.control or spec.null.keeps_degrees):
            option = "--control" if spec.control else "--non-links"
            raise UsageError(f"{option} is not used by {method.name}, which trains on no pairs.")
        return spec._with_control(non_links)

    @property
    def unions(self) -> list[list[str]]:
        """The feature sets, as the only union."""
        return [self.features.split("+")]

    @property
    def required(self) -> list[list[str]]:
        """A node is left out unless it has a feature in each of these unions."""
        return self.unions

    @property
    def takes_weights(self) -> bool:
        """Only the tests of cells do."""
        return self.method.tests_cells and not self.unweighted

    @property
    def counts_each_period(self) -> bool:
        """A learner knows only whether a pair is linked."""
        return self.method.tests_cells

    @property
    def takes_dates(self) -> bool:
        """A learner keeps its definition."""
        return self.method.tests_cells and not self.no_default_controls

    @property
    def _unweighted_subject(self) -> str:
        return f"The method {self.method.name} knows"

    @property
    def inputs(self) -> list[str]:
        """The parts of the data, as `_fg.input` names them, whose change makes the model stale."""
        return self._inputs(self.unions, self.method)

    def flags(self) -> list[str]:
        """The options of `fit` that give the model, before any pruning."""
        own = ["non_links"] * self.method.tests_cells
        method = flag("method", self.method.name), *self.method.flags()
        features, *rest = self._flags("method", "keep", *own)
        return [features, *method, *rest]

    def is_comparable(self, other: Spec | None) -> bool:
        """Whether another fit differs at most in its method, its seed and its --max-features."""
        if not isinstance(other, FitSpec):
            return False
        shared = (self.method.options().keys() & other.method.options()) - {"max_features"}
        is_alike = all(getattr(self.method, name) == getattr(other.method, name) for name in shared)
        return is_alike and replace(other, method=self.method, seed=self.seed) == self


@dataclass(frozen=True, kw_only=True)
class EvaluationSpec(Spec):
    """That of an evaluation."""

    features: tuple[str, ...]
    methods: tuple[Method, ...]
    folds: int
    test_pairs: TestPairs
    keep: tuple[float, ...]  # falling from 1
    rank: bool = False
    folds_by: FoldsBy = "random"
    keep_missing: bool = False
    max_test_pairs: int | None = None  # of each fold

    @classmethod
    def of(cls, non_links: NonLinks, **values: Any) -> Self:
        """That of a new evaluation."""
        spec = replace(cls(non_links=str(non_links), **values), no_default_controls=False)
        return spec._with_control(non_links)

    @property
    def unions(self) -> list[list[str]]:
        """The feature sets of each union."""
        return [union.split("+") for union in self.features]

    @property
    def required(self) -> list[list[str]]:
        """As for a model."""
        every = list(dict.fromkeys(name for union in self.unions for name in union))
        return [every] if self.keep_missing else self.unions

    @property
    def takes_weights(self) -> bool:
        """No evaluation does."""
        return False

    @property
    def counts_each_period(self) -> bool:
        """A pair is tested once."""
        return False

    @property
    def _unweighted_subject(self) -> str:
        return "An evaluation predicts"

    @property
    def inputs(self) -> list[str]:
        """As for a model."""
        of_time = ["dates", "records"] * (self.folds_by == "time")
        return list(dict.fromkeys(self._inputs(self.unions, *self.methods) + of_time))

    def flags(self) -> list[str]:
        """The options of `evaluate` that give the evaluation."""
        words = [flag("features", union) for union in self.features]
        words += [flag("method", method.name) for method in self.methods]
        words += dict.fromkeys(word for method in self.methods for word in method.flags())
        words += [flag("keep", share) for share in self.keep[1:]]
        return words + self._flags("features", "methods", "keep")

    def is_counterpart(self, other: Spec | None) -> bool:
        """Whether another evaluation differs only in its kind of non-links, and their control."""
        if other is None or other.non_links == self.non_links:
            return False
        return replace(other, non_links=self.non_links, control=self.control) == self

    def shares(self, method: Method) -> tuple[float, ...]:
        """The shares of W at which a method is scored. A baseline has no cells to prune."""
        return self.keep[:1] if method.is_baseline else self.keep

    def passes(self, links: int) -> int:
        """The fewest sequences of pairs that the methods need between them."""
        return sum({method.order: method.passes_over(links) for method in self.methods}.values())

    def runs(self) -> list[tuple[str, str, float]]:
        """The (feature set, method, share of W) of each row of results. Its place is its id."""
        return [(f, m.name, s) for f in self.features for m in self.methods for s in self.shares(m)]


@dataclass(frozen=True, kw_only=True)
class EffectsSpec(Spec):
    """That of the effects of some feature sets."""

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
        """As for a model."""
        return self._inputs(self.unions)

    def flags(self) -> list[str]:
        """The options of `effects` that give them."""
        return self._flags("degrees") + ["--no-degrees"] * (not self.degrees)


@dataclass(frozen=True, kw_only=True)
class ComparisonSpec(Spec):
    """That of the differences between groups of links."""

    by: str
    features: tuple[str, ...]
    method: Testing  # the joint fit, with its options

    @property
    def grouping(self) -> Expression:
        """What gives each link its group."""
        return Expression(self.by, "--by", "edge_records")

    @property
    def inputs(self) -> list[str]:
        """As for a model."""
        return list(dict.fromkeys(self.effects.inputs + self.grouping.inputs))

    @property
    def effects(self) -> EffectsSpec:
        """That of the effects in one group."""
        return EffectsSpec(features=self.features, **self._shared())

    def cells(self, union: str) -> FitSpec:
        """That of the joint fit of one feature set in one group."""
        return FitSpec.of(self.method, **self._shared() | {"non_links": None}, features=union)

    def _shared(self) -> dict[str, Any]:
        return {one.name: getattr(self, one.name) for one in fields(Spec)}

    def flags(self) -> list[str]:
        """The options of `compare` that give them."""
        return self._flags("method") + self.method.flags()
