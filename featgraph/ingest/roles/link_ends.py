"""Which columns are the ends of links, if the user has not said.

Two columns are taken only on evidence: their headings, that no other column can hold ids, or that
their values overlap. Any other table is refused, with options that have been tried on its sample.
"""

import itertools
from collections.abc import Sequence

from featgraph.errors import FeatgraphError, quoted
from featgraph.ingest.messages import again
from featgraph.ingest.options import ReadOptions
from featgraph.ingest.roles import adjacency_matrix, candidates, heuristics, nominations
from featgraph.ingest.roles.candidates import meaning, option, titles
from featgraph.ingest.roles.heuristics import ENDS_OVERLAP, MOST, overlap, whole_overlap
from featgraph.ingest.tables import Column, Table, column_names
from featgraph.ingest.tables.column_names import MEASURE, NODE, SOURCE, TARGET, TIME, WEIGHT

NEEDED = "two of them: the source, then the target"
# Words for the ends of links that are as often those of an interval.
_OR_TIMES = frozenset({"start", "end"})
# Another pair that overlaps so many times as much as the chosen one is worth a warning.
CLEARLY_MORE = 1.1
# A scale of ratings has no more values than this, and a time in seconds no fewer digits.
FEW_VALUES, STAMP_DIGITS = 10, 9
# Advice comes from the pairs among so many columns. More than `WIDE` may be those of a matrix.
MOST_TRIED, WIDE = 12, 12


def by_names(columns: list[Column]) -> list[Column]:
    """The one source and the one target that the header names, or none."""
    sources, targets = meaning(columns, SOURCE), meaning(columns, TARGET)
    if len(sources) > 1 and len(targets) > 1:
        sources, targets = ([*filter(heuristics.may_be_ids, named)] for named in (sources, targets))
    if len(sources + targets) > 2:
        sources = [column for column in sources if column.title.lower() == "source"]
        targets = [column for column in targets if column.title.lower() == "target"]
    is_clear = len(sources) == len(targets) == 1 and sources != targets
    return sources + targets if is_clear else []


def find(table: Table, options: ReadOptions) -> list[Column]:
    """The source, then the target or the columns of a list."""
    columns = candidates.without_index(table)
    if options.layout == "lists" and len(columns) > 1:
        return columns
    if ends := by_names(columns):
        is_plain = not meaning(ends, _OR_TIMES) and not any(map(heuristics.unlike_ids, ends))
        return ends if is_plain else _checked(table, columns, ends, named=True)
    chosen = nominations.find(table, columns) if options.layout != "pairs" else None
    if chosen:
        return chosen
    ends = _twins(table, columns) or _first_two(table, columns, options)
    if len(ends) < 2:
        raise refusal(table, NEEDED)
    ends = _turned(_checked(table, columns, ends, named=ends != columns[:2]))
    if column_names.leaning(ends[0].title) < column_names.leaning(ends[1].title):
        # By itself, u or v is only a letter, as in a link from v to w.
        if ends == columns and (ends[0].means(TARGET - {"v"}) or ends[1].means(SOURCE - {"u"})):
            return ends[::-1]
        table.warn(
            f"links are read from {' to '.join(quoted([end.title]) for end in ends)}. "
            f"{option(ends)} says so; for the other way, {again(option(ends[::-1]))}."
        )
    return ends


def _turned(pair: list[Column]) -> list[Column]:
    """From origin to destination, if both headings say which is which."""
    return pair[::-1] if [column_names.leaning(c.title) for c in pair] == [-1, 1] else pair


def _twins(table: Table, columns: list[Column]) -> list[Column]:
    """The first two columns that are named alike, as `node1` and `node2`, and hold like things."""
    for place, (first, second) in enumerate(itertools.pairwise(columns)):
        if place and len(columns) > WIDE and heuristics.is_sparse(table, [first, second]):
            continue  # The headings of a matrix may be alike too.
        if column_names.are_twins(first.title, second.title) and not _has_series(columns):
            # Unless they come first, two levels of a classification may be named so too.
            is_alone = not any(map(heuristics.may_be_ids, columns[:place]))
            if is_alone or first.means(NODE | column_names.PART) or _overlap(table, first, second):
                return [first, second]
    return []


def _has_series(columns: list[Column]) -> bool:
    return any(len(one) > 2 and one[0] in columns[:3] for one in nominations.siblings(columns))


def _overlap(table: Table, *pair: Column) -> bool:
    return overlap(*pair) >= ENDS_OVERLAP or whole_overlap(table, *pair) >= ENDS_OVERLAP


