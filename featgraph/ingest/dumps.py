"""Citation dumps as they are distributed: the Microsoft Academic Graph and OpenAlex."""

import contextlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from featgraph.errors import FeatgraphError, counted
from featgraph.ingest import inputs, plain, raw
from featgraph.ingest.formats import unreadable
from featgraph.ingest.staging import Source, Staging
from featgraph.store.paths import literal
from featgraph.store.progress import log

# The columns that are read, counted from 1, in the 2016 layout and in the later one.
_PAPERS = {True: {"title": 2, "year": 4, "date": 5}, False: {"title": 6, "year": 8, "date": 9}}
_NAME = {True: 2, False: 4}
_FIELDS = {True: ("PaperKeywords", 3), False: ("PaperFieldsOfStudy", 2)}

_NAMED = {"id": "VARCHAR", "display_name": "VARCHAR"}
_WORK = _NAMED | {
    "publication_date": "VARCHAR",
    "publication_year": "VARCHAR",
    "referenced_works": ["VARCHAR"],
    "topics": [_NAMED],
    "concepts": [_NAMED | {"score": "DOUBLE"}],
    "authorships": [{"institutions": [_NAMED]}],
}


@contextlib.contextmanager
def _reading(staging: Staging, path: Path) -> Iterator[dict[str, str]]:
    """Give the values that name a file in SQL, and name it in any error."""
    with staging.session.progress.phase(f"Reading {path.name}"):
        try:
            yield {
                "path": literal(path),
                "compression": plain.compression(path) or "uncompressed",
            }
        except (duckdb.InvalidInputException, duckdb.ConversionException) as error:
            raise unreadable(str(path), error) from error
        except duckdb.IOException as error:
            if path.name not in str(error):
                raise
            raise unreadable(str(path), error) from error


def _take_citations(staging: Staging, source: Path) -> None:
    """Take the rows of `_work.raw` whose two papers are both known."""
    outside = staging.session.value("ingest/dumps.drop_outside")
    log.info(f"{source}: left out {counted(outside, 'reference')} pointing outside the dump.")
    staging.undirected = staging.undirected or False
    if staging.session.value("ingest/dumps.any_row"):
        staging.take_links(Source(str(source)))


def _take_set(staging: Staging, source: Path, name: str) -> None:
    if staging.session.value("ingest/dumps.any_row"):
        staging.take_features(Source(str(source)), name)
    else:
        log.warning(f"{source} gives no paper any {name}.")


def take_mag(staging: Staging, folder: Path) -> None:
    """Take papers, citations, fields and affiliations from a Microsoft Academic Graph."""
    session = staging.session

    def find(name: str) -> Path | None:
        return next((p for p in sorted(folder.rglob(f"{name}.txt*")) if p.is_file()), None)

    def read(path: Path, step: str, **values: Any) -> None:
        with _reading(staging, path) as file:
            session.run(f"ingest/dumps.{step}", **file, **values)

    papers, references = find("Papers"), find("PaperReferences")
    if references is None:
        raise FeatgraphError(f"{folder} has no PaperReferences.txt. Give --mag the dump's folder.")
    is_2016 = not find("PaperFieldsOfStudy") and references.parent.name != "mag"
    log.info(f"{folder}: Microsoft Academic Graph, {'2016' if is_2016 else 'later'} layout.")
    session.run("ingest/dumps.macros")
    if papers:
        raw.start(session)
        read(papers, "mag_papers", **_PAPERS[is_2016])
        staging.take_nodes(Source(str(papers)))
    raw.start(session)
    read(references, "mag_pairs", column=2)
    if papers:
        _take_citations(staging, references)
    else:
        log.warning(f"{folder} has no Papers.txt: there are no dates, and every reference is kept.")
        staging.take_links(Source(str(references)))
    for name, (pairs, column), names in (
        ("fields", _FIELDS[is_2016], "FieldsOfStudy"),
        ("affiliations", ("PaperAuthorAffiliations", 3), "Affiliations"),
    ):
        if (path := find(pairs)) is None:
            log.warning(f"{folder} has no {pairs}.txt, so there is no set of {name}.")
            continue
        raw.start(session)
        read(path, "mag_pairs", column=column)
        if papers:
            session.run("ingest/dumps.drop_unknown_papers")
        if dictionary := find(names):
            read(dictionary, "mag_names", column=_NAME[is_2016])
        _take_set(staging, path, name)


def take_openalex(staging: Staging, sources: list[Any]) -> None:
    """Take works, citations, topics and institutions from OpenAlex snapshots and API pages."""
    session, source = staging.session, Path(sources[0])
    session.run("ingest/dumps.macros")
    session.run("ingest/dumps.openalex_start")
    for path in (path for one in sources for path in _openalex_files(Path(one))):
        with _reading(staging, path) as file:
            step = f"ingest/dumps.openalex_{_openalex_form(path)}"
            session.run(step, **file, shape=json.dumps(_WORK), keys=list(_WORK))
            if session.value("ingest/dumps.openalex_add"):
                log.info(f"{path} has no topics, so its concepts stand for its fields.")
    raw.start(session)
    session.run("ingest/dumps.openalex_works")
    staging.take_nodes(Source(str(source)))
    raw.start(session)
    session.run("ingest/dumps.openalex_references")
    _take_citations(staging, source)
    for name in ("fields", "affiliations"):
        raw.start(session)
        session.run("ingest/dumps.openalex_features", name=name)
        _take_set(staging, source, name)


def _openalex_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return inputs.files(path)
    # A whole snapshot also holds authors, sources and so on.
    path = next((works for works in sorted(path.glob("**/works")) if works.is_dir()), path)
    kinds = (".gz", ".zst", ".parquet", ".json", ".jsonl")
    found = [
        p for p in path.rglob("*") if p.suffix in kinds and not p.name.startswith(("manifest", "."))
    ]
    if not found:
        raise FeatgraphError(f"{path} holds no OpenAlex works: no .gz, .json or .parquet file.")
    return sorted(found)


def _openalex_form(path: Path) -> str:
    if plain.head(path, 4) == b"PAR1":
        return "parquet"
    # A damaged file fails again when DuckDB reads it, with the better message.
    with (
        contextlib.suppress(OSError),
        pa.input_stream(str(path), compression=plain.compression(path)) as stream,
    ):
        if re.match(rb'\W*(meta|results)"', stream.read(64)):
            return "page"
    return "lines"
