"""JSON Lines, arrays of records or of rows, and one object from node to features."""

import json
import re
from pathlib import Path
from typing import Any

import pyarrow as pa

from featgraph.errors import FeatgraphError, quoted
from featgraph.ingest import cell_text, column_names, file_bytes, python_values
from featgraph.ingest.named_file import File
from featgraph.ingest.table import SAMPLE_ROWS, Table
from featgraph.ingest.text.strict_reading import SAMPLE_BYTES
from featgraph.store.paths import literal

_NESTED = "nested"
_START = re.compile(rb"""\s*(\{\s*"([^"\\]|\\.)*"\s*:|\[\s*[{\[]|\[("[^"]*"|\d+),.*\]\s*(\n|$))""")


def claims(file: File) -> bool:
    # Without its zero bytes and its mark, any Unicode encoding reads as ASCII here.
    return bool(_START.match(file.start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")))


def read(file: File) -> Table:
    session, name, path = file.session, file.name, file.as_utf8(limit_lines=False)
    start = file_bytes.head(path, SAMPLE_BYTES).decode(errors="ignore").lstrip()
    records = _first_records(start) if re.match(r"\[?\s*\{", start) else []
    if not records or (
        start[0] == "{" and len(records) < 2 and not re.search(r"\.(jsonl|ndjson)\b", name)
    ):
        table = _object(path, name) if start[0] == "{" else _rows(path, name)
        return Table.typed(name, session.connection.from_arrow(table), notes=["JSON"])
    # Types are named, since inferring them would round long numbers and rewrite dates.
    columns: dict[str, str] = {}
    for key, value in (item for record in records for item in record.items()):
        items = value if isinstance(value, list) else [value]
        if any(isinstance(item, dict | list) for item in items):
            columns[key] = _NESTED
        elif columns.get(key, "VARCHAR") == "VARCHAR":
            columns[key] = "VARCHAR" + "[]" * isinstance(value, list)
    nested = [key for key, kind in columns.items() if kind == _NESTED]
    columns = {key: kind for key, kind in columns.items() if kind != _NESTED}
    if nested and len(columns) < 2:
        raise FeatgraphError(
            f"{name}: {quoted(nested)} holds nested records, not names. Flatten it."
        )
    if "" in columns or len({key.lower() for key in columns}) < len(columns):
        raise FeatgraphError(
            f"{name}: among the keys {quoted(columns)}, one is empty or two differ only in case. "
            "Rename it."
        )
    relation = session.connection.read_json(
        literal(path),
        columns=columns,
        format="array" if start[0] == "[" else "newline_delimited",
        compression="none",
        hive_partitioning=False,
    )
    return Table.typed(
        name,
        relation,
        notes=["JSON records", *(f"ignored nested {quoted([key])}" for key in nested)],
    )


def _first_records(text: str) -> list[dict[str, Any]]:
    records: list[dict[str, Any]] = []
    place, decoder = 0, json.JSONDecoder(parse_int=str)
    while len(records) < SAMPLE_ROWS and (place := text.find("{", place)) >= 0:
        try:
            record, place = decoder.raw_decode(text, place)
        except (json.JSONDecodeError, RecursionError):
            break
        records.append(record)
    return records


def _parse(text: str, name: str) -> Any:
    """Numbers stay as typed, and an object becomes a tuple of its items, repeated keys and all."""
    try:
        return json.loads(text, parse_int=str, parse_float=str, object_pairs_hook=tuple)
    except json.JSONDecodeError as error:
        raise FeatgraphError(
            f"{name}, line {error.lineno:,}, column {error.colno:,}: not valid JSON "
            f"({error.msg}). Mend it, or write it again."
        ) from error


def _are_names(cells: Any) -> bool:
    return isinstance(cells, list) and all(isinstance(cell, str | None) for cell in cells)


def _rows(path: Path, name: str) -> pa.Table:
    text = path.read_text(encoding="utf-8").strip()
    is_whole = re.match(r"\[\s*[\[{]", text)
    rows = _parse(text if is_whole else "[" + re.sub(r"\]\n", "],\n", text) + "]", name)
    if not all(map(_are_names, rows)) or len(set(map(len, rows))) != 1:
        raise FeatgraphError(f"{name}: its rows are not all lists of as many names. Mend them.")
    columns = [python_values.labels(column) for column in zip(*rows, strict=True)]
    return pa.table(columns, names=[str(number + 1) for number in range(len(columns))])


def _object(path: Path, name: str) -> pa.Table:
    items = _parse(path.read_text(encoding="utf-8"), name)
    keys = [key for key, _ in items]
    lists = [cell if isinstance(cell, list) else [cell] for _, cell in items]
    for key, cells in zip(keys, lists, strict=True):
        if not _are_names(cells):
            raise FeatgraphError(
                f"{name}: the value of {quoted([key])} is not a list of names. Write one object "
                'as {"node": ["feature", ...], ...}, or a record for each row.'
            )
    is_even = len(set(map(len, lists))) == 1
    meanings = column_names.IDENTIFIER | column_names.SOURCE
    if is_even and 1 < len(keys) < 20 and len(keys[0]) > 1 and keys[0].casefold() in meanings:
        return pa.table(list(map(python_values.labels, lists)), names=keys)
    if is_even and len(lists[0]) > 2 and all(cell_text.are_flags(map(str, c)) for c in lists):
        raise FeatgraphError(
            f"{name} gives each node a vector of 0 and 1. List the features that it has instead."
        )
    features = pa.array(lists, pa.list_(pa.string()))
    return pa.table({"node": python_values.labels(keys), "features": features})
