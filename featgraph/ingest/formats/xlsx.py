"""Excel workbooks: zip archives of sheets with typed cells. The first sheet is read, and whole.

A sheet does not say where its table starts or whether it has a header, so that is worked out.
"""

import datetime
import zipfile
from typing import Any

from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.ingest import header, python_values
from featgraph.ingest.named_file import File
from featgraph.ingest.table import SAMPLE_ROWS, Table
from featgraph.store.progress import log


def claims(file: File) -> bool:
    return file.start.startswith(b"PK\x03\x04")


def read(file: File) -> Table:
    rows = _first_sheet(file)
    shown = [_shown(row) for row in rows[:SAMPLE_ROWS]]
    filled = [n for n, row in enumerate(shown) if any(map(str.strip, row))]
    filled = filled[: header.MAX_TITLE_ROWS + 1]
    if not filled:
        raise header.no_rows(file.name)
    place = header.first_row([shown[n] for n in filled], len(rows[0]))
    first, titles = filled[place], [" ".join(shown[n]).strip() for n in filled[:place]]
    row = [cell.strip() for cell in shown[first]]
    names = header.names_in(row, shown[first + 1 :], len(row), file.options)
    body = [row for row in rows[first:] if not names or row != rows[first]]
    notes = ["xlsx", *header.notes(names, titles)]
    if names and (repeated := len(rows) - first - 1 - len(body)):
        notes.append(f"{counted(repeated, 'repeated header')} among the rows skipped")
    columns = list(zip(*body, strict=True)) or [()] * len(row)
    table = python_values.table_of(file.session, file.name, columns, notes=notes)
    table.header = names
    table.sample = [cells for cells in map(_shown, body[:SAMPLE_ROWS]) if any(cells)]
    header.warn_if_missed(table, file.options)
    return table


def _shown(row: list[Any]) -> list[str]:
    return ["" if cell is None else str(cell) for cell in row]


def _value(cell: object) -> object:
    """A workbook has one type for all numbers, and one for dates with or without a time."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return int(cell)
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date()
    return cell


def _first_sheet(file: File) -> list[list[Any]]:
    """Its rows, without the columns that are empty throughout."""
    import openpyxl

    with file.unpacked.open("rb") as stream:
        try:
            sheets = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
        except (KeyError, OSError, ValueError, zipfile.BadZipFile) as error:
            raise FeatgraphError(
                f"{file.name} is a zip archive, or a damaged workbook. Unpack it, or save it again."
            ) from error
        if len(sheets) > 1:
            log.warning(
                f"{file.name} has several sheets; only {quoted([sheets[0].title])} is read."
            )
        # Some programs record a wrong size, which would cut the sheet short.
        sheets[0].reset_dimensions()
        rows = [list(map(_value, row)) for row in sheets[0].iter_rows(values_only=True)]
    used = sorted({c for row in rows for c, cell in enumerate(row) if cell is not None})
    return [[row[c] if c < len(row) else None for c in used] for row in rows]
