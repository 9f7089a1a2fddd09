"""The cells of a matrix of links that say NA: nobody knows whether such a pair is linked."""

from dataclasses import replace

from duckdb import DuckDBPyRelation

from featgraph.errors import counted
from featgraph.ingest.roles.pair_columns import PairColumns
from featgraph.ingest.staging import cell_sql, raw_rows
from featgraph.ingest.tables import Table, cell_text
from featgraph.store.session import Session


def take_unknown(session: Session, part: PairColumns) -> None:
    """Add those of a matrix to `_work.new_unknown`, unless it has no other way to say no link."""
    table, columns = part.table, part.items.columns
    if table.unknown:
        session.run("ingest/link_sets.add_nans", cells=table.unknown, prefixes=[*part.prefixes])
        _note(table, len(table.unknown))
    are_typed = all(column.kind != "text" for column in columns)
    if part.items.titles is None or part.is_mirror:
        return
    if not are_typed and not {*table.missing} & {*cell_text.MAY_BE_MISSING}:
        return

    def cells(rows: DuckDBPyRelation) -> DuckDBPyRelation:
        source = raw_rows.prefixed(cell_sql.one(table, part.node), part.prefixes[0], 1)
        # A column of numbers has NULL for NA. In one of text, an empty cell is a 0.
        texts = ", ".join(f"{column.sql}::VARCHAR" for column in columns)
        rows = rows.project(f"{source} AS source, [{texts}] AS cells")
        rows = rows.project("source, unnest(cells) AS cell, generate_subscripts(cells, 1) AS place")
        target = raw_rows.prefixed("_work.title(place)", part.prefixes[1], 2)
        cell = "coalesce(cell, 'NA')" if are_typed else "cell"
        return rows.project(f"source, {target} AS target, {cell} AS cell")

    raw_rows.bind(session, part)
    raw_rows.copy(
        session, replace(table, notes=[], declared_rows=None), "link_sets.see_cells", cells
    )
    [(unknown, zeros, links)] = session.rows("ingest/link_sets.cell_counts")
    if not unknown:
        return
    if not zeros and (unknown > links or not part.carried.is_weighted):
        table.note("it has no 0, so a missing cell is read as no link.")
        return
    session.run("ingest/link_sets.add_unknown")
    _note(table, unknown)


def _note(table: Table, cells: int) -> None:
    table.note(
        f"it leaves {counted(cells, 'cell')} unknown. Such pairs count as no possible links."
    )
