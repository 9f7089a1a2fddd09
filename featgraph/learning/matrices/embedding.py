"""Where the nodes of each feature lie in the graph, and how many links they have.

The leading directions of Z are smoothed over the links, and then regressed back on Z. So a new
node, which has no links yet, gets its place from its features.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from featgraph.graph.encoding import Encoding
from featgraph.graph.population import random_key
from featgraph.kernels import products
from featgraph.kernels.features import Features
from featgraph.kernels.jit import LINE, Doubles, Flags, Floats
from featgraph.learning.matrices.feature_terms import FeatureTerms
from featgraph.learning.matrices.neighbours import Neighbours
from featgraph.store.session import Session

DIRECTIONS, SPARE_DIRECTIONS, POWER_STEPS, HOPS = 64, 10, 3, 3
# The ridge, and the steps of conjugate gradients.
FOR_PLACES, FOR_DEGREES = (0.5, 10), (2.0, 20)
# A thread takes so many nodes at a time. The first such part is the sample for the directions.
PART_NODES = 1 << 18
# So many rows of Z·x stay in cache until they are multiplied again.
CACHED_NODES = 2048
# A shorter row, as a share of the longest before centring, is rounding error.
NEGLIGIBLE = 1e-5


def embedding_bytes(encoding: Encoding) -> int:
    """The least memory that `embed` works in."""
    nodes, features = len(encoding.population.nodes), len(encoding.support)
    for_nodes = (2 * 4 * LINE + 40) * nodes
    return for_nodes + 4 * DIRECTIONS * (12 * features + 4 * min(nodes, PART_NODES))


def embed(session: Session, encoding: Encoding, is_used: Flags, max_bytes: int) -> FeatureTerms:
    """B, u and v, from the nodes that are used and the links among them."""
    key = random_key(encoding.population.seed, "directions")
    with (
        session.progress.phase("Embedding features"),
        ThreadPoolExecutor(session.budget.threads) as pool,
        TemporaryDirectory(dir=session.scratch) as folder,
    ):
        z = _Rows(session, pool, encoding.z, is_used)
        neighbours = Neighbours.read(session, is_used, Path(folder, "neighbours"), max_bytes // 2)
        degrees = neighbours.log_degrees(encoding.population.undirected)
        degrees -= degrees[is_used].mean(axis=0, dtype=np.float64).astype(np.float32)
        source, target = z.regress(z.transposed_times(degrees), *FOR_DEGREES).T.astype(np.float64)
        directions = _directions(z, np.random.default_rng(key))
        places = _smoothed(z, neighbours, directions, Path(folder))
        return FeatureTerms(source.copy(), target.copy(), z.regress(places, *FOR_PLACES))


def _zeros(rows: int, columns: int) -> Floats:
    """A matrix with at least these columns, whose rows are whole cache lines."""
    columns += -columns % LINE
    padded = np.zeros(rows * columns + LINE, np.float32)
    return padded[-padded.ctypes.data // 4 % LINE :][: rows * columns].reshape(rows, columns)


def _aligned(x: Floats) -> Floats:
    copy = _zeros(*x.shape)
    copy[:, : x.shape[1]] = x
    return copy


@dataclass(frozen=True)
class _Rows:
    """The used rows of Z, in parts that threads multiply side by side."""

    session: Session
    pool: Executor
    z: Features
    is_used: Flags

    def by_parts(self, work: Callable[[slice], Any]) -> Iterator[Any]:
        """What some work gives for each part of the nodes, in order."""

        def on_part(first: int) -> Any:
            self.session.stop.check()
            return work(slice(first, min(first + PART_NODES, len(self.is_used))))

        firsts, step = range(0, len(self.is_used), PART_NODES), 2 * self.session.budget.threads
        # A few at a time, since the results wait in memory for their turn.
        for start in range(0, len(firsts), step):
            yield from self.pool.map(on_part, firsts[start : start + step])

    def times(self, x: Floats, out: Floats) -> Floats:
        """Z·x, in `out`."""
        x, out[:] = _aligned(x), 0
        list(self.by_parts(lambda p: products.times(self.z, self.is_used, p.start, x, out[p])))
        return out

    def transposed_times(self, y: Floats) -> Floats:
        """Zᵀ·y."""

        def on_part(part: slice) -> Floats:
            out = _zeros(len(self.z.scale), y.shape[1])
            products.transposed_times(self.z, self.is_used, part.start, _aligned(y[part]), out)
            return out[:, : y.shape[1]]

        return np.asarray(sum(self.by_parts(on_part)))

    def gram_times(self, x: Floats) -> Floats:
        """ZᵀZ·x."""

        def on_part(part: slice) -> Floats:
            out = _zeros(*x.shape)
            for first in range(part.start, part.stop, CACHED_NODES):
                y = _zeros(min(CACHED_NODES, part.stop - first), x.shape[1])
                products.times(self.z, self.is_used, first, lined, y)
                products.transposed_times(self.z, self.is_used, first, y, out)
            return out[:, : x.shape[1]]

        lined = _aligned(x)
        return np.asarray(sum(self.by_parts(on_part)))

    def regress(self, right: Floats, ridge: float, steps: int) -> Floats:
        """Solve (ZᵀZ + ridge·I)·x = right, roughly."""

        def apply(flat: Floats) -> Floats:
            return self.gram_times(flat.reshape(right.shape)).ravel() + np.float32(ridge) * flat

        diagonal = np.full(len(right), ridge, np.float32)
        products.column_squares(self.z, self.is_used, diagonal)
        scale = np.repeat(1 / diagonal, right.shape[1])
        system, preconditioner = (
            LinearOperator((right.size, right.size), product, dtype=np.float32)
            for product in (apply, scale.__mul__)
        )
        solution, _ = cg(system, right.ravel(), maxiter=steps, M=preconditioner)
        return np.asarray(solution.reshape(right.shape))


def _directions(z: _Rows, generator: np.random.Generator) -> Floats:
    """The leading right singular vectors, by Halko, Martinsson and Tropp's random subspace."""
    z = replace(z, is_used=z.is_used[:PART_NODES])
    shape = len(z.is_used), DIRECTIONS + SPARE_DIRECTIONS
    images = z.transposed_times(generator.standard_normal(shape, np.float32))
    for _ in range(1 + POWER_STEPS):
        basis = linalg.qr(images, mode="economic")[0]
        images = z.gram_times(basis)
    rotation = linalg.eigh(basis.T @ images)[1][:, ::-1]
    return np.asarray(basis @ rotation[:, :DIRECTIONS])


