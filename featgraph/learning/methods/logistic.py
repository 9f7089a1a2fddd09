"""The logistic learner: the paper's sigmoid model, fitted by maximum likelihood."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from featgraph.learning.methods.activation import Activation
from featgraph.learning.methods.online import Online
from featgraph.learning.methods.protocol import Task

if TYPE_CHECKING:
    from featgraph.learning.matrices.training import Diagonal, Trained

# It passes over a small graph until it has seen about this many links.
ENOUGH_LINKS, MOST_PASSES = 2_000_000, 4


def enough_passes(links: int) -> int:
    """The passes over a graph with this many links, unless the user says."""
    return min(MOST_PASSES, math.ceil(ENOUGH_LINKS / max(links, 1)))


class AdaGrad(NamedTuple):
    """Duchi, Hazan and Singer's steps (2011), one for each cell. Its second float is Σ (g·x)²."""

    rate: float = 0.7
    damping: float = 0.05

    def step(self, y: float, score: float, squared_norm: float) -> float:
        return y / (1 + math.exp(y * score))

    def change(self, gx: Any, values: Any, address: int) -> Any:
        values[address + 1] = squares = values[address + 1] + gx * gx
        return self.rate * gx / math.sqrt(self.damping + squares)


@dataclass(frozen=True, kw_only=True)
class Logistic(Online):
    """A score is the log of the odds of a link.

    Against degree-matched non-links those are its odds among such pairs, which is no probability.
    """

    name = "logistic"
    summary = "an online learner that gives probabilities"
    cell_floats = 2
    has_shared_cells = True

    order: str = field(default="shuffled", init=False)
    passes: int | None = field(default=None, metadata={"default": f"up to {MOST_PASSES}"})
    normalize: str = field(default="tf-idf", metadata={"default": "a weighting of their own"})

    @property
    def rule(self) -> AdaGrad:
        return AdaGrad()

    @property
    def probability(self) -> Activation:
        return Activation("sigmoid")

    def passes_over(self, links: int) -> int:
        return self.passes or enough_passes(links)

    def finish(self, task: Task, trained: Trained[Diagonal], links: int, non_links: int) -> float:
        if not non_links:
            return 0.0
        encoding = task.encoding
        trained.matrix.add_to_diagonal(trained.shared_diagonal * (encoding.z.scale > 0))
        if not task.null.gives_probabilities:
            return trained.intercept
        # Training saw every link but only a share of the non-links, which inflates the odds.
        all_non_links = encoding.population.pairs_among(encoding.nodes) - links
        return trained.intercept + math.log(non_links / all_non_links)
