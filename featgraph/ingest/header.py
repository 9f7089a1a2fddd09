"""Finding the header of a table that does not declare one, below any titles."""

import re
from collections import Counter
from collections.abc import Sequence

from featgraph.errors import FeatgraphError, quoted
from featgraph.ingest import cell_text, column_names
from featgraph.ingest.read_options import ReadOptions
from featgraph.ingest.table import Table
from featgraph.store.progress import log

MAX_TITLE_ROWS = 8


def no_rows(name: str) -> FeatgraphError:
    """The refusal of an input in which no table is found."""
    return FeatgraphError(f"{name} has no rows. Check that it is the right file.")


def first_row(rows: list[list[str]], width: int, is_spaced: bool = False) -> int:
    """The place of the header or first row. In a table that `is_spaced`, a title has cells too."""

    def filled(row: list[str]) -> int:
        return sum(bool(cell.strip()) for cell in row)

    for index, row in enumerate(rows):
        if filled(row) >= min(width, 2) and all(column_names.is_column_name(c) for c in row if c):
            return index
        is_prose = is_spaced and len(row) != width
        if filled(row) > 1 and not is_prose and not any(" " in cell.strip() for cell in row):
            break
    # With no known header below it, only a line that fills one cell is a title.
    for index, row in enumerate(rows[:-1]):
        if width == 1 or filled(row) > 1 or not (len(row) == 1 or " " in row[0].strip()):
            return index
    return len(rows) - 1


def names_in(
    row: list[str], body: list[list[str]], width: int, options: ReadOptions
) -> list[str] | None:
    """The column names, if the user or the rows below say that a first row is a header."""
    is_header = options.header
    if is_header is None:
        is_asked_for = any(not re.fullmatch(r"[\d-]+", column) for column in options.columns or ())
        is_header = len(row) == width and (is_asked_for or _is_header(row, body))
    return [row[0].lstrip("#%"), *row[1:], *[""] * (width - len(row))] if is_header else None


def notes(names: Sequence[str] | None, titles: Sequence[str]) -> list[str]:
    """What was decided, for the report."""
    said = [f"header {quoted(names[:4])}" if names else "no header"]
    return said + ([f"title {quoted(titles)} skipped"] if titles else [])


def warn_if_missed(table: Table, options: ReadOptions) -> None:
    """Warn if a first row that was taken for data has words that never come again."""
    if table.header is not None or options.header is not None:
        return
    first, *others = [row[:2] for row in table.sample] or [[]]
    cells = Counter(cell for row in others for cell in row)
    is_alone = all(re.fullmatch(r"\D+", cell) and cell not in cells for cell in first)
    is_telling = any(cell[:1] == "#" or column_names.is_column_name(cell) for cell in first)
    if len(others) > 1 and is_alone and (is_telling or len(cells) < 0.75 * cells.total()):
        log.warning(
            f"{table.name}: the first row, {quoted(table.sample[0][:4])}, is read as data, though "
            "it is unlike the others. If it is a header, load the file again with --header "
            "--replace."
        )


def _is_header(row: list[str], body: list[list[str]]) -> bool:
    columns = [
        [other[c] for other in body if other[c] not in cell_text.MISSING] for c in range(len(row))
    ]
    if len(row) > 2 and row[0] == "" and all(row[1:]) and len(columns[0]) == len(body):
        return True  # pandas and R leave the heading of the index empty.
    others = {cell for other in body if other != row for cell in other[:2]}
    if not others.isdisjoint(row[:2]) and not row[0].isalpha():
        return False
    known = [column_names.is_column_name(cell) for cell in row]
    # `node1,node2` is a header, unless the nodes are called node7 and the like.
    stems = {re.sub(r"\d+", "0", cell) for cell in others}
    fresh = [re.sub(r"\d+", "0", cell) not in stems for cell in row]
    if fresh[0] and row[0].casefold() in column_names.IDENTIFIER:
        return True
    if len(row) > 1 and all(fresh[:2]) and body and column_names.are_twins(*row[:2]):
        return True
    if row == [str(c) for c in range(len(row))] and len(row) > 1 and len(body) > 1:
        return not any(map(cell_text.is_number, others))  # pandas numbers unnamed columns.
    if all(known[:2]) and any(fresh[:2]) and all(len(cell) > 1 for cell in row[:2]):
        return True
    if sum(k and f for k, f in zip(known, fresh, strict=True)) >= 2:
        return True
    if any(map(cell_text.is_number, row[:2])) or not all(fresh[:2]):
        return False
    if len(body) == 1 and not any(known) and not all(map(cell_text.is_number, body[0])):
        return False
    # Words above a column of numbers, or above codes that all have digits.
    return any(
        values
        and cell.strip()
        and cell.lower() not in ("na", "nan", "null", "none", "\\n")
        and not cell_text.are_measures([cell])
        and (
            all(map(cell_text.is_number, values))
            or (cell_text.are_flags(values) and not cell_text.are_flags([cell]))
            or (
                (len(values) >= 10 or column_names.is_column_name(cell))
                and not re.search(r"\d", cell)
                and all(re.search(r"\d", value) for value in values)
            )
        )
        for cell, values in zip(row, columns, strict=True)
    )
