"""The one shape that every input takes before its columns are chosen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import duckdb

SAMPLE_ROWS = 2_000


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about the files of one call. None leaves it to be detected."""

    columns: Sequence[str] | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    split: str | None = None


@dataclass
class Sheet:
    """A table of cells with a sample of its first rows."""

    name: str  # for messages
    relation: duckdb.DuckDBPyRelation
    header: list[str] | None
    sample: list[Sequence[Any]]
    # What was decided in reading it, for the report.
    notes: list[str] = field(default_factory=list)
    # Another, slower reading for when DuckDB rejects the file: it succeeds or names the line.
    reread: Callable[[], duckdb.DuckDBPyRelation] | None = None
    # What the format declares: that the pair is in the first two columns, that these number
    # different things, whether links are undirected, and how many rows there are.
    is_pairs: bool = False
    is_bipartite: bool = False
    undirected: bool | None = None
    declared_rows: int | None = None

    @classmethod
    def of(cls, name: str, relation: duckdb.DuckDBPyRelation, **known: Any) -> "Sheet":
        """Wrap a typed table."""
        rows = relation.limit(SAMPLE_ROWS).project("COLUMNS(*)::VARCHAR").fetchall()
        return cls(name, relation, list(relation.columns), list(rows), **known)

    @cached_property
    def width(self) -> int:
        """The number of columns."""
        return len(self.relation.columns)

    def title(self, column: int) -> str:
        """A column's name, or its number from 1."""
        return (self.header[column] or "(unnamed)") if self.header else str(column + 1)

    def values(self, column: int) -> list[str]:
        """The sampled cells of a column that are not missing."""
        cells = (row[column] for row in self.sample if column < len(row))
        return [cell for cell in cells if cell not in (None, "", "\\N")]
