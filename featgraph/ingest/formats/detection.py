"""The list of formats. An input is read by the first that claims it."""

from typing import Any, Protocol

from featgraph.errors import UsageError
from featgraph.ingest.formats import (
    arrow_stream,
    delimited,
    graphml,
    json_records,
    konect,
    matrix_market,
    networkx_graph,
    ogb,
    pandas_frame,
    parquet,
    python_dict,
    python_rows,
    scipy_sparse,
    snap,
    unsupported,
    xlsx,
)
from featgraph.ingest.named_file import File, reading
from featgraph.ingest.table import Graph, Table
from featgraph.store.session import Session


class FileFormat(Protocol):
    """A module that reads a kind of file or folder."""

    def claims(self, file: File) -> bool: ...
    def read(self, file: File) -> Table | Graph: ...


class ObjectFormat(Protocol):
    """A module that reads a kind of Python object, without importing its library."""

    def claims(self, source: Any) -> bool: ...
    def read(self, session: Session, source: Any, name: str) -> Table | Graph: ...


# Those that go by `file.start` come before those that decode the file, which refuses binary data.
FILES: list[FileFormat] = [
    parquet,
    xlsx,
    graphml,
    unsupported,
    json_records,
    ogb,
    matrix_market,
    konect,
    snap,
    delimited,
]
FOLDERS: list[FileFormat] = [ogb]
OBJECTS: list[ObjectFormat] = [
    networkx_graph,
    scipy_sparse,
    pandas_frame,
    arrow_stream,
    python_dict,
    python_rows,
]


def read_file(file: File) -> Table | Graph:
    """Read a file of any format."""
    with reading(file.name):
        return next(one for one in FILES if one.claims(file)).read(file)


def read_folder(folder: File) -> Table | Graph | None:
    """Read a folder, if it is one data set and not a heap of parts."""
    return next((one.read(folder) for one in FOLDERS if one.claims(folder)), None)


def read_object(session: Session, source: Any) -> Table | Graph:
    """Read a table, matrix or graph that a Python program holds."""
    kind = type(source)
    name = f"the {kind.__module__.partition('.')[0]} {kind.__name__}".replace("builtins ", "")
    for one in (one for one in OBJECTS if one.claims(source)):
        return one.read(session, source, name)
    raise UsageError(
        f"Cannot load {name}. Give a path, an Arrow, pandas or Polars table, a SciPy sparse "
        "matrix, a networkx graph, a dict from node to features, or a list of pairs."
    )
