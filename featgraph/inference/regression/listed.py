"""Listed pairs with the values of their terms, and passes over them."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from featgraph.inference.regression.listing import CHUNK_ROWS, Ends, Listing, Rows
from featgraph.inference.regression.terms import Design, evaluate
from featgraph.kernels.jit import Doubles, Floats
from featgraph.kernels.listed import Segments
from featgraph.store.session import Session
from featgraph.store.shelf import Shelf

# Each part of the chunks has sums of its own, so that no digit depends on the threads. There are
# fewer parts where those sums are large.
MOST_PARTS, FEWEST_PARTS, MANY_ENDS = 8, 2, 100_000
# The share of the free memory that the rates may take, and of the rest the terms.
SHELF_SHARE = 0.7
BYTES_PER_RATE = 4
Shapes = Sequence[tuple[int, ...]]


class Chunk(NamedTuple):
    """Some rows, and their standardised columns. A row that is left out has the weight 0."""

    rows: Rows
    columns: list[NDArray[Any]]
    weights: NDArray[Any] | None  # None if all are 1

    @property
    def nbytes(self) -> int:
        """The memory that this takes."""
        arrays = (*self.rows.segments, *self.rows[1:], *self.columns, self.weights)
        return sum(array.nbytes for array in arrays if array is not None)


@dataclass
class Census:
    """What listing the pairs has shown."""

    lowest: Doubles  # of each column, among the unlinked pairs that are kept
    highest: Doubles
    possible: float = 0  # pairs
    # By the place of the first term that left them out.
    lost_pairs: Counter[int] = field(default_factory=Counter)
    lost_links: Counter[int] = field(default_factory=Counter)

    def add(self, other: "Census") -> None:
        """Take in that of further pairs."""
        self.lowest = np.minimum(self.lowest, other.lowest)
        self.highest = np.maximum(self.highest, other.highest)
        self.possible += other.possible
        self.lost_pairs += other.lost_pairs
        self.lost_links += other.lost_links


class Block(NamedTuple):
    """A chunk as a pass sees it."""

    number: int
    rows: Rows
    x: Floats  # a row for each column in use
    weights: NDArray[Any] | None


@dataclass(frozen=True)
class Listed:
    """All chunks, of which a pass sees some columns and rows."""

    session: Session
    ends: Ends
    size: int  # in rows
    draws: int | None  # as in `Listing`
    census: Census
    segments: list[Segments]  # of each chunk
    chunks: Shelf[Chunk]
    rates: Shelf[Floats]  # for a model to keep those of each chunk
    columns: list[int]
    fixed: dict[int, float]  # only rows count that have these values in these columns
    half: int = 0  # 1 or -1, if only one half of the draws counts
    has_intercept: bool = False  # as a last column
    stride: int = 1  # between the chunks that count
    squared: Sequence[int] = ()  # the places among `columns` of any that count as their squares

    @classmethod
    @contextlib.contextmanager
    def of(cls, session: Session, listing: Listing, design: Design) -> Iterator["Listed"]:
        """Evaluate the terms for the possible pairs, and keep them while the block runs."""
        width, count = len(design.centres), len(listing.chunks)
        census = Census(np.full(width, np.inf), np.full(width, -np.inf))
        per_row = 1 + 4 * width + (13 if listing.draws else 0)
        with contextlib.ExitStack() as stack:
            stack.enter_context(session.holding(_working_bytes(session, listing.ends, width)))
            size = BYTES_PER_RATE * listing.rows
            rates = stack.enter_context(Shelf[Floats].of(session, size, SHELF_SHARE))
            size = per_row * listing.rows + 16 * (len(listing.ends) + listing.links)
            chunks = stack.enter_context(Shelf[Chunk].of(session, size, SHELF_SHARE))
            segments = []

            def keep(number: int) -> tuple[Segments, Census]:
                chunk, own = _evaluated(session, listing.ends, listing.chunks[number](), design)
                chunks.put(number, chunk, chunk.nbytes)
                return chunk.rows.segments, own

            with session.progress.phase("Evaluating the terms", count, "chunks") as phase:
                for own_segments, own in session.mapped(keep, range(count)):
                    segments.append(own_segments)
                    census.add(own)
                    phase.done += 1
            listing.chunks.clear()
            sizes = listing.rows, listing.draws, census, segments
            yield cls(session, listing.ends, *sizes, chunks, rates, list(range(width)), {})

    def using(self, columns: list[int], fixed: dict[int, float] | None = None) -> "Listed":
        """The same with only some columns, and any further condition on the rows."""
        return replace(self, columns=columns, fixed=self.fixed | (fixed or {}))

    def block(self, number: int) -> Block:
        """That of a chunk."""
        rows, columns, weights = self.chunks.get(number)
        used = [columns[place] for place in self.columns] + [1] * self.has_intercept
        x = np.empty((len(used), rows.segments.offsets[-1]), np.float32)
        for own, column in zip(x, used, strict=True):
            own[:] = column
        for place in self.squared:
            x[place] **= 2
        for place, value in self.fixed.items():
            is_kept = columns[place] == value
            weights = is_kept if weights is None else weights * is_kept
        if self.half:
            assert rows.halves is not None
            assert weights is not None
            weights = weights * (1 + self.half * rows.halves)
        return Block(number, rows, x, weights)

    def total(self, work: Callable[..., None], shapes: Shapes) -> list[Doubles]:
        """Sum some work, which gets each block and arrays of these shapes to add to."""
        return self.by_chunk(lambda number, *sums: work(self.block(number), *sums), shapes)

    def by_chunk(self, work: Callable[..., None], shapes: Shapes) -> list[Doubles]:
        """The same for work that gets only the number of each chunk."""
        parts = min(_parts(self.ends), len(self.segments))

        def summed(part: int) -> list[Doubles]:
            sums = list(map(np.zeros, shapes))
            with np.errstate(over="ignore", invalid="ignore"):  # A step that goes so far is cut.
                for number in range(part * self.stride, len(self.segments), parts * self.stride):
                    self.session.stop.check()
                    work(number, *sums)
            return sums

        results = self.session.mapped(summed, range(parts), parts)
        totals = next(results)
        for sums in results:
            for total, own in zip(totals, sums, strict=True):
                total += own
        return totals


def _parts(ends: Ends) -> int:
    return FEWEST_PARTS if len(ends) > MANY_ENDS else MOST_PARTS


def _working_bytes(session: Session, ends: Ends, width: int) -> int:
    """Those of the vectors by unit, and of the chunks in hand."""
    parts = _parts(ends)
    size = 8 * ends.numbers.size * (16 + (parts + 3) * (width + 1))
    size += min(session.budget.threads, parts) * 2 * CHUNK_ROWS * 8 * (8 + 4 * width)
    session.check_memory(size, "The sums over the pairs", ", or use fewer terms")
    return size


def _evaluated(session: Session, ends: Ends, rows: Rows, design: Design) -> tuple[Chunk, Census]:
    pairs, possible = ends.pairs(rows.segments), ends.units.population.possible.beyond_sides
    is_kept = possible.allow(session, pairs)

    def count(which: NDArray[np.bool_]) -> float:
        return float(np.count_nonzero(which) if rows.weights is None else rows.weights[which].sum())

    census = Census(np.zeros(0), np.zeros(0), count(is_kept))
    columns, left_out = evaluate(session, design.terms, pairs)
    for place, is_left_out in left_out.items():
        is_lost = is_left_out & is_kept
        census.lost_pairs[place] = round(count(is_lost))
        census.lost_links[place] = int(is_lost[rows.link_rows].sum())
        is_kept &= ~is_lost
    columns = [design.standardised(place, own) for place, own in enumerate(columns)]
    is_unlinked = is_kept.copy()
    is_unlinked[rows.link_rows] = False
    unlinked = [own[is_unlinked] for own in columns]
    census.lowest = np.array([own.min() if len(own) else np.inf for own in unlinked], np.float64)
    census.highest = np.array([own.max() if len(own) else -np.inf for own in unlinked], np.float64)
    weights: NDArray[Any] | None = rows.weights
    if not is_kept.all():
        weights = is_kept if weights is None else weights * is_kept
        columns = [own * is_kept for own in columns]
        is_link = is_kept[rows.link_rows]
        rows = rows._replace(
            link_rows=rows.link_rows[is_link], link_weights=rows.link_weights[is_link]
        )
    return Chunk(rows._replace(weights=None), columns, weights), census
