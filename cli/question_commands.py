"""Commands that ask a model, or the file, a question."""

from typing import Annotated

from typer import Argument, Option

from featgraph import choices

from .call import call_and_show, call_and_stream
from .options import (
    Columns,
    Db,
    Delimiter,
    Encoding,
    Header,
    Limit,
    MemoryLimit,
    ModelName,
    OutputFormat,
    Quiet,
    RowsFile,
    TempDir,
    Threads,
)


def top(
    db: Db,
    model: ModelName = None,
    from_: Annotated[
        str | None, Option("--from", metavar="FEATURE", help="Only this source feature.")
    ] = None,
    to: Annotated[str | None, Option(metavar="FEATURE", help="Only this target feature.")] = None,
    inhibiting: Annotated[
        bool, Option("--inhibiting", help="The lowest weights, not the highest.")
    ] = False,
    min_nodes: Annotated[
        int | None,
        Option(metavar="N", help="Only features that N nodes bear. Default: √nodes / 4."),
    ] = None,
    diagonal: Annotated[bool, Option(help="Whether to count a feature's cell with itself.")] = True,
    sums: Annotated[
        choices.Direction | None,
        Option(help="Rank features by how they foster out-links or in-links."),
    ] = None,
    limit: Limit = 20,
    form: OutputFormat = "table",
    memory_limit: MemoryLimit = None,
    threads: Threads = None,
    temp_dir: TempDir = None,
    quiet: Quiet = False,
) -> None:
    """Show the strongest cells of W, with how many nodes bear each feature."""
    call_and_show("top", locals())


def why(
    db: Db,
    source: Annotated[str, Argument(help="The node that links.")],
    target: Annotated[str, Argument(help="The node that is linked to.")],
    model: ModelName = None,
    limit: Annotated[
        int, Option(metavar="N", help="The most cells to list; one row sums the rest.")
    ] = 20,
    form: OutputFormat = "table",
    memory_limit: MemoryLimit = None,
    threads: Threads = None,
    temp_dir: TempDir = None,
    quiet: Quiet = False,
) -> None:
    """Show the cells behind the score of a pair. The contributions sum to it."""
    call_and_show("why", locals())


def score(
    db: Db,
    pairs: Annotated[str, Argument(help="A file of source, target; - for standard input.")],
    model: ModelName = None,
    output: RowsFile = None,
    columns: Columns = None,
    delimiter: Delimiter = None,
    header: Header = None,
    encoding: Encoding = None,
    form: OutputFormat = "table",
    memory_limit: MemoryLimit = None,
    threads: Threads = None,
    temp_dir: TempDir = None,
    quiet: Quiet = False,
) -> None:
    """Score your own pairs, in their order. A pair with an unknown node gets no score."""
    call_and_stream("score", locals())


def predict(
    db: Db,
    node: Annotated[str | None, Argument(help="The node whose links to predict.")] = None,
    model: ModelName = None,
    with_: Annotated[
        list[str] | None,
        Option("--with", metavar="FEATURE", help="A feature of a new node; repeatable."),
    ] = None,
    incoming: Annotated[bool, Option("--incoming", help="Links to the node, not from it.")] = False,
    limit: Limit = 20,
    form: OutputFormat = "table",
    memory_limit: MemoryLimit = None,
    threads: Threads = None,
    temp_dir: TempDir = None,
    quiet: Quiet = False,
) -> None:
    """Show the likeliest missing links of a node, or of a new node given by its features."""
    call_and_show("predict", locals())


def surprises(
    db: Db,
    node: Annotated[str | None, Argument(help="Only the links from and to this node.")] = None,
    model: ModelName = None,
    limit: Limit = 20,
    form: OutputFormat = "table",
    memory_limit: MemoryLimit = None,
    threads: Threads = None,
    temp_dir: TempDir = None,
    quiet: Quiet = False,
) -> None:
    """Show the links that the features explain least, and the share that they explain."""
    call_and_show("surprises", locals())


def sql(
    db: Db,
    query: Annotated[str, Argument(help="Such as 'SELECT * FROM weights LIMIT 5'.")],
    write: Annotated[bool, Option("--write", help="Allow the query to change the file.")] = False,
    output: RowsFile = None,
    form: OutputFormat = "table",
    memory_limit: MemoryLimit = None,
    threads: Threads = None,
    temp_dir: TempDir = None,
    quiet: Quiet = False,
) -> None:
    """Run SQL on the file. 'SHOW TABLES' lists the views."""
    call_and_stream("sql", locals())
