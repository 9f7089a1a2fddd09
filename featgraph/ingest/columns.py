"""Choosing which columns of a sheet are the nodes, the features, the dates and the names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import PurePath

from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.ingest import vocabulary
from featgraph.ingest.sheet import SAMPLE_ROWS, Sheet
from featgraph.ingest.vocabulary import FEATURE, MEASURE, NAME, NODE, SOURCE, TARGET, TIME, means
from featgraph.store.catalog import unknown


@dataclass(frozen=True)
class FeatureColumns:
    """Where one feature set stands in a sheet: in one column, or as a 0/1 matrix in several."""

    set_name: str
    node: int
    columns: list[int]


def named(sheet: Sheet, names: Sequence[str]) -> list[int]:
    """The columns that --columns means, by name, by number from 1, or as a range such as 2-9."""
    chosen: list[int] = []
    header = sheet.header or []
    folded = [name.casefold() for name in header]
    for name in (name.strip() for name in names):
        numbers = re.fullmatch(r"(\d+)(?:-(\d+))?", name)
        if not numbers and name.casefold() in folded:
            chosen.append(header.index(name) if name in header else folded.index(name.casefold()))
        elif not numbers:
            raise FeatgraphError(f"{sheet.name}: {unknown('column', name, header)}")
        elif 1 <= int(numbers[1]) <= int(numbers[2] or numbers[1]) <= sheet.width:
            chosen += range(int(numbers[1]) - 1, int(numbers[2] or numbers[1]))
        else:
            raise FeatgraphError(
                f"{sheet.name} has {counted(sheet.width, 'column')}, counted from 1, "
                f"so --columns cannot take {name}."
            )
    return chosen


def _ambiguous(sheet: Sheet, need: str) -> FeatgraphError:
    first = sheet.header or [cell or "" for cell in sheet.sample[0]]
    option = (
        "Name them with --columns" + " (and --header, if that is one)" * (not sheet.header)
        if sheet.width > 1
        else "Name the separator with --delimiter"
    )
    return FeatgraphError(
        f"{sheet.name} has {counted(sheet.width, 'column')} ({quoted(first[:8])}), "
        f"and needs {need}. {option}."
    )


def _meaning(sheet: Sheet, columns: Sequence[int], meaning: frozenset[str]) -> list[int]:
    return [column for column in columns if sheet.header and means(sheet.header[column], meaning)]


def _is_index(sheet: Sheet, column: int) -> bool:
    """Whether a column is the row numbers that pandas and R write."""
    title = sheet.header[column] if sheet.header else "-"
    is_unnamed = re.fullmatch(r"|Unnamed: 0(\.\d)?|index|__index_level_0__|X|\.\.\.1", title)
    values = sheet.values(column)
    return bool(is_unnamed) and all(map(str.isdigit, values)) and len(set(values)) == len(values)


def _in_use(sheet: Sheet) -> list[int]:
    """The columns but for empty ones without a name, such as a delimiter at a line's end makes."""
    used = [c for c in range(sheet.width) if sheet.values(c) or (sheet.header and sheet.header[c])]
    return used if len(used) >= 2 else list(range(min(sheet.width, 2)))


def _without_index(sheet: Sheet, columns: list[int]) -> list[int]:
    data = [column for column in columns if not _is_index(sheet, column)]
    return data if len(data) >= 2 else columns


def _note_ignored(sheet: Sheet, used: Sequence[int | None]) -> None:
    ignored = [sheet.title(column) for column in range(sheet.width) if column not in used]
    if ignored:
        more = f" and {len(ignored) - 6} more" if len(ignored) > 6 else ""
        sheet.notes.append(f"ignored column{'s' * (len(ignored) > 1)} {quoted(ignored[:6])}{more}")


def for_pairs(sheet: Sheet, names: Sequence[str] | None) -> tuple[int, int]:
    """The source and target columns."""
    chosen = named(sheet, names) if names else _find_pair(sheet)
    if len(chosen) != 2:
        raise _ambiguous(sheet, "two of them: the source, then the target")
    if chosen != [0, 1]:
        sheet.notes.append(
            "links from {} to {}".format(*(quoted([sheet.title(c)]) for c in chosen))
        )
    _note_ignored(sheet, chosen)
    return chosen[0], chosen[1]


def _find_pair(sheet: Sheet) -> list[int]:
    """The source and target columns, or none if that is a guess."""
    if sheet.is_pairs:
        return [0, 1]
    columns = _without_index(sheet, _in_use(sheet))
    sources, targets = (_meaning(sheet, columns, meaning) for meaning in (SOURCE, TARGET))
    if len(sources) == len(targets) == 1 and sources != targets:
        return sources + targets
    _refuse_adjacency_matrix(sheet)
    if len(columns) == 2:
        return columns[::-1] if targets == columns[:1] or sources == columns[1:] else columns
    if {*sources, *targets} - {*columns[:2]}:
        return _named_exactly(sheet, "source") + _named_exactly(sheet, "target")
    for pair in pairwise(columns):
        if vocabulary.are_twins(*map(sheet.title, pair)):
            return list(pair)
    is_other = _meaning(sheet, columns[:2], TIME | MEASURE) or _meaning(sheet, columns[2:], NODE)
    if is_other or _counts_rows(sheet, columns):
        return []
    extras = [sheet.values(column) for column in columns[2:]]
    # networkx ends each line with a dict of attributes.
    extras = [values for values in extras if not all(value[0] == "{" for value in values)]
    is_named = sheet.header and all(vocabulary.is_column_name(sheet.title(c)) for c in columns[:2])
    return columns[:2] if is_named or all(map(vocabulary.are_measures, extras)) else []


