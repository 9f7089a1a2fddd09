"""The Microsoft Academic Graph: a folder of files with tabs, no header and no quoting.

The dump of 2016 and the later ones put their columns in different places, so each file's first
rows say which it is. A large file may come in numbered parts.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb

from featgraph.errors import FeatgraphError, counted
from featgraph.ingest.files import file_bytes, reading
from featgraph.ingest.messages import Input
from featgraph.ingest.tables import DumpPart, Table
from featgraph.store.session import Session

# The columns that are read, counted from 1.
_PAPERS = {"2016": {"title": 2, "year": 4, "date": 5}, "later": {"title": 6, "year": 8, "date": 9}}
_SETS = {
    "fields": ({"PaperFieldsOfStudy": 2, "PaperKeywords": 3}, "FieldsOfStudy"),
    "affiliations": ({"PaperAuthorAffiliations": 3}, "Affiliations"),
}
_PART = r"(?:[._-]?(?:part)?[._-]?(\d+))?"


def is_dump(folder: Path) -> bool:
    """Whether a folder has the dump's references beside other files of its own."""
    names = [path.name for inner in (folder, folder / "mag") for path in inner.glob("*")]
    return all(any(_match(kind, name) for name in names) for kind in ("PaperReferences", "Papers"))


def parts(session: Session, folder: Path) -> Iterator[DumpPart]:
    """Its papers, citations, fields and affiliations. Each is to be read before the next."""
    dump, everything = Input(str(folder)), sorted(filter(Path.is_file, folder.rglob("*")))
    papers, references = (_find(everything, kind) for kind in ("Papers", "PaperReferences"))
    if not references:
        raise dump.refusal("has no PaperReferences.txt. Give --mag the dump's folder.")
    session.run("ingest/mag.start")
    if papers:
        layout = _layout(papers[0])
        dump.note(f"Microsoft Academic Graph, {layout} layout.")
        yield DumpPart("nodes", _table(session, papers, "papers", **_PAPERS[layout]))
    else:
        dump.warn("without Papers.txt there are no dates, and all references stay.")
    yield DumpPart("links", _table(session, references, "references"), within_nodes=bool(papers))
    for name, (columns, dictionary) in _SETS.items():
        found = [(paths, c) for kind, c in columns.items() if (paths := _find(everything, kind))]
        if not found:
            files = " or ".join(f"{kind}.txt" for kind in columns)
            dump.warn(f"it has no {files}, so there is no set of {name}.")
            continue
        names = _find(everything, dictionary)
        called = _table(session, names, "names", column=_name_column(names[0])) if names else None
        pairs = _table(session, found[0][0], "features", column=found[0][1])
        yield DumpPart("features", pairs, name, bool(papers), called)


def _match(kind: str, name: str) -> re.Match[str] | None:
    return re.fullmatch(rf"(?i){kind}{_PART}\.(?:txt|tsv){_PART}(\.gz|\.bz2|\.zst)?", name)


def _find(everything: list[Path], kind: str) -> list[Path]:
    """The parts of one file, in order. A packed copy beside an unpacked part is left out."""
    found = [(path, match) for path in everything if (match := _match(kind, path.name))]
    folders = list(dict.fromkeys(path.parent for path, _ in found))
    if len(folders) > 1:
        both = f"{folders[0]} and {folders[1]}"
        raise FeatgraphError(f"{both} both have {kind}.txt. Give --mag the folder of one dump.")
    numbered = {int(match[1] or match[2] or -1): path for path, match in reversed(found)}
    return [file_bytes.not_a_database(numbered[number]) for number in sorted(numbered)]


def _first_rows(path: Path) -> list[list[str]]:
    start = file_bytes.start_of(path, str(path)).decode(errors="replace")
    return [line.rstrip("\r").split("\t") for line in start.split("\n") if "\t" in line]


def _layout(path: Path) -> str:
    rows = _first_rows(path)

    def years(layout: str) -> int:
        place = _PAPERS[layout]["year"]
        return sum(bool(re.fullmatch(r"\d{4}", "".join(row[place - 1 : place]))) for row in rows)

    layout = max(_PAPERS, key=years)
    if not years(layout):
        raise FeatgraphError(
            f"{path} has no years in column 4 or 8, where the Microsoft Academic Graph has them. "
            "Load its files with --nodes, --edges and --features."
        )
    return layout


def _name_column(path: Path) -> int:
    """The later dumps put a rank and a normalised name before it."""
    rows = _first_rows(path)
    return 4 if sum(len(row) > 3 and row[1].isdigit() for row in rows) > len(rows) / 2 else 2


def _table(session: Session, paths: list[Path], step: str, **values: Any) -> Table:
    name = str(paths[0]) + (f" and {counted(len(paths) - 1, 'more part')}" if paths[1:] else "")

    def rows(files: list[Path]) -> duckdb.DuckDBPyRelation:
        each = [file_bytes.in_sql(file, session.scratch) for file in files]
        parts = each[0] | {"path": [one["path"] for one in each], "line_end": _line_end(files[0])}
        return session.relation(f"ingest/mag.{step}", **parts, **values)

    def reread() -> duckdb.DuckDBPyRelation:
        return rows([file_bytes.write_scratch(session.scratch, _without_cr(p)) for p in paths])

    with reading(name):
        # One query reads all parts, so they must be packed alike and end their lines alike.
        is_alike = len({(file_bytes.compression(path), _line_end(path)) for path in paths}) == 1
        table = Table.of_labels(name, rows(paths) if is_alike else reread())
    table.reread = reread
    return table


def _line_end(path: Path) -> str:
    first = file_bytes.start_of(path, str(path)).partition(b"\n")[0]
    return r"\r\n" if first.endswith(b"\r") else r"\n"


def _without_cr(path: Path) -> Iterator[bytes]:
    """A file in which only a line feed ends a line. A title may have a carriage return."""
    held = b""
    for piece in file_bytes.contents(path, str(path)):
        text, held = (held + piece).removesuffix(b"\r"), b"\r" * piece.endswith(b"\r")
        yield text.replace(b"\r\n", b"\n").replace(b"\r", b" ")
