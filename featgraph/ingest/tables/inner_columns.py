"""Columns for what is inside cells: the fields of records, which options name as `topics.name`,
and the attributes with which networkx ends a line, as in `a b {'weight': 3}`.
"""

import re
from collections.abc import Iterator, Sequence

import duckdb
from duckdb import ConstantExpression, FunctionExpression
from duckdb.sqltypes import DuckDBPyType

from featgraph.ingest.options import ReadOptions
from featgraph.ingest.tables.table import Table, kind_of

# After its key, a value in either kind of quotes or in none, perhaps as NumPy prints it.
_VALUE = r"""['"]:\s*(?:np\.\w+\()?(?:'([^']*)'|"([^"]*)"|([^,})]*))"""


def _inside(stored: DuckDBPyType) -> list[tuple[str, DuckDBPyType]]:
    return [(name, kind) for name, kind in stored.children if isinstance(kind, DuckDBPyType)]


def _fields(name: str, sql: str, stored: DuckDBPyType) -> Iterator[tuple[str, str, bool]]:
    """The name of each plain field, its SQL by places alone, and whether that gives a list."""
    if kind_of(stored) == "list":
        item = f"item{sql.count('(')}_{name.count('.')}"
        for inner, one, is_list in _fields(name, item, _inside(stored)[0][1]):
            each = f"list_transform({sql}, lambda {item}: {one})"
            yield inner, f"flatten({each})" if is_list else each, True
    elif stored.id == "struct":
        for place, (key, kind) in enumerate(_inside(stored), start=1):
            yield from _fields(f"{name}.{key}", f"struct_extract_at({sql}, {place})", kind)
    elif kind_of(stored) != "record":
        yield name, sql, False


def fields(table: Table) -> dict[str, str]:
    """The SQL for each field inside a table's records, by its name."""
    found = (one for c in table.columns for one in _fields(c.title, c.sql, c.stored))
    return {name: sql for name, sql, _ in found if name not in (table.header or [name])}


def with_fields(table: Table, names: Sequence[str]) -> Table:
    """The table with a further column for each of these names that is a field's."""
    wanted = {name.casefold() for name in names if "." in name}
    found = {n: sql for n, sql in fields(table).items() if n.casefold() in wanted} if wanted else {}
    if not found:
        return table
    select = ", ".join(f"{sql} AS field_{number}" for number, sql in enumerate(found.values()))
    header = [*(table.header or ()), *found]
    return table.changed(lambda rows: rows.project(f"*, {select}"), header=header)


def with_attributes(table: Table, options: ReadOptions) -> Table:
    """The table with a column for each that the links are to carry, if it has such lines."""
    cells = table.columns[2].values if len(table.columns) == 3 and options.carries else []
    if not cells or not all(cell[0] + cell[-1] == "{}" for cell in cells):
        return table
    wanted = dict.fromkeys([*options.named_columns, *(["weight"] if options.weighted else [])])
    names = [name for name in wanted if any(re.search(_pattern(name), cell) for cell in cells)]

    def widened(rows: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
        values = (_value(name, options).alias(f"own_{n}") for n, name in enumerate(names))
        return rows.select(duckdb.SQLExpression("#1"), duckdb.SQLExpression("#2"), *values)

    weights = 2 + names.index("weight") if "weight" in names else None
    header = ["source", "target", *names]
    return table.changed(widened, header=header, is_pairs=True, weight_place=weights)


def _pattern(name: str) -> str:
    return f"""[{{,]\\s*['"]{re.escape(name)}{_VALUE}"""


def _value(name: str, options: ReadOptions) -> duckdb.Expression:
    cell, pattern = duckdb.SQLExpression("#3"), ConstantExpression(_pattern(name))
    groups = map(ConstantExpression, (1, 2, 3))
    forms = (FunctionExpression("regexp_extract", cell, pattern, group) for group in groups)
    text = FunctionExpression("concat", *forms)
    # To networkx, a link without a weight has 1.
    absent = ConstantExpression("1" if options.weighted and name == "weight" else "")
    return duckdb.CaseExpression(text == ConstantExpression(""), absent).otherwise(text)
