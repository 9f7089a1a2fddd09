"""Named SQL steps.

A file `sql/graph/population.sql` holds steps that each open with a line `-- name: links`. That step
is called `graph/population.links`. A step may have several statements; values are `$parameters`.

Below its name, a step lists the tables and macros of `_work` that it `reads`, `changes` and
`makes`, and says what each that it makes holds. The tests hold the steps to that.
"""

import re
from functools import cache
from importlib.resources import files

import duckdb

Statements = list[tuple[str, frozenset[str]]]

_parsed: dict[str, Statements] = {}


@cache
def texts(file: str) -> dict[str, str]:
    """The steps of a file by name, in order."""
    text = files("featgraph.sql").joinpath(*f"{file}.sql".split("/")).read_text(encoding="utf-8")
    parts = re.split(r"^-- name: (\w+)\n", text, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def statements(parser: duckdb.DuckDBPyConnection, step: str) -> Statements:
    """The statements of a step, each with the names of the parameters that it takes."""
    if step not in _parsed:
        file, name = step.split(".")
        found = parser.extract_statements(texts(file)[name])
        _parsed[step] = [(one.query, frozenset(one.named_parameters)) for one in found]
    return _parsed[step]
