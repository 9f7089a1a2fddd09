"""KONECT's `out.*` files: two ends, then any weight and time, between runs of white space.

The first line is a comment that says `sym` for undirected, `asym` for directed, or `bip` for two
sides that are numbered separately. If it says `dynamic`, a row adds a link with +1 or removes it
with -1.
"""

import re
from dataclasses import replace

from duckdb import DuckDBPyRelation

from featgraph.ingest.files import File
from featgraph.ingest.formats import delimited
from featgraph.ingest.tables import Table

_BANNER = re.compile(rb"%[ \t]*(sym|asym|bip)\b[ \t]*(dynamic)?")


def claims(file: File) -> bool:
    if file.path.is_dir():
        return len([*file.path.glob("out.*")]) == 1 and any(file.path.glob("meta.*"))
    return bool(_BANNER.match(file.text_start))


def read(file: File) -> Table:
    for path in file.path.glob("out.*"):
        file = replace(file, path=path, name=str(path))
    kind, is_dynamic = next(iter(_BANNER.findall(file.text_start)), (b"asym", b""))
    is_plain = all(re.fullmatch(r"%.*\s*|[-+.eE\d\s]*", line) for line in file.first_lines)
    delimiter = file.options.delimiter or ("space" if is_plain else None)
    table = delimited.read(file, delimiter=delimiter)
    width = len(table.columns)
    if is_dynamic and width > 2 and file.options.layout is None and file.options.kind is None:
        table.notes.append("the links that are left at its end; --layout pairs takes every row")
        table = table.changed(lambda rows: _left(rows, kind == b"sym", width > 3))
    table.weight_place = 2 if width > 2 else None
    return replace(table, is_pairs=True, undirected=kind == b"sym", is_bipartite=kind == b"bip")


def _left(rows: DuckDBPyRelation, is_undirected: bool, has_times: bool) -> DuckDBPyRelation:
    """The last row of each pair, if it adds the link."""
    pair = "least(#1, #2), greatest(#1, #2)" if is_undirected else "#1, #2"
    order = ("try_cast(#4 AS DOUBLE) DESC, " if has_times else "") + "place DESC"
    rows = rows.project("*, row_number() OVER () AS place")
    rows = rows.project(f"*, row_number() OVER (PARTITION BY {pair} ORDER BY {order}) AS age")
    added = rows.filter("age = 1 AND #3 NOT LIKE '-%'")
    return added.order("place").project("* EXCLUDE (place, age)")
