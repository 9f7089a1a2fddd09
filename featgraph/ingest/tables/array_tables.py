"""Tables from NumPy's and SciPy's arrays. Rows and columns count from 0."""

import math
from typing import Any

import numpy as np
import pyarrow as pa

from featgraph.ingest.files import Source
from featgraph.ingest.tables import python_values
from featgraph.ingest.tables.table import Table

NOT_WEIGHTS = "has complex or negative values. Leave out --weighted, or write their sizes."


def is_sparse(array: Any) -> bool:
    """Whether it is SciPy's."""
    return hasattr(array, "tocoo")


def is_square(array: Any) -> bool:
    """Whether it can be an adjacency matrix. Two rows of two are two links, unless all 0 or 1."""
    if array.ndim != 2 or array.shape[0] != array.shape[1] or array.dtype.kind not in "biufc":
        return False
    return is_sparse(array) or len(array) > 2 or (len(array) == 2 and is_binary(array))


def is_vector(array: Any) -> bool:
    """Whether it has one value for each of some things."""
    return not is_sparse(array) and (array.ndim == 1 or 1 in array.shape)


def _values(array: Any) -> Any:
    return array.tocoo().data if is_sparse(array) else array


def is_binary(array: Any) -> bool:
    """Whether it holds nothing but 0 and 1."""
    values = _values(array)
    return values.dtype.kind in "biuf" and bool(((values == 0) | (values == 1)).all())


def is_whole(array: Any) -> bool:
    """Whether it holds nothing but whole numbers, and NaN."""
    values = _values(array)
    if values.dtype.kind == "f":
        return bool((np.isnan(values) | (np.isfinite(values) & (values == np.rint(values)))).all())
    return values.dtype.kind in "biu"


def nonzero(array: Any) -> int:
    """The number of its cells that are not 0."""
    return int(np.count_nonzero(_values(array)) if array.dtype.kind in "biufc" else array.size)


def filled(array: Any) -> float:
    """Their share."""
    return nonzero(array) / max(math.prod(array.shape), 1)


def plain(vector: Any) -> list[Any]:
    """Its values as Python's. MATLAB has real numbers even for labels."""
    values = vector.tolist()
    if vector.dtype.kind == "f" and is_whole(vector):
        return [int(value) if value == value else None for value in values]
    return [value.decode(errors="replace") if type(value) is bytes else value for value in values]


def entries(source: Source, matrix: Any, titles: Any = None) -> Table:
    """A pair (row, column) for each entry that is not 0. The columns may have `titles`."""
    if matrix.ndim != 2 or matrix.dtype.kind not in "biufc":
        raise source.refusal("is not a matrix of numbers. Give one with a row for each node.")
    keeps_zeros, known = source.options.keeps_zeros, dict[str, Any]()
    if is_sparse(matrix):
        stored = matrix.tocoo()
        is_entry = ((stored.data != 0) | keeps_zeros) & (stored.data == stored.data)
        rows, columns, values = stored.row[is_entry], stored.col[is_entry], stored.data[is_entry]
    else:
        rows, columns = np.nonzero(((matrix != 0) | keeps_zeros) & (matrix == matrix))
        values = np.asarray(matrix)[rows, columns]
        if titles is None and len(rows) < matrix.size and (matrix == 0).any():
            known["unknown"] = pa.table(np.nonzero(matrix != matrix), ["source", "target"])
    if titles is not None and titles.shape == matrix.shape[1:]:
        columns = python_values.labels(plain(titles)).take(columns)
    pairs = {"row": rows, "column": columns}
    if source.options.carries and source.options.weighted:
        if values.dtype.kind == "c":
            raise source.refusal(NOT_WEIGHTS)
        pairs["value"], known["weight_place"] = values.astype(np.float64), 2
    elif source.options.takes_weights and (values != 1).any():
        known["notes"] = ["--weighted keeps its values"]
    known |= {"is_pairs": True, "is_matrix": True, "is_bipartite": np.ptp(matrix.shape) > 0}
    return Table.typed(source.name, source.session.connection.from_arrow(pa.table(pairs)), **known)


def rows(source: Source, array: Any) -> Table:
    """Its rows as they are, with no header."""
    if array.dtype.kind not in "iuf":
        return python_values.table_of(source, [plain(column) for column in array.T])
    wide = np.float64 if array.dtype.kind == "f" else array.dtype.newbyteorder("=")
    columns = {str(n): column.astype(wide) for n, column in enumerate(array.T, start=1)}
    return Table.typed(source.name, source.session.connection.from_arrow(pa.table(columns)))


def links(source: Source, array: Any) -> Table:
    """An adjacency matrix, a row for each link, or a row of sources above a row of targets."""
    if array.ndim != 2 or 0 in array.shape:
        raise source.refusal("has no rows of links. Give a matrix, or two columns.")
    table = _carrying(source, array) if source.options.carries and not is_sparse(array) else None
    if table:
        return table
    if is_sparse(array) or is_square(array) or (min(array.shape) > 2 and is_binary(array)):
        return entries(source, array)
    return rows(source, array.T if len(array) == 2 < array.shape[1] else array)


def _carrying(source: Source, array: Any) -> Table | None:
    """Where its cells may be weights, the shape of an array no longer says what it is."""
    (height, width), options = array.shape, source.options
    if options.layout == "matrix":
        return entries(source, array)
    has_columns = options.columns or (options.carried and width <= max(height, 5))
    if options.layout == "pairs" or has_columns:
        return rows(source, array)
    is_plain = width == 2 or (height == 2 and not options.sides) or is_square(array)
    if options.carried or not (is_plain or is_binary(array)):
        raise source.refusal(
            f"has {height:,} rows of {width:,} numbers. Pass --layout matrix --weighted if "
            "each is a weight, or --layout pairs if each row is a link. If each column is, turn it."
        )
    return None


def features(source: Source, array: Any, titles: Any = None) -> Table:
    """A matrix with a row for each node, or pairs of a node and a feature."""
    if is_sparse(array) or is_binary(array) or (array.shape[1] > 2 and filled(array) < 1 / 2):
        return entries(source, array, titles)
    return rows(source, array)
