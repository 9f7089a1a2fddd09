"""What a method is: its options, how it learns, and what its scores mean."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import Field, dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, Self

from featgraph.learning.matrices.absent import Absent
from featgraph.learning.methods.activation import Activation
from featgraph.learning.methods.options import OPTIONS
from featgraph.wording import flag

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from featgraph.graph.encoding import Encoding
    from featgraph.graph.features import NodeFeatures
    from featgraph.graph.nulls.models import NullModel
    from featgraph.graph.pairs.sequence import Pairs
    from featgraph.kernels.jit import Doubles, Flags, Longs
    from featgraph.learning.matrices.feature_terms import FeatureTerms
    from featgraph.learning.matrices.lanes import LaneWeights
    from featgraph.learning.matrices.weights import Weights
    from featgraph.store.session import Session


@dataclass(frozen=True)
class Task:
    """One training: on the whole graph, or on the nodes outside a fold."""

    session: Session
    features: NodeFeatures
    encoding: Encoding  # Z, and the population and fold that it is for
    pairs: Pairs | None  # there if the method has an `order`
    null: NullModel
    max_bytes: int  # bytes that the method's arrays may take
    # For each method that is still to do on these features, what others have found for it by fold.
    by_products: dict[Method, dict[int, Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class Learned:
    """W, whole or as batches of (h, k, weight) by rising row, and what else a model keeps."""

    weights: Weights | LaneWeights | Iterable[Sequence[NDArray[Any]]]
    intercept: float = 0.0
    columns: dict[str, Any] = field(default_factory=dict)  # of the view `models`
    terms: FeatureTerms | None = None
    # Batches of (sources, targets, is_link), if the method draws pairs of its own.
    pairs: Iterable[Sequence[NDArray[Any]]] = ()


@dataclass(frozen=True, kw_only=True)
class Scoring:
    """What the scores and weights of a model mean. The defaults are those of a margin."""

    name: ClassVar[str]
    # Whether W holds only significant cells, each with its evidence in `_work.finding`.
    tests_cells: ClassVar[bool] = False
    # Whether it also has an estimate of each other cell, and keeps them in `_work.tested_cell`.
    estimates_all: ClassVar[bool] = False

    @classmethod
    def options(cls) -> dict[str, Field[Any]]:
        """The fields that can be set."""
        return {one.name: one for one in fields(cls) if one.init}

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """Take the options from some values, such as its `settings`."""
        return cls(**{name: values[name] for name in cls.options() if values.get(name) is not None})

    def settings(self) -> dict[str, Any]:
        """The name and the settings that apply, as the file records them."""
        names = [*OPTIONS, *self.options()]
        values = {"method": self.name} | {name: getattr(self, name, None) for name in names}
        return {name: value for name, value in values.items() if value is not None}

    def flags(self) -> list[str]:
        """The command-line options that give these settings."""
        options = self.options()
        return [
            flag(name, value)
            for name, value in self.settings().items()
            if name in options and value != options[name].default
        ]

    @property
    def probability(self) -> Activation | None:
        """How a score becomes the probability of a link, if the null model allows that."""
        return None

    @property
    def twin_activation(self) -> Activation | None:
        """The φ that suits a graph drawn from a model without probabilities. Its θ may be moved."""
        return None

    @property
    def absent(self) -> Absent | None:
        """What a cell that is not stored weighs, if that is not 0."""
        return None

    def neutral_weight(self, density: float) -> float:
        """The weight that neither fosters nor inhibits, where this share of pairs are links."""
        return 0.0

    def explains(self, scores: Doubles, cells: Longs, density: float) -> Flags:
        """Which pairs, with these many cells, are taken for links if there is no probability."""
        return scores > 0


@dataclass(frozen=True, kw_only=True)
class Method(Scoring, ABC):
    """A way to learn W. Its fields are its settings, and those with `init` are its options."""

    summary: ClassVar[str]  # a few words for --help
    # A baseline is there to be compared with: it is evaluated, but not stored or pruned.
    is_baseline: ClassVar[bool] = False
    # Folds then take turns, as they share working tables, and memory is left to DuckDB.
    learns_in_sql: ClassVar[bool] = False
    # Whether it makes pairs of its own to learn from.
    draws_pairs: ClassVar[bool] = False

    # The order of the pairs that it trains on, if it does, and how it weights Z.
    order: str | None = field(default=None, init=False)
    normalize: str | None = field(default=None, init=False)
    norm: float | None = field(default=None, init=False)
    min_nodes: int | None = None
    max_features: int | None = None

    @abstractmethod
    def learn(self, task: Task) -> Learned:
        """Do one training."""

    def lanes(self, encoding: Encoding, links: int, max_bytes: int) -> int:
        """How many folds like this one it can learn in one pass over the pairs, in this memory."""
        return 1

    def learn_together(self, groups: Sequence[Sequence[Task]]) -> Iterator[list[Learned]]:
        """Do some groups of such trainings, each with the result that `learn` would give.

        A group's weights last until the next is asked for, and may serve only to score pairs.
        """
        return ([self.learn(task) for task in tasks] for tasks in groups)

    def passes_over(self, links: int) -> int:
        """The number of passes over the pairs of a training graph with this many links."""
        return 0

    def size(self, encoding: Encoding, links: int) -> int:
        """The memory in which a training on this many links needs no help from the disk."""
        return 0

    def least_size(self, encoding: Encoding, links: int) -> int:
        """The memory without which it cannot be done at all."""
        return 0

    def check_fits(self, session: Session, encoding: Encoding, links: int) -> None:
        """Refuse a training that the free memory is too small for."""

        needed = encoding.nbytes + self.least_size(encoding, links)
        session.check_memory(needed, f"The node features and the arrays of {self.name}")

    def least_disk(self, encoding: Encoding, links: int, max_bytes: int) -> int:
        """The scratch space for W without which it cannot be done in this much memory."""
        return 0

    def bare_score(self, keeps_missing: bool = False) -> float:
        """What is added to the score of a pair with no cell, if nodes may lack features or not."""
        return 0.0