def _first_two(table: Table, columns: list[Column], options: ReadOptions) -> list[Column]:
    """The first two columns, if there is evidence for them."""
    ends, rest = columns[:2], columns[2:]
    rivals = [column for column in rest if not _describes_links(column, ends)]
    is_named_otherwise = meaning(ends, TIME | MEASURE) or meaning(rest, NODE | SOURCE | TARGET)
    if rest and (is_named_otherwise or _has_series(columns) or _is_listing(columns)):
        return []
    if len(rivals) > 1 and not heuristics.is_plausible(table, *ends):
        return []
    if not rivals or all(column_names.is_column_name(end.title) for end in ends):
        return ends
    if not all(column.has_measures for column in rivals):
        return []
    if len(rivals) > (3 if heuristics.is_sparse(table, rivals) else WIDE):
        return ends if _overlap(table, *ends) else []
    # The others are numbers. They are no ids if the ends are words, or if they have few values.
    if (
        not any(end.has_measures for end in ends)
        or all(len({*c.values}) <= (3 if table.header else FEW_VALUES) for c in rivals)
        or all(end.means(NODE) or column_names.kind(end.title) for end in ends)
        or len(options.prefixes) > 1
        or _overlap(table, *ends)
    ):
        return ends
    own = heuristics.shape(table, *ends)
    if rest[1:] or own.links < own.rows or heuristics.overlapping(table, columns):
        return []
    mend = f"{option(ends)} says so; or name others"
    table.warn(f"{titles(ends)} are read as ends, since no pair comes twice. {mend}.")
    return ends


def _describes_links(column: Column, ends: Sequence[Column]) -> bool:
    """Whether a column plainly holds weights, times, or the attributes that networkx prints."""
    if column.kind == "record" or all(value.startswith("{") for value in column.values):
        return True
    longest = max((len(value) for end in ends for value in end.values), default=0)
    is_stamps = min(map(len, column.values)) >= STAMP_DIGITS > longest
    is_named = column.means(TIME | WEIGHT)
    return column.has_measures and (is_named or is_stamps or not column.has_counts)


def _is_listing(columns: list[Column]) -> bool:
    """Whether the first column may be a row number before a pair, or a node before its list."""
    first, third, rows = columns[0], columns[2], len(columns[0].values)
    if len({*third.values}) < 2 or not third.has_counts or column_names.is_column_name(third.title):
        return False
    is_count = any(first.values == [str(n + start) for n in range(rows)] for start in (0, 1))
    is_list = first.is_unique and all(heuristics.within(c, first) == 1 for c in columns[1:])
    return (is_count or is_list) and (rows > 4 or (is_list and min(rows, len(columns)) > 3))


def _checked(table: Table, columns: list[Column], ends: list[Column], named: bool) -> list[Column]:
    """The ends, unless the values speak against them. If `named`, only other columns can."""
    rival = next((p for p in heuristics.overlapping(table, columns) if {*p} != {*ends}), None)
    for column, what in ((end, what) for end in ends if (what := heuristics.unlike_ids(end))):
        fault = f"column {quoted([column.title])} holds {what}, such as {quoted(column.values[:1])}"
        if rival:
            raise refusal(table, f"ids, but {fault}")
        table.warn(f"{fault}, which are read as nodes. {option(ends)} says so; or name others.")
        return ends
    if rival is None or (named and not {*rival}.isdisjoint(ends)):
        return ends
    has_loops = heuristics.loops(table, *ends) > heuristics.MOST_LOOPS
    if not (named or has_loops) and overlap(*rival) <= CLEARLY_MORE * overlap(*ends):
        return ends
    own, other = whole_overlap(table, *ends), whole_overlap(table, *rival)
    if other >= ENDS_OVERLAP and (own < heuristics.CHANCE_OVERLAP or (has_loops and columns[3:])):
        raise refusal(table, NEEDED)
    if other > CLEARLY_MORE * own or named:
        table.warn(
            f"the links are read from columns {titles(ends)}, though {titles(rival)} could be "
            f"their ends too. {option(ends)} says so; for the others, "
            f"{again(option(_turned(rival)))}."
        )
    return ends


def refusal(table: Table, need: str) -> FeatgraphError:
    """It gives the likeliest readings: a matrix, lists, ends that overlap, or two sides."""
    first, *others = columns = candidates.without_index(table)
    named = [c for c in others if heuristics.within(c, first) > MOST and not c.has_flags]
    ids = [c for c in columns if heuristics.may_be_ids(c) and not c.means(WEIGHT)]
    ids = [c for c in ids if not (c.has_numbers and heuristics.is_sparse(table, [c]))]

    def merit(pair: list[Column]) -> tuple[bool, int, int]:
        own, words = heuristics.shape(table, *pair), sum(not c.has_measures for c in pair)
        return min(own.sources, own.targets) > 1, own.links, words - pair[1].place + pair[0].place

    shared, tried = heuristics.overlapping(table, ids), itertools.combinations(ids[:MOST_TRIED], 2)
    pairs = shared + sorted(map(list, tried), key=merit, reverse=True)
    ways = [option(_turned(pair)) for pair in pairs if heuristics.is_plausible(table, *pair)]
    if first.is_unique and len(named) > 1:
        ways.insert(not (table.header or named[2:]), f"{option([first, *named])} --layout lists")
    if matrix := adjacency_matrix.advice(table):
        ways.insert(any(not pair[0].has_numbers for pair in shared), matrix)
    return candidates.ambiguous(table, need, [*dict.fromkeys(ways)][:3])
