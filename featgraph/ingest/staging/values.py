"""Staging the numbers of nodes and the values of pairs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

from duckdb import DuckDBPyRelation

from featgraph.errors import FeatgraphError, quoted
from featgraph.ingest.roles.items import Items
from featgraph.ingest.roles.pair_columns import PairColumns
from featgraph.ingest.roles.value_columns import ValueColumns
from featgraph.ingest.staging import cell_sql, dates, raw_rows
from featgraph.ingest.staging.numbering import Staging
from featgraph.ingest.staging.raw_rows import Origin
from featgraph.store.session import Session

Kind = Literal["number", "pair value"]
# The columns of the language of terms, which no value of pairs could be told from.
_RESERVED = ("source", "target", "date")


def take_values(staging: Staging, parts: Sequence[ValueColumns], kind: Kind) -> None:
    """Take all the inputs of one kind, or refuse a cell by its line."""
    session, origin = staging.session, Origin.of([part.table for part in parts])
    session.run("ingest/records.macros")
    session.run("ingest/values.start")
    for number, part in enumerate(parts):
        for name in (name for name in part.names if kind != "number" and name.lower() in _RESERVED):
            mend = "Pass --date date" if name.lower() == "date" else "Rename it"
            raise part.table.fault(f"a value of pairs cannot be called {quoted([name])}. {mend}.")
        items = Items(part.cells, titles=part.titles or part.names)
        raw_rows.bind(
            session, PairColumns(part.table, part.ends[0], items, part.rows, None, part.prefixes)
        )
        session.run("ingest/values.name", name=part.names[0])
        raw_rows.copy(session, part.table, "values.add", partial(_long, part, number))
    dates.standardize(session, origin, "values")
    dates.standardize(session, origin, "value_dates")
    session.run("ingest/values.read")
    _check(session, parts, kind, staging.replace)
    staging.take_values(origin, kind)


def _long(part: ValueColumns, number: int, rows: DuckDBPyRelation) -> DuckDBPyRelation:
    """A row for each cell."""
    table = part.table
    source, *target = (
        raw_rows.prefixed(cell_sql.one(table, end), prefix, side)
        for side, (end, prefix) in enumerate(zip(part.ends, part.prefixes, strict=False), 1)
    )
    columns = {
        "place": "row_number() OVER () - 1",
        "source": source,
        "target": next(iter(target), source),
        "date_cell": cell_sql.text(table, part.date),
        "cells": cell_sql.listed(table, Items(part.cells)),
        "is_counted": cell_sql.counts(replace(table, value_places=()), part.rows) or "true",
    }
    rows = rows.project(", ".join(f"{sql} AS {name}" for name, sql in columns.items()))
    rows = rows.filter("is_counted")
    rows = rows.project("*, unnest(getvariable('titles')) AS title, unnest(cells) AS cell")
    name, other = "title", "target"
    if part.titles is not None:
        name, other = "getvariable('name')", raw_rows.prefixed("title", part.prefixes[1], 2)
    return rows.project(
        f"{number} AS part, place, source, {other} AS target, date_cell, {name} AS name, cell"
    )


def _check(session: Session, parts: Sequence[ValueColumns], kind: Kind, replaces: bool) -> None:
    def refusal(number: int, row: int, source: str, target: str, fault: str) -> FeatgraphError:
        table = parts[number].table
        line = table.line_of(row) if table.line_of else None
        place = f"line {line:,}" if line else f"row {row + 1:,}"
        who = f"the pair of {quoted([source])} and {quoted([target])}"
        who = f"node {quoted([source])}" if kind == "number" else who
        return FeatgraphError(f"{table.name}, {place}: {who} {fault}.")

    for number, row, source, target, name, cell in session.rows("ingest/values.bad_value"):
        mend = "Write a finite number such as 1234.5 or, if it means none, name it with --missing"
        raise refusal(
            number, row, source, target, f"has {quoted([cell])} for {quoted([name])}. {mend}"
        )
    for number, row, source, target, cell in session.rows("ingest/values.bad_date"):
        fault = f"has {quoted([cell])} for its date. Write a number, or a date as 2024-02-01"
        raise refusal(number, row, source, target, fault)
    conflicts = session.rows("ingest/values.conflict", kind=kind, replace=replaces)
    for number, row, source, target, name, value, other, is_stored in conflicts:
        mend = (
            "Keep one"
            if kind == "number"
            else "Keep one or, if they are of different dates, name those with --date"
        )
        if is_stored:
            mend = "To put the new values in the place of the old, pass --replace"
        where = "the database has" if is_stored else "an earlier row has"
        fault = f"has {value:.15g} for {quoted([name])}, and {where} {other:.15g}. {mend}"
        raise refusal(number, row, source, target, fault)
