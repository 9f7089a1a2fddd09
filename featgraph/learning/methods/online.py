"""What the online methods share: they learn from one pair after another, by an update rule."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from featgraph.learning.methods.protocol import Learned, Method, Task

if TYPE_CHECKING:
    from featgraph.graph.encoding import Encoding
    from featgraph.kernels.rules import Rule
    from featgraph.learning.matrices.lanes import LaneWeights
    from featgraph.learning.matrices.training import Diagonal, Trained


@dataclass(frozen=True, kw_only=True)
class Online(Method):
    """A method that a subclass completes with its `rule`."""

    # The floats that the rule keeps in a cell, the weight first.
    cell_floats: ClassVar[int] = 1
    # Whether each pair also trains an intercept, and one weight for all of the diagonal.
    has_shared_cells: ClassVar[bool] = False

    order: str = "random"
    passes: int | None = 1
    normalize: str = "none"
    norm: float | None = field(default=None, metadata={"default": 2})
    average: bool = False

    @property
    @abstractmethod
    def rule(self) -> Rule:
        """The update rule, which the kernel compiles in."""

    def finish(self, task: Task, trained: Trained[Diagonal], links: int, non_links: int) -> float:
        """Complete W after its passes over these many pairs each, and give the intercept."""
        return 0.0

    def passes_over(self, links: int) -> int:
        return self.passes or 1

    @property
    def width(self) -> int:
        """The floats in a cell. Averaging takes one more."""
        return self.cell_floats + bool(self.average)

    def size(self, encoding: Encoding, links: int) -> int:
        from featgraph.learning.matrices.training import size

        return size(self, encoding, links)

    def least_size(self, encoding: Encoding, links: int) -> int:
        from featgraph.learning.matrices.capacity import least_bytes

        return least_bytes(len(encoding.support), encoding.widest, self.width)

    def least_disk(self, encoding: Encoding, links: int, max_bytes: int) -> int:
        from featgraph.learning.matrices.training import least_disk

        return least_disk(self, encoding, links, max_bytes)

    def learn(self, task: Task) -> Learned:
        from featgraph.learning.matrices.training import train

        assert task.pairs is not None
        sample = task.pairs.training(task.encoding.fold)
        trained = train(task.session, self, task.pairs, task.encoding, task.max_bytes)
        intercept = self.finish(task, trained, sample.links, sample.non_links)
        return Learned(trained.matrix, intercept, self._columns(task, trained))

    def lanes(self, encoding: Encoding, links: int, max_bytes: int) -> int:
        from featgraph.learning.matrices.lanes import most_lanes

        return most_lanes(self, encoding, links, max_bytes)

    def learn_together(self, groups: Sequence[Sequence[Task]]) -> Iterator[list[Learned]]:
        from featgraph.learning.matrices.lanes import Trainer

        first = groups[0][0]
        assert first.pairs is not None
        pairs = first.pairs
        trainer = Trainer(
            first.session, self, pairs, first.encoding, first.max_bytes, len(groups[0])
        )

        def finished(task: Task, trained: Trained[LaneWeights]) -> Learned:
            sample = pairs.training(task.encoding.fold)
            return Learned(
                trained.matrix, self.finish(task, trained, sample.links, sample.non_links)
            )

        for tasks in groups:
            yield list(map(finished, tasks, trainer.train([task.encoding for task in tasks])))

    def _columns(self, task: Task, trained: Trained[Diagonal]) -> dict[str, Any]:
        assert task.pairs is not None
        sample = task.pairs.training(task.encoding.fold)
        return {
            "passes": self.passes_over(sample.links),
            "non_links": sample.non_links,
            "pairs": trained.pairs,
            "mistakes": trained.mistakes,
        }
