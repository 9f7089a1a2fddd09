"""MATLAB's `.mat` files up to version 7, which SciPy reads: named matrices, sparse or not."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from featgraph.errors import FeatgraphError
from featgraph.ingest import array_tables, named_arrays
from featgraph.ingest.named_file import MAX_ARRAYS, File, parsing
from featgraph.ingest.table import Graph, Table


def claims(file: File) -> bool:
    return file.start.startswith(b"MATLAB ") and file.start[126:128] in (b"IM", b"MI")


def read(file: File) -> Table | Graph:
    if file.start.startswith(b"MATLAB 7.3"):
        raise FeatgraphError(
            f"{file.name} is of MATLAB's version 7.3, which is not read. Save it with -v7."
        )
    file.check_size("MATLAB's format", MAX_ARRAYS)
    from scipy import io

    with parsing(file.name, "as MATLAB's matrices"), warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", DeprecationWarning)
        arrays = dict(_arrays(io.loadmat(file.unpacked, appendmat=False)))
    return named_arrays.contents(file, arrays)


def _arrays(variables: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """The matrices, with those inside a struct, such as SuiteSparse's `Problem.A`."""
    for name, value in variables.items():
        if array_tables.is_sparse(value):
            if hasattr(value, "check_format"):
                value.check_format(full_check=True)
            yield name, value
        elif not isinstance(value, np.ndarray):
            continue
        elif value.dtype.names and value.size == 1:
            yield from _arrays({field: value[field].item() for field in value.dtype.names})
        elif value.dtype.kind == "U":  # The rows of a matrix of characters are padded.
            yield name, np.char.rstrip(value)
        elif value.dtype.kind == "O" and all(np.size(cell) < 2 for cell in value.flat):
            yield name, np.array([str(c.item()) if c.size else "" for c in value.flat])
        elif value.dtype.kind in "biufc":
            yield name, value
