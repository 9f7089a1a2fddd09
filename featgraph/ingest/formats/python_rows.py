"""Rows of equal length, such as pairs, in a list or any other iterable.

Two long rows are the sources and the targets, as PyTorch Geometric's `edge_index` has them.
"""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from featgraph.errors import FeatgraphError
from featgraph.ingest.files import Source
from featgraph.ingest.tables import Table, array_tables, python_values

# A link with a weight and a time has no more cells than this.
LONGEST_LINK = 4


def claims(given: Any) -> bool:
    is_stream = isinstance(given, bytes) or hasattr(given, "read")
    return isinstance(given, Iterable) and not is_stream


def read(given: Any, source: Source) -> Table:
    rows = list(given)
    if rows and all(isinstance(row, Mapping) for row in rows):
        keys = list(dict.fromkeys(key for row in rows for key in row))
        columns = [[row.get(key) for row in rows] for key in keys]
        return python_values.table_of(source, columns, [*map(str, keys)])
    if not all(isinstance(row, list | tuple | range | np.ndarray) for row in rows):
        table = python_values.table_of(source, [rows], ids=1)
        return table.numbered() if source.options.role == "features" else table
    widths = {len(row) for row in rows}
    if len(widths) > 1:
        if source.options.layout != "lists" or 0 in widths:
            raise FeatgraphError(
                f"The rows of {source.name} have from {min(widths)} to {max(widths)} cells. Give "
                "pairs or, if each is a node and a list of others, pass layout='lists'."
            )
        columns = [[row[0] for row in rows], [row[1:] for row in rows]]
        return python_values.table_of(source, columns, ids=1, is_pairs=True)
    if not any(widths):
        raise FeatgraphError(f"There are no columns in {source.name}.")
    if source.options.carries and all(
        len(row) > 2 and isinstance(row[-1], Mapping) for row in rows
    ):
        links = [(*row[:2], row[-1]) for row in rows]
        return python_values.links_of(source, links, None)
    is_free = source.options.role == "edges" and not (
        source.options.columns or source.options.carried
    )
    is_free = is_free and source.options.layout != "pairs"
    if is_free and len(rows) == 2 and _are_ends(source, *rows):
        return python_values.table_of(source, [list(row) for row in rows], ids=2)
    if source.options.layout == "matrix" or (is_free and _is_adjacency(rows)):
        return array_tables.entries(source, np.array(rows))
    return python_values.table_of(source, list(zip(*rows, strict=True)))


def _is_adjacency(rows: Sequence[Sequence[Any]]) -> bool:
    are_flags = (isinstance(c, Integral | float) and c in (0, 1) for row in rows for c in row)
    return len(rows) == len(rows[0]) > 2 and all(are_flags)


def _are_ends(source: Source, first: Sequence[Any], second: Sequence[Any]) -> bool:
    """Whether two rows are the two ends of many links, and not two links with further cells."""
    cells = [*first, *second]
    is_alike = any(all(isinstance(cell, kind) for cell in cells) for kind in (Integral, str))
    if len(first) == 2 or not is_alike:
        return False
    if len(first) > LONGEST_LINK or isinstance(first, np.ndarray | range):
        return True
    if isinstance(first, list):
        source.warn(
            "its two rows are read as two links, with further cells. layout='pairs' says so; if "
            "they are the sources and the targets, give list(zip(*edges)), with replace=True."
        )
    return False
