"""Reading the weights and dates of the raw links that a cast does not, or refusing them."""

import math
from collections.abc import Sequence

from duckdb import DuckDBPyRelation

from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.ingest.roles.heuristics import ENOUGH
from featgraph.ingest.roles.pair_columns import PairColumns
from featgraph.ingest.staging import cell_sql, dates, raw_rows
from featgraph.ingest.staging.raw_rows import Origin
from featgraph.ingest.staging.records import Given
from featgraph.ingest.tables import Column
from featgraph.store.session import Session


def read(session: Session, parts: Sequence[PairColumns], origin: Origin, undirected: bool) -> Given:
    """Leave `_work.raw_pair` with valid weights and dates."""
    carried = parts[0].carried

    def refusal(what: str, fault: str, source: str, target: str, cell: str) -> FeatgraphError:
        link = f"the link from {quoted([source])} to {quoted([target])}"
        return FeatgraphError(
            f"{_place(session, parts, what, cell) or origin.name}: {link} {fault}."
        )

    if carried.is_weighted:
        if session.rows("ingest/records.bad_weight"):
            dates.standardize(session, origin, "weights")
        for *link, number in session.rows("ingest/records.bad_weight"):
            raise refusal("weight", _weight_fault(link[2], number, parts[0]), *link)
        if zeros := session.value("ingest/records.drop_zeros"):
            origin.note(f"left out {counted(zeros, 'row')} with a weight of 0, which is no link.")
    if carried.is_weighted and undirected:
        is_matrix = all(part.table.is_matrix or part.items.titles is not None for part in parts)
        (_check_halves if is_matrix else _check_mirrors)(session, origin)
    if carried.date:
        dates.standardize(session, origin, "dates")
        session.run("ingest/records.other_dates")
        for link in map(list, session.rows("ingest/records.bad_date")):
            fault = f"has {quoted(link[2:])} for its date. Write a number, or a date as 2024-02-01"
            raise refusal("date", fault, *link)
    return Given(carried.is_weighted, any(part.carried.has_calendar_dates for part in parts))


def _weight_fault(cell: str, number: float | None, part: PairColumns) -> str:
    if not cell:
        return "has no weight. Give it one, or read only the rows above 0 with --where COLUMN"
    if number is not None and number < 0:
        mend = "For signed links, load the sign with --kind, and any size with --weight"
        return f"weighs {quoted([cell])}, and a weight cannot be negative. {mend}"
    if number is not None and math.isfinite(number):
        return f"weighs {quoted([cell])}, which is too much. Scale the weights to below 1e100"
    gap = (
        ", or name what stands for no link with --missing" if part.items.titles is not None else ""
    )
    return f"has {quoted([cell])} for its weight. Write a finite number, such as 1234.5{gap}"


def _check_mirrors(session: Session, origin: Origin) -> None:
    [(rows, is_symmetric)] = session.rows("ingest/records.symmetry")
    if is_symmetric and rows >= ENOUGH:
        origin.warn(
            "each link stands in both directions with the same weight, and the two add up. "
            "That doubles all sums of weights, and changes no ratio. To avoid it, list each once."
        )


def _check_halves(session: Session, origin: Origin) -> None:
    [(has_both, is_symmetric)] = session.rows("ingest/records.halves")
    if is_symmetric:
        session.run("ingest/records.drop_mirrors")
        origin.note("the matrix is symmetric, so each weight is taken once.")
    elif has_both:
        origin.warn(
            "the matrix is not symmetric, so a link weighs the sum of its two cells. If it should "
            "be symmetric, mend it or give one half, and load it again with --replace."
        )


def _place(session: Session, parts: Sequence[PairColumns], what: str, cell: str) -> str | None:
    """The input and line that first has this cell for a `weight` or a `date`."""
    session.run("ingest/records.look_for", cell=cell)
    for part in parts:
        table, own = part.table, getattr(part.carried, what)
        row = _first_row(session, part, [own] if own else [*part.items.columns])
        line = table.line_of(row) if row is not None and table.line_of else None
        if line:
            return f"{table.name}, line {line:,}"
        if row is not None:
            return table.name if table.is_matrix else f"{table.name}, row {row + 1:,} of its links"
    return None


def _first_row(session: Session, part: PairColumns, columns: list[Column]) -> int | None:
    raw_rows.bind(session, part)
    table = part.table
    cells = [f"coalesce({cell_sql.text(table, column)}, '')" for column in columns]
    ends = [part.node, *part.items.columns[: part.items.is_one]]
    tests = [
        f"list_contains([{', '.join(cells)}], getvariable('fault'))",
        *(f"{cell_sql.text(table, end)} IS NOT NULL" for end in ends),
        cell_sql.counts(table, part.rows) or "true",
    ]

    def first(rows: DuckDBPyRelation) -> int | None:
        marked = rows.project(f"row_number() OVER () - 1 AS place, {' AND '.join(tests)} AS is_it")
        return next((place for place, _ in marked.filter("is_it").limit(1).fetchall()), None)

    return table.scan(first)
