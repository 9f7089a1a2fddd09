"""Commands that bring a graph in and describe the file."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

from typer import Option

import featgraph
from featgraph import choices
from featgraph.store.budget import Resources

from .output import Format, say, show
from .parameters import (
    READING,
    Columns,
    Db,
    Delimiter,
    Encoding,
    Header,
    OutputFormat,
    Replace,
    Seed,
    Sides,
    Skip,
)

if TYPE_CHECKING:
    import pyarrow as pa


def demo(
    db: Db = Path("demo.duckdb"),
    seed: Seed = 0,
    replace: Replace = False,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Run the main job on a small synthetic citation graph, and write a report."""
    tell = (lambda _: None) if resources["quiet"] else say
    tell("Building a synthetic citation graph and learning from it. A first run also compiles.")
    results = featgraph.Database(db).demo(seed=seed, replace=replace, **resources)
    tell("\nHow well each method predicts the citations (AUPR; chance is 0.5):\n")
    show(results, form)
    if form == "table":
        tell("\nWhich fields cite which other fields:\n")
        show(featgraph.Database(db, quiet=True).top(diagonal=False, limit=8), form)
    tell(
        f"\nThe report is {db.with_suffix('.html')}. "
        f"Next, try: featgraph top {shlex.quote(str(db))} --from Genetics"
    )


def load(
    db: Db,
    edges: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Links: source, target. A glob, a folder or - will do."),
    ] = None,
    features: Annotated[
        list[str] | None,
        Option(
            metavar="SET=FILE",
            help="Node, feature. Without SET=, a node table: a set for each column.",
        ),
    ] = None,
    nodes: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Nodes, with a date or number for their order and a name."),
    ] = None,
    mag: Annotated[
        Path | None, Option(metavar="FOLDER", help="A Microsoft Academic Graph dump.")
    ] = None,
    openalex: Annotated[
        list[str] | None,
        Option(metavar="PATH", help="OpenAlex works: a snapshot, its parts, or API pages."),
    ] = None,
    undirected: Annotated[bool, Option("--undirected", help="Links have no direction.")] = False,
    directed: Annotated[
        bool, Option("--directed", help="Links have one. An undirected link then goes both ways.")
    ] = False,
    bins: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN",
            help="Cut numbers or dates into bins: age, age:3, age=18,65 or date=year.",
        ),
    ] = None,
    words: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="Take a text's words, but for the rare and the common."),
    ] = None,
    replace: Annotated[
        bool,
        Option("--replace", help="Replace the links, sets or node list given, not add to them."),
    ] = False,
    columns: Columns = None,
    delimiter: Delimiter = None,
    header: Header = None,
    encoding: Encoding = None,
    split: Annotated[
        str | None,
        Option(
            metavar="SEPARATOR",
            help="A cell holds a list of features or of targets.",
            rich_help_panel=READING,
        ),
    ] = None,
    skip: Skip = None,
    layout: Annotated[
        choices.Layout | None,
        Option(help="What a row holds. Detected.", rich_help_panel=READING),
    ] = None,
    missing: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="Cells that stand for no value, such as NA,-99.",
            rich_help_panel=READING,
        ),
    ] = None,
    where: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="Only the rows in which it is true or above 0. Or COLUMN=VALUE.",
            rich_help_panel=READING,
        ),
    ] = None,
    sides: Sides = None,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Add links, node features or nodes to a database, making it if need be.

    Reads text tables, Parquet, xlsx, JSON, GraphML, GEXF, GML, Pajek, SIF, GMT, Matrix Market,
    and the arrays of NumPy, SciPy and MATLAB. Inputs can be repeated.
    """
    rows = featgraph.Database(db).load(
        edges,
        features,
        nodes,
        mag=mag,
        openalex=openalex,
        undirected=undirected,
        columns=columns,
        delimiter=delimiter,
        header=header,
        encoding=encoding,
        split=split,
        directed=directed,
        sides=sides,
        layout=layout,
        skip=skip,
        missing=missing,
        where=where,
        bins=bins,
        words=words,
        replace=replace,
        **resources,
    )
    show(rows, form)


def generate(
    db: Db,
    nodes: Annotated[int | None, Option(metavar="N", help="Default: 10,000.")] = None,
    activation: Annotated[
        choices.Activation | None, Option(help="From score to probability. Default: sigmoid.")
    ] = None,
    weights: Annotated[
        choices.Distribution | None, Option(help="How W is drawn. Default: bernoulli.")
    ] = None,
    steepness: Annotated[
        float | None, Option(metavar="K", help="Of the sigmoid. Default: 5.")
    ] = None,
    theta: Annotated[float | None, Option(help="The score at which φ turns. Default: 0.")] = None,
    alpha: Annotated[
        float | None, Option(help="Buffet: features of the first node. Default: 3.")
    ] = None,
    beta: Annotated[
        float | None, Option(help="Buffet: growth of new features. Default: 0.5.")
    ] = None,
    c: Annotated[
        float | None, Option("--c", help="Buffet: damping of old features. Default: 0.")
    ] = None,
    like: Annotated[
        Path | None,
        Option(metavar="DB", help="Draw links over this file's features, from its model."),
    ] = None,
    model: Annotated[str | None, Option(help="The model of --like. Default: its latest.")] = None,
    seed: Seed = 0,
    replace: Replace = False,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Make a synthetic graph whose true W is the model 'planted'."""
    rows = featgraph.Database(db).generate(
        nodes,
        activation=activation,
        weights=weights,
        steepness=steepness,
        theta=theta,
        alpha=alpha,
        beta=beta,
        c=c,
        like=like,
        model=model,
        seed=seed,
        replace=replace,
        **resources,
    )
    _show_info(rows, form)


def info(
    db: Db,
    distance: Annotated[
        bool, Option("--distance", help="Also measure the mean harmonic distance.")
    ] = False,
    seed: Seed = 0,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Show the graph's size, and the feature sets, models and evaluations."""
    _show_info(featgraph.Database(db).info(distance=distance, seed=seed, **resources), form)


def _show_info(rows: "pa.Table", form: Format) -> None:
    if form != "table":
        show(rows, form)
        return
    kinds = rows["kind"].to_pylist()
    for number, kind in enumerate(dict.fromkeys(kinds)):
        if number:
            print()
        # Those of a kind lie together. To filter them would import Arrow's compute functions.
        part = rows.slice(kinds.index(kind), kinds.count(kind)).drop_columns("kind")
        show(part.rename_columns({"name": kind.title()}), form)
