"""Commands that bring a graph in and describe the file."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

from typer import Option

import featgraph
from featgraph import choices
from featgraph.store.budget import Resources

from .groups import call
from .output import Format, say, show
from .parameters import (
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
    """Analyse a small synthetic citation graph, and write a report."""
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
        Option(
            metavar="FILE",
            help="A file of links, each a source and a target. It can also be a glob, a folder, "
            "or - for standard input.",
        ),
    ] = None,
    features: Annotated[
        list[str] | None,
        Option(
            metavar="SET=FILE",
            help="A file of nodes and their features, and a name for that set. "
            "Without SET=, a table of nodes in which each column is a set.",
        ),
    ] = None,
    nodes: Annotated[
        list[str] | None,
        Option(
            metavar="FILE",
            help="A list of nodes, optionally with a date or number and a display name.",
        ),
    ] = None,
    numbers: Annotated[
        list[str] | None,
        Option(
            metavar="FILE",
            help="A table of nodes with columns of numbers, such as age or latitude, for terms.",
        ),
    ] = None,
    pairs: Annotated[
        list[str] | None,
        Option(
            metavar="FILE",
            help="A table of pairs, linked or not, with columns of numbers such as distance, for "
            "terms. NAME=FILE takes a matrix.",
        ),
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
        bool,
        Option(
            "--directed",
            help="Links have a direction. Any that the file calls undirected go both ways.",
        ),
    ] = False,
    weight: Annotated[
        str | None,
        Option(metavar="COLUMN", help="The links' weights. Those of equal links add up."),
    ] = None,
    weighted: Annotated[
        bool,
        Option(
            "--weighted",
            help="Weigh links by a matrix's or graph file's own values, or else count their rows.",
        ),
    ] = False,
    kind: Annotated[
        str | None, Option(metavar="COLUMN", help="The links' kinds, such as advice or friend.")
    ] = None,
    date: Annotated[
        str | None,
        Option(metavar="COLUMN", help="The dates of links and pairs, or numbers in their place."),
    ] = None,
    bins: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN",
            help="Cut numbers or dates into bins: age, age:3, age=18,65 or date=year.",
        ),
    ] = None,
    words: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN",
            help="Use the words of a text as features, except very rare and very common ones.",
        ),
    ] = None,
    replace: Annotated[
        bool,
        Option(
            "--replace",
            help="Replace the stored links, sets or node list, instead of adding to them.",
        ),
    ] = False,
    columns: Columns = None,
    delimiter: Delimiter = None,
    header: Header = None,
    encoding: Encoding = None,
    split: Annotated[
        str | None,
        Option(
            metavar="SEPARATOR",
            help="Split cells into lists of features or of targets, at this separator.",
        ),
    ] = None,
    skip: Skip = None,
    layout: Annotated[
        choices.Layout | None,
        Option(help="What a row of the table holds. Default: detected."),
    ] = None,
    missing: Annotated[
        str | None,
        Option(metavar="A,B", help="The values that mean a cell is empty, such as NA,-99."),
    ] = None,
    where: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="Read only the rows in which this column is true or above 0. "
            "COLUMN=VALUE reads those with that value.",
        ),
    ] = None,
    sides: Sides = None,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Add links, nodes, features, numbers or values of pairs to a database, making it if need be.

    Reads text tables, Parquet, xlsx, JSON, GraphML, GEXF, GML, Pajek, SIF, GMT, Matrix Market,
    and the arrays of NumPy, SciPy and MATLAB. An option that names a file can be repeated.
    """
    show(call("load", locals()), form)


def generate(
    db: Db,
    nodes: Annotated[
        int | None, Option(metavar="N", help="The number of nodes. Default: 10,000.")
    ] = None,
    activation: Annotated[
        choices.Activation | None,
        Option(help="The function from score to probability. Default: sigmoid."),
    ] = None,
    weights: Annotated[
        choices.Distribution | None, Option(help="How W is drawn. Default: bernoulli.")
    ] = None,
    steepness: Annotated[
        float | None, Option(metavar="K", help="The steepness of the sigmoid. Default: 5.")
    ] = None,
    theta: Annotated[
        float | None, Option(metavar="X", help="The threshold score of the activation. Default: 0.")
    ] = None,
    alpha: Annotated[
        float | None,
        Option(metavar="X", help="The mean number of features of the first node. Default: 3."),
    ] = None,
    beta: Annotated[
        float | None,
        Option(
            metavar="X", help="The higher, the more new features later nodes bring. Default: 0.5."
        ),
    ] = None,
    c: Annotated[
        float | None,
        Option("--c", metavar="X", help="The higher, the less nodes reuse features. Default: 0."),
    ] = None,
    like: Annotated[
        Path | None,
        Option(
            metavar="DB",
            help="Keep this database's nodes and features, and draw new links from its model.",
        ),
    ] = None,
    model: Annotated[
        str | None, Option(metavar="NAME", help="The model of --like. Default: its latest.")
    ] = None,
    seed: Seed = 0,
    replace: Replace = False,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Make a synthetic graph whose true W is stored as the model 'planted'.

    Its features come from the Indian buffet process, with the parameters --alpha, --beta and --c.
    """
    _show_info(call("generate", locals()), form)


def info(
    db: Db,
    distance: Annotated[
        bool, Option("--distance", help="Also measure the mean harmonic distance.")
    ] = False,
    seed: Seed = 0,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Show the graph's size, and the feature sets, numbers and stored results."""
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