def _refuse_adjacency_matrix(sheet: Sheet) -> None:
    rows = len(sheet.sample)
    is_square = rows > 2 and (sheet.width - rows in (0, 1) or sheet.width > SAMPLE_ROWS)
    values = (sheet.values(column) for column in range(1, sheet.width))
    if is_square and all(
        map(vocabulary.are_flags if rows < 8 else vocabulary.are_measures, values)
    ):
        raise FeatgraphError(
            f"{sheet.name} looks like an adjacency matrix. Give a row for each link, Matrix "
            "Market or a SciPy sparse matrix. If it is an edge list, name its ends with --columns."
        )


def _named_exactly(sheet: Sheet, name: str) -> list[int]:
    return [c for c in range(sheet.width) if sheet.title(c).casefold() == name.casefold()]


def _counts_rows(sheet: Sheet, columns: list[int]) -> bool:
    """Whether the first column may be a row number before a pair, not a node before a weight."""
    if len(columns) < 3:
        return False
    first, third = sheet.values(columns[0]), sheet.values(columns[2])
    is_count = any(first == [str(n + start) for n in range(len(first))] for start in (0, 1))
    is_weight = len(set(third)) < 2 or not all(map(str.isdigit, third))
    is_named = vocabulary.is_column_name(sheet.title(columns[2]))
    return is_count and len(first) >= 5 and not is_weight and not is_named


def for_features(
    sheet: Sheet, names: Sequence[str] | None, set_name: str | None
) -> list[FeatureColumns]:
    """The feature sets in a sheet. Without a `set_name`, the columns or the file name them."""
    node, *columns = named(sheet, names) if names else _find_features(sheet, set_name)
    if not columns:
        raise _ambiguous(sheet, "a column of nodes, then one of features")
    if node:
        sheet.notes.append(f"nodes from column {quoted([sheet.title(node)])}")
    _note_ignored(sheet, [node, *columns])
    stem = PurePath(sheet.name).name.partition(".")[0]
    if _is_matrix(sheet, columns):
        sheet.notes.append(f"a 0/1 matrix of {len(columns):,} features")
        return [FeatureColumns(set_name or stem, node, columns)]
    if len(columns) == 1:
        title = sheet.header[columns[0]] if sheet.header else ""
        own_name = stem if title.casefold() in ("", "feature", "features") else title
        return [FeatureColumns(set_name or own_name, node, columns)]
    prefix = f"{set_name}." if set_name else "" if sheet.header else f"{stem}."
    return [FeatureColumns(prefix + sheet.title(column), node, [column]) for column in columns]


def _is_matrix(sheet: Sheet, columns: Sequence[int]) -> bool:
    return len(columns) > 1 and all(vocabulary.are_flags(sheet.values(c)) for c in columns)


def _find_node(sheet: Sheet, columns: list[int]) -> int:
    """The first column, unless the header names another as the node."""
    if exact := _named_exactly(sheet, "node") or _named_exactly(sheet, "id"):
        return exact[0]
    if _is_matrix(sheet, columns):
        raise _ambiguous(sheet, "one that names the nodes, before those of 0 and 1")
    if len(columns) < 2 or _is_matrix(sheet, columns[1:]):
        return columns[0]
    first, second = columns[:2]
    is_second = _meaning(sheet, [second], NODE | SOURCE) and not _meaning(sheet, [second], FEATURE)
    if _is_index(sheet, first) and len(columns) > 2:
        if not is_second:
            raise _ambiguous(sheet, "to know whether the first is the node or just a row number")
        return second
    return second if is_second and _meaning(sheet, [first], FEATURE) else first


def _find_features(sheet: Sheet, set_name: str | None) -> list[int]:
    if sheet.is_pairs:
        return [0, 1]
    node = _find_node(sheet, _in_use(sheet))
    others = [column for column in _in_use(sheet) if column != node]
    others = [column for column in others if not _is_index(sheet, column)] or others
    exact = _named_exactly(sheet, set_name or "feature") or _named_exactly(sheet, "feature")
    if exact and exact != [node]:
        return [node, exact[0]]
    nodes = sheet.values(node)
    is_unique = len(set(nodes)) == len(nodes)
    if len(others) < 2 or (_is_matrix(sheet, others) and is_unique):
        return [node, *others]
    if set_name is None and sheet.header and is_unique:
        return [node, *others]
    if not is_unique and _meaning(sheet, others, FEATURE) == others[:1]:
        return [node, others[0]]
    # A pair with a weight or a score after it.
    is_weighted = all(vocabulary.are_measures(sheet.values(column)) for column in others[1:])
    is_feature = not is_unique or not vocabulary.are_measures(sheet.values(others[0]))
    if is_weighted and is_feature and (len(others) == 2 or _meaning(sheet, others[:1], FEATURE)):
        return [node, others[0]]
    raise _ambiguous(sheet, "the column of nodes, then those of features (0/1 for a matrix)")


def for_nodes(sheet: Sheet, names: Sequence[str] | None) -> tuple[int, int | None, int | None]:
    """The columns of the node, its date or number, and its display name."""
    if names:
        node, *others = named(sheet, names)
    else:
        columns = _in_use(sheet)
        node = _find_node(sheet, columns)
        others = [c for c in columns if c != node and not _is_index(sheet, c)]
    measures = [c for c in others if sheet.values(c) and vocabulary.are_measures(sheet.values(c))]
    texts = [column for column in others if column not in measures]
    if not names and len(others) > 2:
        measures, texts = [], []
    order = next(iter(_meaning(sheet, others, TIME) + measures), None)
    name = next((c for c in _meaning(sheet, others, NAME) + texts if c != order), None)
    for role, column in (("order", order), ("names", name)):
        if column is not None:
            sheet.notes.append(f"{role} from column {quoted([sheet.title(column)])}")
    _note_ignored(sheet, [node, order, name])
    return node, order, name
