"""Writing streams of rows as Parquet or CSV."""

import itertools
from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from featgraph.errors import UsageError
from featgraph.store.new_files import output_file
from featgraph.store.paths import check_suffix
from featgraph.store.progress import log

SUFFIXES = (".parquet", ".csv")
_FORMULA = r"^(\s*[=+@]|\s*-([^0-9]|[0-9.]*[^0-9.])|[\t\r])"


def write(path: Path, parts: Iterable[pa.Table], for_spreadsheets: bool = False) -> int:
    """Write tables of one schema, of which there is at least one, and return the row count."""
    is_csv, parts, rows, guarded = check_suffix(path, SUFFIXES) == ".csv", iter(parts), 0, False
    first = next(parts)
    if is_csv and any(pa.types.is_nested(column.type) for column in first.schema):
        raise UsageError("CSV cannot hold lists or records. Cast them to text, or write Parquet.")
    open_writer = pyarrow.csv.CSVWriter if is_csv else pyarrow.parquet.ParquetWriter
    with output_file(path) as place, open_writer(str(place), first.schema) as writer:
        for part in itertools.chain([first], parts):
            safe = _without_formulas(part) if is_csv and for_spreadsheets else part
            guarded |= safe is not part
            writer.write_table(safe)
            rows += len(part)
    if guarded:
        log.warning(
            f"{path}: names that a spreadsheet would run as formulas begin with an added '. "
            "--verbatim writes them as they are."
        )
    return rows


def _without_formulas(table: pa.Table) -> pa.Table:
    for place, column in enumerate(table.columns):
        is_text = pa.types.is_string(column.type)
        if is_text and pc.any(pc.match_substring_regex(pc.unique(column), _FORMULA)).as_py():
            safe = pc.replace_substring_regex(column, _FORMULA, r"'\1", max_replacements=1)
            table = table.set_column(place, table.column_names[place], safe)
    return table
