"""Choosing the columns with what links carry: their weights, kinds and dates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from featgraph.errors import quoted
from featgraph.ingest.messages import again
from featgraph.ingest.options import ReadOptions
from featgraph.ingest.roles import candidates
from featgraph.ingest.tables import Column, Table, cell_text
from featgraph.ingest.tables.column_names import FEATURE, NODE, TIME, WEIGHT

_UNLIKE_WEIGHTS = TIME | NODE | FEATURE | {"t", "ts", "second", "day", "month", "kind", "layer"}
_THOUSANDS = re.compile(r"0|[1-9]\d{0,2}(\.\d{3})?")
_DAY_NUMBERS = {
    "a spreadsheet's day numbers": re.compile(r"[234]\d{4}(\.\d+)?"),
    "year, month and day": re.compile(r"(19|20)\d\d[01]\d[0-3]\d"),
}


@dataclass(frozen=True)
class Carried:
    """Weighted links without a column weigh what their cell of a matrix says, or else 1 a row."""

    weight: Column | None = None
    kind: Column | None = None
    date: Column | None = None
    is_weighted: bool = False

    @property
    def columns(self) -> list[Column]:
        """Those that there are."""
        return [column for column in (self.weight, self.kind, self.date) if column is not None]

    @property
    def names(self) -> list[str]:
        """Which of `weight`, `kind` and `date` the links get."""
        has = {"weight": self.is_weighted, "kind": self.kind, "date": self.date}
        return [name for name, given in has.items() if given]

    @property
    def has_calendar_dates(self) -> bool:
        """Whether the dates are written as such, and not as numbers."""
        values = self.date.values if self.date else ()
        return any(re.search(r"\d", cell) and not cell_text.is_number(cell) for cell in values)


def choose(table: Table, options: ReadOptions) -> Carried:
    """The columns that the options name, or that of the format's own weights."""
    found = {option: _named(table, option, name) for option, name in options.carried.items()}
    if options.weighted and table.weight_place is not None:
        found["weight"] = table.columns[table.weight_place]
    if weight := found.get("weight"):
        check_decimal_marks(table, weight)
    if date := found.get("date"):
        _warn_of_day_numbers(table, date)
    return Carried(**found, is_weighted=bool(options.weighted) or "weight" in found)


def _named(table: Table, option: str, name: str) -> Column:
    if (column := candidates.if_there(table, name)) is None:
        titles = quoted(column.title for column in table.columns[:12])
        own = (
            " --weighted takes the values of a matrix."
            if table.is_matrix and option == "weight"
            else ""
        )
        raise table.fault(f"--{option} finds no column {quoted([name])}. There are {titles}.{own}")
    if column.kind in ("list", "record"):
        raise table.fault(
            f"column {quoted([column.title])} holds lists or records, and a link has "
            f"one {option}. Name another column, or give each value a row."
        )
    return column


def check_decimal_marks(table: Table, column: Column) -> None:
    """Where commas are the decimal mark, `1.000` is a thousand."""
    numbers = [cell for cell in column.values if cell_text.is_number(cell)]
    examples = [next((cell for cell in numbers if mark in cell), None) for mark in ".,"]
    if all(examples):
        raise table.fault(
            f"column {quoted([column.title])} has numbers with a dot and with a "
            f"comma: {quoted(examples)}. Write them as 1234.5, with no mark for thousands."
        )
    is_open = column.kind == "text" and any(map(str.isdigit, numbers))
    if examples[0] and is_open and all(map(_THOUSANDS.fullmatch, numbers)):
        table.warn(
            f"the dot in numbers such as {quoted(examples[:1])} is read as a decimal point. If it "
            "marks the thousands, take it out and load the file again with --replace."
        )


def _warn_of_day_numbers(table: Table, column: Column) -> None:
    for what, form in _DAY_NUMBERS.items():
        if column.values and all(map(form.fullmatch, column.values)):
            table.warn(
                f"dates such as {quoted(column.values[:1])} are read as plain numbers, which have "
                f"an order and no year. If they are {what}, write them as 2024-02-01 and load the "
                "file again with --replace."
            )


def check_apart(table: Table, ends: Sequence[Column], carried: Carried) -> None:
    """Refuse a column that is both an end of the links and their weight or date."""
    for column in {*ends} & {carried.weight, carried.date}:
        raise table.fault(
            f"column {quoted([column and column.title])} holds the ends of links. "
            "Name another for what they carry, or other ends with --columns."
        )


def mention_weights(table: Table, used: Sequence[Column | None], carried: Carried) -> None:
    """Tell of what the links weigh, and of a column that is not read but may be their weights."""
    if carried.weight:
        table.notes.append(f"weights from column {quoted([carried.weight.title])}")
        return
    if carried.is_weighted:
        table.notes.append("a weight of 1 for each row")
    likely = likely_weights(table, used)
    if len(likely) != 1:
        return
    [column] = likely
    option = candidates.option([column], "--weight")
    if carried.is_weighted:
        table.warn(
            f"--weighted counts the rows, and ignores column {quoted([column.title])}. If that "
            f"holds the weights, {again(option)}."
        )
    else:
        option = "--weighted" if column.place == table.weight_place else option
        table.notes.append(f"if {quoted([column.title])} holds weights, {option} keeps them")


def likely_weights(table: Table, used: Sequence[Column | None]) -> list[Column]:
    """The other columns that may hold weights, or the first that is named so."""
    free = [c for c in table.columns if c not in used and not candidates.is_index(table, c)]
    plain = {*cell_text.TRUE, *cell_text.MAY_BE_MISSING}
    numbers = [c for c in free if c.has_numbers and not plain.issuperset(c.values)]
    if named := candidates.meaning(numbers, WEIGHT):
        return named[:1]
    numbers = [c for c in numbers if not c.means(_UNLIKE_WEIGHTS) and not c.has_flags]
    return [column for column in numbers if table.header or column.place == 2]
