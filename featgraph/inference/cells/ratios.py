"""Observed against expected links in every cell, with errors clustered by node."""

import contextlib
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from featgraph.graph.encoding import Encoding
from featgraph.graph.nulls.adjacency import BYTES_PER_ARC, FEWEST_ARCS, Adjacency
from featgraph.graph.nulls.blocks import Blocks, Product
from featgraph.graph.nulls.margins import SOURCE, Margins, reserving
from featgraph.inference.cells import clustering, counts
from featgraph.inference.cells.clustering import CHUNK_NODES, Side
from featgraph.inference.cells.discoveries import Tested
from featgraph.inference.cells.fitted_moments import Table
from featgraph.inference.cells.fitted_null import FittedNull, Given, fitted_null
from featgraph.kernels import mixing as kernels
from featgraph.kernels.jit import Doubles, Flags, Longs
from featgraph.store.blas import one_blas_thread
from featgraph.store.ranges import row_ranges
from featgraph.store.session import Session

# Cells are tested in chunks of whole rows. Their size is fixed, as it moves the last digits.
CHUNK_CELLS, BYTES_PER_CELL, BYTES_PER_WEIGHTED_CELL = 400_000, 350, 450
# A chunk has at most about this share of the work, so that several threads end together.
CHUNK_SHARE = 1 / 32
BYTES_PER_REACHED, BYTES_PER_WEIGHTED_REACHED = 12, 20


class Ratios(NamedTuple):
    """Some cells, each tested by itself."""

    h: Longs
    k: Longs
    p: Doubles
    observed: Doubles
    expected: Doubles
    shared: Doubles  # the part of both that the cell's own arcs put into the expectation
    variance: Doubles  # of the count, if arcs were independent
    clustering: Doubles  # by how much the arcs of one node multiply that
    reciprocity: Doubles  # and by how much the returned ones do
    heaviness: Doubles  # the least clustering, by the weights of the features' arcs and repeats
    weight_sums: Doubles  # a row for each cell, with those of `sum_rows`, or empty

    def where(self, which: Flags) -> "Evidence":
        """Some of them, with just what their weights and errors take."""
        spread = self.clustering * self.reciprocity * self.variance
        return Evidence._make(column[which] for column in (*self[:6], spread))


class Evidence(NamedTuple):
    """Some cells, as in `Ratios`."""

    h: Longs
    k: Longs
    p: Doubles
    observed: Doubles
    expected: Doubles
    shared: Doubles
    variance: Doubles  # of the count, clustered

    def estimated(self) -> Tested:
        """With their weights and errors."""
        h, k, p, arcs, by_degrees, shared, variance = self
        # If the cell's own arcs make all of its expectation, half of one arc's share is left.
        expected = np.maximum(by_degrees - shared, shared / np.maximum(2 * arcs, 1))
        weights = counts.log_ratios(np.maximum(arcs - shared, 0), expected, variance / expected, p)
        return Tested(h, k, *weights, p, arcs, by_degrees)


class _Spans:
    """The neighbours of the nodes at rising places, which are loaded as they are asked for."""

    def __init__(self, spans: Iterator[tuple[int, kernels.Neighbours]]) -> None:
        self._spans, self._present = spans, next(spans, None)

    def at(self, place: int) -> tuple[int, kernels.Neighbours]:
        """Where the span of a place stops, and its neighbours."""
        assert self._present is not None
        while self._present[0] <= place:
            self._present = next(self._spans)
        return self._present


