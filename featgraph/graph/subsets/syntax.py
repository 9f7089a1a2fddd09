"""DuckDB's syntax tree of an expression, and the way back to text."""

import json
from collections.abc import Iterator
from functools import cache
from typing import Any

import duckdb

Node = dict[str, Any]


@cache
def _parser() -> duckdb.DuckDBPyConnection:
    """A connection that has no file."""
    return duckdb.connect(config={"threads": 1})


@cache
def _ask(function: str, text: str) -> str:
    with _parser().cursor() as parser:
        call = duckdb.FunctionExpression(function, duckdb.ConstantExpression(text))
        return str(parser.sql("SELECT 1").select(call).fetchall()[0][0])


def query_tree(text: str) -> Node:
    """That of the query that selects this text. Each call gives a new one."""
    tree: Node = json.loads(_ask("json_serialize_sql", f"SELECT {text}"))
    return tree


def parsed(text: str) -> Node:
    """That of one expression."""
    node: Node = query_tree(text)["statements"][0]["node"]["select_list"][0]
    return node


def unparsed(node: Node) -> str:
    """The text of an expression.

    >>> unparsed(parsed("a+1"))
    '(a + 1)'
    """
    tree = query_tree("1")
    tree["statements"][0]["node"]["select_list"] = [node]
    return _ask("json_deserialize_sql", json.dumps(tree)).removeprefix("SELECT ")


def overwrite(node: Node, new: Node) -> None:
    """Put another expression in a node's place in its tree."""
    node.clear()
    node |= new


def walk(tree: Any, key: str = "") -> Iterator[tuple[str, Node]]:
    """Each node, with the key under which it stands."""
    if isinstance(tree, dict):
        yield key, tree
    for own, part in tree.items() if isinstance(tree, dict) else ((key, one) for one in tree):
        if isinstance(part, dict | list):
            yield from walk(part, own)


def literal_of(node: Node) -> str | None:
    """The text of a node that is a constant."""
    return node["literal"].get("text") if node.get("class") == "CONSTANT" else None


def column_of(node: Node) -> str | None:
    """The name, in lower case, of a node that is a column."""
    return node["column_names"][-1].lower() if node.get("class") == "COLUMN_REF" else None


def function_of(node: Node) -> str | None:
    """The same of a node that calls a function or an operator."""
    return node["function_name"].lower() if node.get("class") == "FUNCTION" else None


def arguments_of(node: Node) -> list[Node]:
    """Those of such a call."""
    return [one["expression"] for one in node.get("arguments", [])]


@cache
def steady_functions() -> set[str]:
    """DuckDB's own functions whose result depends on their arguments alone."""
    query = """
        SELECT DISTINCT lower(function_name) FROM duckdb_functions()
        WHERE stability = 'CONSISTENT' OR function_type = 'macro'"""
    with _parser().cursor() as blank:
        return {name for (name,) in blank.execute(query).fetchall()} | {"unnest"}


@cache
def keywords() -> set[str]:
    """The words that need quotes as the name of a column."""
    query = "SELECT keyword_name FROM duckdb_keywords() WHERE keyword_category <> 'unreserved'"
    with _parser().cursor() as blank:
        return {name for (name,) in blank.execute(query).fetchall()}
