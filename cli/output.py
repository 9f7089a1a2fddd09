"""Printing rows as a table, CSV or JSON. Users' text is never read as markup."""

import contextlib
import csv
import json
import logging
import math
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from featgraph import wording
from featgraph.output.export import formulas
from featgraph.store import progress
from featgraph.wording import visible

if TYPE_CHECKING:
    import pyarrow as pa

Format = Literal["table", "csv", "json"]
PaperFormat = Literal["table", "csv", "json", "markdown", "latex"]

# A table is for reading; CSV and JSON have no limit.
TABLE_ROWS = 10_000
_IDENTIFIERS = ("seed", "step", "fold")
# Columns that a table leaves out, since the command has said what they hold.
_TOLD = ("evaluation", "explained_share", "intercept", "is_exact", "note", "is_weighted")
# How the numbers of featgraph's own columns are written. A query's columns may mean anything.
Forms = Mapping[str, Callable[[float], str]]
OWN_FORMS: Forms = (
    {"probability": "{:.3g}".format, "links": wording.amount}
    | dict.fromkeys(("q_value", "p_value"), wording.q_value)
    | dict.fromkeys(("times", "times_expected", "low", "high", "expected"), wording.ratio)
    | dict.fromkeys(("ratio", "first_times", "second_times"), wording.ratio)
)


def say(message: str, label: str = "", style: str = "") -> None:
    """Print a line on standard error."""
    progress.console().print(Text.assemble((label, style), visible(message)), soft_wrap=True)


class Notices(logging.Handler):
    """Prints the library's notices and warnings."""

    def emit(self, record: logging.LogRecord) -> None:
        is_warning = record.levelno >= logging.WARNING
        say(record.getMessage(), "Warning: " if is_warning else "", "yellow")


def _cell(column: str, value: Any, largest: float, forms: Forms) -> Text:
    if value is None:
        return Text("")
    if isinstance(value, bool):
        return Text("yes" if value else "no")
    if isinstance(value, int) and column not in _IDENTIFIERS:
        return Text(f"{value:,}")
    # A comparison has a column times_GROUP for each group.
    form = (
        forms.get(re.sub(r"(?s)^times_.*", "times", column)) if isinstance(value, float) else None
    )
    if form:
        return Text(form(value))
    if isinstance(value, float):
        is_plain = 0.01 <= largest < 1e9 and not 0 < abs(value) < 0.0005
        return Text(f"{value:,.3f}" if is_plain else f"{value:.3g}")
    return Text(visible(str(value)))


def _draw(names: list[str], rows: list[tuple[Any, ...]], forms: Forms) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, name in enumerate(names):
        is_number = any(type(row[place]) in (int, float) for row in rows)
        justify: Literal["right", "left"] = "right" if is_number else "left"
        table.add_column(Text(visible(name)), justify=justify, overflow="fold", no_wrap=is_number)
    # All numbers of a column have the decimals that its largest needs, unless that hides one.
    largest = [
        max((abs(value) for value in column if isinstance(value, float)), default=0.0)
        for column in zip(*rows, strict=True)
    ]
    for row in rows:
        table.add_row(*map(_cell, names, row, largest, [forms] * len(names)))
    console = Console()
    # A pipe has no width to fit, and squeezing a terminal far would break every name apart.
    natural = Console(width=100_000).measure(table).maximum
    if not console.is_terminal or natural > 1.5 * console.width:
        console = Console(width=max(natural, 1))
    console.print(table)


