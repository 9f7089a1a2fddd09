"""Choosing the source and the target."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from featgraph.errors import FeatgraphError, quoted
from featgraph.ingest.column_names import (
    MEASURE,
    NODE,
    SOURCE,
    TARGET,
    TIME,
    are_twins,
    is_column_name,
)
from featgraph.ingest.roles import candidates
from featgraph.ingest.roles.candidates import meaning
from featgraph.ingest.table import SAMPLE_ROWS, Column, Graph, Table


@dataclass(frozen=True)
class LinkColumns:
    """Where the two ends of pairs stand."""

    table: Table
    source: Column
    target: Column


def for_links(contents: Table | Graph, names: Sequence[str] | None) -> LinkColumns:
    """The columns that the user named, or else those that the input suggests."""
    if isinstance(contents, Graph):
        return LinkColumns(contents.edges, *contents.edges.columns)
    chosen = candidates.named(contents, names) if names else _find(contents)
    if len(chosen) != 2:
        raise candidates.ambiguous(contents, "two of them: the source, then the target")
    if chosen != contents.columns[:2]:
        contents.notes.append("links from {} to {}".format(*(quoted([c.title]) for c in chosen)))
    candidates.note_ignored(contents, chosen)
    return LinkColumns(contents, *chosen)


def _find(table: Table) -> list[Column]:
    """The source and target columns, or none if that is a guess."""
    if table.is_pairs:
        return table.columns[:2]
    columns = candidates.in_use(table)
    if len(data := [column for column in columns if not candidates.is_index(column)]) >= 2:
        columns = data
    sources, targets = meaning(columns, SOURCE), meaning(columns, TARGET)
    if len(sources) == len(targets) == 1 and sources != targets:
        return sources + targets
    _refuse_adjacency_matrix(table)
    if len(columns) == 2:
        return columns[::-1] if targets == columns[:1] or sources == columns[1:] else columns
    if {*sources, *targets} - {*columns[:2]}:
        return candidates.named_exactly(table, "source") + candidates.named_exactly(table, "target")
    for first, second in pairwise(columns):
        if are_twins(first.title, second.title):
            return [first, second]
    if meaning(columns[:2], TIME | MEASURE) or meaning(columns[2:], NODE) or _counts_rows(columns):
        return []
    is_named = table.header and all(is_column_name(column.title) for column in columns[:2])
    return columns[:2] if is_named or all(map(_describes_links, columns[2:])) else []


def _describes_links(column: Column) -> bool:
    """Whether a column holds weights, times, or the attributes with which networkx ends a line."""
    is_printed_record = all(value.startswith("{") for value in column.values)
    return column.has_measures or column.kind == "record" or is_printed_record


def _refuse_adjacency_matrix(table: Table) -> None:
    rows, width = len(table.sample), len(table.columns)
    is_square = rows > 2 and (width - rows in (0, 1) or width > SAMPLE_ROWS)
    if is_square and all(c.has_flags if rows < 8 else c.has_measures for c in table.columns[1:]):
        raise FeatgraphError(
            f"{table.name} looks like an adjacency matrix. Give a row for each link, Matrix "
            "Market or a SciPy sparse matrix. If it is an edge list, name its ends with --columns."
        )


def _counts_rows(columns: list[Column]) -> bool:
    """Whether the first column may be a row number before a pair, not a node before a weight."""
    if len(columns) < 3:
        return False
    first, third = columns[0].values, columns[2]
    is_count = any(first == [str(n + start) for n in range(len(first))] for start in (0, 1))
    is_weight = len(set(third.values)) < 2 or not third.has_counts
    return is_count and len(first) >= 5 and not is_weight and not is_column_name(third.title)
