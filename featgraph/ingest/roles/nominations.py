"""A survey's table: a row for each person, with a column for each of those whom they name."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from featgraph.errors import quoted
from featgraph.ingest.messages import again
from featgraph.ingest.options import ReadOptions
from featgraph.ingest.roles import candidates, heuristics
from featgraph.ingest.tables import Column, Table, column_names
from featgraph.ingest.tables.column_names import NODE, NOMINEE, SOURCE

# What a questionnaire has in the place of a nomination that was not made.
_PADDING = re.compile(r"0|-\d+|9{2,}|7{3,}|8{3,}|[-.]")


def siblings(columns: Sequence[Column]) -> list[list[Column]]:
    """Groups of columns that are numbered, such as `pal1` and `pal2`, or all named for nominees."""
    groups = defaultdict(list)
    for column in columns:
        series = column_names.series(column.name or "")
        if key := series or (column.means(NOMINEE) and "nominee"):
            groups[key].append(column)
    return [group for group in groups.values() if len(group) > 1]


def find(table: Table, columns: Sequence[Column]) -> list[Column]:
    """The column of those who name, then those of the named, or none."""
    found = []
    for group in siblings(columns):
        others = [c for c in columns if c not in group and c.is_unique and heuristics.may_be_ids(c)]
        named = [column for column in group if column.values]
        if not others or not named:
            continue
        node = max(others, key=lambda c: (heuristics.within(named[0], c), c.means(NODE | SOURCE)))
        is_known = all(heuristics.within(column, node) > heuristics.MOST for column in named[:2])
        if _are_nominees(table, node, group, is_known):
            found.append([node, *group])
    if len(found) > 1:
        ways = [candidates.option(chosen) for chosen in found[:3]]
        raise candidates.ambiguous(table, "one kind of nomination", ways)
    return found[0] if found else []


def _are_nominees(table: Table, node: Column, group: list[Column], is_known: bool) -> bool:
    if group[0].has_flags and len(group[0].values) > 2:
        return False
    if all(column.means(NOMINEE) for column in group):
        return is_known or node.means(NODE | SOURCE)
    # In `id,node1,node2` the ids number the links, and meet the nodes' by chance.
    has_gaps = len(group[-1].values) < len(table.sample)
    return is_known and (len(group) > 2 or has_gaps or not node.has_counts)


def warn(table: Table, chosen: Sequence[Column], options: ReadOptions) -> None:
    """Warn of the reading, unless it was asked for, and of a value that may be padding."""
    node, *nominees = chosen
    if not options.columns and options.layout != "lists":
        table.warn(
            f"each row is read as links from {quoted([node.title])} to those in "
            f"{quoted(c.title for c in nominees[:3])}{' and so on' if len(nominees) > 3 else ''}. "
            f"{candidates.option(chosen)} says so; for other columns, name those and --replace."
        )
    known, counts = {*node.values}, Counter(v for column in nominees for v in column.values)
    gaps = sorted(v for v in counts.keys() - known if counts[v] > 1 and _PADDING.fullmatch(v))
    if gaps and options.missing is None:
        table.warn(
            f"{quoted(gaps[:4])} is read as a node, though it has no row. --missing '' says so; "
            f"if it stands for nobody, {again('--missing=' + ','.join(gaps[:4]))}."
        )
