"""The contents of what a user names: paths, globs, folders, standard input, Python objects."""

import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from featgraph.ingest.files import File, decoding, file_bytes
from featgraph.ingest.formats import detection
from featgraph.ingest.options import ReadOptions
from featgraph.ingest.tables import Graph, Table, inner_columns
from featgraph.store.paths import to_path
from featgraph.store.session import Session


def is_path(source: object) -> bool:
    """Whether a source names files."""
    return isinstance(source, str | os.PathLike)


def each(sources: Any) -> list[Any]:
    """One source or several, as a list. A list of rows or of numbers is one source."""
    if sources is None:
        return []
    is_several = isinstance(sources, list | tuple) and not _is_rows(sources)
    return list(sources) if is_several else [sources]


def _is_rows(source: Sequence[Any]) -> bool:
    def is_row(row: Any) -> bool:
        is_vector = type(row).__module__ == "numpy" and row.ndim < 2
        return is_vector or isinstance(row, list | tuple | range | int)

    return bool(source) and all(map(is_row, source))


def open_source(session: Session, source: Any, options: ReadOptions) -> list[Table | Graph]:
    """Open all that a source holds."""

    def as_asked(table: Table) -> Table:
        if options.missing is not None:
            table = replace(table, missing=["", *table.missing, *options.missing])
        return inner_columns.with_fields(table, options.named_columns)

    session.exit_stack.enter_context(decoding.long_cells())
    return [
        as_asked(inner_columns.with_attributes(one, options))
        if isinstance(one, Table)
        else replace(one, nodes=as_asked(one.nodes.with_own_ids()))
        for one in _open(session, source, options)
    ]


def _open(session: Session, source: Any, options: ReadOptions) -> list[Table | Graph]:
    def read(name: str, content: Path | Iterable[bytes]) -> Table | Graph:
        if not isinstance(content, Path):  # A stream can be read only once.
            content = file_bytes.write_scratch(session.scratch, content)
        return detection.read_file(File(session, name, options, content))

    if not is_path(source):
        return [detection.read_object(session, source, options)]
    name = os.fspath(source)
    if name == "-":
        return [read("standard input", iter(lambda: sys.stdin.buffer.read(file_bytes.CHUNK), b""))]
    name, part = _without_part(name)
    options = replace(options, part=part)
    named = File(session, name, options, to_path(name))
    whole = detection.read_folder(named) if named.path.is_dir() else None
    if whole:
        return [whole]
    paths = file_bytes.files(name)
    return [read(str(p), p if p.is_file() else file_bytes.chunks(p)) for p in paths]


def _without_part(name: str) -> tuple[str, str | None]:
    """Split `book.xlsx#Links`, unless a file has that whole name."""
    if not to_path(name).exists():
        for place in (place for place, sign in enumerate(name) if sign == "#"):
            if to_path(name[:place]).is_file():
                return name[:place], name[place + 1 :]
    return name, None
