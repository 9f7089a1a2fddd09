"""An expression in SQL that a user gives: what it may hold, and what it reads of the file."""

import calendar
import contextlib
import datetime
import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import duckdb

from featgraph.errors import FeatgraphError, UsageError, quoted
from featgraph.graph.subsets.syntax import (
    Node,
    column_of,
    literal_of,
    overwrite,
    parsed,
    query_tree,
    steady_functions,
    unparsed,
    walk,
)

View = Literal["edge_records", "nodes", "pairs"]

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
    "pairs": {"date": "records"} | dict.fromkeys(DATES[1:], "dates"),
}
# Our functions, and the place of the set among their arguments.
_SET_PLACES = {"has": 1, "share": 2}
_PLAIN_TABLES = ("EMPTY", "JOIN", "SUBQUERY", "EXPRESSION_LIST", "BASE_TABLE")
# What a parser takes for a column, and a function that is another each time.
_CLOCKS = re.compile(r"current_\w+|local(time|timestamp)|ago|getvariable")
_DAY = re.compile(r"\d{4}-\d\d(-\d\d([ T][\d:.]+)?)?")
_YEAR = re.compile(r"(19|20)\d\d")
_EXAMPLES = {
    "edge_records": "weight >= 5 AND source <> target",
    "nodes": "date >= 2010",
    "pairs": "absdiff('age') < 10",
}
_MISTAKES = (
    duckdb.ProgrammingError,
    duckdb.DataError,
    duckdb.NotSupportedError,
    duckdb.InvalidInputException,
)


def _operands(node: Node) -> list[Node]:
    """Those of a comparison."""
    if not str(node.get("type")).startswith("COMPARE_"):
        return []
    keys = ("left", "right", "input", "lower", "upper")
    return [node[key] for key in keys if key in node] + list(node.get("children", []))


def _compared_days(tree: Node) -> list[tuple[str, Node, str]]:
    """For each day that is compared with a column of dates: that column, its operand, its text."""
    found = []
    for _, node in walk(tree):
        names = (column_of(part) for operand in _operands(node) for _, part in walk(operand))
        column = next((name for name in names if name in DATES), None)
        for operand in _operands(node):
            text = literal_of(operand["child"] if operand["class"] == "CAST" else operand)
            if column and text and _DAY.fullmatch(text):
                found.append((column, operand, text))
    return found


def _conjuncts(tree: Node) -> list[Node]:
    if tree["type"] != "CONJUNCTION_AND":
        return [tree]
    return [part for child in tree["children"] for part in _conjuncts(child)]


