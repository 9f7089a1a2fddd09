"""Training the W of several folds in one pass over the pairs, with the bits that each has alone.

Up to four threads work in a line: they sort the pairs, locate their cells, look up the places of
those, and learn.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from featgraph.graph.encoding import Encoding
from featgraph.graph.pairs.sequence import Pairs
from featgraph.kernels import lanes as kernels
from featgraph.kernels.cells import Block
from featgraph.kernels.features import Features
from featgraph.kernels.jit import LINE, Floats, Ints, Longs
from featgraph.kernels.lanes import DIAGONAL, FIRST_PLACE, INTERCEPT, PLACES_AHEAD
from featgraph.kernels.matrix import Matrix
from featgraph.learning.matrices.blocks import BLOCK_CELLS
from featgraph.learning.matrices.capacity import beside_buffers
from featgraph.learning.matrices.chunks import PairStream, fed, unweighted
from featgraph.learning.matrices.matrix import PAGE_WORDS, MatrixFullError, SparseMatrix
from featgraph.learning.matrices.sizing import SLACK, Layout, touched_cells
from featgraph.learning.matrices.training import Recipe, Trained, demand_of
from featgraph.store.session import Session

# More would not fit in the registers.
MOST_LANES = 12
# Each number of lanes is compiled by itself, which a smaller graph would not make up for.
FEWEST_LINKS = 30_000
MOST_PLACES = 2**31 - 1
# Looking up places is a step that a lone fold is spared. It pays if so many lanes meet each pair.
LEAST_OVERLAP = 2.5


def _sizes(recipe: Recipe, encoding: Encoding, links: int) -> tuple[Layout, float]:
    """The layout of the index of the cells of all folds, and about their number."""
    shares, pairs, _ = demand_of(recipe, encoding, links)
    pairs *= encoding.population.links / max(links, 1)
    return Layout.for_random_pairs(shares, pairs, 1), touched_cells(shares, pairs)


def _room(layout: Layout, encoding: Encoding, max_bytes: int) -> int:
    """The bytes that are left for the cells."""
    pair = 8 * MOST_LANES * encoding.widest**2
    return beside_buffers(max_bytes) - int(SLACK * layout.nbytes) - encoding.nbytes - pair


def most_lanes(recipe: Recipe, encoding: Encoding, links: int, max_bytes: int) -> int:
    """How many folds like this one, which trains on so many links, fit side by side."""
    z = encoding.z
    is_binary = not z.row_norm and (z.scale == 1).all() and not recipe.has_shared_cells
    if recipe.average or not (is_binary or z.row_norm == 2) or links < FEWEST_LINKS:
        return 1
    layout, cells = _sizes(recipe, encoding, links)
    cells = cells + BLOCK_CELLS + encoding.widest**2
    if cells > MOST_PLACES / SLACK:
        return 1
    lanes = int(_room(layout, encoding, max_bytes) / (4 * recipe.width * cells))
    lanes = min(lanes, MOST_LANES, encoding.population.folds)
    return lanes if lanes * links >= LEAST_OVERLAP * encoding.population.links else 1


def named(folds: Sequence[int]) -> str:
    """Some folds, for the name of a phase."""
    return f"fold {folds[0]}" if len(folds) == 1 else f"{len(folds)} folds at once"


def scales_of(encodings: Sequence[Encoding], lanes: int) -> Floats:
    """The scales of the features, by feature and lane. Those of a lane without a fold are 1."""
    scales = np.ones((len(encodings[0].support), lanes), np.float32)
    scales[:, : len(encodings)] = np.column_stack([encoding.z.scale for encoding in encodings])
    return scales.ravel()


@dataclass(frozen=True)
class LaneWeights:
    """One fold's W among those of others. It can only score pairs."""

    arrays: Matrix  # the index
    lane: kernels.Lane

    def add_to_diagonal(self, weights: Floats) -> None:
        """Add a weight to each cell (h, h)."""
        self.lane.diagonal[:] += weights

    def weights_of(self, block: Block, pairs: int) -> Matrix:
        """The W that a block is scored with, which has just its cells."""
        weights = np.empty(block.cell_ends[pairs], np.float32)
        kernels.gather(self.arrays, self.lane, block, pairs, weights)
        return self.arrays._replace(values=weights, words=weights.view(np.uint32))


class _Numbered(NamedTuple):
    """A block of pairs, with the places of their cells."""

    z: Features
    cell_ends: Longs
    places: Ints
    marks: Ints


