"""Where the nodes of each feature lie in the graph, and how many links they have.

The leading directions of Z are smoothed over the links, and then regressed back on Z. So a new
node, which has no links yet, gets its place from its features.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg

from featgraph.kernels.features import count_rows, fill_rows, row_values, sort_rows
from featgraph.kernels.jit import LINE, Doubles, Flags, Floats, Ints, Longs
from featgraph.matrices.encoding import Encoding
from featgraph.matrices.terms import Terms
from featgraph.pairs.population import random_key
from featgraph.store.session import Session

DIRECTIONS, SPARE_DIRECTIONS, POWER_STEPS, HOPS = 64, 10, 3, 3
# The ridge, and the steps of conjugate gradients.
FOR_PLACES, FOR_DEGREES = (0.5, 10), (2.0, 20)
# A thread takes so many nodes at a time. The first such part is the sample for the directions.
PART_NODES = 1 << 18
# A shorter row, as a share of the longest before centring, is rounding error.
NEGLIGIBLE = 1e-5


def embedding_bytes(encoding: Encoding, links: int) -> int:
    """The memory that `embed` works in."""
    nodes, features = len(encoding.population.nodes), len(encoding.support)
    for_nodes = 8 * links + 4 * len(encoding.z.indices) + (3 * 4 * LINE + 32) * nodes
    return for_nodes + 4 * DIRECTIONS * (12 * features + 4 * min(nodes, PART_NODES))


def embed(session: Session, encoding: Encoding, is_used: Flags) -> Terms:
    """B, u and v, from the nodes that are used and the links among them."""
    key = random_key(encoding.population.seed, "directions")
    with (
        session.progress.phase("Embedding features"),
        ThreadPoolExecutor(session.budget.threads) as pool,
        TemporaryDirectory(dir=session.scratch) as folder,
    ):
        z = _Rows(session, pool, list(_feature_parts(encoding, is_used)))
        walk, degrees = _read_links(session, pool, is_used, encoding.population.undirected)
        degrees -= degrees[is_used].mean(axis=0, dtype=np.float64).astype(np.float32)
        source, target = z.regress(z.transposed_times(degrees), *FOR_DEGREES).T.astype(np.float64)
        directions = _directions(z.parts[0], np.random.default_rng(key))
        places = _smoothed(z, walk, directions, is_used, Path(folder))
        return Terms(source.copy(), target.copy(), z.regress(places, *FOR_PLACES))


@dataclass(frozen=True)
class _Rows:
    """A sparse matrix with a row for each node, in parts that threads multiply side by side."""

    session: Session
    pool: Executor
    parts: list[sparse.csr_array]

    def _map(self, work: Callable[[sparse.csr_array, slice], Any]) -> Iterator[Any]:
        def on_part(number: int) -> Any:
            self.session.stop.check()
            return work(self.parts[number], slice(number * PART_NODES, (number + 1) * PART_NODES))

        return self.pool.map(on_part, range(len(self.parts)))

    def times(self, x: Floats) -> Floats:
        """A·x."""
        out = np.empty((sum(part.shape[0] for part in self.parts), x.shape[1]), np.float32)
        list(self._map(lambda part, rows: np.copyto(out[rows], part @ x)))
        return out

    def transposed_times(self, y: Floats) -> Floats:
        """Aᵀ·y."""
        return np.asarray(sum(self._map(lambda part, rows: part.T @ y[rows])))

    def regress(self, right: Floats, ridge: float, steps: int) -> Floats:
        """Solve (AᵀA + ridge·I)·x = right, roughly."""

        def apply(flat: Floats) -> Floats:
            x = flat.reshape(right.shape)
            return np.ravel(sum(self._map(lambda part, _: part.T @ (part @ x))) + ridge * x)

        squares = sum(
            self._map(lambda part, _: np.bincount(part.indices, part.data**2, len(right)))
        )
        scale = np.repeat(1 / (squares + ridge), right.shape[1]).astype(np.float32)
        system = LinearOperator((right.size, right.size), apply, dtype=np.float32)
        solution, _ = cg(system, right.ravel(), maxiter=steps, M=sparse.diags_array(scale))
        return np.asarray(solution.reshape(right.shape))


def _parts(
    offsets: Longs, indices: Ints, values: Floats, columns: int
) -> Iterator[sparse.csr_array]:
    """Views of packed rows. `values` may be shorter than `indices` if they are all the same."""
    for first in range(0, len(offsets) - 1, PART_NODES):
        ends = offsets[first : first + PART_NODES + 1]
        part = sparse.csr_array((len(ends) - 1, columns), dtype=np.float32)
        start = ends[0] if len(values) == len(indices) else 0
        # The constructor would copy views of larger arrays.
        part.data = values[start : start + ends[-1] - ends[0]]
        part.indices, part.indptr = indices[ends[0] : ends[-1]], (ends - ends[0]).astype(np.int32)
        yield part


def _feature_parts(encoding: Encoding, is_used: Flags) -> Iterator[sparse.csr_array]:
    z, values = encoding.z, np.zeros(len(encoding.z.indices), np.float32)
    row_values(z, is_used, values)
    return _parts(z.offsets, z.indices, values, len(z.scale))


def _read_links(
    session: Session, pool: Executor, is_used: Flags, undirected: bool
) -> tuple[_Rows, Floats]:
    """A + Aᵀ among the used nodes, and ln(1 + degree) for their links out and in."""

    def links() -> Iterator[tuple[Ints, Ints]]:
        for sources, targets in session.array_batches("pairs/population.distinct_ends"):
            both = is_used[sources] & is_used[targets]
            yield sources[both], targets[both]

    degrees = np.zeros((2, len(is_used)), np.int64)
    for sources, targets in links():
        count_rows(sources, degrees[0])
        count_rows(targets, degrees[1])
    offsets = np.append(0, np.cumsum(degrees.sum(axis=0)))
    neighbours, ends = np.empty(offsets[-1], np.int32), offsets[:-1].copy()
    for sources, targets in links():
        fill_rows(sources, targets, ends, neighbours)
        fill_rows(targets, sources, ends, neighbours)
    # Links come in no fixed order, which would show in the last bits of their sums.
    sort_rows(offsets, neighbours)
    ones = np.ones(np.diff(np.append(offsets[::PART_NODES], offsets[-1])).max(), np.float32)
    if undirected:
        degrees[:] = degrees.sum(axis=0)
    parts = list(_parts(offsets, neighbours, ones, len(is_used)))
    return _Rows(session, pool, parts), np.log1p(degrees.T, dtype=np.float32)


def _directions(z: sparse.csr_array, generator: np.random.Generator) -> Floats:
    """The leading right singular vectors, by Halko, Martinsson and Tropp's random subspace."""
    images = generator.standard_normal((z.shape[0], DIRECTIONS + SPARE_DIRECTIONS), np.float32)
    for _ in range(1 + POWER_STEPS):
        basis = linalg.qr(z.T @ images, mode="economic")[0]
        images = z @ basis
    rotation = linalg.eigh(images.T @ images)[1][:, ::-1]
    return np.asarray(basis @ rotation[:, :DIRECTIONS])


def _smoothed(z: _Rows, walk: _Rows, directions: Floats, is_used: Flags, folder: Path) -> Floats:
    """ZᵀY, where Y is Z·V averaged over each node and its neighbours, centred, with unit rows.

    Y is made a few columns at a time, which wait on disk until the lengths of its rows are known.
    """
    sizes = 1 + np.concatenate([np.diff(part.indptr) for part in walk.parts], dtype=np.float32)
    squares: Doubles = np.zeros(len(is_used))
    files, largest = [], 0.0
    for first in range(0, directions.shape[1], LINE):
        y = z.times(directions[:, first : first + LINE].copy())
        for _ in range(HOPS):
            y += walk.times(y)
            y /= sizes[:, None]
        largest = max(largest, y.max(), -y.min())
        y -= (y.sum(axis=0, dtype=np.float64) / is_used.sum()).astype(np.float32)
        squares += np.einsum("ij,ij->i", y, y)
        files.append(folder / f"{first}.npy")
        np.save(files[-1], y)
    lengths = np.sqrt(squares).astype(np.float32)[:, None]
    lengths[lengths <= NEGLIGIBLE * largest] = np.inf
    return np.hstack([z.transposed_times(np.load(file) / lengths) for file in files])
