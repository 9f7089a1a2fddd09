"""Writing streams of rows as Parquet, CSV or a workbook."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from featgraph.errors import UsageError
from featgraph.output.export import formulas, workbook
from featgraph.store.new_files import output_file
from featgraph.store.paths import check_suffix
from featgraph.store.progress import log

SUFFIXES = (".parquet", ".csv", ".xlsx")

# What to do about a name in CSV that a spreadsheet would run.
OnFormula = Literal["warn", "guard", "keep"]


def write(path: Path, parts: Iterable[pa.Table], on_formula: OnFormula = "warn") -> int:
    """Write tables of one schema, of which there is at least one, and return the row count."""
    suffix, parts = check_suffix(path, SUFFIXES), iter(parts)
    first = next(parts)
    if suffix != ".parquet" and any(pa.types.is_nested(column.type) for column in first.schema):
        raise UsageError(
            f"{path} cannot hold lists or records. Cast them to text, or write Parquet."
        )
    parts = itertools.chain([first], parts)
    with output_file(path) as place:
        if suffix == ".xlsx":
            return workbook.write(path, place, parts)
        if suffix == ".csv":
            return _write_csv(path, place, first.schema, parts, on_formula)
        return _write_parquet(place, first.schema, parts)


def _write_parquet(place: Path, schema: pa.Schema, parts: Iterable[pa.Table]) -> int:
    """Dictionaries of names are written as they come, and are read back as plain text."""
    coded = [column.name for column in schema if pa.types.is_dictionary(column.type)]
    options, rows = {}, 0
    if coded:
        others = [name for name in schema.names if name not in coded]
        options = {"use_dictionary": coded, "write_statistics": others, "store_schema": False}
    with pyarrow.parquet.ParquetWriter(str(place), schema, **options) as writer:
        for part in parts:
            writer.write_table(part)
            rows += len(part)
    return rows


def _write_csv(
    path: Path, place: Path, schema: pa.Schema, parts: Iterable[pa.Table], on_formula: OnFormula
) -> int:
    rows, example = 0, next(filter(formulas.is_formula, schema.names), None)
    with pyarrow.csv.CSVWriter(str(place), schema) as writer:
        for part in parts:
            found = {} if on_formula == "keep" else _formulas(part)
            example = example or next(iter(found.values()), None)
            writer.write_table(_guarded(part, found) if on_formula == "guard" else part)
            rows += len(part)
    if example and on_formula == "guard":
        log.warning(
            f"{path}: names that a spreadsheet would run as formulas begin with an added '. "
            "An .xlsx file holds them as they are, and so does CSV with --verbatim."
        )
    elif example and on_formula == "warn":
        formulas.warn(path, example)
    return rows


def _formulas(table: pa.Table) -> dict[int, str]:
    """The first such name in each column that has one, by the column's place."""
    found: dict[int, str] = {}
    for place, column in enumerate(table.columns):
        texts = pc.cast(column, pa.string()) if pa.types.is_dictionary(column.type) else column
        if pa.types.is_string(texts.type):
            names = texts.filter(pc.match_substring_regex(texts, formulas.PATTERN))
            found |= {place: names[0].as_py()} if len(names) else {}
    return found


def _guarded(table: pa.Table, places: Iterable[int]) -> pa.Table:
    for place in places:
        safe = pc.replace_substring_regex(
            table[place], formulas.PATTERN, r"'\1", max_replacements=1
        )
        table = table.set_column(place, table.column_names[place], safe)
    return table
