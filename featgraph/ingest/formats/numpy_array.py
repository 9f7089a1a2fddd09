"""A SciPy or NumPy array, or whatever turns into one, such as a tensor. Nodes count from 0."""

from typing import Any

import numpy as np

from featgraph.ingest.files import Source
from featgraph.ingest.tables import Table, array_tables, python_values


def claims(given: Any) -> bool:
    return hasattr(given, "__array__") or array_tables.is_sparse(given)


def read(given: Any, source: Source) -> Table:
    if array_tables.is_sparse(given):
        return array_tables.entries(source, given)
    array = np.asarray(given)
    fields = array.dtype.names
    if fields and array.ndim == 1:
        columns = [array_tables.plain(array[field]) for field in fields]
        return python_values.table_of(source, columns, fields)
    if array.ndim not in (1, 2) or not array.size:
        raise source.refusal(f"has the shape {array.shape}. Give a row for each link or node.")
    if source.options.layout == "matrix" and source.options.role != "nodes":
        return array_tables.entries(source, array)
    if source.options.layout == "pairs" or source.options.columns or source.options.role == "nodes":
        return array_tables.rows(source, array.reshape(len(array), -1))
    if source.options.role == "edges":
        return array_tables.links(source, array)
    if array.ndim == 1 or array.shape[1] == 1:
        labels = array_tables.plain(array.ravel())
        return python_values.table_of(source, [labels], ["feature"]).numbered()
    return array_tables.features(source, array)
