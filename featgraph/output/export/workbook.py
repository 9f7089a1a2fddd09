"""Writing rows as an Excel workbook, in which a name is a text cell and so never a formula."""

import datetime
import math
import re
import tempfile
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa

from featgraph.errors import FeatgraphError, quoted
from featgraph.store.scratch import command_folder

# Excel's limits. One row is the header.
MAX_ROWS = 1_048_575
MAX_CELL_LENGTH = 32_767
# It keeps 15 digits, and would round a longer id.
_LARGEST_EXACT = 10**15 - 1
_FIRST_YEAR = 1900
# Characters that XML cannot hold or would alter, and text that looks like their escape `_x000D_`.
_TO_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def check_fits(path: Path, rows: int) -> None:
    """Refuse more rows than a sheet has."""
    if rows > MAX_ROWS:
        raise FeatgraphError(
            f"{path} cannot hold more than {MAX_ROWS:,} rows. "
            "Write .parquet or .csv, or choose fewer rows with `top`, `prune` or `sql`."
        )


def write(path: Path, place: Path, parts: Iterable[pa.Table]) -> int:
    """Write tables of one schema to `place`, on their way to `path`. Return the row count."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def cell(value: Any) -> Any:
        if _is_native(value):
            return value
        text = str(value)
        if len(text) > MAX_CELL_LENGTH:
            raise FeatgraphError(
                f"{path} cannot hold {quoted([text])}, which has over {MAX_CELL_LENGTH:,} "
                "characters. Write .parquet or .csv."
            )
        as_text = WriteOnlyCell(sheet, _TO_ESCAPE.sub(lambda m: f"_x{ord(m[0]):04X}_", text))
        as_text.data_type = "s"
        return as_text

    # Gathering first makes a refusal quick, since writing is by far the slower part.
    held, rows = [], 0
    for part in parts:
        rows = rows + len(part)
        check_fits(path, rows)
        held.append(part)
    book = Workbook(write_only=True)
    sheet = book.create_sheet("featgraph")
    sheet.freeze_panes = "A2"
    # With its first row openpyxl makes a temporary file, and has no option that says where.
    usual, tempfile.tempdir = tempfile.tempdir, str(command_folder.get() or place.parent)
    try:
        sheet.append([cell(name) for name in held[0].column_names])
    finally:
        tempfile.tempdir = usual
    try:
        for row in (row for part in held for row in _rows(part)):
            sheet.append([cell(value) for value in row])
    finally:
        book.save(place)  # This also removes the library's temporary file.
    return rows


def _rows(table: pa.Table) -> Iterator[tuple[Any, ...]]:
    def plain(column: Any) -> Any:
        if pa.types.is_float32(column.type):  # By way of text, 0.1 stays 0.1.
            return column.cast(pa.string()).cast(pa.float64())
        has_zone = pa.types.is_timestamp(column.type) and column.type.tz
        return column.cast(pa.string()) if has_zone else column

    for batch in table.to_batches(10_000):
        yield from zip(*(plain(column).to_pylist() for column in batch.columns), strict=True)


def _is_native(value: Any) -> bool:
    """Whether a sheet has a type that holds a value without loss."""
    if isinstance(value, float):
        return math.isfinite(value)
    if isinstance(value, int | Decimal):
        return -_LARGEST_EXACT <= value <= _LARGEST_EXACT
    if isinstance(value, datetime.date):
        return value.year >= _FIRST_YEAR
    return value is None
