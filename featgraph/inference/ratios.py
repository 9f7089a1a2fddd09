"""Observed against expected links in every cell, with errors clustered by node."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy import special

from featgraph.inference.discoveries import Z_95, Tested
from featgraph.kernels.jit import Doubles, Flags, Longs
from featgraph.nulls.margins import Margins, reserving
from featgraph.store.ranges import row_ranges
from featgraph.store.session import BATCH_ROWS, Session

# Cells are tested in blocks of whole rows.
BLOCK_CELLS, BYTES_PER_CELL = 2_000_000, 500
# What DuckDB holds for a count of neighbours, in the join and in the groups that come of it.
BYTES_PER_ROW = 110


class NeighbourSums(NamedTuple):
    """Sums over some nodes. Each has f links towards a feature, where its degree predicts g."""

    squares: Doubles  # Σ f²
    crossed: Doubles  # Σ f · g
    predicted: Doubles  # Σ g²

    def scatter(self, ratio: Doubles | float = 1.0) -> Doubles:
        """Σ (f − ratio · g)²."""
        return self.squares - 2 * ratio * self.crossed + ratio**2 * self.predicted


class Side(NamedTuple):
    """What the sources, or the targets, of each feature bring to the variance of its cells."""

    share: Doubles  # of all arcs, that have the feature at this end
    squared_degrees: Doubles
    scatter_of_all: Doubles  # of all nodes of this side, towards the feature at the other end


class Block(NamedTuple):
    """The counts of some cells."""

    h: Longs
    k: Longs
    tally: Doubles  # the four sums over their targets, and the repeats of their sources
    expected: Doubles
    inflation: Doubles  # of the variance, by reciprocity


class Ratios(NamedTuple):
    """Some cells, each tested by itself."""

    h: Longs
    k: Longs
    p: Doubles
    observed: Doubles
    expected: Doubles
    dispersion: Doubles

    def where(self, which: Flags) -> Tested:
        """Some of them, with their weights and errors."""
        h, k, p, observed, expected, dispersion = Ratios._make(c[which] for c in self)
        return Tested(h, k, *_estimate(observed, expected, dispersion), p, observed, expected)


@contextlib.contextmanager
def estimating(
    session: Session, margins: Margins, least_expected: float
) -> Iterator[Iterable[Ratios]]:
    """Give every cell that has a link, or in which at least so many are expected."""
    features = len(margins.idx)
    if margins.tested_cells:
        _count(session, margins)
    cells = min(BLOCK_CELLS, session.free_bytes // 2 // BYTES_PER_CELL, features**2)
    rows = max(cells // max(features, 1), 1)
    with reserving(session, rows * features * BYTES_PER_CELL):
        yield _ratios(session, margins, rows, least_expected) if margins.tested_cells else ()


def poisson_p_values(observed: Doubles, expected: Doubles) -> Doubles:
    """Twice the smaller tail of the Poisson distribution, for counts that need not be whole."""
    tail = np.empty(len(observed))
    more = observed > expected
    tail[more] = special.gammainc(observed[more], expected[more])
    tail[~more] = special.gammaincc(observed[~more] + 1, expected[~more])
    return np.minimum(2 * tail, 1)


def _entries(margins: Margins) -> Iterator[pa.Table]:
    """Each node's features, and the feature -1, which gives the sums over the whole graph."""
    offsets = margins.offsets
    for first, last in row_ranges(np.diff(offsets) + 1, BATCH_ROWS):
        nodes = np.arange(first, last, dtype=np.int32)
        slots = np.append(np.repeat(nodes, np.diff(offsets[first : last + 1])), nodes)
        idx = np.append(margins.indices[offsets[first] : offsets[last]], np.full_like(nodes, -1))
        degrees = {"out_degree": margins.out_degrees[slots], "in_degree": margins.in_degrees[slots]}
        yield pa.table({"slot": slots, "idx": idx} | degrees)


def _count(session: Session, margins: Margins) -> None:
    with session.progress.phase("Sorting node features"):
        session.append("inference/ratios.sort_features", _entries(margins))
    session.run("inference/ratios.start_tally")
    work = [("targets", {"first": -1, "last": 0})] + [
        (side, part)
        for side, rows in (("targets", margins.leaving), ("sources", margins.arriving))
        for part in _feature_ranges(session, rows)
    ]
    with session.progress.phase("Counting links", len(work)) as phase:
        session.run("inference/ratios.pin_joins")
        for side, part in work:
            session.run(f"inference/ratios.count_{side}", **part, **margins.graph)
            phase.done += 1
        session.run("inference/ratios.free_joins")


