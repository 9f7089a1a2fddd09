"""SQL expressions for the cells of chosen columns.

They hold the places of columns, and nothing that a user typed: that reaches them as the variables
which `ingest/cells.settings` binds.
"""

from collections.abc import Iterable, Sequence

from duckdb.sqltypes import DuckDBPyType

from featgraph.errors import quoted
from featgraph.ingest.roles.carried import Carried
from featgraph.ingest.roles.items import Items
from featgraph.ingest.roles.row_choice import RowChoice
from featgraph.ingest.tables import Column, Kind, Table, inner_columns, kind_of

_PLAIN = ("text", "whole", "real", "flag")


def text(table: Table, column: Column | None, is_id: bool = False) -> str:
    """A cell as text, or as a list of texts. One that `is_id` names a single node."""
    if column is None:
        return "NULL::VARCHAR"
    if column.kind == "label":
        return f"{column.sql}::VARCHAR"
    item = column.stored.children[0][1] if column.kind == "list" else column.stored
    assert isinstance(item, DuckDBPyType)
    if kind_of(item) in ("list", "record"):
        fields = [n for n in inner_columns.fields(table) if n.startswith(f"{column.title}.")]
        mend = f"Name a field, such as {quoted(fields[:8])}," if fields else "Choose another"
        raise table.fault(
            f"column {quoted([column.title])} holds nested records, not names. "
            f"{mend} with --columns."
        )
    if column.kind == "list":
        return _each(table, column.sql, item)
    return _known(table, f"{_macro(item)}({column.sql})", is_id)


def _macro(stored: DuckDBPyType) -> str:
    return "_work.real_text" if stored.id in ("float", "double") else "_work.cell_text"


def _each(table: Table, cells: str, stored: DuckDBPyType) -> str:
    return f"list_transform({cells}, lambda x: {_known(table, f'{_macro(stored)}(x)')})"


def _known(table: Table, cell: str, is_id: bool = False) -> str:
    return f"_work.unless_missing({cell}, {is_id})" if any(table.missing) else cell


def one(table: Table, column: Column | None) -> str:
    """A cell that must not be a list."""
    if column is not None and column.kind == "list":
        raise table.fault(
            f"column {quoted([column.title])} holds lists, not nodes. "
            "Name the column of nodes first in --columns."
        )
    return text(table, column, is_id=True)


def listed(table: Table, items: Items) -> str:
    """A row's items as a list."""
    first, *others = items.columns
    # Planning an expression for each of thousands of columns would take minutes.
    if others and all(c.stored == first.stored and c.kind in _PLAIN for c in items.columns):
        return _each(table, f"[{', '.join(c.sql for c in items.columns)}]", first.stored)
    cells = [text(table, column) for column in items.columns]
    if any(column.kind == "list" for column in items.columns):
        own = zip(cells, items.columns, strict=True)
        lists = [cell if column.kind == "list" else f"[{cell}]" for cell, column in own]
        return f"flatten([{', '.join(lists)}])" if others else cells[0]
    if items.form in ("cells", "sets"):
        return f"[{', '.join(cells)}]"
    if items.form == "printed":
        return f"list_transform({cells[0]}::VARCHAR[], lambda x: {_known(table, 'x')})"
    # An empty piece of a vector keeps the others in their places.
    keeps_gaps = items.titles is not None and items.mark != " "
    pieces = f"list_transform(_work.pieces({cells[0]}), lambda x: {_known(table, 'x')})"
    return pieces if keeps_gaps else f"list_filter({pieces}, lambda x: x IS NOT NULL)"


def counts(table: Table, rows: RowChoice) -> str | None:
    """The condition under which a row counts, if there is one."""
    values = [table.columns[place].sql for place in table.value_places]
    conditions = [f"({' OR '.join(f'NOT _work.is_zero({v})' for v in values)})"] if values else []
    if rows.column is not None:
        test = "_work.says_yes" if rows.value is None else "_work.is_asked_value"
        conditions.append(f"{test}({one(table, rows.column)})")
    return " AND ".join(conditions) or None


def first_no(columns: Sequence[Column], start: int) -> str:
    """The number, from `start` on, of the first of some columns that says no."""
    cases = (f"WHEN _work.says_no({c.sql}::VARCHAR) THEN {n}" for n, c in enumerate(columns, start))
    return f"CASE {' '.join(cases)} END"


def _is_typed(table: Table, column: Column, *kinds: Kind) -> bool:
    return kind_of(column.stored) in kinds and not any(table.missing)


def carried(table: Table, values: Carried) -> dict[str, str]:
    """What a row's links carry, as far as a cast reads it, and the cells that are text."""
    found: dict[str, str] = {}
    column = values.weight
    if column and _is_typed(table, column, "whole", "real", "flag"):
        found["weight"] = f"{column.sql}::DOUBLE"
    elif values.is_weighted:
        found |= weight(text(table, column)) if column else {"weight": "1"}
    if column := values.kind:
        found["kind"] = text(table, column)
    if column := values.date:
        found |= {"date": "NULL::DOUBLE", "moment": "NULL::TIMESTAMP"}
        if _is_typed(table, column, "whole", "real"):
            found["date"] = f"nullif({column.sql}::DOUBLE, 'nan'::DOUBLE)"
        elif _is_typed(table, column, "moment"):
            in_utc, has_zone = f"make_timestamp(epoch_us({column.sql}))", "zone" in column.stored.id
            found["moment"] = in_utc if has_zone else f"{column.sql}::TIMESTAMP"
        else:
            found["date_cell"] = cell = text(table, column)
            found["date"] = f"try_cast({cell} AS DOUBLE)"
            found["moment"] = f"_work.plain_moment({cell})"
    return found


def weight(cell: str) -> dict[str, str]:
    """The same for a weight that is this text."""
    return {"weight": f"_work.weight_number({cell})", "weight_cell": cell}


def as_raw(names: Iterable[str]) -> str:
    """Those columns as `_work.raw_pair` has them. A second projection casts no cell twice."""
    forms = {
        "weight_cell": "if(_work.is_weight(weight), NULL, weight_cell)",
        "date": "coalesce(date, _work.year_number(moment))",
        "date_cell": "if(isfinite(date) OR isfinite(moment), NULL, date_cell)",
    }
    return "".join(f", {forms.get(name, name)} AS {name}" for name in names if name != "moment")
