"""An expression in SQL that a user gives: what it may hold, and what it reads of the file."""

import calendar
import contextlib
import datetime
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import duckdb

from featgraph.errors import FeatgraphError, UsageError, quoted

View = Literal["edge_records", "nodes"]
Node = dict[str, Any]  # of DuckDB's syntax tree

COLUMNS = {
    "edge_records": ("source", "target", "weight", "kind", "date", "source_date", "target_date"),
    "nodes": ("node", "name", "date"),
}
_NODE_COLUMNS = ("node", "name", "source", "target")
DATES = ("date", "source_date", "target_date")
# The views that a subquery may read, and the inputs, as `_fg.input` names them, behind each.
_INPUTS_OF_VIEWS = {
    "nodes": ["dates", "names", "sets"],
    "edges": [],
    "edge_records": ["records", "dates"],
    "node_features": ["sets"],
}
_INPUTS_OF_COLUMNS = {
    "edge_records": dict.fromkeys(("weight", "kind", "date"), "records")
    | dict.fromkeys(DATES[1:], "dates"),
    "nodes": {"name": "names", "date": "dates"},
}
# Our functions, and the place of the set among their arguments.
_SET_PLACES = {"has": 1, "share": 2}
_PLAIN_TABLES = ("EMPTY", "JOIN", "SUBQUERY", "EXPRESSION_LIST", "BASE_TABLE")
# What a parser takes for a column, and a function that is another each time.
_CLOCKS = re.compile(r"current_\w+|local(time|timestamp)|ago|getvariable")
_DAY = re.compile(r"\d{4}-\d\d(-\d\d([ T][\d:.]+)?)?")
_YEAR = re.compile(r"(19|20)\d\d")
_EXAMPLES = {"edge_records": "weight >= 5 AND source <> target", "nodes": "date >= 2010"}


def _walk(tree: Any, key: str = "") -> Iterator[tuple[str, Node]]:
    """Each node, with the key under which it stands."""
    if isinstance(tree, dict):
        yield key, tree
    for own, part in tree.items() if isinstance(tree, dict) else ((key, one) for one in tree):
        if isinstance(part, dict | list):
            yield from _walk(part, own)


def _literal(node: Node) -> str | None:
    return node["literal"].get("text") if node.get("class") == "CONSTANT" else None


def _column(node: Node) -> str | None:
    return node["column_names"][-1].lower() if node.get("class") == "COLUMN_REF" else None


def _operands(node: Node) -> list[Node]:
    """Those of a comparison."""
    if not str(node.get("type")).startswith("COMPARE_"):
        return []
    keys = ("left", "right", "input", "lower", "upper")
    return [node[key] for key in keys if key in node] + list(node.get("children", []))


def _compared_days(tree: Node) -> list[tuple[str, Node, str]]:
    """For each day that is compared with a column of dates: that column, its operand, its text."""
    found = []
    for _, node in _walk(tree):
        names = (_column(part) for operand in _operands(node) for _, part in _walk(operand))
        column = next((name for name in names if name in DATES), None)
        for operand in _operands(node):
            text = _literal(operand["child"] if operand["class"] == "CAST" else operand)
            if column and text and _DAY.fullmatch(text):
                found.append((column, operand, text))
    return found


@cache
def _ask(function: str, text: str) -> str:
    """Call a function of the parser, on a connection that has no file."""
    with duckdb.connect() as parser:
        call = duckdb.FunctionExpression(function, duckdb.ConstantExpression(text))
        return str(parser.sql("SELECT 1").select(call).fetchall()[0][0])


def _tree(text: str) -> Node:
    tree: Node = json.loads(_ask("json_serialize_sql", f"SELECT {text}"))
    return tree


@cache
def _steady_functions() -> set[str]:
    """DuckDB's own functions whose result depends on their arguments alone."""
    with duckdb.connect() as blank:
        query = """
            SELECT DISTINCT lower(function_name) FROM duckdb_functions()
            WHERE stability = 'CONSISTENT' OR function_type = 'macro'"""
        return {name for (name,) in blank.execute(query).fetchall()} | {"unnest"}