def _feature_ranges(session: Session, rows: Doubles) -> list[dict[str, int]]:
    """Ranges of features that can be counted in memory, given the rows that each one joins."""
    max_bytes = max(session.budget.usable - session.held, 128_000_000)
    ranges = row_ranges(rows.astype(np.int64), max_bytes // BYTES_PER_ROW)
    return [{"first": first, "last": last} for first, last in ranges]


def _sides(session: Session, margins: Margins) -> tuple[Side, Side]:
    """The targets and the sources."""
    totals = np.zeros((2, 2, len(margins.idx)))
    is_source, feature, *columns = session.arrays("inference/ratios.totals")
    totals[:, is_source, feature] = columns
    shares = margins.arriving / margins.arcs, margins.leaving / margins.arcs

    def side(own: int, degrees: Doubles) -> Side:
        (squares, by_degree), other = totals[:, own], shares[1 - own]
        everyone = NeighbourSums(squares, by_degree * other, (degrees**2).sum() * other**2)
        return Side(shares[own], margins.by_feature(degrees**2), everyone.scatter())

    return side(0, margins.in_degrees), side(1, margins.out_degrees)


def _ratios(session: Session, margins: Margins, rows: int, least: float) -> Iterator[Ratios]:
    """Test block after block, while another thread gathers the next."""
    features, sides = len(margins.idx), _sides(session, margins)
    starts = range(0, features, rows)
    blocks = (
        _gather(session, margins, first, min(first + rows, features), least) for first in starts
    )
    with session.progress.phase("Testing cells", len(starts)) as phase:
        for block in session.ahead(blocks):
            yield _test(sides, block)
            phase.done += 1


def _gather(session: Session, margins: Margins, first: int, last: int, least: float) -> Block:
    features = len(margins.idx)
    values = {"first": first, "last": last, "features": features}
    tally = np.zeros((5, (last - first) * features))
    for side, sums in (("targets", tally[:4]), ("sources", tally[4:])):
        for batch in session.batches(f"inference/ratios.of_{side}", **values):
            cells, *columns = map(np.asarray, batch.columns)
            for own, column in zip(sums, columns, strict=True):
                own[cells] = column
    expected, inflation = margins.expected(first, last)
    is_wanted = (tally[0].reshape(expected.shape) > 0) | (expected >= least)
    cells = np.flatnonzero(np.triu(is_wanted, first) if margins.undirected else is_wanted)
    row, k = np.divmod(cells, features)
    return Block(
        row + first, k, tally.take(cells, axis=1), expected.take(cells), inflation.take(cells)
    )


def _test(sides: tuple[Side, Side], block: Block) -> Ratios:
    h, k, tally, expected, inflation = block
    observed, target_repeats, *by_degree, source_repeats = tally
    squares = observed + target_repeats, observed + source_repeats
    # A link is among those of its source and of its target, and must count once.
    under_null, as_observed = -observed, -observed
    for own, (near, far) in enumerate(((k, h), (h, k))):
        side, other = sides[own], sides[1 - own].share[far]
        neighbours = NeighbourSums(
            squares[own], by_degree[own] * other, side.squared_degrees[near] * other**2
        )
        # Nodes without the feature move the cell too, through the degrees that they give to others.
        share, scatter = side.share[near], neighbours.scatter()
        from_outside = share**2 * side.scatter_of_all[far] - 2 * share * scatter
        under_null = under_null + scatter + np.maximum(from_outside, 0)
        as_observed = as_observed + neighbours.scatter(observed / expected)
    dispersion = inflation * np.maximum(under_null / np.maximum(observed, expected), 1)
    p = poisson_p_values(observed / dispersion, expected / dispersion)
    own_dispersion = inflation * np.maximum(as_observed / np.maximum(observed, 1), 1)
    # The few links of an avoided cell cannot show how those that it lacks would cluster.
    own_dispersion = np.maximum(own_dispersion, dispersion * (observed < expected))
    return Ratios(h, k, p, observed, expected, own_dispersion)


def _estimate(observed: Doubles, expected: Doubles, dispersion: Doubles) -> tuple[Doubles, Doubles]:
    """The log of each ratio, and the error that takes its interval to the Poisson limit.

    A normal interval is wrong for small counts. So the error is set by the exact 95% limit on the
    side of 1, which is the one that a claim rests on. A cell with no link counts half of one.
    """
    counted, more = np.maximum(observed, 0.5), observed > expected
    shape = np.where(more, np.maximum(observed / dispersion, 1), observed / dispersion + 1)
    limit = special.gammaincinv(shape, np.where(more, 0.025, 0.975))
    gap = np.where(more, shape / limit, limit * dispersion / counted)
    return np.log(counted / expected), np.log(gap) / Z_95
