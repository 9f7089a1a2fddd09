"""Telling a file's format by its contents, and opening it as a sheet."""

import datetime
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import duckdb

from featgraph.errors import FeatgraphError, quoted
from featgraph.ingest import delimited, json_files, plain
from featgraph.ingest.dialect import SPACES, Dialect
from featgraph.ingest.graphs import Graph, read_graphml
from featgraph.ingest.header import Table
from featgraph.ingest.sheet import SAMPLE_ROWS, ReadOptions, Sheet
from featgraph.store.failures import first_line
from featgraph.store.paths import literal
from featgraph.store.progress import log
from featgraph.store.session import Session

_OTHER_FORMATS = {"GEXF": rb"<gexf", "GML": rb"(?m)^graph\s*\[", "Pajek": rb"(?im)^\*vertices\s+\d"}


def open_file(
    session: Session, path: Path, name: str, options: ReadOptions, one_column: bool
) -> Sheet | Graph:
    """Open a file of any format."""
    path = plain.unpacked(path, name, session.scratch)
    start = plain.head(path, 4096)
    try:
        if start.startswith(b"PAR1") and b"\0" in start:
            parquet = session.connection.read_parquet(literal(path), hive_partitioning=False)
            return Sheet.of(name, parquet, notes=["Parquet"])
        if start.startswith(b"PK\x03\x04"):
            path, options = _xlsx_as_csv(session, path, name), replace(options, delimiter=",")
            sheet = delimited.read(session, path, name, options, one_column)
            sheet.notes[0] = "xlsx"
            return sheet
        if re.match(rb"\W*<.*<graphml|\W*<graphml", start.replace(b"\0", b""), re.DOTALL):
            return read_graphml(path, name)
        for kind in (kind for kind, mark in _OTHER_FORMATS.items() if re.search(mark, start)):
            raise FeatgraphError(
                f"{name} is {kind}, which featgraph does not read. Save it as GraphML, "
                "or read it with networkx and load that graph in Python."
            )
        is_json = json_files.is_json(start)
        path = plain.decoded(path, name, session.scratch, options.encoding, not is_json)
        if is_json:
            return json_files.read(session, path, name)
        if plain.head(path, 14).lower() == b"%%matrixmarket":
            return _matrix_market(session, path, name)
        return _declared(delimited.read(session, path, name, options, one_column), path)
    except (duckdb.InvalidInputException, duckdb.ConversionException) as error:
        raise unreadable(name, error) from error


def unreadable(name: str, error: Exception) -> FeatgraphError:
    """The refusal of a file that DuckDB cannot parse."""
    gist = re.sub(r"""( in)? file ["'].*?["'],?""", "", first_line(error).split("Error: ")[-1])
    return FeatgraphError(f"{name} cannot be read: {gist[:200]} Mend it, or write it again.")


def _declared(sheet: Sheet, path: Path) -> Sheet:
    """Heed what the first comment of a KONECT or SNAP file says about direction."""
    start = plain.head(path, 200).lower()
    if kind := re.match(rb"% *(sym|asym|bip)\b", start):
        sheet.is_pairs, sheet.undirected = True, kind[1] == b"sym"
        sheet.is_bipartite = kind[1] == b"bip"
    elif start.startswith(b"# undirected graph"):
        sheet.undirected = True
    return sheet


def _matrix_market(session: Session, path: Path, name: str) -> Sheet:
    with path.open(encoding="utf-8", newline="\n") as file:
        lines = file.readlines(delimited.SAMPLE_BYTES)[:SAMPLE_ROWS]
    banner = lines[0].lower().split()
    content = [n for n, line in enumerate(lines) if line.strip() and not line.startswith("%")]
    size = lines[content[0]].split() if content else []
    if "coordinate" not in banner or len(size) != 3 or not all(map(str.isdigit, size)):
        raise FeatgraphError(
            f"{name} is not a sparse Matrix Market file. Write it in the coordinate format, "
            "with a size line of rows, columns and entries."
        )
    width = len(lines[content[1]].split()) if len(content) > 1 else 2
    table = Table(Dialect(SPACES), content[0] + 1, width, None, [])
    sheet = delimited.open_table(session, path, name, table, lines)
    sheet.notes[:] = ["Matrix Market"]
    sheet.is_pairs, sheet.is_bipartite = True, size[0] != size[1]
    sheet.undirected, sheet.declared_rows = banner[-1] != "general", int(size[2])
    return sheet


def _xlsx_as_csv(session: Session, path: Path, name: str) -> Path:
    import openpyxl

    def text(value: object) -> object:
        if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
            return int(value)
        if isinstance(value, datetime.datetime) and value.time() == datetime.time():
            return value.date()
        return value

    with path.open("rb") as file:
        try:
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        except (KeyError, OSError, ValueError, zipfile.BadZipFile) as error:
            raise FeatgraphError(
                f"{name} is a zip archive, or a damaged workbook. Unpack it, or save it again."
            ) from error
        if len(sheets) > 1:
            log.warning(f"{name} has several sheets; only {quoted([sheets[0].title])} is read.")
        # Some programs record a wrong size, which would cut the sheet short.
        sheets[0].reset_dimensions()
        rows = [list(map(text, row)) for row in sheets[0].iter_rows(values_only=True)]
    used = sorted({c for row in rows for c, cell in enumerate(row) if cell is not None})
    padded = ([row[c] if c < len(row) else None for c in used] for row in rows)
    return delimited.write_rows(session.scratch, padded)
