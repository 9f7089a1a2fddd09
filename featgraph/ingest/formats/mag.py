"""The Microsoft Academic Graph: a folder of files with tabs, no header and no quoting.

The dump of 2016 and the later ones differ in their files and in the places of their columns.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from featgraph.errors import FeatgraphError
from featgraph.ingest import file_bytes
from featgraph.ingest.finding import not_a_database
from featgraph.ingest.named_file import reading
from featgraph.ingest.table import DumpPart, Table
from featgraph.store.progress import log
from featgraph.store.session import Session

# The columns that are read, counted from 1, in the 2016 layout and in the later one.
_PAPERS = {True: {"title": 2, "year": 4, "date": 5}, False: {"title": 6, "year": 8, "date": 9}}
_NAME = {True: 2, False: 4}
_FIELDS = {True: ("PaperKeywords", 3), False: ("PaperFieldsOfStudy", 2)}


def parts(session: Session, folder: Path) -> Iterator[DumpPart]:
    """Its papers, citations, fields and affiliations. Each is to be read before the next."""

    def find(name: str) -> Path | None:
        found = (path for path in sorted(folder.rglob(f"{name}.txt*")) if path.is_file())
        return next(map(not_a_database, found), None)

    def table(path: Path, step: str, **values: Any) -> Table:
        with reading(str(path)):
            rows = session.relation(f"ingest/mag.{step}", **file_bytes.in_sql(path), **values)
            return Table.of_labels(str(path), rows)

    papers, references = find("Papers"), find("PaperReferences")
    if references is None:
        raise FeatgraphError(f"{folder} has no PaperReferences.txt. Give --mag the dump's folder.")
    is_2016 = not find("PaperFieldsOfStudy") and references.parent.name != "mag"
    log.info(f"{folder}: Microsoft Academic Graph, {'2016' if is_2016 else 'later'} layout.")
    session.run("ingest/cells.macros")
    session.run("ingest/mag.start")
    if papers:
        yield DumpPart("nodes", table(papers, "papers", **_PAPERS[is_2016]))
    else:
        log.warning(f"{folder} has no Papers.txt: there are no dates, and every reference is kept.")
    yield DumpPart("links", table(references, "references"), within_nodes=bool(papers))
    for name, (pairs, column), names in (
        ("fields", _FIELDS[is_2016], "FieldsOfStudy"),
        ("affiliations", ("PaperAuthorAffiliations", 3), "Affiliations"),
    ):
        if (path := find(pairs)) is None:
            log.warning(f"{folder} has no {pairs}.txt, so there is no set of {name}.")
            continue
        dictionary = find(names)
        called = table(dictionary, "names", column=_NAME[is_2016]) if dictionary else None
        yield DumpPart(
            "features", table(path, "features", column=column), name, bool(papers), called
        )
