"""What the values of columns say about their roles, whatever their names and places suggest."""

import itertools
from collections.abc import Collection, Sequence
from typing import NamedTuple

import duckdb

from featgraph.errors import counted, quoted
from featgraph.ingest.tables import Column, Table, cell_text
from featgraph.ingest.tables.column_names import MEASURE, TIME

# Overlap is the share of the values in either of two columns that stand in both.
# Times and ids that are both small numbers meet by chance, but no more than this.
CHANCE_OVERLAP = 0.05
# Even in a citation graph, where many only cite or are only cited, so many nodes do both.
ENDS_OVERLAP = 0.2
# Few links are self-loops. Two ratings, or the classes of two ends, are equal far more often.
MOST_LOOPS = 0.1
# A column is of the kind that more than this share of its values are.
MOST = 0.5
# In fewer links or features than this, a pattern may well be chance.
ENOUGH = 10
# At least this share of the cells of a matrix of counts are empty or 0. Hardly any ids are.
SPARSE = 0.2
# Above these, a real number no longer holds each whole one.
_EXACT = {"float": 2**24, "double": 2**53}


class Shape(NamedTuple):
    """The size of the graph that two columns give."""

    rows: int
    links: int
    sources: int
    targets: int
    shared: int  # the nodes that are both

    @property
    def fault(self) -> str | None:
        """Why it is hardly the graph that was meant."""
        fewer, more = sorted([self.sources, self.targets])
        if (4 * self.links) ** 2 < self.rows:
            return f"{self.rows:,} rows make only {counted(self.links, 'link')}"
        if fewer == 1 < self.rows:
            return "one of them is constant"
        is_classed = self.links == more > 1 and self.shared <= CHANCE_OVERLAP * fewer
        return "one is determined by the other, as a class is" if is_classed else None


def shape(table: Table, first: Column, second: Column) -> Shape:
    """That of the sample."""
    cells = ((row[first.place], row[second.place]) for row in table.sample)
    rows = [pair for pair in cells if all(pair)]
    sources, targets = ({pair[end] for pair in rows} for end in (0, 1))
    return Shape(len(rows), len({*rows}), len(sources), len(targets), len(sources & targets))


def is_plausible(table: Table, first: Column, second: Column) -> bool:
    """Whether it has no fault. The first rows of a long file show one only if they repeat."""
    own = shape(table, first, second)
    return not own.fault or (not table.is_all_sampled and own.rows < 2 * own.links)


def is_sparse(table: Table, columns: Sequence[Column]) -> bool:
    """Whether many of their cells are empty or 0."""
    cells = [row[column.place] for row in table.sample[:200] for column in columns]
    return share([*filter(cell_text.is_gap, cells)], cells) >= SPARSE


def loops(table: Table, first: Column, second: Column) -> float:
    """The share of the rows in which two columns are equal."""
    return share([r for r in table.sample if r[first.place] == r[second.place]], table.sample)


def share(part: Collection[object], whole: Collection[object]) -> float:
    """How much of a whole a part is."""
    return len(part) / max(len(whole), 1)


def overlap(first: Column, second: Column) -> float:
    """The overlap of two columns in the sample."""
    one, other = _distinct(first), _distinct(second)
    return share(one & other, one | other)


def whole_overlap(table: Table, first: Column, second: Column) -> float:
    """The same in all rows. The first rows of a sorted edge list have little."""
    if table.is_all_sampled:
        return overlap(first, second)
    cells = f"unnest([{first.sql}::VARCHAR, {second.sql}::VARCHAR]) AS id, unnest([1, 2]) AS place"

    def measure(rows: duckdb.DuckDBPyRelation) -> float:
        ids = rows.project(cells).aggregate("bit_or(place) AS places", "id")
        return float(ids.aggregate("avg((places = 3)::INTEGER)").fetchall()[0][0])

    return table.scan(measure)


def within(column: Column, nodes: Column) -> float:
    """The share of a column's values that another has too."""
    own = _distinct(column)
    return share(own & _distinct(nodes), own)


def _distinct(column: Column) -> set[str]:
    # pandas turns a column of integers into reals as soon as one is missing.
    return {value.removesuffix(".0") for value in column.values}


def unlike_ids(column: Column) -> str | None:
    """What a column holds, if that is no kind of id."""
    for what, test in (("fractions", cell_text.is_fraction), ("times", cell_text.is_clock)):
        if share([value for value in column.values if test(value)], column.values) > MOST:
            return what
    return None


def may_be_ids(column: Column) -> bool:
    """Whether neither its name nor its values rule that out."""
    is_plain = bool(column.values) and column.kind not in ("record", "flag")
    return is_plain and not column.means(TIME | MEASURE) and not unlike_ids(column)


def overlapping(table: Table, columns: Sequence[Column]) -> list[list[Column]]:
    """The columns of ids, next to each other or next but one, that overlap. The most come first."""
    near = [*itertools.pairwise(columns), *zip(columns, columns[2:], strict=False)]
    pairs = [
        [a, b]
        for a, b in near
        if overlap(a, b) >= ENDS_OVERLAP and len({*a.values, *b.values}) > 2
        if may_be_ids(a) and may_be_ids(b) and loops(table, a, b) <= MOST_LOOPS
    ]
    return sorted(pairs, key=lambda pair: -overlap(*pair))


def warn_of_rounded_ids(table: Table, column: Column) -> None:
    """Warn of ids that have passed through real numbers too narrow for them."""
    exact = _EXACT.get(column.stored.id)
    large = [value for value in column.values if abs(float(value)) > exact] if exact else None
    if large:
        table.warn(
            f"column {quoted([column.title])} holds ids as real numbers, which round one as large "
            f"as {large[0]}, so different nodes may have become one. Read ids as text or integers."
        )
