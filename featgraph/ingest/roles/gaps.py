"""Marks for a missing value that need no option, and those that are ids all the same."""

from collections.abc import Iterable
from dataclasses import replace

from duckdb import ConstantExpression, SQLExpression

from featgraph.errors import quoted
from featgraph.ingest.messages import again
from featgraph.ingest.options import ReadOptions
from featgraph.ingest.tables import Column, Table, cell_text


def among_numbers(table: Table, options: ReadOptions) -> Table:
    """The table without `NA` and the like, if but for the first column they stand among numbers."""
    marks, elsewhere = set[str](), set[str]()
    for column in table.columns[1:] if options.missing is None else ():
        own = {*column.values} & {*cell_text.MAY_BE_MISSING}
        others = {*column.values} - own if own else None
        if others:
            (marks if all(map(cell_text.is_number, others)) else elsewhere).update(own)
    if not (found := sorted(marks - elsewhere)):
        return table
    if not options.recipes:
        table.warn(
            f"{quoted(found)} among numbers is read as missing. --missing "
            f"{quoted([','.join(found)])} says so; to keep it, "
            f"{again('--missing ' + quoted(['']))}."
        )
    return replace(table, missing=[*table.missing, *found], ids=found)


def spare_ids(nodes: Iterable[tuple[Table, Column]], options: ReadOptions) -> None:
    """Keep a code such as 0 from taking away the node of that number, if any table has one."""
    tables = {id(table): (table, node) for table, node in nodes}.values()
    for code in filter(str.isdecimal, options.missing or ()):
        forms = [ConstantExpression(code), ConstantExpression(f"{code}.0")]
        if any(t.has(SQLExpression(f"{node.sql}::VARCHAR").isin(*forms)) for t, node in tables):
            for table, _ in tables:
                table.ids = [*table.ids, code]
