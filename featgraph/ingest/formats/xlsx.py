"""Excel workbooks: zip archives of sheets with typed cells. One sheet is read, and whole.

A sheet does not say where its table starts or whether it has a header, so that is worked out.
"""

import datetime
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import iterparse

from featgraph.errors import counted, quoted
from featgraph.ingest.files import PER_CELL, PER_COLUMN, File, parsing
from featgraph.ingest.files.decoding import SAMPLE_ROWS
from featgraph.ingest.files.file_bytes import CHUNK
from featgraph.ingest.messages import again
from featgraph.ingest.tables import Table, column_names, header, python_values

_SHEET_NAMES = {
    "edges": {"edge", "edge list", "edgelist", "link", "tie", "arc", "network", "citation"},
    "nodes": {"node", "node list", "nodelist", "vertice"},
    "features": {"feature", "attribute", "node", "node list", "nodelist", "vertice"},
}
# A sheet is judged by so many rows.
_GLANCE = 50
_COSTS = {b"": 0.5, b"<row": 400, b"<c": 100, b"<si": 150}
# A character that XML cannot hold, by its number. Half of a pair is left as it is.
_ESCAPE = re.compile(r"_x(?![dD][89a-fA-F])([0-9a-fA-F]{4})_")

# The values by the numbers of their rows and columns.
_Cells = dict[int, dict[int, Any]]


def claims(file: File) -> bool:
    return file.start.startswith(b"PK\x03\x04")


def read(file: File) -> Table:
    title, cells = _sheet(file)
    options, skip = file.options, file.options.skip or 0
    numbers = [number for number in cells if number > skip]
    used = sorted({column for number in numbers for column in cells[number]})
    file.check_columns(len(used))
    size = len(used) * (len(numbers) * PER_CELL + PER_COLUMN / 10)
    file.reserve(f"has {len(numbers):,} rows of {len(used):,} cells", size)
    rows = [[*map(cells.pop(number).get, used)] for number in numbers]
    shown = [_shown(row) for row in rows[:SAMPLE_ROWS]]
    filled = [n for n, row in enumerate(shown) if any(map(str.strip, row))]
    if not filled:
        raise file.refusal(header.NO_ROWS)
    top = [shown[n] for n in filled[: header.MAX_TITLE_ROWS + 1]]
    place = header.first_row(top, len(used), options)
    first, titles = filled[place], [" ".join(row).strip() for row in top[:place]]
    header.warn_of_titles(file, titles, numbers[first] - 1)
    row, has_band = [cell.strip() for cell in shown[first]], header.is_band(top, place - 1)
    names = header.names_in(row, shown[first + 1 :], len(row), options, has_band)
    body = [row for row in rows[first:] if not names or row != rows[first]]
    notes = [f"sheet {quoted([title])}", header.note(names)]
    repeated = len(rows) - first - 1 - len(body) if names else None
    if repeated:
        notes.append(f"{counted(repeated, 'repeated header')} among the rows skipped")
    columns = list(zip(*body, strict=True)) or [()] * len(row)
    table = python_values.table_of(file, columns, notes=notes)
    table.header = names
    table.sample = [*map(_shown, body[:SAMPLE_ROWS])]
    header.warn_if_doubtful(table, options)
    return table


def _shown(row: Iterable[Any]) -> list[str]:
    return ["" if cell is None else str(cell) for cell in row]


def _value(value: Any) -> object:
    """A workbook has one type for all numbers, and one for dates with or without a time."""
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return int(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date()
    return _ESCAPE.sub(lambda m: chr(int(m[1], 16)), value) if isinstance(value, str) else value


def _sheet(file: File) -> tuple[str, _Cells]:
    """The title and the values of the sheet that is meant."""
    from openpyxl.cell.text import Text
    from openpyxl.reader.excel import SHARED_STRINGS, ExcelReader
    from openpyxl.worksheet._reader import WorkSheetParser

    def reserve(member: str) -> None:
        with reader.archive.open(member) as stream:
            file.reserve_whole("a workbook", _COSTS, iter(lambda: stream.read(CHUNK), b""))

    def read_strings() -> None:
        # openpyxl's own would leave an escape and the text of one alike.
        if part := reader.package.find(SHARED_STRINGS):
            reserve(part.PartName[1:])
            for _, node in iterparse(reader.archive.open(part.PartName[1:])):
                if node.tag.endswith("}si"):
                    reader.shared_strings.append(Text.from_tree(node).content)
                    node.clear()

    def has_value(cell: dict[str, Any]) -> bool:  # An error, such as #N/A, is none.
        return cell["value"] is not None and cell["data_type"] != "e"

    def cells(title: str, most: int | None = None) -> _Cells:
        # The public reader fills each row up to its last cell, though that may only have a style.
        book, dates = reader.wb, (reader.wb._date_formats, reader.wb._timedelta_formats)
        with reader.archive.open(sheets[title]) as stream:
            rows = WorkSheetParser(stream, reader.shared_strings, True, book.epoch, *dates).parse()
            return {
                number: values
                for number, row in itertools.islice(rows, most)
                if (values := {c["column"]: _value(c["value"]) for c in row if has_value(c)})
            }

    with parsing(file.name, "as a workbook"), warnings.catch_warnings(action="ignore"):
        _check_archive(file)
        with file.unpacked.open("rb") as stream:
            reader = ExcelReader(stream, read_only=True, keep_links=False)
            reader.read_strings = read_strings
            reader.read()
            sheets = {sheet.title: sheet._worksheet_path for sheet in reader.wb.worksheets}
            title = file.named_part("sheet", list(sheets))
            title = title or _choose(file, {title: cells(title, _GLANCE) for title in sheets})
            reserve(sheets[title])
            return title, cells(title)


def _check_archive(file: File) -> None:
    with zipfile.ZipFile(file.unpacked) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise file.refusal("is a zip archive, not a workbook. Unpack it.")
        size = sum(member.file_size for member in archive.infolist())
        file.reserve("is read whole, as a workbook", size * _COSTS[b""])
        for member in archive.namelist():
            with archive.open(member) as stream:
                start = stream.read(CHUNK).replace(b"\0", b"")
            if member.endswith((".xml", ".rels")) and b"<!DOCTYPE" in start:
                raise file.refusal(
                    "may declare XML entities, which featgraph never expands. "
                    "Save it again from a spreadsheet."
                )


def _choose(file: File, sheets: dict[str, _Cells]) -> str:
    """The one sheet with a table, or the one that is named for its role, or else the first."""
    options = file.options

    def is_table(cells: _Cells) -> bool:
        return sum(len(row) > (options.role != "nodes") for row in cells.values()) > 1

    def has_ends(cells: _Cells) -> bool:
        rows = ([*filter(column_names.is_column_name, _shown(r.values()))] for r in cells.values())
        return any({-1, 1} <= {*map(column_names.leaning, row)} for row in rows)

    filled = [title for title, cells in sheets.items() if cells]
    tables = [title for title in filled if is_table(sheets[title])] or filled or list(sheets)[:1]
    for meant in (
        tables,
        [title for title in tables if title.casefold() == (options.set_name or "").casefold()],
        [title for title in tables if column_names.stem(title) in _SHEET_NAMES[options.role]],
        [title for title in tables if options.role == "edges" and has_ends(sheets[title])],
    ):
        if len(meant) == 1:
            return meant[0]
    file.warn(
        f"of the sheets {quoted(tables[:6])}, only the first is read. {file.naming(tables[0])} "
        f"says so; for another, {again(file.naming(tables[1]))}."
    )
    return tables[0]
