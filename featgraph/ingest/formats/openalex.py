"""OpenAlex works: the parts of a snapshot, as JSON Lines or Parquet, or pages from its API."""

import contextlib
import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from featgraph.errors import FeatgraphError
from featgraph.ingest import file_bytes
from featgraph.ingest.finding import files, not_a_database
from featgraph.ingest.named_file import reading
from featgraph.ingest.table import DumpPart, Table
from featgraph.store.progress import log
from featgraph.store.session import Session

_NAMED = {"id": "VARCHAR", "display_name": "VARCHAR"}
_WORK = _NAMED | {
    "publication_date": "VARCHAR",
    "publication_year": "VARCHAR",
    "referenced_works": ["VARCHAR"],
    "topics": [_NAMED],
    "concepts": [_NAMED | {"score": "DOUBLE"}],
    "authorships": [{"institutions": [_NAMED]}],
}


def parts(session: Session, sources: Sequence[Path]) -> Iterator[DumpPart]:
    """Its works, citations, topics and institutions. Each is to be read before the next."""

    def table(step: str, **values: str) -> Table:
        rows = session.relation(f"ingest/openalex.{step}", **values)
        return Table.of_labels(str(sources[0]), rows)

    session.run("ingest/cells.macros")
    session.run("ingest/openalex.start")
    for path in (path for source in sources for path in _files(source)):
        with session.progress.phase(f"Reading {path.name}"), reading(str(path)):
            file, step = file_bytes.in_sql(path), f"ingest/openalex.{_form(path)}"
            session.run(step, **file, shape=json.dumps(_WORK), keys=list(_WORK))
            if session.value("ingest/openalex.add"):
                log.info(f"{path} has no topics, so its concepts stand for its fields.")
    yield DumpPart("nodes", table("works"))
    yield DumpPart("links", table("references"), within_nodes=True)
    for name in ("fields", "affiliations"):
        yield DumpPart("features", table("features", name=name), name)


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return files(path)
    # A whole snapshot also holds authors, sources and so on.
    path = next((works for works in sorted(path.glob("**/works")) if works.is_dir()), path)
    kinds = (".gz", ".zst", ".parquet", ".json", ".jsonl")
    found = [
        p for p in path.rglob("*") if p.suffix in kinds and not p.name.startswith(("manifest", "."))
    ]
    if not found:
        raise FeatgraphError(f"{path} holds no OpenAlex works: no .gz, .json or .parquet file.")
    return sorted(map(not_a_database, found))


def _form(path: Path) -> str:
    if file_bytes.head(path, 4) == b"PAR1":
        return "parquet"
    # A damaged file fails again when DuckDB reads it, with the better message.
    with (
        contextlib.suppress(OSError),
        pa.input_stream(str(path), compression=file_bytes.compression(path)) as stream,
    ):
        if re.match(rb'\W*(meta|results)"', stream.read(64)):
            return "page"
    return "lines"