def _reads_only_ends(tree: Node) -> bool:
    nodes = [node for _, node in walk(tree)]
    tables = {node.get("table_name", "").lower() for node in nodes}
    columns = {column_of(node) for node in nodes}
    if "nodes" in tables:  # In a subquery of that view, `date` is a node's.
        inner = [part for node in nodes if "subquery" in node for _, part in walk(node["subquery"])]
        columns = {column_of(node) for node in nodes if not any(node is one for one in inner)}
        columns |= {column_of(node) for node in inner} - {"date"}
    reads_links = tables & {"edges", "edge_records"} or columns & {"weight", "kind", "date"}
    return bool(columns - {None}) and not reads_links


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

    functions: ClassVar[frozenset[str]] = frozenset(_SET_PLACES)  # that are featgraph's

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
        return [node for _, node in walk(query_tree(self.text)) if node.get("class") == kind]

    def _tables(self) -> list[Node]:
        found = [node for key, node in walk(query_tree(self.text)) if key == "from_table"]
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
        [query] = (one["node"] for one in query_tree(self.text).get("statements", [{"node": {}}]))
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
        blank = query_tree("1")["statements"][0]["node"]
        first, *others = query.get("select_list", [{}])
        is_one = bool(first) and not others and not first.get("alias") and first["class"] != "STAR"
        return is_one and query | {"select_list": blank["select_list"]} == blank

    def _check_functions(self) -> None:
        names = {node["function_name"].lower() for node in self._nodes("FUNCTION")}
        others = {name for name in names - self.functions if name[0].isalpha()}
        unsteady = others - steady_functions() if others else set()
        unsteady |= {name for name in names | self.columns if _CLOCKS.fullmatch(name)}
        unsteady |= {node["function_name"] for node in self._nodes("WINDOW")}
        unsteady |= {"SAMPLE" for key, _ in walk(query_tree(self.text)) if key == "sample"}
        if unsteady:
            name = min(unsteady)
            near = difflib.get_close_matches(name, self.functions | steady_functions(), cutoff=0.75)
            advice = "For a random half, write hash(...) % 2 = 0."
            raise self.error(
                f"{quoted([name])} is no function of DuckDB, or may give a row another value each "
                f"time. {f'Nearest: {quoted(near)}.' if near else advice}"
            )
        for name, arguments in self._calls():
            if len(arguments) != 3 or arguments[_SET_PLACES[name]] is None:
                raise self.error(f"{name} takes three arguments, with the set in single quotes.")

    def _calls(self) -> list[tuple[str, list[str | None]]]:
        """Those of our functions, with each argument that is a constant."""
        return [
            (name, [literal_of(one["expression"]) for one in node.get("arguments", [])])
            for node in self._nodes("FUNCTION")
            if (name := node["function_name"].lower()) in _SET_PLACES
        ]

    @property
    def columns(self) -> set[str]:
        """The names that it has for columns."""
        return {column_of(node) or "" for node in self._nodes("COLUMN_REF")}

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
        compared = (_operands(node) for _, node in walk(query_tree(self.text)))
        unnamed = handed + [one for own in compared if all(map(column_of, own)) for one in own]
        uses = (node for node in self._nodes("COLUMN_REF") if column_of(node) in _NODE_COLUMNS)
        has_comment = "--" in self.text or "/*" in self.text
        is_named = not all(map(column_of, handed)) or any(node not in unnamed for node in uses)
        return is_named or has_comment

    @property
    def has_subqueries(self) -> bool:
        """Whether some of its columns may be those of another view."""
        return bool(self._nodes("SUBQUERY"))

    @property
    def of_ends(self) -> str | None:
        """Of the parts of a condition on links that AND joins, those that read only the ends."""
        tree = parsed(self.text)
        parts = _conjuncts(tree)
        own = [unparsed(part) for part in parts if _reads_only_ends(part)]
        return " AND ".join(own) or None

    @property
    def reads_only_ends(self) -> bool:
        """Whether it has a value for any pair of nodes, linked or not."""
        return _reads_only_ends(parsed(self.text))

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
        for _, node in walk(query_tree(self.text)):
            if not (operands := _operands(node)):
                continue
            first, *others = operands
            is_turned = column_of(first) is None
            column, bounds = (others[0], [first]) if is_turned else (first, others)
            opening = ("GREATERTHAN", "LESSTHANOREQUALTO") if is_turned else (
                "LESSTHAN", "GREATERTHANOREQUALTO"
            )  # fmt: skip
            name = column_of(column)
            if name in DATES and node["type"][8:] not in opening:
                years = map(literal_of, bounds[1:] if node["class"] == "BETWEEN" else bounds)
                found += [(name, int(year)) for year in years if year and year.isdecimal()]
        return found

    @property
    def compared_days(self) -> list[tuple[str, str]]:
        """Each column of dates that it compares with a day, and that day."""
        return [(column, day) for column, _, day in _compared_days(query_tree(self.text))]

    @property
    def compared_years(self) -> list[tuple[str, str]]:
        """Each column of dates that it compares as it is with what looks like a year, and that."""
        found = []
        for _, node in walk(query_tree(self.text)):
            operands = _operands(node)
            if column := next((name for name in map(column_of, operands) if name in DATES), None):
                texts = (literal_of(operand) or "" for operand in operands)
                found += [(column, text) for text in texts if _YEAR.fullmatch(text)]
        return found

    def tree(self) -> Node:
        """Its syntax tree. A day that it compares a date with becomes a number, as those are."""
        tree = parsed(self.text)
        for _, operand, day in _compared_days(tree):
            with contextlib.suppress(ValueError):  # DuckDB then says what is wrong.
                overwrite(operand, parsed(f"'{year_number(day)!r}'::DOUBLE"))
        return tree

    def sql(self) -> duckdb.Expression:
        """As DuckDB runs it."""
        return duckdb.SQLExpression(unparsed(self.tree()) if self.compared_days else self.text)

    @contextlib.contextmanager
    def explained(self) -> Iterator[None]:
        """Turn what DuckDB has against it into a message."""
        try:
            yield
        except _MISTAKES as error:
            fault = str(error).partition("\n")[0].partition("Error: ")[2].rstrip(".!")
            unknown = re.match(r'Referenced column "(.*?)" (was )?not found', fault)
            if unknown:
                fault = f"there is no column {quoted([unknown[1]])}. Put text in single quotes"
            elif fault.startswith("No function matches") and "date" in self.text.lower():
                fault = "a function does not take these types. A date is a year with a fraction"
            raise self.error(f"{fault[:200]}.", FeatgraphError) from None
