"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from featgraph.choices import Normalize, Order, Smoothing

from .output import Format

READING, LEARNING, RESOURCES = "Reading files", "Options of the methods", "Resources"

Db = Annotated[Path, Argument(metavar="DB", help="The .duckdb file.", show_default=False)]
ModelName = Annotated[str | None, Option(help="The model, if the file has several.")]
Replace = Annotated[bool, Option("--replace", help="Overwrite what has this name.")]
Seed = Annotated[int, Option(metavar="N", help="Seed of all random choices.")]
Limit = Annotated[int, Option(metavar="N", help="The most rows to show.")]
OutputFormat = Annotated[Format, Option("--format", help="How to print rows.")]
RowsFile = Annotated[
    Path | None, Option("--output", help="Write the rows to a .csv or .parquet file instead.")
]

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
Header = Annotated[
    bool | None,
    Option(help="Whether the first row names the columns. Detected.", rich_help_panel=READING),
]
Encoding = Annotated[
    str | None,
    Option(help="Such as cp1251. Detected for Unicode and cp1252.", rich_help_panel=READING),
]

NodeOrder = Annotated[
    Order | None,
    Option(
        help="llama, perceptron: the order of nodes. Default: random.", rich_help_panel=LEARNING
    ),
]
Passes = Annotated[
    int | None,
    Option(
        metavar="N",
        help="Online methods: passes, each with fresh non-links. Default: 1; logistic, up to 4.",
        rich_help_panel=LEARNING,
    ),
]
Kappa = Annotated[
    float | None, Option(help="llama: the largest step. Default: 1.5.", rich_help_panel=LEARNING)
]
Normalization = Annotated[
    Normalize | None,
    Option(
        help="Online methods: normalise Z. Default: none; logistic, tf-idf rows.",
        rich_help_panel=LEARNING,
    ),
]
Norm = Annotated[
    float | None,
    Option(
        metavar="P", help="The ℓp of --normalize, or inf. Default: 2.", rich_help_panel=LEARNING
    ),
]
Average = Annotated[
    bool,
    Option(
        "--average",
        help="Online methods: keep the mean of W over all steps.",
        rich_help_panel=LEARNING,
    ),
]
NaiveSmoothing = Annotated[
    Smoothing | None,
    Option(help="naive: for cells with no link. Default: floor.", rich_help_panel=LEARNING),
]
Floor = Annotated[
    float | None,
    Option(
        help="naive: the weight of a cell with no link. Default: -50.", rich_help_panel=LEARNING
    ),
]
MinNodes = Annotated[
    int | None,
    Option(metavar="N", help="Leave out features that fewer nodes bear.", rich_help_panel=LEARNING),
]
MaxFeatures = Annotated[
    int | None,
    Option(metavar="N", help="Keep only the N commonest features.", rich_help_panel=LEARNING),
]

MemoryLimit = Annotated[
    str | None,
    Option(
        metavar="SIZE",
        help="For the whole process, such as 8GB. Default: 75% of what is available.",
        rich_help_panel=RESOURCES,
    ),
]
Threads = Annotated[
    int | None, Option(metavar="N", help="Default: all cores.", rich_help_panel=RESOURCES)
]
TempDir = Annotated[
    Path | None,
    Option(help="Where working data goes. Default: beside the file.", rich_help_panel=RESOURCES),
]
Quiet = Annotated[
    bool,
    Option(
        "--quiet", help="No progress or notices; warnings still show.", rich_help_panel=RESOURCES
    ),
]
