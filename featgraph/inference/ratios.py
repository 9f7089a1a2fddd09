"""Observed against expected links in every cell, with errors clustered by node."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from featgraph.inference import clustering, counts
from featgraph.inference.clustering import Side
from featgraph.inference.discoveries import Tested
from featgraph.kernels import mixing as kernels
from featgraph.kernels.jit import Doubles, Flags, Longs
from featgraph.matrices.blas import one_blas_thread
from featgraph.matrices.encoding import Encoding
from featgraph.nulls.adjacency import BYTES_PER_ARC, FEWEST_ARCS, Adjacency
from featgraph.nulls.blocks import Blocks, Product
from featgraph.nulls.margins import SOURCE, Margins, reserving
from featgraph.store.session import Session

# Cells are tested in chunks of whole rows. Their size is fixed, as it moves the last digits.
CHUNK_CELLS, BYTES_PER_CELL, BYTES_PER_WEIGHTED_CELL = 400_000, 350, 450
CHUNK_NODES = 1 << 17  # between looks at whether to stop
# A cell can be tested if its count could differ by more than this from what it is.
LEAST_VARIANCE = 1e-9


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
    heaviness: Doubles  # how much heavier than others the two features' arcs are
    weight_sums: Doubles  # a row for each cell, with those of `sum_rows`, or empty

    def where(self, which: Flags) -> Tested:
        """Some of them, with their weights and errors."""
        c = Ratios._make(column[which] for column in self)
        # If the cell's own arcs make all of its expectation, half of one arc's share is left.
        expected = np.maximum(c.expected - c.shared, c.shared / np.maximum(2 * c.observed, 1))
        observed = np.maximum(c.observed - c.shared, 0)
        dispersion = c.clustering * c.reciprocity * c.variance / expected
        weights = counts.log_ratios(observed, expected, dispersion, c.p)
        return Tested(c.h, c.k, *weights, c.p, c.observed, c.expected)


class _Chunk(NamedTuple):
    """Some rows from `first` on, as `sum_rows` and `Blocks.expected` give them."""

    first: int
    sums: Doubles
    expected: Doubles


@dataclass
class Estimator:
    """Gives the cells row by row, where a row is a feature of the `end`, and counts them."""

    session: Session
    margins: Margins
    blocks: Blocks
    adjacency: Adjacency
    end: int
    rows: kernels.Rows
    sides: tuple[Side, Side]  # of that end, and of the other
    expected: Product
    variance: Product
    tested: int = 0

    def cells(self, most_p: float = 1.0, row: int | None = None) -> Iterator[Ratios]:
        """Those of all rows or of one. Those surely over `most_p` are left out, or given p = 1."""
        features = self.margins.features
        step = max(CHUNK_CELLS // features, 1)
        firsts = range(0, features, step) if row is None else range(row, row + 1)
        with self.session.progress.phase("Testing cells", len(firsts)) as phase:
            for chunk in self.session.ahead(self._chunks(firsts)):
                yield self._test(chunk, most_p, self.margins.undirected and row is None)
                phase.done += 1

    def _chunks(self, firsts: range) -> Iterator[_Chunk]:
        starts, features = self.rows.starts, self.margins.features
        width = kernels.SUMS + kernels.WEIGHT_SUMS * self.margins.is_weighted
        start = place = stop = int(starts[firsts.start])
        spans = self.adjacency.spans(self.end, self.rows.nodes[start : starts[firsts.stop]])
        for first in firsts:
            last = min(first + firsts.step, firsts.stop)
            sums = np.zeros((last - first, features, width))
            while place < starts[last]:
                self.session.stop.check()
                if place == stop:
                    stop, neighbours = next(spans)
                    stop, neighbours = stop + start, self.blocks.mark(neighbours)
                until = min(stop, int(starts[last]), place + CHUNK_NODES)
                kernels.sum_rows(self.rows, neighbours, place, until, first, sums)
                place = until
            yield _Chunk(first, sums, self.expected.rows(first, last))

    def _test(self, chunk: _Chunk, most_p: float, upper_half: bool) -> Ratios:
        first, sums, with_selves = chunk
        last, observed = first + len(sums), sums[..., kernels.ARCS]
        variance = self.variance.rows(first, last)
        expected = with_selves - sums[..., kernels.SELVES]
        is_tested = (expected > LEAST_VARIANCE * with_selves) & (variance > LEAST_VARIANCE)
        is_tested = np.triu(is_tested, first) if upper_half else is_tested
        self.tested += int(np.count_nonzero(is_tested))
        # Even a count of 0 needs half of the χ² that a normal one would.
        least = special.ndtri(most_p / 2) ** 2 / 2
        variance *= expected / np.maximum(with_selves, 1e-300)
        by_row = least * self.sides[0].heaviness[first:last, None]
        cells = np.flatnonzero(is_tested & ((observed - expected) ** 2 >= by_row * variance))
        sums = sums.reshape(-1, sums.shape[-1])[cells].T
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
        return Ratios(
            *ends, p, observed, expected, shared, variance, *inflations, sums[kernels.SUMS :].T
        )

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
        own += near.excess(
            h, observed, sums[kernels.NEAR_PAIRS], *(product(a, b) for a, b in near.factors)
        )
        own += far.excess(
            k, observed, sums[kernels.FAR_PAIRS], *(product(b, a) for a, b in far.factors)
        )
        if self.margins.is_weighted:
            own *= counts.needed_variance(observed, expected, sums[kernels.SUMS :].T)
        of_row, of_column = near.heaviness[h], far.heaviness[k]
        heaviness = np.maximum(np.maximum(of_row, of_column), of_row * of_column)
        pooled = heaviness + near.mates[h] * near.correlation[k] + far.mates[k] * far.correlation[h]
        # A returned link counts twice as far as the two features go together on one node.
        together = np.ones(len(cells))
        for side, both in ((near, kernels.NEAR_DEGREES), (far, kernels.FAR_DEGREES)):
            covariance = sums[both] - product(*side.factors[0][:1], side.end.own)
            together *= covariance / np.sqrt(side.spread[h] * side.spread[k])
        reciprocity = 1 + self.margins.reciprocity * np.clip(together, 0, 1)
        return np.maximum(np.maximum(own, pooled), heaviness), reciprocity, heaviness


def _table_bytes(encoding: Encoding) -> int:
    features, strata = max(encoding.features, 1), encoding.population.strata
    groups = min(strata.count if strata else 1, clustering.most_groups(features))
    cells = min(max(CHUNK_CELLS, features), features**2)
    is_weighted = encoding.population.weights is not None
    each = clustering.BYTES_PER_WEIGHTED_ENTRY if is_weighted else clustering.BYTES_PER_ENTRY
    return (
        each * groups * features
        + (BYTES_PER_WEIGHTED_CELL if is_weighted else BYTES_PER_CELL) * cells
    )


def least_bytes(encoding: Encoding) -> int:
    """The memory that `estimating` needs, but for the counts between any strata."""
    population = encoding.population
    arcs = min(2 * population.links, FEWEST_ARCS)
    return _table_bytes(encoding) + BYTES_PER_ARC * arcs * (2 if population.weights else 1)


@contextlib.contextmanager
def estimating(session: Session, margins: Margins, end: int = SOURCE) -> Iterator[Estimator]:
    """Prepare to test the cells. There must be a feature and an arc."""
    groups, features = clustering.groups_of_strata(margins), margins.features
    with (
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
        sizes = features, len(margins.strata)
        seen, reached = (kernels.new_counter(size, margins.is_weighted) for size in sizes)
        rows = kernels.Rows(z, near.end, far.end, blocks.selves, *holders, seen, reached)
        products = blocks.expected(end), blocks.variance(end)
        yield Estimator(session, margins, blocks, adjacency, end, rows, (near, far), *products)