@dataclass
class Estimator:
    """Gives the cells row by row, where a row is a feature of the `end`, and counts them."""

    session: Session
    margins: Margins
    blocks: Blocks
    adjacency: Adjacency
    end: int
    rows: list[kernels.Rows]  # one for each thread, with counters of its own
    sides: tuple[Side, Side]  # of that end, and of the other
    expected: Product | Table
    variance: Product | Table
    fitted: FittedNull | None
    tested: int = 0

    @property
    def given(self) -> Given:
        """The terms of its null model."""
        return self.fitted.given if self.fitted else Given([], [])

    def cells(self, most_p: float = 1.0, row: int | None = None) -> Iterator[Ratios]:
        """Those of all rows or of one. Those surely over `most_p` are left out, or given p = 1."""
        session, starts, idle = self.session, self.rows[0].starts, deque(self.rows)
        chunks = self._chunks() if row is None else [(row, row + 1)]
        start, upper_half = int(starts[chunks[0][0]]), self.margins.undirected and row is None
        nodes = self.rows[0].nodes[start : starts[chunks[-1][1]]]

        def summed(chunk: tuple[int, int]) -> tuple[int, Doubles]:
            own = idle.pop()
            sums = self._sums(own, spans, *chunk)
            idle.append(own)
            return chunk[0], sums

        def tested(chunk: tuple[int, Doubles]) -> tuple[Ratios, int]:
            return self._test(*chunk, most_p, upper_half)

        with session.progress.phase("Testing cells", len(chunks)) as phase:
            loaded = self.adjacency.spans(self.end, nodes)
            spans = _Spans((start + stop, self.blocks.mark(session, own)) for stop, own in loaded)
            if self.adjacency.holds_all:
                parts = session.mapped(lambda chunk: tested(summed(chunk)), chunks, len(idle))
            else:
                parts = (tested(chunk) for chunk in session.ahead(map(summed, chunks)))
            for part, count in parts:
                self.tested += count
                yield part
                phase.done += 1

    def _chunks(self) -> list[tuple[int, int]]:
        """Ranges of rows, of which none has too many cells or too many of the nodes."""
        features, nodes = self.margins.features, np.diff(self.rows[0].starts)
        most = max(int(CHUNK_SHARE * nodes.sum()), CHUNK_NODES)
        step = max(CHUNK_CELLS // features, 1)
        return [
            (first, min(first + step, stop))
            for start, stop in row_ranges(nodes, most)
            for first in range(start, stop, step)
        ]

    def _sums(self, rows: kernels.Rows, spans: _Spans, first: int, last: int) -> Doubles:
        width = kernels.SUMS + kernels.WEIGHT_SUMS * self.margins.is_weighted
        sums, place = (
            np.zeros((last - first, self.margins.features, width)),
            int(rows.starts[first]),
        )
        while place < rows.starts[last]:
            self.session.stop.check()
            stop, neighbours = spans.at(place)
            until = min(stop, int(rows.starts[last]), place + CHUNK_NODES)
            kernels.sum_rows(rows, neighbours, place, until, first, sums)
            place = until
        return sums

    def _test(
        self, first: int, sums: Doubles, most_p: float, upper_half: bool
    ) -> tuple[Ratios, int]:
        """The cells of some rows that may pass, and the number that can be tested."""
        last, cells = first + len(sums), np.empty(sums[..., 0].size + 1, np.int64)
        expected, variance = self.expected.rows(first, last), self.variance.rows(first, last)
        # Even a count of 0 needs half of the χ² that a normal one would.
        least = special.ndtri(most_p / 2) ** 2 / 2
        by_row, starts = least * self.sides[0].heaviness[first:last], np.arange(first, last)
        count, tested = kernels.screen(sums, expected, variance, by_row, starts * upper_half, cells)
        cells = cells[:count]
        sums = sums.reshape(-1, sums.shape[-1]).take(cells, axis=0).T.copy()
        observed, expected, variance = (
            sums[kernels.ARCS],
            expected.take(cells),
            variance.take(cells),
        )
        h, k = np.divmod(cells + first * self.margins.features, self.margins.features)
        inflations = self._inflations(slice(first, last), cells, h, k, sums, expected)
        # What the variance has beyond the mean goes with the dispersion.
        scale = np.prod(inflations[:2], axis=0) * np.maximum(variance / expected, 1)
        scaled = np.array([observed, expected, np.minimum(variance, expected)]) / scale
        p, may_pass = np.ones(len(cells)), (scaled[0] - scaled[1]) ** 2 >= least * scaled[2]
        p[may_pass] = counts.p_values(*scaled[:, may_pass])
        shared = sums[kernels.SHARED] / kernels.SHARE_STEPS
        ends = (h, k) if self.end == SOURCE else (k, h)
        moments = observed, expected, shared, variance
        return Ratios(*ends, p, *moments, *inflations, sums[kernels.SUMS :].T), tested

    def _inflations(
        self, rows: slice, cells: Longs, h: Longs, k: Longs, sums: Doubles, expected: Doubles
    ) -> tuple[Doubles, Doubles, Doubles]:
        """The clustering, reciprocity and heaviness of some cells."""
        (near, far), observed = self.sides, sums[kernels.ARCS]

        def product(left: Doubles, right: Doubles) -> Doubles:
            if len(left) <= 2:  # Without a control, the cells in hand are quicker than all.
                return np.asarray(sum(a[h] * b[k] for a, b in zip(left, right, strict=True)))
            return np.asarray((left[:, rows].T @ right).take(cells))

        # The part of the arcs by themselves. That of weighted ones is in the two excesses.
        own = np.minimum(observed / expected, 0 if self.margins.is_weighted else 1)
        if self.fitted:
            moments = self.fitted.moments.by_end(self.end)
            own += moments.own[h, k]
            pooled = moments.pooled[h, k].astype(np.float64)
        else:
            own += near.excess(
                h, observed, sums[kernels.NEAR_PAIRS], *(product(a, b) for a, b in near.factors)
            )
            own += far.excess(
                k, observed, sums[kernels.FAR_PAIRS], *(product(b, a) for a, b in far.factors)
            )
            pooled = near.mates[h] * near.correlation[k] + far.mates[k] * far.correlation[h]
        if self.margins.is_weighted:
            own *= counts.needed_variance(observed, expected, sums[kernels.SUMS :].T)
        of_row, of_column = near.heaviness[h], far.heaviness[k]
        heaviness = np.maximum(np.maximum(of_row, of_column), of_row * of_column)
        pooled += heaviness
        # A returned link counts twice as far as the two features go together on one node.
        together = np.ones(len(cells))
        for side, both in ((near, kernels.NEAR_DEGREES), (far, kernels.FAR_DEGREES)):
            covariance = sums[both] - product(*side.factors[0][:1], side.end.own)
            together *= covariance / np.sqrt(side.spread[h] * side.spread[k])
        reciprocity = 1 + self.margins.reciprocity * np.clip(together, 0, 1)
        clustering = np.maximum(own, pooled)
        # The arcs of a pair in several periods go together at both ends, but count only once.
        repeats = self.margins.repeats
        clustering -= repeats * np.minimum(clustering / (1 + 2 * repeats), 1)
        least = heaviness * (1 + repeats)
        clustering = np.maximum(clustering, least)
        if self.fitted:
            clustering += moments.misfit[h, k] / reciprocity
        return clustering, reciprocity, least


def _chunk_bytes(encoding: Encoding) -> int:
    features = max(encoding.features, 1)
    each = BYTES_PER_WEIGHTED_CELL if encoding.population.weights else BYTES_PER_CELL
    return each * min(max(CHUNK_CELLS, features), features**2)


def _table_bytes(encoding: Encoding) -> int:
    features, strata = max(encoding.features, 1), encoding.population.strata
    groups = min(strata.count if strata else 1, clustering.most_groups(features))
    is_weighted = encoding.population.weights is not None
    each = clustering.BYTES_PER_WEIGHTED_ENTRY if is_weighted else clustering.BYTES_PER_ENTRY
    return each * groups * features + _chunk_bytes(encoding)


def least_bytes(encoding: Encoding) -> int:
    """The memory that `estimating` needs, but for the counts between any strata."""
    population = encoding.population
    arcs = min(2 * population.links, FEWEST_ARCS)
    return _table_bytes(encoding) + BYTES_PER_ARC * arcs * (2 if population.weights else 1)


@contextlib.contextmanager
def estimating(session: Session, margins: Margins, end: int = SOURCE) -> Iterator[Estimator]:
    """Prepare to test the cells. There must be a feature and an arc."""
    groups, features = clustering.groups_of_strata(margins), margins.features
    with one_blas_thread():
        fitted = fitted_null(session, margins)
    with (
        session.holding(16 * features**2 if fitted else 0),
        one_blas_thread(),
        reserving(session, _table_bytes(margins.encoding), BYTES_PER_ARC * FEWEST_ARCS),
        Adjacency.of(session, margins) as adjacency,
        Blocks.of(adjacency, end) as blocks,
    ):
        z = kernels.Nodes(margins.offsets, margins.indices, groups[margins.strata])
        with session.progress.phase("Counting neighbours"):
            far = Side.of(adjacency, blocks, z, groups, 1 - end)
            near = far if margins.undirected else Side.of(adjacency, blocks, z, groups, end)
            by_feature = margins.z.tocsc()
            holders = (
                by_feature.indptr.astype(np.int64),
                by_feature.indices.astype(np.int32, copy=False),
            )
            del by_feature
        sizes, is_weighted = (features, len(margins.strata)), margins.is_weighted
        each = (BYTES_PER_WEIGHTED_REACHED if is_weighted else BYTES_PER_REACHED) * sizes[1]
        each += _chunk_bytes(margins.encoding)
        further = min(session.budget.threads - 1, max(session.free_bytes, 0) // each)
        further *= adjacency.holds_all
        with session.holding(further * each):
            selves = np.zeros_like(blocks.selves) if fitted else blocks.selves
            known = z, near.end, far.end, selves, *holders
            rows = [
                kernels.Rows(*known, *(kernels.new_counter(size, is_weighted) for size in sizes))
                for _ in range(1 + further)
            ]
            expected: Product | Table
            variance: Product | Table
            if fitted:
                expected, variance = map(Table, fitted.moments.by_end(end)[:2])
            else:
                expected, variance = blocks.expected(end), blocks.variance(end)
            sides = near, far
            yield Estimator(
                session, margins, blocks, adjacency, end, rows, sides, expected, variance, fitted
            )