def _smoothed(z: _Rows, neighbours: Neighbours, directions: Floats, folder: Path) -> Floats:
    """ZᵀY, where Y is Z·V averaged over each node and its neighbours, centred, with unit rows.

    Y is made a few columns at a time, which wait on disk until the lengths of its rows are known.
    """

    def hop(part: slice) -> None:
        products.average(*neighbours.of(part), part.start, y, spare[part])

    squares: Doubles = np.zeros(len(z.is_used))
    y, spare = (_zeros(len(squares), LINE) for _ in range(2))
    files, largest = [], 0.0
    for first in range(0, directions.shape[1], LINE):
        z.times(directions[:, first : first + LINE], y)
        for _ in range(HOPS):
            list(z.by_parts(hop))
            y, spare = spare, y
        largest = max(largest, y.max(), -y.min())
        y -= (np.einsum("ij->j", y, dtype=np.float64) / z.is_used.sum()).astype(np.float32)
        squares += np.einsum("ij,ij->i", y, y)
        files.append(folder / str(first))
        files[-1].write_bytes(y.data)
    lengths = np.sqrt(squares).astype(np.float32)[:, None]
    lengths[lengths <= NEGLIGIBLE * largest] = np.inf
    places = []
    for file in files:
        with file.open("rb") as stored:
            stored.readinto(y.data)
        places.append(z.transposed_times(np.divide(y, lengths, out=y)))
    return np.hstack(places)[:, : directions.shape[1]]
