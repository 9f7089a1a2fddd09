"""Commands that make and remove models and evaluations."""

from typing import Annotated, Any, Unpack

from typer import Option

import featgraph
from featgraph import choices
from featgraph.methods import registry
from featgraph.methods.options import Training
from featgraph.store.budget import Resources

from .output import show
from .parameters import (
    Db,
    ModelName,
    OutputFormat,
    Replace,
    Seed,
)


def _method_option(baselines: bool, more: str = "") -> Any:
    methods = registry.by_name(baselines)
    summaries = "; ".join(f"{name}: {method.summary}" for name, method in methods.items())
    return Option(metavar="|".join(methods), help=f"{summaries}.{more}")


def fit(
    db: Db,
    features: Annotated[
        str | None,
        Option(metavar="SET", help="A feature set, or a union a+b, if the file has several."),
    ] = None,
    method: Annotated[str, _method_option(baselines=False)] = registry.DEFAULT,
    name: Annotated[str | None, Option(help="Of the model. Default: SET-METHOD.")] = None,
    keep_pairs: Annotated[
        bool, Option("--keep-pairs", help="Store the sequence as training_pairs.")
    ] = False,
    seed: Seed = 0,
    replace: Replace = False,
    form: OutputFormat = "table",
    **options: Unpack[Training],
) -> None:
    """Learn W, which says which features link to which, and store it as a model."""
    rows = featgraph.Database(db).fit(
        features, method, name, keep_pairs=keep_pairs, seed=seed, replace=replace, **options
    )
    show(rows, form)


def evaluate(
    db: Db,
    features: Annotated[
        list[str] | None,
        Option(metavar="SET", help="A set or a union a+b; repeatable. Default: all sets."),
    ] = None,
    method: Annotated[
        list[str] | None,
        _method_option(True, f" Repeatable. Default: {', '.join(registry.COMPARED)}."),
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
    form: OutputFormat = "table",
    **options: Unpack[Training],
) -> None:
    """Measure how well feature sets explain the links, by cross-validation.

    AUPR is 0.5 by chance and 1 at best. After an interruption, the same command resumes.
    """
    rows = featgraph.Database(db).evaluate(
        features,
        method,
        name,
        folds=folds,
        test_pairs=test_pairs,
        keep=keep,
        seed=seed,
        replace=replace,
        **options,
    )
    show(rows, form)


def prune(
    db: Db,
    keep: Annotated[
        float, Option(metavar="SHARE", help="The share of cells to keep, such as 0.1.")
    ],
    name: Annotated[str | None, Option(help="Of the copy. Default: MODEL-SHARE.")] = None,
    model: ModelName = None,
    replace: Replace = False,
    form: OutputFormat = "table",
    **resources: Unpack[Resources],
) -> None:
    """Store a copy of a model with only its strongest cells."""
    show(featgraph.Database(db).prune(keep, name, model, replace=replace, **resources), form)


def drop(
    db: Db,
    model: Annotated[str | None, Option(help="The model to remove.")] = None,
    evaluation: Annotated[str | None, Option(help="The evaluation to remove.")] = None,
    **resources: Unpack[Resources],
) -> None:
    """Remove a model or an evaluation."""
    featgraph.Database(db).drop(model, evaluation, **resources)
