"""An expression on pairs, ready to be evaluated for any of them.

featgraph's functions and columns are worked out from arrays by node id. DuckDB gets those as the
columns of a batch, and evaluates whatever else the expression has.
"""

from dataclasses import dataclass, replace
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from featgraph.errors import FeatgraphError
from featgraph.graph.subsets.narrowing import check_names
from featgraph.graph.subsets.pair_expression import SIGNATURES, PairExpression, call_of
from featgraph.graph.subsets.syntax import (
    Node,
    arguments_of,
    column_of,
    function_of,
    overwrite,
    parsed,
    unparsed,
    walk,
)
from featgraph.graph.terms import functions
from featgraph.graph.terms.known import Known
from featgraph.graph.terms.rows import NodePairs
from featgraph.store import catalog
from featgraph.store.session import Session

_ARITHMETIC = ("+", "-", "*", "/")
_FLAG_FUNCTIONS = {"has", "share", *(name for name, one in SIGNATURES.items() if one.is_flag)}
_FLAG_TYPES = ("COMPARE_", "CONJUNCTION_", "OPERATOR_NOT", "OPERATOR_IS_")
_NO_PAIRS = NodePairs(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, np.uint8))


@dataclass(frozen=True)
class Formula:
    """It holds arrays, and nothing of the session."""

    expression: PairExpression
    sql: str  # on the columns below
    columns: dict[str, functions.Values]
    reads_file: bool  # by a subquery, or by `has` or `share` of something other than an end

    @classmethod
    def of(cls, known: Known, expression: PairExpression) -> "Formula":
        """Read what an expression needs. Refuse one with a name that the file lacks."""
        expression.check()
        check_names(known.session, expression)
        tree = expression.tree()
        columns: dict[str, functions.Values] = {}
        _count_flags(tree)
        for node in _outside_subqueries(tree):
            call = call_of(node)
            if call:
                name = f"_{len(columns)}"
                columns[name] = functions.FUNCTIONS[call[0]](known, *call[1:])
                overwrite(node, parsed(name))
        outer = {column_of(node) for node in _outside_subqueries(tree)}
        for name in sorted({column_of(node) or "" for _, node in walk(tree)} - {"", *columns}):
            # In a subquery, a name may be that of a view's column.
            values = functions.column(known, name) if name in outer or name != "date" else None
            if values:
                columns[name] = values
            elif name in outer and not any(node.get("class") == "LAMBDA" for _, node in walk(tree)):
                unknown = catalog.unknown("column", name, functions.column_names(known))
                raise expression.error(f"{unknown} Put text in single quotes.", FeatgraphError)
        left = {function_of(node) for _, node in walk(tree)} & expression.functions
        if left - {"has", "share"}:
            raise expression.error(f"{min(map(str, left))} cannot stand in a subquery.")
        sql = column_of(tree) or unparsed(tree)
        return cls(expression, sql, columns, expression.has_subqueries or bool(left))

    def values(self, session: Session, pairs: NodePairs) -> pa.Array:
        """Its value for each pair."""
        if self.sql in self.columns:
            return _as_arrow(self.columns[self.sql](pairs))
        batch = {name: _as_arrow(own(pairs)) for name, own in self.columns.items()}
        batch["_place"] = pa.array(np.arange(len(pairs.sources), dtype=np.int32))
        with self.expression.explained(), session.cursor() as cursor:
            if self.reads_file:
                replace(session, connection=cursor).run("graph/subsets/narrowing.functions")
            rows = cursor.from_arrow(pa.table(batch))
            value = duckdb.SQLExpression(self.sql)
            rows.filter(value.isnull())  # Only this refuses an aggregate.
            if self.reads_file:  # A join does not keep the order.
                rows = rows.select(value.alias("_value"), "_place").order("_place")
                value = duckdb.ColumnExpression("_value")
            return rows.select(value).to_arrow_table()[0].combine_chunks()

    def numbers(self, session: Session, pairs: NodePairs) -> NDArray[Any]:
        """The same as numbers or flags, with NaN for NULL."""
        if self.sql in self.columns:
            return np.asarray(self.columns[self.sql](pairs))
        values = self.values(session, pairs)
        if values.null_count or pa.types.is_decimal(values.type):
            values = values.cast(pa.float64(), safe=False)
        return np.asarray(values.to_numpy(zero_copy_only=False))

    def gives_numbers(self, session: Session) -> bool:
        """Whether its values are numbers or flags."""
        checks = (
            pa.types.is_boolean,
            pa.types.is_integer,
            pa.types.is_floating,
            pa.types.is_decimal,
        )
        kind = self.type(session)
        return any(check(kind) for check in checks)

    def type(self, session: Session) -> pa.DataType:
        """That of its values."""
        return self.values(session, _NO_PAIRS).type


def _as_arrow(values: Any) -> pa.Array:
    return values if isinstance(values, pa.Array) else pa.array(values, from_pandas=True)


def _outside_subqueries(tree: Node) -> list[Node]:
    inner = {id(part) for key, node in walk(tree) if key == "subquery" for _, part in walk(node)}
    return [node for _, node in walk(tree) if id(node) not in inner]


def _count_flags(tree: Node) -> None:
    """Let what is true or false be 1 or 0 in arithmetic, as DuckDB does not."""
    operations = [node for _, node in walk(tree) if function_of(node) in _ARITHMETIC]
    for operand in (one for node in reversed(operations) for one in arguments_of(node)):
        is_flag = operand["type"].startswith(_FLAG_TYPES) or function_of(operand) in _FLAG_FUNCTIONS
        if (
            is_flag
            or column_of(operand) == "mutual"
            or operand.get("subquery_type") in ("ANY", "EXISTS")
        ):
            overwrite(operand, parsed("x::INTEGER") | {"child": dict(operand)})