def year_number(text: str) -> float:
    """A date as the file has it.

    >>> year_number("2016-07-02"), year_number("2016-01")
    (2016.5, 2016.0)
    """
    moment = datetime.datetime.fromisoformat(text + ("-01" if len(text) == len("2016-01") else ""))
    passed = (moment - datetime.datetime(moment.year, 1, 1)) // datetime.timedelta(milliseconds=1)
    return moment.year + passed / 86_400_000 / (365 + calendar.isleap(moment.year))


@dataclass(frozen=True)
class Expression:
    """One over the rows of a view."""

    text: str
    option: str
    view: View

    def error(self, fault: str, kind: type[FeatgraphError] = UsageError) -> FeatgraphError:
        """The refusal, with all that an expression can use."""
        ends = "source" if self.view == "edge_records" else "node"
        functions = f"has({ends}, 'set', 'feature')" + (
            " and share(source, target, 'set')" if self.view == "edge_records" else ""
        )
        return kind(
            f"{self.option} {quoted([self.text])}: {fault} It can use the columns "
            f"{', '.join(COLUMNS[self.view])}, and {functions}."
        )

    def _nodes(self, kind: str) -> list[Node]:
        return [node for _, node in _walk(_tree(self.text)) if node.get("class") == kind]

    def _tables(self) -> list[Node]:
        found = [node for key, node in _walk(_tree(self.text)) if key == "from_table"]
        for table in found:
            found += [table[side] for side in ("left", "right") if table["type"] == "JOIN"]
        return found

    def check(self) -> None:
        """Refuse all but one expression that reads only the graph, and gives the same each time."""
        try:
            duckdb.SQLExpression(self.text)
        except duckdb.Error as error:
            fault = re.search(r"syntax error[^\n]*", str(error))
            raise self._not_one(f" ({fault[0]})" if fault else "") from None
        [query] = (one["node"] for one in _tree(self.text).get("statements", [{"node": {}}]))
        is_several = any(node.get("columns") for node in self._nodes("STAR"))
        if not self._is_bare(query) or self._nodes("PARAMETER") or is_several:
            raise self._not_one()
        for table in self._tables():
            name = table.get("table_name", "nodes").lower()
            is_ours = name in _INPUTS_OF_VIEWS and not table.get("schema_name")
            if table["type"] not in _PLAIN_TABLES or not is_ours:
                raise self.error(
                    f"a subquery can read only the views {', '.join(_INPUTS_OF_VIEWS)}. "
                    "Load any other list as a feature set."
                )
        self._check_functions()

    def _not_one(self, detail: str = "") -> FeatgraphError:
        return self.error(
            f"this is not one SQL expression{detail}, such as {_EXAMPLES[self.view]}."
        )

    def _is_bare(self, query: Node) -> bool:
        """Whether a query is nothing but SELECT and one expression without a name."""
        blank = _tree("1")["statements"][0]["node"]
        first, *others = query.get("select_list", [{}])
        is_one = bool(first) and not others and not first.get("alias") and first["class"] != "STAR"
        return is_one and query | {"select_list": blank["select_list"]} == blank

    def _check_functions(self) -> None:
        names = {node["function_name"].lower() for node in self._nodes("FUNCTION")}
        unsteady = names - {*_SET_PLACES} and names - {*_SET_PLACES, *_steady_functions()}
        unsteady |= {name for name in names | self.columns if _CLOCKS.fullmatch(name)}
        unsteady |= {node["function_name"] for node in self._nodes("WINDOW")}
        unsteady |= {"SAMPLE" for key, _ in _walk(_tree(self.text)) if key == "sample"}
        if unsteady:
            raise self.error(
                f"{quoted(sorted(unsteady)[:1])} is no function of DuckDB, or may give a row "
                "another value each time. For a random half, write hash(...) % 2 = 0."
            )
        for name, arguments in self._calls():
            if len(arguments) != 3 or arguments[_SET_PLACES[name]] is None:
                raise self.error(f"{name} takes three arguments, with the set in single quotes.")

    def _calls(self) -> list[tuple[str, list[str | None]]]:
        """Those of our functions, with each argument that is a constant."""
        return [
            (name, [_literal(one["expression"]) for one in node.get("arguments", [])])
            for node in self._nodes("FUNCTION")
            if (name := node["function_name"].lower()) in _SET_PLACES
        ]

    @property
    def columns(self) -> set[str]:
        """The names that it has for columns."""
        return {_column(node) or "" for node in self._nodes("COLUMN_REF")}

    @property
    def features(self) -> list[tuple[str, str | None]]:
        """The sets that it names, each with any feature."""
        return [
            (str(arguments[_SET_PLACES[name]]), arguments[2] if name == "has" else None)
            for name, arguments in self._calls()
        ]

    @property
    def may_name_nodes(self) -> bool:
        """Whether its text, or its value, may hold the name of a node.

        Nodes that it only hands to our functions, or compares with each other, stay unnamed.
        """
        handed = [
            one["expression"]
            for node in self._nodes("FUNCTION")
            if (name := node["function_name"].lower()) in _SET_PLACES
            for one in node["arguments"][: _SET_PLACES[name]]
        ]
        compared = (_operands(node) for _, node in _walk(_tree(self.text)))
        unnamed = handed + [one for own in compared if all(map(_column, own)) for one in own]
        uses = (node for node in self._nodes("COLUMN_REF") if _column(node) in _NODE_COLUMNS)
        has_comment = "--" in self.text or "/*" in self.text
        is_named = not all(map(_column, handed)) or any(node not in unnamed for node in uses)
        return is_named or has_comment

    @property
    def has_subqueries(self) -> bool:
        """Whether some of its columns may be those of another view."""
        return bool(self._nodes("SUBQUERY"))

    @property
    def inputs(self) -> list[str]:
        """The parts of the data, beside the links, whose change may change its values."""
        of_columns = _INPUTS_OF_COLUMNS[self.view]
        found = {of_columns[name] for name in self.columns & of_columns.keys()}
        for table in self._tables():
            found |= {*_INPUTS_OF_VIEWS.get(table.get("table_name", "").lower(), [])}
        return sorted(found | {f"set {name}" for name, _ in self.features})

    @property
    def closing_years(self) -> list[tuple[str, int]]:
        """Whole years that it takes a column of dates to equal, or to end with."""
        found = []
        for _, node in _walk(_tree(self.text)):
            if not (operands := _operands(node)):
                continue
            first, *others = operands
            is_turned = _column(first) is None
            column, bounds = (others[0], [first]) if is_turned else (first, others)
            opening = ("GREATERTHAN", "LESSTHANOREQUALTO") if is_turned else (
                "LESSTHAN", "GREATERTHANOREQUALTO"
            )  # fmt: skip
            name = _column(column)
            if name in DATES and node["type"][8:] not in opening:
                years = map(_literal, bounds[1:] if node["class"] == "BETWEEN" else bounds)
                found += [(name, int(year)) for year in years if year and year.isdecimal()]
        return found

    @property
    def compared_days(self) -> list[tuple[str, str]]:
        """Each column of dates that it compares with a day, and that day."""
        return [(column, day) for column, _, day in _compared_days(_tree(self.text))]

    @property
    def compared_years(self) -> list[tuple[str, str]]:
        """Each column of dates that it compares as it is with what looks like a year, and that."""
        found = []
        for _, node in _walk(_tree(self.text)):
            operands = _operands(node)
            if column := next((name for name in map(_column, operands) if name in DATES), None):
                texts = (_literal(operand) or "" for operand in operands)
                found += [(column, text) for text in texts if _YEAR.fullmatch(text)]
        return found

    def sql(self) -> duckdb.Expression:
        """As DuckDB runs it. A day that it compares a date with becomes a number, as those are."""
        tree = _tree(self.text)
        for _, operand, day in _compared_days(tree):
            with contextlib.suppress(ValueError):  # DuckDB then says what is wrong.
                number = _tree(f"'{year_number(day)!r}'::DOUBLE")["statements"][0]["node"]
                operand.clear()
                operand |= number["select_list"][0]
        if tree == _tree(self.text):
            return duckdb.SQLExpression(self.text)
        rewritten = _ask("json_deserialize_sql", json.dumps(tree))
        return duckdb.SQLExpression(rewritten.removeprefix("SELECT "))
