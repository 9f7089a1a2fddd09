"""The contents of what a user names: paths, globs, folders, standard input, Python objects."""

import os
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from featgraph.ingest import file_bytes
from featgraph.ingest.finding import files
from featgraph.ingest.formats import detection
from featgraph.ingest.named_file import File
from featgraph.ingest.read_options import ReadOptions
from featgraph.ingest.table import Graph, Table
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


def open_source(
    session: Session, source: Any, options: ReadOptions, one_column: bool = False
) -> list[Table | Graph]:
    """Open all that a source holds."""

    def stream(pieces: Iterable[bytes], name: str) -> File:
        # It can be read only once.
        copy = file_bytes.write_scratch(session.scratch, pieces)
        return File(session, copy, name, options, one_column)

    if not is_path(source):
        return [detection.read_object(session, source)]
    if os.fspath(source) == "-":
        pieces = iter(lambda: sys.stdin.buffer.read(file_bytes.CHUNK), b"")
        return [detection.read_file(stream(pieces, "standard input"))]
    named = File(session, to_path(source), os.fspath(source), options, one_column)
    if named.path.is_dir() and (whole := detection.read_folder(named)):
        return [whole]
    return [
        detection.read_file(
            File(session, path, str(path), options, one_column)
            if path.is_file()
            else stream(file_bytes.chunks(path), str(path))
        )
        for path in files(source)
    ]