class Trainer:
    """Trains group after group of up to `lanes` folds. They share an index, and the memory.

    It raises `MatrixFullError` if the pairs have far more cells than uniform ones would.
    """

    def __init__(
        self,
        session: Session,
        recipe: Recipe,
        pairs: Pairs,
        encoding: Encoding,
        max_bytes: int,
        lanes: int,
    ) -> None:
        self._session, self._recipe, self._pairs, self._encoding = session, recipe, pairs, encoding
        layout, _ = _sizes(recipe, encoding, pairs.links[encoding.fold])
        room, self._size = _room(layout, encoding, max_bytes), recipe.width * lanes
        most_cells = FIRST_PLACE + len(encoding.support) ** 2 + BLOCK_CELLS + encoding.widest**2
        self._most = min(room // (4 * self._size), most_cells, MOST_PLACES)
        spare = room - 4 * self._size * self._most
        self._index = SparseMatrix(layout, int(SLACK * layout.nbytes) + spare)
        self._index.claim_pages(session.budget.threads)
        self._count = np.array([FIRST_PLACE], np.int64)
        self._lanes = lanes
        values = np.zeros(self._most * self._size + LINE, np.float32)
        self._values = values[-values.ctypes.data // 4 % LINE :]

    def train(self, encodings: Sequence[Encoding]) -> list[Trained[LaneWeights]]:
        """Learn some folds, in place of those before."""
        session, recipe, pairs, lanes = self._session, self._recipe, self._pairs, self._lanes
        folds, first = [encoding.fold for encoding in encodings], encodings[0]
        self._values[: self._count[0] * self._size] = 0
        w, room = (
            kernels.Lanes((0,) * lanes, (0,) * recipe.width, self._values),
            np.empty(2 * lanes),
        )
        x = np.empty(lanes * first.widest**2 if first.z.row_norm else 0)
        weighting = kernels.Weighting(scales_of(encodings, lanes), x, recipe.has_shared_cells)
        name = f"Training {recipe.name}, {named(folds)}"
        with session.progress.phase(name, pairs.count(recipe, folds), "pairs") as phase:
            for z, cell_ends, places, marks in session.ahead(self._numbered(folds)):
                if first.z.row_norm:
                    kernels.learn_weighted(w, z, weighting, places, marks, recipe.rule, room)
                else:
                    kernels.learn(w, cell_ends, places, marks, recipe.rule, room)
                phase.done += len(marks)
        return [self._trained(lane) for lane in range(len(folds))]

    def _trained(self, lane: int) -> Trained[LaneWeights]:
        values, encoding = self._values[lane:], self._encoding
        diagonal = np.zeros(len(encoding.support), np.float32)
        own = kernels.Lane(values, self._size, encoding.population.undirected, diagonal)
        intercept, shared = (values[place * self._size] for place in (INTERCEPT, DIAGONAL))
        return Trained(LaneWeights(self._index.arrays, own), float(intercept), shared)

    def _numbered(self, folds: list[int]) -> Iterator[_Numbered]:
        session, index, encoding = self._session, self._index, self._encoding
        listed = np.zeros(BLOCK_CELLS + encoding.widest**2 + PLACES_AHEAD, np.int32)

        def work(block: Block, top: int, marks: NDArray[Any], t: int) -> int:
            if self._count[0] + block.cell_ends[len(marks)] - block.cell_ends[t] > self._most:
                raise MatrixFullError
            before = self._count[0]
            t = kernels.number(index.arrays, block, top, t, len(marks), listed, self._count)
            # The learner is the busiest thread, and need not wait for the system to supply pages.
            self._values[before * self._size : self._count[0] * self._size : PAGE_WORDS] = 0
            return t

        stream = PairStream(self._pairs.marked(session, self._recipe, folds))
        z = unweighted(encoding.z)
        for block, marks in fed(session, index, z, encoding.widest, stream, work):
            # The block is used again while the learner works on these copies.
            ends, offsets = block.cell_ends[: len(marks) + 1], block.z.offsets[: 2 * len(marks) + 1]
            rows = z._replace(offsets=offsets.copy(), indices=block.z.indices[: offsets[-1]].copy())
            yield _Numbered(rows, ends.copy(), listed[: ends[-1] + PLACES_AHEAD].copy(), marks)
        if stream.has_more():
            raise MatrixFullError
