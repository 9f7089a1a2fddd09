"""Commands that make and remove models and evaluations."""

from typing import Annotated, get_args

from typer import Option

from featgraph import choices

from .call import call, call_and_show
from .options import (
    Average,
    Db,
    Floor,
    Kappa,
    MaxFeatures,
    MemoryLimit,
    MinNodes,
    ModelName,
    NaiveSmoothing,
    NodeOrder,
    Norm,
    Normalization,
    OutputFormat,
    Passes,
    Quiet,
    Replace,
    Seed,
    TempDir,
    Threads,
)


def fit(
    db: Db,
    features: Annotated[
        str | None,
        Option(metavar="SET", help="A feature set, or a union a+b, if the file has several."),
    ] = None,
    method: Annotated[choices.Method, Option(help="How to learn W.")] = "llama",
    name: Annotated[str | None, Option(help="Of the model. Default: SET-METHOD.")] = None,
    keep_pairs: Annotated[
        bool, Option("--keep-pairs", help="Store the sequence as training_pairs.")
    ] = False,
    seed: Seed = 0,
    replace: Replace = False,
    order: NodeOrder = None,
    passes: Passes = None,
    kappa: Kappa = None,
    normalize: Normalization = None,
    norm: Norm = None,
    average: Average = False,
    smoothing: NaiveSmoothing = None,
    floor: Floor = None,
    min_nodes: MinNodes = None,
    max_features: MaxFeatures = None,
    form: OutputFormat = "table",
    memory_limit: MemoryLimit = None,
    threads: Threads = None,
    temp_dir: TempDir = None,
    quiet: Quiet = False,
) -> None:
    """Learn W, which says which features link to which, and store it as a model."""
    call_and_show("fit", locals())


def evaluate(
    db: Db,
    features: Annotated[
        list[str] | None,
        Option(metavar="SET", help="A set or a union a+b; repeatable. Default: all sets."),
    ] = None,
    method: Annotated[
        list[str] | None,
        Option(
            metavar="|".join(get_args(choices.EvaluatedMethod)),
            help="Repeatable. Default: llama, naive and logistic.",
        ),
    ] = None,
    name: Annotated[str | None, Option(help="Default: evaluation, then evaluation-2.")] = None,
    folds: Annotated[int, Option(metavar="N", help="Folds of nodes.")] = 10,
    test_pairs: Annotated[
        choices.TestPairs, Option(help="Test links have both ends in the fold, or at least one.")
    ] = "within",
    keep: Annotated[
        list[float] | None,
        Option(metavar="SHARE", help="Also score with W pruned to this share; repeatable."),
    ] = None,
    seed: Seed = 0,
    replace: Replace = False,
    order: NodeOrder = None,
    passes: Passes = None,
    kappa: Kappa = None,
    normalize: Normalization = None,
    norm: Norm = None,
    average: Average = False,
    smoothing: NaiveSmoothing = None,
    floor: Floor = None,
    min_nodes: MinNodes = None,
    max_features: MaxFeatures = None,
    form: OutputFormat = "table",
    memory_limit: MemoryLimit = None,
    threads: Threads = None,
    temp_dir: TempDir = None,
    quiet: Quiet = False,
) -> None:
    """Measure how well feature sets explain the links, by cross-validation.

    AUPR is 0.5 by chance and 1 at best. After an interruption, the same command resumes.
    """
    call_and_show("evaluate", locals())


def prune(
    db: Db,
    keep: Annotated[
        float, Option(metavar="SHARE", help="The share of cells to keep, such as 0.1.")
    ],
    name: Annotated[str | None, Option(help="Of the copy. Default: MODEL-SHARE.")] = None,
    model: ModelName = None,
    replace: Replace = False,
    form: OutputFormat = "table",
    memory_limit: MemoryLimit = None,
    threads: Threads = None,
    temp_dir: TempDir = None,
    quiet: Quiet = False,
) -> None:
    """Store a copy of a model with only its strongest cells."""
    call_and_show("prune", locals())


def drop(
    db: Db,
    model: Annotated[str | None, Option(help="The model to remove.")] = None,
    evaluation: Annotated[str | None, Option(help="The evaluation to remove.")] = None,
    memory_limit: MemoryLimit = None,
    threads: Threads = None,
    temp_dir: TempDir = None,
    quiet: Quiet = False,
) -> None:
    """Remove a model or an evaluation."""
    call("drop", locals())
