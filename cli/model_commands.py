"""Commands that estimate, and that make and remove models and evaluations."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Unpack

from typer import Argument, Option

import featgraph
from featgraph import choices
from featgraph.learning.methods import registry
from featgraph.learning.methods.options import Training
from featgraph.store.budget import Resources

from .groups import call
from .output import show, show_sentences
from .parameters import (
    Db,
    ExampleLinks,
    FigureFormat,
    Figures,
    ModelName,
    OnlyLinks,
    OnlyNodes,
    OnlyPairs,
    OutputFormat,
    Page,
    Replace,
    RowsFile,
    Seed,
    TableFormat,
    Terms,
    Unweighted,
)

if TYPE_CHECKING:
    import pyarrow as pa

_SETS = Option(
    metavar="SET", help="A feature set, or a union a+b. Can be repeated. Default: each set."
)
_NonLinks = Annotated[
    choices.NonLinks | None,
    Option(
        help="Compare links with random pairs, or with pairs that have the same degrees. "
        "Default: uniform."
    ),
]
_CONTROL = (
    "Compare like with like: a set with at most one value a node, date for the nodes' dates, "
    "period for the links' dates, or sides for those of a two-sided graph. date:N and period:N "
    "cut into at most N periods. Can be repeated."
)
_BY_DEFAULT = "date, period and sides wherever the graph has them, unless none is given too."
_FOR_LEARNERS = "Implies --non-links degree."
_Control = Annotated[
    list[str] | None, Option(metavar="NAME", help=f"{_CONTROL} Default: {_BY_DEFAULT}")
]
_Fdr = Annotated[
    float | None, Option(metavar="RATE", help="The false discovery rate. Default: 0.05.")
]
_MinNodes = Annotated[
    int | None, Option(metavar="N", help="Leave out features that fewer than N nodes have.")
]
_MaxFeatures = Annotated[
    int | None, Option(metavar="N", help="Keep only the N commonest features.")
]
_Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run the folds on this Dask cluster, such as tcp://host:8786."),
]


def _method_option(baselines: bool, text: str) -> Any:
    listed = [f"- {name}: {method.summary}" for name, method in registry.by_name(baselines).items()]
    # Typer keeps the lines of a paragraph that opens with \b.
    return Option(metavar="NAME", help="\n".join([text, "", "\b", *listed]))


def analyze(
    db: Db,
    output: Page,
    features: Annotated[list[str] | None, _SETS] = None,
    control: _Control = None,
    fdr: _Fdr = None,
    min_nodes: _MinNodes = None,
    max_features: _MaxFeatures = None,
    folds: Annotated[
        int | None,
        Option(
            metavar="N", help="The number of folds. Default: 10, or fewer on a tiny or huge graph."
        ),
    ] = None,
    seed: Seed = 0,
    figures: Figures = None,
    figure_format: FigureFormat = None,
    scheduler: _Scheduler = None,
    only_links: OnlyLinks = None,
    only_nodes: OnlyNodes = None,
    term: Terms = None,
    only_pairs: OnlyPairs = None,
    unweighted: Unweighted = False,
    example_links: ExampleLinks = False,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Find what explains the links and which interactions are real, and write a report.

    Stored results are reused unless stale. After an interruption, the same command resumes.
    """
    show_sentences(call("analyze", locals()), form)


