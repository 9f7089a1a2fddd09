"""A finished W, wherever it lies. One in memory moves to disk if a change would not fit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from featgraph.kernels.jit import Flags, Floats
from featgraph.learning.matrices.capacity import warn_of_disk
from featgraph.learning.matrices.disk import DiskMatrix
from featgraph.learning.matrices.matrix import Cells, MatrixFullError, SparseMatrix
from featgraph.learning.matrices.sizing import Layout
from featgraph.store.session import Session


@dataclass
class Weights:
    """W, and the bytes of memory that it may take."""

    session: Session
    held: SparseMatrix | DiskMatrix
    max_bytes: int

    @classmethod
    def of(
        cls, session: Session, features: int, batches: Iterable[Cells], max_bytes: int
    ) -> "Weights":
        """Keep cells that come by rising row."""
        matrix = DiskMatrix(session, features, max_bytes)
        matrix.load(batches)
        return cls(session, matrix, max_bytes)

    @classmethod
    def diagonal(cls, session: Session, weights: Floats) -> "Weights":
        """A W in memory, with just these cells (h, h)."""
        layout = Layout.empty(len(weights))
        matrix = SparseMatrix(layout, layout.nbytes)
        matrix.add_to_diagonal(weights)
        return cls(session, matrix, layout.nbytes)

    @property
    def resident(self) -> SparseMatrix | None:
        """W, if it is in memory."""
        return self.held if isinstance(self.held, SparseMatrix) else None

    def cells(self) -> Iterator[Cells]:
        """The stored cells, by rising row."""
        return self.held.cells()

    def row(self, h: int) -> Floats:
        """All the weights of a row."""
        return self.held.row(h)

    def multiply(self, factor: float) -> None:
        """Multiply every cell."""
        self.held.multiply(factor)

    def keep(self, judged: Iterable[tuple[Cells, Flags]]) -> None:
        """Remove the cells that are not flagged."""
        self.held.keep(judged)

    def add_to_diagonal(self, weights: Floats) -> None:
        """Add a weight to each cell (h, h)."""
        self._enlarge(lambda: self.held.add_to_diagonal(weights), 1.2)

    def symmetrise(self) -> None:
        """Replace W with (W + Wᵀ) / 2."""
        self._enlarge(lambda: self.held.symmetrise(), 2)

    def _enlarge(self, change: Callable[[], None], most_growth: float) -> None:
        try:
            return change()
        except MatrixFullError:
            warn_of_disk(self.session, self.max_bytes, most_growth * self.max_bytes)
        self.held = Weights.of(self.session, self.held.features, self.cells(), self.max_bytes).held
        return change()
