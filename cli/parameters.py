"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from featgraph import choices

from .output import Format

READING = "Reading files"

Db = Annotated[Path, Argument(metavar="DB", help="The .duckdb file.", show_default=False)]
ModelName = Annotated[str | None, Option(help="Default: the latest.")]
Replace = Annotated[bool, Option("--replace", help="Overwrite what has this name.")]
Seed = Annotated[int, Option(metavar="N", help="Seed of all random choices.")]
Limit = Annotated[int, Option(metavar="N", help="The most rows to show.")]
OutputFormat = Annotated[Format, Option("--format", help="How to print rows.")]
RowsFile = Annotated[
    Path | None, Option("--output", help="Write the rows to a .csv, .parquet or .xlsx file.")
]
Page = Annotated[Path, Option(metavar="FILE.html", help="The page to write.")]
Figures = Annotated[Path | None, Option(metavar="FOLDER", help="Also save the figures here.")]
FigureFormat = Annotated[choices.FigureFormat | None, Option(help="Default: svg.")]

Columns = Annotated[
    str | None,
    Option(
        metavar="A,B",
        help="The columns to read, by name or by number from 1; 2-9 is a range.",
        rich_help_panel=READING,
    ),
]
Delimiter = Annotated[
    str | None, Option(help="One character, tab or space. Detected.", rich_help_panel=READING)
]
Skip = Annotated[
    int | None,
    Option(metavar="N", help="The lines above the table. Detected.", rich_help_panel=READING),
]
Sides = Annotated[
    str | None,
    Option(
        metavar="A,B",
        help="Sources and targets are different things, as in user,film. For features, their side.",
        rich_help_panel=READING,
    ),
]
Header = Annotated[
    bool | None,
    Option(help="Whether the first row names the columns. Detected.", rich_help_panel=READING),
]
Encoding = Annotated[
    str | None,
    Option(help="Such as cp1251. Detected for Unicode and cp1252.", rich_help_panel=READING),
]