def _json_value(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_json_value, value))
    if isinstance(value, dict):
        return {key: _json_value(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _rows(table: "pa.Table") -> list[tuple[Any, ...]]:
    import pyarrow as pa

    def plain(column: Any) -> Any:
        if pa.types.is_float32(column.type):
            # By way of text, 0.1 stays 0.1 and does not become 0.10000000149.
            return [
                float(str(value)) if given is not None else None
                for value, given in zip(column.to_numpy(), column.to_pylist(), strict=True)
            ]
        if pa.types.is_decimal(column.type):
            kind = float if column.type.scale else int
            return [None if value is None else kind(value) for value in column.to_pylist()]
        if pa.types.is_date(column.type) or pa.types.is_timestamp(column.type):
            return column.cast(pa.string()).to_pylist()
        return column.to_pylist()

    return list(zip(*map(plain, table.columns), strict=True))


class Printer:
    """Prints the parts of one result as they come. `close` ends it."""

    def __init__(self, form: Format, forms: Forms = OWN_FORMS) -> None:
        self._form, self._forms, self._count = form, forms, 0
        self._names: list[str] | None = None
        self._held: list[tuple[Any, ...]] = []
        self._formula: str | None = None

    def __call__(self, part: "pa.Table") -> None:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        if self._names is None and self._form == "csv" and part.num_columns:
            writer.writerow(part.column_names)
        self._names = part.column_names
        if self._form == "table":
            self._held += _rows(part.slice(0, TABLE_ROWS - len(self._held)))
        elif self._form == "csv":
            rows = _rows(part)
            writer.writerows(rows)
            cells = {cell for row in rows for cell in row if type(cell) is str} | {*self._names}
            self._formula = self._formula or min(filter(formulas.is_formula, cells), default=None)
        else:
            for number, row in enumerate(_rows(part), start=self._count):
                record = dict(zip(part.column_names, map(_json_value, row), strict=True))
                text = json.dumps(record, ensure_ascii=False, default=str)
                sys.stdout.write(f"{',' if number else '['}\n{text}")
        self._count += len(part)

    def close(self) -> None:
        """Finish the result."""
        if self._formula:
            formulas.warn("This CSV", self._formula)
        elif self._form == "json":
            print("\n]" if self._count else "[]")
        elif self._form == "table" and self._names:
            _draw(self._names, self._held, self._forms)
            if self._count > len(self._held):
                say(f"Showing {len(self._held):,} of {self._count:,} rows; --format csv gives all.")


@contextlib.contextmanager
def printing(
    form: Format, unless: Path | None, forms: Forms = OWN_FORMS
) -> Iterator[Path | Printer]:
    """Give where a stream of rows should go: to a printer, `unless` a file is named."""
    if unless is not None:
        yield unless
        return
    printer = Printer(form, forms)
    yield printer
    printer.close()


def show(result: "pa.Table", form: PaperFormat, unless: Path | None = None) -> None:
    """Print a whole result, `unless` it went to a file. A table leaves out idle columns."""
    if unless is not None:
        return
    if form == "markdown" or form == "latex":
        from featgraph.output.export.paper_tables import paper_table

        table = paper_table(result)
        print(table.markdown() if form == "markdown" else table.latex(), end="\n\n")
        return
    if form == "table" and len(result):
        result = result.drop_columns(
            [name for name in result.column_names if _is_idle(result, name)]
        )
    printer = Printer(form)
    printer(result)
    printer.close()


def show_sentences(result: "pa.Table", form: Format) -> None:
    """Print a column of sentences as paragraphs, or as rows for a program."""
    if form != "table":
        show(result, form)
        return
    console = Console()
    for sentence in result[0].to_pylist():
        console.print(Text(f"\n{visible(sentence)}"), soft_wrap=not console.is_terminal)


def _is_idle(result: "pa.Table", name: str) -> bool:
    values = set(result[name].to_pylist())
    if name in ("source_set", "target_set"):
        return (
            len({*result["source_set"].to_pylist(), *result["target_set"].to_pylist()} - {None}) < 2
        )
    if (
        name in ("weight", "source_nodes", "target_nodes")
        and "times_expected" in result.column_names
    ):
        return True
    usual = {"keep": 1, "stale": False, "unstable": False, "non_link_kind": "uniform"}
    return values <= {None, usual.get(name)} or name in _TOLD
