"""The specifications of a model and of an evaluation."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from featgraph.choices import FoldsBy, NonLinks, TestPairs
from featgraph.errors import UsageError
from featgraph.graph.nulls.models import NULL_MODELS, NullModel, Uniform
from featgraph.learning.methods import registry
from featgraph.learning.methods.activation import Activation
from featgraph.learning.methods.protocol import Method, Scoring
from featgraph.spec import Spec, check_known
from featgraph.wording import flag


@dataclass(frozen=True, kw_only=True)
class LearningSpec(Spec):
    """What both have: methods, each stored with its options, and a null model."""

    non_links: str = Uniform.name
    # Whether uniform non-links keep to the graph's two sides. No option sets this.
    across_sides: bool = False

    @classmethod
    def from_json(cls, text: str, name: str) -> Self:
        spec = super().from_json(text, name)
        check_known([spec.non_links], NULL_MODELS, name)
        return spec

    @classmethod
    def _parsed(cls, value: Any, name: str) -> Any:
        if not isinstance(value, dict):
            return super()._parsed(value, name)
        check_known([value["method"]], registry.STORED, name)
        method = registry.STORED[value["method"]].of(value)
        check_known(value, method.settings(), name)
        return method

    @staticmethod
    def _plain(value: Any) -> Any:
        return value.settings() if isinstance(value, Scoring) else Spec._plain(value)

    @property
    def null(self) -> NullModel:
        """What the links are compared with."""
        return NULL_MODELS[self.non_links]

    @property
    def takes_sides(self) -> bool:
        return self.across_sides

    def probability_of(self, method: Scoring) -> Activation | None:
        """How a method's score becomes the probability of a link, if it can."""
        return method.probability if self.null.gives_probabilities else None

    def _with_control(self, asked: NonLinks | None) -> Self:
        """A control takes the null model that keeps the degrees, unless another is asked for."""
        if not self.control or self.null.keeps_degrees:
            return self
        null = self.null.with_degrees()
        if asked is not None:
            raise UsageError(f"--control needs --non-links {null.name}. Leave out --non-links.")
        return replace(self, non_links=null.name)


def _order_input(*methods: Scoring) -> list[str]:
    """The nodes' natural order, if one of the methods learns in it."""
    is_read = any(method.settings().get("order") == "natural" for method in methods)
    return ["order"] if is_read else []


@dataclass(frozen=True, kw_only=True)
class FitSpec(LearningSpec):
    """That of a model."""

    catalog_step = "models"

    features: str  # a set, or a union a+b
    method: Scoring
    keep: float | None = None  # the share of its cells that pruning has left
    folds: ClassVar[int] = 1

    @classmethod
    def of(cls, method: Method, non_links: NonLinks | None = None, **values: Any) -> Self:
        """That of a new fit. A method that trains on no pairs has its own null model."""
        spec = cls(method=method, non_links=non_links or Uniform.name, **values)
        if method.tests_cells and non_links and not spec.null.keeps_degrees:
            raise UsageError(f"{method.name} always allows for the degrees. Leave out --non-links.")
        if method.tests_cells:
            return replace(spec, non_links=spec.null.with_degrees().name)
        if spec.term:
            raise UsageError(
                f"--term is not used by {method.name}. Only the methods that test cells take terms."
            )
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
        return self._inputs(self.unions) + _order_input(self.method)

    def flags(self) -> list[str]:
        """The options of `fit` that give the model, before any pruning."""
        implied = ["non_links"] if self.method.tests_cells else []
        method = flag("method", self.method.name), *self.method.flags()
        features, *rest = self._flags("method", "keep", "across_sides", *implied)
        return [features, *method, *rest]

    def is_comparable(self, other: Spec | None) -> bool:
        """Whether another fit differs at most in its method, its seed and its --max-features."""
        if not isinstance(other, FitSpec):
            return False
        shared = (self.method.options().keys() & other.method.options()) - {"max_features"}
        is_alike = all(getattr(self.method, name) == getattr(other.method, name) for name in shared)
        return is_alike and replace(other, method=self.method, seed=self.seed) == self


@dataclass(frozen=True, kw_only=True)
class EvaluationSpec(LearningSpec):
    """That of an evaluation."""

    catalog_step = "evaluations"

    features: tuple[str, ...]
    methods: tuple[Method, ...]
    folds: int
    test_pairs: TestPairs
    keep: tuple[float, ...]  # falling from 1
    rank: bool = False
    folds_by: FoldsBy = "random"
    keep_missing: bool = False
    max_test_pairs: int | None = None  # of each fold
    one_split: bool = False  # Only one of the folds is held out.

    @classmethod
    def of(cls, non_links: NonLinks | None, **values: Any) -> Self:
        """That of a new evaluation."""
        spec = cls(non_links=non_links or Uniform.name, **values)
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
    def tested_folds(self) -> int:
        """The number of folds that are held out in turn."""
        return 1 if self.one_split else self.folds

    @property
    def judge(self) -> str:
        """The method by which feature sets are best compared against its non-links."""
        return registry.QUOTED if self.null.keeps_degrees else registry.EXPLAINER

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
        inputs = self._inputs(self.unions) + _order_input(*self.methods)
        if self.folds_by == "time":
            inputs += ["dates", "records"]
        return list(dict.fromkeys(inputs))

    def flags(self) -> list[str]:
        """The options of `evaluate` that give the evaluation."""
        words = [flag("features", union) for union in self.features]
        words += [flag("method", method.name) for method in self.methods]
        words += dict.fromkeys(word for method in self.methods for word in method.flags())
        words += [flag("keep", share) for share in self.keep[1:]]
        return words + self._flags("features", "methods", "keep", "across_sides")

    def is_counterpart(self, other: Spec | None) -> bool:
        """Whether another evaluation differs only in its non-links, and in its methods."""
        if not isinstance(other, EvaluationSpec) or other.non_links == self.non_links:
            return False
        differing = "non_links", "control", "across_sides", "methods"
        return replace(other, **{name: getattr(self, name) for name in differing}) == self

    def shares(self, method: Method) -> tuple[float, ...]:
        """The shares of W at which a method is scored. A baseline has no cells to prune."""
        return self.keep[:1] if method.is_baseline else self.keep

    def passes(self, links: int) -> int:
        """The fewest sequences of pairs that the methods need between them."""
        return sum({method.order: method.passes_over(links) for method in self.methods}.values())

    def runs(self) -> list[tuple[str, str, float]]:
        """The (feature set, method, share of W) of each row of results. Its place is its id."""
        return [
            (union, method.name, share)
            for union in self.features
            for method in self.methods
            for share in self.shares(method)
        ]
