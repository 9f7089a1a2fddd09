"""From what a user names (paths, globs, folders, standard input, Python objects) to sheets."""

import glob
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from featgraph.errors import FeatgraphError, UsageError
from featgraph.ingest import graphs, plain
from featgraph.ingest.formats import open_file
from featgraph.ingest.graphs import Graph
from featgraph.ingest.sheet import ReadOptions, Sheet
from featgraph.store.locks import is_database
from featgraph.store.paths import to_path
from featgraph.store.session import Session


def is_path(source: object) -> bool:
    """Whether a source names files."""
    return isinstance(source, str | os.PathLike)


def each(sources: Any) -> list[Any]:
    """One source or several, as a list. A list of pairs is one source."""
    if sources is None:
        return []
    is_several = isinstance(sources, list | tuple) and not _is_rows(sources)
    return list(sources) if is_several else [sources]


def _is_rows(source: Sequence[Any]) -> bool:
    return bool(source) and all(isinstance(row, list | tuple) for row in source)


def files(pattern: str | os.PathLike[str]) -> list[Path]:
    """The files that a path, a folder or a glob stands for."""
    path = to_path(pattern)
    if path.is_dir():
        found = [file for file in path.iterdir() if file.is_file() and file.name[0] not in "._"]
    elif path.exists():
        return [not_a_database(path)]
    else:
        found = [Path(name) for name in glob.glob(str(path), recursive=True)]  # noqa: PTH207
        found = [file for file in found if file.is_file()]
    if not found:
        raise FeatgraphError(f"No such file: {os.fspath(pattern)}. Check the path.")
    return sorted(map(not_a_database, found))


def not_a_database(path: Path) -> Path:
    """Refuse to read a database as an input, which would also drop this process's lock on it."""
    if is_database(path):
        raise FeatgraphError(
            f"{path} is a DuckDB database, not an input. Leave it out, or save its rows as Parquet."
        )
    return path


def open_source(
    session: Session, source: Any, options: ReadOptions, one_column: bool = False
) -> list[Sheet | Graph]:
    """Open all that a source holds."""
    if not is_path(source):
        return [_from_object(session, source)]
    if os.fspath(source) == "-":
        stream = iter(lambda: sys.stdin.buffer.read(plain.CHUNK), b"")
        copy = plain.write_scratch(session.scratch, stream)
        return [open_file(session, copy, "standard input", options, one_column)]
    if edges := _ogb_edges(Path(source)):
        return [open_file(session, edges, str(edges), replace(options, header=False), False)]
    opened: list[Sheet | Graph] = []
    for path in files(source):
        if path.name.startswith(("node-", "node_")) and _ogb_edges(path.parent):
            opened.append(_ogb_node_table(session, path, options))
            continue
        # A pipe can be read only once.
        copy = path if path.is_file() else plain.write_scratch(session.scratch, plain.chunks(path))
        opened.append(open_file(session, copy, str(path), options, one_column))
    return opened


def _ogb_edges(folder: Path) -> Path | None:
    """The edge list in an Open Graph Benchmark data set, or in its `raw` folder."""
    names = (raw / name for raw in (folder, folder / "raw") for name in ("edge.csv.gz", "edge.csv"))
    edges = next((path for path in names if path.is_file()), None)
    sizes = next(edges.parent.glob("num-node-list.csv*"), None) if edges else None
    if sizes is None:
        return edges if edges and edges.parent.name == "raw" else None
    with pa.input_stream(str(sizes)) as stream:
        if len(stream.read(64).split()) > 1:
            raise FeatgraphError(
                f"{folder} holds many graphs whose nodes all count from 0. Load a single graph."
            )
    return edges


def _ogb_node_table(session: Session, path: Path, options: ReadOptions) -> Sheet:
    """OGB's node files have no ids: row i describes node i."""
    fixed = replace(options, header=False, delimiter=",")
    sheet = open_file(session, path, str(path), fixed, one_column=True)
    assert isinstance(sheet, Sheet)
    numbered = sheet.relation.project("(row_number() OVER () - 1)::VARCHAR AS node, *")
    sample: list[Sequence[Any]] = [[str(i), *row] for i, row in enumerate(sheet.sample)]
    return Sheet(sheet.name, numbered, None, sample, ["OGB, one row for each node"])


def _from_object(session: Session, source: Any) -> Sheet | Graph:
    kind = type(source)
    name = f"the {kind.__module__.partition('.')[0]} {kind.__name__}".replace("builtins ", "")
    known: dict[str, Any] = {}
    if hasattr(source, "is_directed") and hasattr(source, "edges"):
        return graphs.from_networkx(source, name)
    if hasattr(source, "tocoo"):
        rows, columns = source.nonzero()
        table = pa.table({"row": rows, "column": columns})
        known = {"is_pairs": True, "is_bipartite": source.shape[0] != source.shape[1]}
    elif hasattr(source, "reset_index"):
        table = _from_pandas(source)
    elif hasattr(source, "__arrow_c_stream__"):
        table = pa.table(source)
    elif isinstance(source, Mapping):
        table = pa.table(
            {"node": graphs.labels(source), "features": graphs.cells([*source.values()])}
        )
    elif isinstance(source, list | tuple) and len({len(row) for row in source}) == 1:
        cells = [graphs.cells(list(column)) for column in zip(*source, strict=True)]
        table = pa.table(cells, names=[str(number + 1) for number in range(len(cells))])
    else:
        raise UsageError(
            f"Cannot load {name}. Give a path, an Arrow, pandas or Polars table, a SciPy sparse "
            "matrix, a networkx graph, a dict from node to features, or a list of pairs."
        )
    if not table.num_columns:
        raise FeatgraphError(f"There are no columns in {name}.")
    return Sheet.of(name, session.connection.from_arrow(table), **known)


def _from_pandas(frame: Any) -> pa.Table:
    # An index other than the default may be the nodes; choosing the columns settles that.
    is_data = (
        any(frame.index.names) or type(frame.index).__name__ != "RangeIndex" or frame.ndim == 1
    )
    frame = frame.reset_index(drop=not is_data)
    columns = []
    for _, column in frame.items():
        try:
            columns.append(pa.array(column, from_pandas=True))
        except (pa.ArrowException, OverflowError):
            columns.append(graphs.cells(column.where(column.notna(), None).tolist()))
    return pa.table(columns, names=[str(name) for name in frame.columns])
