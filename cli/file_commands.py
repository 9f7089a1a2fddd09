"""Commands that write reports and exports."""

from pathlib import Path
from typing import Annotated, Unpack

from typer import Option

from featgraph import choices
from featgraph.store.budget import Resources

from .groups import call
from .output import show
from .parameters import Db, ExampleLinks, FigureFormat, Figures, ModelName, OutputFormat, Page


def report(
    db: Db,
    output: Page,
    model: Annotated[
        str | None,
        Option(
            metavar="NAME", help="The model to show. Default: the latest of the best feature set."
        ),
    ] = None,
    evaluation: Annotated[
        str | None, Option(metavar="NAME", help="The evaluation to show. Default: the latest.")
    ] = None,
    figures: Figures = None,
    figure_format: FigureFormat = None,
    example_links: ExampleLinks = False,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Write a self-contained HTML report on an evaluation and a model."""
    show(call("report", locals()), form)


def explore(
    db: Db,
    output: Annotated[Path, Option(metavar="FILE.html", help="The page to write.")],
    model: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="A model to show. Can be repeated. Default: all, and the comparisons.",
        ),
    ] = None,
    max_cells: Annotated[
        int, Option(metavar="N", help="The most cells that the page holds, of all models together.")
    ] = choices.EXPLORED_CELLS,
    example_links: ExampleLinks = False,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Write a page on which to search the results, with a matrix and a table.

    It is one file of under 20MB, and needs no server, no network and no featgraph.
    """
    show(call("explore", locals()), form)


def export(
    db: Db,
    output: Annotated[
        Path,
        Option(
            metavar="FILE",
            help="The file to write: .parquet, .csv or .xlsx, and for W also .mtx or .graphml.",
        ),
    ],
    model: ModelName = None,
    edges: Annotated[bool, Option("--edges", help="Export the links, not W.")] = False,
    features: Annotated[
        str | None, Option(metavar="SET", help="Export a feature set, not W.")
    ] = None,
    nodes: Annotated[bool, Option("--nodes", help="Export the nodes, not W.")] = False,
    numbers: Annotated[bool, Option("--numbers", help="Export the nodes' numbers.")] = False,
    pairs: Annotated[bool, Option("--pairs", help="Export the pairs' values.")] = False,
    limit: Annotated[
        int | None,
        Option(metavar="N", help="For GraphML, keep the N strongest cells. Default: 500."),
    ] = None,
    min_nodes: Annotated[
        int | None,
        Option(
            metavar="N", help="For GraphML, only features that N nodes have. Default: as for top."
        ),
    ] = None,
    verbatim: Annotated[
        bool,
        Option("--verbatim", help="In a CSV of W, put no ' before names that look like formulas."),
    ] = False,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Write W for other tools, or the graph in a form that load reads back."""
    show(call("export", locals()), form)
