"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from featgraph import choices

from .output import Format, PaperFormat

Db = Annotated[Path, Argument(metavar="DB", help="The database, a .duckdb file.")]
ModelName = Annotated[
    str | None, Option(metavar="NAME", help="The model to use. Default: the latest.")
]
Replace = Annotated[bool, Option("--replace", help="Overwrite what already has this name.")]
Seed = Annotated[int, Option(metavar="N", help="The seed of all random choices.")]
Limit = Annotated[int, Option(metavar="N", help="The most rows to show.")]
OutputFormat = Annotated[Format, Option("--format", help="How to print rows.")]
TableFormat = Annotated[
    PaperFormat,
    Option("--format", help="How to print rows. markdown and latex give a table for a paper."),
]
RowsFile = Annotated[
    Path | None,
    Option("--output", metavar="FILE", help="Write the rows to a .csv, .parquet or .xlsx file."),
]
Page = Annotated[Path, Option(metavar="FILE.html", help="The report to write.")]
ExampleLinks = Annotated[
    bool,
    Option(
        "--example-links",
        help="Let the page name nodes: in example links, in conditions and in groups.",
    ),
]
Figures = Annotated[
    Path | None, Option(metavar="FOLDER", help="Also save each figure as a file in this folder.")
]
FigureFormat = Annotated[
    choices.FigureFormat | None, Option(help="The kind of file that --figures saves. Default: svg.")
]

Columns = Annotated[
    str | None,
    Option(metavar="A,B", help="The columns to read, by name or by number from 1; 2-9 is a range."),
]
Delimiter = Annotated[
    str | None,
    Option(
        metavar="CHARACTER",
        help="What separates the columns: one character, tab or space. Default: detected.",
    ),
]
Skip = Annotated[
    int | None,
    Option(metavar="N", help="The number of lines above the table. Default: detected."),
]
Sides = Annotated[
    str | None,
    Option(
        metavar="A,B",
        help="Sources and targets are different kinds of node, such as user,film. "
        "With features alone, name the one side that they describe.",
    ),
]
Header = Annotated[
    bool | None,
    Option(help="Whether the first row names the columns. Default: detected."),
]
Encoding = Annotated[
    str | None,
    Option(
        metavar="NAME", help="The text encoding, such as cp1251. Unicode and cp1252 are detected."
    ),
]

OnlyLinks = Annotated[
    str | None,
    Option(
        metavar="CONDITION",
        help="Use only the links that meet this SQL condition on source, target, weight, kind, "
        "date, source_date and target_date, or share(source, target, 'set').",
    ),
]
OnlyNodes = Annotated[
    str | None,
    Option(
        metavar="CONDITION",
        help="Use only the nodes that meet this SQL condition on node, name and date, or "
        "has(node, 'set', 'feature').",
    ),
]
OnlyPairs = Annotated[
    str | None,
    Option(
        metavar="CONDITION",
        help="Only the pairs that meet this condition could have been linked, such as "
        "NOT same('team'). It has the language of --term.",
    ),
]
Terms = Annotated[
    list[str] | None,
    Option(
        metavar="SQL",
        help="A term for pairs, with AS NAME if you like. Can be repeated. It can use source, "
        "target, date, source_X and target_X, columns of `load --pairs`, same('set'), "
        "shared('set'), cosine('set'), absdiff('x'), km('lat', 'lon'), linked('kind'), "
        "has(source, 'set', 'feature'), each(...), mutual, shared_partners and gwesp(0.25).",
    ),
]
Unweighted = Annotated[bool, Option("--unweighted", help="Ignore the weights of the links.")]