def effects(
    db: Db,
    features: Annotated[
        list[str] | None,
        Option(
            metavar="SET",
            help="A feature set, or a union a+b. Can be repeated. Default: each set. "
            "With none, only the terms count.",
        ),
    ] = None,
    term: Terms = None,
    control: _Control = None,
    degrees: Annotated[
        bool,
        Option(help="Allow for every node's degrees. Without, this is ergm's edges + nodematch."),
    ] = True,
    self_loops: Annotated[
        bool, Option("--self-loops", help="Count each node's pair with itself.")
    ] = False,
    errors: Annotated[
        choices.Errors | None,
        Option(
            help="The plain sandwich by node or by pair, as in other tools. "
            "Default: the larger of the two, with an allowance for leverage."
        ),
    ] = None,
    by: Annotated[
        str | None,
        Option(
            metavar="EXPRESSION",
            help="Fit each group of links by itself, such as by kind or by date. "
            "It has the columns of --only-links.",
        ),
    ] = None,
    name: Annotated[str | None, Option(help="Store the regression under this name.")] = None,
    replace: Replace = False,
    seed: Annotated[int, Option(metavar="N", help="The seed of the sample, if it needs one.")] = 0,
    output: RowsFile = None,
    only_links: OnlyLinks = None,
    only_nodes: OnlyNodes = None,
    only_pairs: OnlyPairs = None,
    unweighted: Unweighted = False,
    form: TableFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Say how much each shared feature set, and each term, multiplies the rate of links.

    Each factor is given the others, and its 95% interval is clustered by node.
    """
    rows = call("effects", locals())
    show(_named_first(rows) if form == "table" else rows, form, output)


def _named_first(rows: "pa.Table") -> "pa.Table":
    """The rows of `effects` with the columns that say which row is which at the front."""
    name = "term" if rows["feature_set"].null_count else "feature_set"
    return rows.select(["group_name", name, *rows.column_names[1:-2]])


def table(
    db: Db,
    names: Annotated[
        list[str] | None,
        Argument(metavar="NAME...", help="Regressions that `effects --name` stored. Default: all."),
    ] = None,
    output: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write it to a .txt, .md, .tex, .csv, .xlsx or .parquet file."),
    ] = None,
    form: TableFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Set stored regressions side by side, as journals do."""
    rows = call("table", locals())
    if form == "table" and output is None:
        from featgraph.output.export.paper_tables import paper_table

        print(paper_table(rows).text())
    else:
        show(rows, form, output)


def compare(
    db: Db,
    by: Annotated[
        str,
        Option(
            metavar="EXPRESSION",
            help="SQL that gives each link its group, such as kind, source_date >= 2014 or "
            "floor(date / 10) * 10. It has the columns of --only-links.",
        ),
    ],
    features: Annotated[list[str] | None, _SETS] = None,
    name: Annotated[
        str | None,
        Option(help="A name for the comparison. Default: comparison, comparison-2 and so on."),
    ] = None,
    control: _Control = None,
    fdr: _Fdr = None,
    min_nodes: _MinNodes = None,
    max_features: _MaxFeatures = None,
    seed: Seed = 0,
    replace: Replace = False,
    output: Annotated[
        Path | None, Option(metavar="FILE.html", help="A page that draws the largest changes.")
    ] = None,
    only_links: OnlyLinks = None,
    only_nodes: OnlyNodes = None,
    term: Terms = None,
    only_pairs: OnlyPairs = None,
    unweighted: Unweighted = False,
    example_links: ExampleLinks = False,
    form: TableFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Find which pairs of features, and which sets' effects, differ between groups of links.

    Each group has its own degrees. A ratio is the second group's factor over the first's.
    """
    rows = call("compare", locals())
    if form in ("markdown", "latex"):
        sets = _effect_differences(db, rows, resources)
        if len(sets):
            show(sets, form)
    if len(rows) or form in ("csv", "json"):
        show(_without_repeats(rows) if form == "table" else rows, form)


def _effect_differences(db: Path, cells: "pa.Table", resources: Resources) -> "pa.Table":
    """Those of the comparison that gave these cells, with the same caption."""
    from featgraph.output.export.captions import Caption

    caption = Caption.of(cells)
    query = "FROM effect_differences WHERE comparison = ? ORDER BY q_value, COLUMNS('set|group')"
    return caption.on(featgraph.Database(db).sql(query, [caption.comparison], **resources))


def _without_repeats(rows: "pa.Table") -> "pa.Table":
    """The columns of a comparison that a reader needs."""
    has_groups = rows.column_names[-1].startswith("times_")
    is_union = any("+" in name for name in rows["feature_set"].to_pylist())
    spare = ["comparison", "p_value", "first_links", "second_links"]
    spare += ["feature_set"] if is_union else ["source_set", "target_set"]
    if has_groups:
        spare += ["first_times", "second_times"]
    return rows.drop_columns(spare)


def fit(
    db: Db,
    features: Annotated[
        str | None,
        Option(
            metavar="SET",
            help="The feature set, or a union a+b. Needed if the database has several.",
        ),
    ] = None,
    method: Annotated[str, _method_option(False, "How to learn W.")] = registry.DEFAULT,
    name: Annotated[str | None, Option(help="A name for the model. Default: SET-METHOD.")] = None,
    non_links: _NonLinks = None,
    control: Annotated[
        list[str] | None,
        Option(
            metavar="NAME", help=f"{_CONTROL} {_FOR_LEARNERS} Tests of cells have {_BY_DEFAULT}"
        ),
    ] = None,
    keep_pairs: Annotated[
        bool,
        Option(
            "--keep-pairs", help="Store the pairs that it learns from, for the view training_pairs."
        ),
    ] = False,
    seed: Seed = 0,
    replace: Replace = False,
    only_links: OnlyLinks = None,
    only_nodes: OnlyNodes = None,
    term: Terms = None,
    only_pairs: OnlyPairs = None,
    unweighted: Unweighted = False,
    form: OutputFormat = "table",
    **options: Unpack[Training],
) -> None:
    """Learn W, which says which features link to which, and store it as a model."""
    show(call("fit", locals()), form)


def evaluate(
    db: Db,
    features: Annotated[list[str] | None, _SETS] = None,
    method: Annotated[
        list[str] | None,
        _method_option(
            True, f"A method to test. Can be repeated. Default: {', '.join(registry.COMPARED)}."
        ),
    ] = None,
    name: Annotated[
        str | None,
        Option(help="A name for the evaluation. Default: evaluation, evaluation-2 and so on."),
    ] = None,
    folds: Annotated[
        int, Option(metavar="N", help="The number of folds that the nodes are divided into.")
    ] = 10,
    folds_by: Annotated[
        choices.FoldsBy,
        Option(help="How to divide them. With time, each fold trains on earlier nodes."),
    ] = "random",
    test_pairs: Annotated[
        choices.TestPairs | None,
        Option(
            help="Test on links with both ends in the fold, or with at least one. "
            "Default: within, or touching with --folds-by time."
        ),
    ] = None,
    non_links: _NonLinks = None,
    control: Annotated[
        list[str] | None, Option(metavar="NAME", help=f"{_CONTROL} {_FOR_LEARNERS}")
    ] = None,
    keep: Annotated[
        list[float] | None,
        Option(
            metavar="SHARE", help="Also test W pruned to this share of its cells. Can be repeated."
        ),
    ] = None,
    rank: Annotated[
        bool,
        Option(
            "--rank", help="Also measure how high the links of held-out nodes rank among all nodes."
        ),
    ] = False,
    keep_missing: Annotated[
        bool,
        Option(
            "--keep-missing",
            help="Keep the nodes that have a feature in only some of the sets, as analyze does.",
        ),
    ] = False,
    max_test_pairs: Annotated[
        int | None,
        Option(metavar="N", help="Test each fold on a random sample of at most so many pairs."),
    ] = None,
    one_split: Annotated[
        bool, Option("--one-split", help="Hold out only one of the folds, as a large graph allows.")
    ] = False,
    seed: Seed = 0,
    replace: Replace = False,
    scheduler: _Scheduler = None,
    only_links: OnlyLinks = None,
    only_nodes: OnlyNodes = None,
    only_pairs: OnlyPairs = None,
    unweighted: Unweighted = False,
    form: TableFormat = "table",
    **options: Unpack[Training],
) -> None:
    """Measure how well feature sets explain the links, by cross-validation.

    AUPR is 0.5 by chance and 1 at best. After an interruption, the same command resumes.
    """
    show(call("evaluate", locals()), form)


def prune(
    db: Db,
    keep: Annotated[
        float, Option(metavar="SHARE", help="The share of cells to keep, such as 0.1.")
    ],
    name: Annotated[str | None, Option(help="A name for the copy. Default: MODEL-SHARE.")] = None,
    model: ModelName = None,
    replace: Replace = False,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Store a copy of a model with only its strongest cells."""
    show(featgraph.Database(db).prune(keep, name, model, replace=replace, **resources), form)


def drop(
    db: Db,
    model: Annotated[str | None, Option(metavar="NAME", help="The model to remove.")] = None,
    evaluation: Annotated[
        str | None, Option(metavar="NAME", help="The evaluation to remove.")
    ] = None,
    comparison: Annotated[
        str | None, Option(metavar="NAME", help="The comparison to remove.")
    ] = None,
    regression: Annotated[
        str | None, Option(metavar="NAME", help="The regression to remove.")
    ] = None,
    **resources: Unpack[Resources],
) -> None:
    """Remove a model, an evaluation, a comparison or a regression."""
    call("drop", locals())
