"""How a row gives its targets or features: one, a list in a cell, several cells, or flags."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from featgraph.errors import quoted
from featgraph.ingest.messages import again
from featgraph.ingest.options import ReadOptions
from featgraph.ingest.roles.heuristics import share
from featgraph.ingest.tables import Column, Table, cell_text
from featgraph.ingest.text.dialect import SEPARATOR_NAMES

# Names seldom hold these, so a column in which this share do is suspected of lists.
_RARE_IN_NAMES, MANY_LISTS = ";|", 0.25
# Names often hold these, so they need the evidence of their pieces.
_COMMON_IN_NAMES = ", "
# The items of lists stand now first and now later. `Italy` in `Rome, Italy` keeps its place.
MOVING_PIECES = 0.25
# So many names may hold a separator by accident, as old DOIs hold a semicolon.
FEW = 0.05
# A list as Python or JSON prints it, which is how pandas writes one to CSV.
_PRINTED_LIST = re.compile(r"""\[\s*(['"].*['"]|[\d,. ]*)\s*\]""", re.DOTALL)


@dataclass(frozen=True)
class Items:
    """The cells that hold a row's targets or features."""

    columns: Sequence[Column]
    # In the form `sets`, each column has the features of a set of its own.
    form: Literal["cells", "printed", "split", "sets"] = "cells"
    mark: str = ""  # to split at
    # If the values only say yes or no, what each of them stands for. Any further ones, and all if
    # this is empty, are called by their places from 0.
    titles: Sequence[str] | None = None
    takes_counts: bool = False  # whether any number but 0 says yes

    @property
    def is_one(self) -> bool:
        """Whether a row has no more than one."""
        return self.form == "cells" and len(self.columns) == 1 and self.columns[0].kind != "list"

    def lists(self) -> list[list[str]]:
        """Roughly, the values in each sampled cell of the first column."""
        column = self.columns[0]
        if self.form == "split":
            return [_pieces(cell, self.mark) for cell in column.values]
        if self.form == "printed" or column.kind == "list":
            return [re.findall(r"""[^][,'"\s]+""", cell) for cell in column.values]
        return [[cell] for cell in column.values]


def _pieces(cell: str, mark: str) -> list[str]:
    return [piece.strip() for piece in cell.split(mark) if piece.strip()]


def _as_given(table: Table, column: Column, split: str | None) -> Items:
    if column.kind == "text" and column.values and all(map(_PRINTED_LIST.fullmatch, column.values)):
        table.notes.append(f"lists in column {quoted([column.title])}")
        return Items([column], "printed")
    if split is not None and column.kind == "text":
        return Items([column], "split", SEPARATOR_NAMES.get(split, split))
    return Items([column])


def of_features(table: Table, column: Column, options: ReadOptions, node: Column) -> Items:
    """The features in a column. Lists that are not declared stay whole, with a warning."""
    items = _as_given(table, column, options.split)
    is_open = items.is_one and column.kind == "text" and options.layout != "pairs"
    splits = [Items([column], "split", mark) for mark in _COMMON_IN_NAMES + _RARE_IN_NAMES]
    for vectors in (one for one in (splits if is_open else [items]) if _are_vectors(one.lists())):
        table.notes.append(f"vectors in column {quoted([column.title])}, by position from 0")
        return replace(vectors, titles=(), takes_counts=options.layout == "matrix")
    # Whoever gives a node several rows has little need of lists.
    marks = _RARE_IN_NAMES + _COMMON_IN_NAMES * node.is_unique
    mark = _suspected_mark(column, marks) if is_open else None
    if mark:
        _warn_of_lists(table, column, mark)
    return items


def of_targets(table: Table, source: Column, column: Column, options: ReadOptions) -> Items:
    """The targets in a column. Cells whose pieces are nodes of the other column are split."""
    is_asked = options.split is not None and options.splits_edges
    items = _as_given(table, column, options.split if is_asked else None)
    if options.layout == "pairs":
        return items
    if mark := _mark_between_nodes(source, column):
        table.warn(
            f"the sources look like lists, such as {_example(source, mark)}, and only targets can "
            "be. Turn --columns round, or give each a row. If they are names, pass --layout pairs."
        )
    if not items.is_one or column.kind != "text":
        return items
    if mark := _mark_between_nodes(column, source):
        if SEPARATOR_NAMES.get(options.split or "", options.split) != mark:
            table.warn(
                f"cells such as {_example(column, mark)} are read as lists of targets. "
                f"{_option(mark)} says so; if they are names, {again('--layout pairs')}."
            )
        return Items([column], "split", mark)
    marks = _RARE_IN_NAMES + _COMMON_IN_NAMES * source.is_unique
    mark = _suspected_mark(column, marks)
    if mark and not _is_in_names(mark, source):
        _warn_of_lists(table, column, mark)
    return items


def _are_vectors(lists: list[list[str]]) -> bool:
    """Whether lists are equally long, and hold only flags, or numbers among which 0 repeats."""
    if len({*map(len, lists)}) != 1 or len(lists[0]) < 2:
        return False
    values = {value for one in lists for value in one}
    has_zeros = any(sum(value in cell_text.FALSE for value in one) > 1 for one in lists)
    is_pair = len(lists[0]) == 2 and len({*map(tuple, lists)}) == 1  # `0,1` may be two features.
    is_numbers = all(map(cell_text.is_number, values))
    return not is_pair and (cell_text.are_flags(values) or (has_zeros and is_numbers))


def _mark_between_nodes(column: Column, other: Column) -> str | None:
    """What parts a column's cells into nodes, if the other column has none but whole ones."""
    if column.kind != "text":
        return None
    nodes = {*other.values}
    for mark in _RARE_IN_NAMES + _COMMON_IN_NAMES:
        cells = [cell for cell in column.values if mark in cell.strip()]
        if len(cells) < 2 or _is_in_names(mark, other):
            continue
        lists = [_pieces(cell, mark) for cell in cells]
        known = nodes | {*column.values}
        # One name may happen to start with another, as `York Minster` does with `York`.
        whole = [one for one in lists if len(one) > 1 and known.issuperset(one)]
        partly = [one for one in lists if not nodes.isdisjoint(one)]
        if share(partly if mark in _RARE_IN_NAMES else whole, lists) > 1 / 2:
            return mark
    return None


def _is_in_names(mark: str, column: Column) -> bool:
    return share([name for name in column.values if mark in name.strip()], column.values) > FEW


def _suspected_mark(column: Column, marks: str) -> str | None:
    for mark in marks:
        lists = [_pieces(cell, mark) for cell in column.values]
        several = [one for one in lists if len(one) > 1]
        if mark in _RARE_IN_NAMES and share(several, lists) > MANY_LISTS:
            return mark
        pieces = [piece for one in several for piece in one]
        moving = {one[0] for one in lists if one} & {p for one in several for p in one[1:]}
        has_moved = share([piece for piece in pieces if piece in moving], pieces) > MOVING_PIECES
        are_codes = all(re.search(r"\d", piece) for piece in pieces)
        # With a comma, two numbers may be one.
        are_long_numbers = all(map(str.isdigit, pieces)) and any(
            len(one) > 2 and any(len(piece) != 3 for piece in one[1:]) for one in several
        )
        is_frequent = share(several, lists) > MANY_LISTS or mark in _RARE_IN_NAMES
        if is_frequent and (are_long_numbers or (has_moved and (mark != " " or are_codes))):
            return mark
    return None


def _example(column: Column, mark: str) -> str:
    return quoted([next(cell for cell in column.values if mark in cell.strip())])


def _option(mark: str) -> str:
    return "--split space" if mark == " " else f"--split {shlex.quote(mark)}"


def _warn_of_lists(table: Table, column: Column, mark: str) -> None:
    table.warn(
        f"cells such as {_example(column, mark)} are read as one name each. --layout pairs says "
        f"so; if they are lists, {again(_option(mark))}."
    )
