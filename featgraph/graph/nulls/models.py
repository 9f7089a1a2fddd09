"""The null models. Quick questions read this module, so it imports its work only when called."""

from __future__ import annotations

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from featgraph.graph.encoding import Encoding
    from featgraph.graph.features import NodeFeatures
    from featgraph.graph.nulls.margins import Margins
    from featgraph.graph.pairs.sampling import Sampler
    from featgraph.graph.pairs.sequence import Pairs, Schedule
    from featgraph.graph.population import Population
    from featgraph.kernels.jit import Ints
    from featgraph.store.session import Session


class NullModel(ABC):
    """How nodes would link if features did not matter."""

    name: ClassVar[str]  # the value of --non-links
    adjective: ClassVar[str]  # for its non-links, in a sentence
    # Whether popularity explains nothing against it.
    keeps_degrees: ClassVar[bool]
    # Whether odds against its non-links can be scaled to those among all pairs.
    gives_probabilities: ClassVar[bool]

    @abstractmethod
    def non_links(self, session: Session, population: Population) -> Sampler:
        """What draws the non-links for training and testing."""

    @abstractmethod
    def held_out(
        self, session: Session, pairs: Pairs, schedule: Schedule, encoding: Encoding, slots: Ints
    ) -> list[NDArray[Any]]:
        """Links and non-links of some training nodes, as (sources, targets, is_link)."""

    @abstractmethod
    def with_degrees(self) -> Degrees:
        """The null model of a test of cells, which always allows for the degrees."""

    def caution(self, session: Session, population: Population) -> str | None:
        """A warning, if this model ignores that the graph has two sides."""
        from featgraph.graph.nulls.sides import caution

        return caution(session, population, self.keeps_degrees)


class Uniform(NullModel):
    """Every pair is as likely a link as any other."""

    name = adjective = "uniform"
    keeps_degrees, gives_probabilities = False, True

    def non_links(self, session: Session, population: Population) -> Sampler:
        from featgraph.graph.pairs.sampling import Sampler

        return Sampler(session, population)

    def held_out(
        self, session: Session, pairs: Pairs, schedule: Schedule, encoding: Encoding, slots: Ints
    ) -> list[NDArray[Any]]:
        from featgraph.graph.pairs.held_out import HeldOutPairs

        fold, width = encoding.fold, encoding.mean_width
        drawn = HeldOutPairs.draw(session, pairs.population, slots, fold, pairs.links[fold], width)
        return [drawn.sources, drawn.targets, drawn.is_link]

    def with_degrees(self) -> Degrees:
        return Degrees()


class Degrees(NullModel):
    """Every node keeps its degrees, and links at random: the configuration model."""

    name, adjective = "degree", "degree-matched"
    keeps_degrees, gives_probabilities = True, False

    def non_links(self, session: Session, population: Population) -> Sampler:
        from featgraph.graph.nulls.matching import Matcher

        return Matcher(session, population)

    def held_out(
        self, session: Session, pairs: Pairs, schedule: Schedule, encoding: Encoding, slots: Ints
    ) -> list[NDArray[Any]]:
        return pairs.touching(session, schedule, encoding.fold, slots)

    def with_degrees(self) -> Degrees:
        return self

    def expectation(
        self, session: Session, features: NodeFeatures, encoding: Encoding, later: int
    ) -> AbstractContextManager[Margins]:
        """What gives expected links and swaps, to a block that needs `later` bytes more."""
        from featgraph.graph.nulls.margins import Margins

        return Margins.of(session, features, encoding, later)


NULL_MODELS = {model.name: model for model in (Uniform(), Degrees())}
