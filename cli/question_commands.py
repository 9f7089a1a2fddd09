"""Commands that ask a model, or the file, a question."""

from typing import Annotated, Unpack

from typer import Argument, Option

import featgraph
from featgraph import choices
from featgraph.store.budget import Resources

from .groups import call
from .output import printing, show
from .parameters import (
    Columns,
    Db,
    Delimiter,
    Encoding,
    Header,
    Limit,
    ModelName,
    OutputFormat,
    RowsFile,
    Sides,
    Skip,
    TableFormat,
)


def top(
    db: Db,
    model: ModelName = None,
    from_: Annotated[
        str | None, Option("--from", metavar="FEATURE", help="Only this source feature.")
    ] = None,
    to: Annotated[str | None, Option(metavar="FEATURE", help="Only this target feature.")] = None,
    inhibiting: Annotated[
        bool, Option("--inhibiting", help="Show the lowest weights, not the highest.")
    ] = False,
    min_nodes: Annotated[
        int | None,
        Option(metavar="N", help="Only features that N nodes have. Default: √nodes / 4."),
    ] = None,
    diagonal: Annotated[
        bool, Option(help="Whether to show the cell of a feature with itself. Default: shown.")
    ] = True,
    sums: Annotated[
        choices.Direction | None,
        Option(help="Rank features by the sum of their weights as source (out) or target (in)."),
    ] = None,
    features: Annotated[
        str | None, Option(metavar="SET", help="Only features of this set of the model's union.")
    ] = None,
    all: Annotated[
        bool,
        Option(
            "--all",
            help="Show every tested cell of a lift model, significant or not, by rising p-value.",
        ),
    ] = False,
    limit: Annotated[
        int | None,
        Option(metavar="N", help="The most rows to show. Default: 20, or no limit with --all."),
    ] = None,
    output: RowsFile = None,
    form: TableFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Show the strongest cells of W.

    For a lift or direct model, each cell has its effect with a 95% interval, and its q-value.
    """
    show(call("top", locals() | {"limit": "auto" if limit is None else limit}), form, unless=output)


def why(
    db: Db,
    source: Annotated[str, Argument(help="The node that links.")],
    target: Annotated[str, Argument(help="The node that is linked to.")],
    model: ModelName = None,
    limit: Annotated[
        int, Option(metavar="N", help="The most cells to list; one row sums the rest.")
    ] = 20,
    output: RowsFile = None,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Show the cells behind the score of a pair. The contributions sum to it."""
    show(call("why", locals()), form, unless=output)


def score(
    db: Db,
    pairs: Annotated[
        str,
        Argument(help="A file with a source and a target on each line, or - for standard input."),
    ],
    model: ModelName = None,
    output: RowsFile = None,
    columns: Columns = None,
    delimiter: Delimiter = None,
    header: Header = None,
    encoding: Encoding = None,
    skip: Skip = None,
    sides: Sides = None,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Score your own pairs, in their order. A pair with an unknown node gets no score."""
    with printing(form, unless=output) as destination:
        call("score", locals() | {"output": destination})


def predict(
    db: Db,
    node: Annotated[str | None, Argument(help="The node whose links to predict.")] = None,
    model: ModelName = None,
    with_: Annotated[
        list[str] | None,
        Option("--with", metavar="FEATURE", help="A feature of a new node. Can be repeated."),
    ] = None,
    incoming: Annotated[
        bool, Option("--incoming", help="Predict links to the node, not from it.")
    ] = False,
    limit: Limit = 20,
    output: RowsFile = None,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Show the likeliest missing links of a node, or of a new node given by its features."""
    show(call("predict", locals()), form, unless=output)


def surprises(
    db: Db,
    node: Annotated[str | None, Argument(help="Only the links from and to this node.")] = None,
    model: ModelName = None,
    limit: Limit = 20,
    output: RowsFile = None,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Show the links that the features explain least, and the share that they explain."""
    show(call("surprises", locals()), form, unless=output)


def sql(
    db: Db,
    query: Annotated[str, Argument(help="The SQL, such as 'SELECT * FROM weights LIMIT 5'.")],
    write: Annotated[bool, Option("--write", help="Allow the query to change the file.")] = False,
    output: RowsFile = None,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Run SQL on the file. 'SHOW TABLES' lists the views."""
    with printing(form, unless=output, forms={}) as destination:
        featgraph.Database(db).sql(query, write=write, output=destination, **resources)
