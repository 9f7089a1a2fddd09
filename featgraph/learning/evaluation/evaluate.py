"""Comparing feature sets and methods over shared folds and test pairs."""

import dataclasses
from typing import Any

import pyarrow as pa

from featgraph.errors import NothingToMeasureError, counted, quoted
from featgraph.graph.encoding import Encoding
from featgraph.graph.features import NodeFeatures
from featgraph.graph.pairs.sequence import Pairs
from featgraph.graph.periods import Periods
from featgraph.graph.population import LATER, NO_FOLD, Population
from featgraph.learning.evaluation import cautions
from featgraph.learning.evaluation.executor import Executor
from featgraph.learning.evaluation.folds import Trial
from featgraph.learning.evaluation.record import FoldResult, Record, default_name
from featgraph.learning.matrices.capacity import check_at_once, check_disk
from featgraph.learning.methods.protocol import Method
from featgraph.learning.spec import EvaluationSpec
from featgraph.stopping import unfinished
from featgraph.store import catalog
from featgraph.store.progress import log, said_once
from featgraph.store.session import Session

# From so many links on, ten folds take minutes.
SLOW_LINKS = 10_000_000


def evaluate(
    session: Session, spec: EvaluationSpec, name: str | None, replace: bool, executor: Executor
) -> pa.Table:
    """Run or resume an evaluation, and return its rows of `explainability`."""
    if name is not None:
        catalog.check_free(session, "evaluation", name, replace)
    check_at_once(session, spec.required, spec.passes(catalog.link_count(session)))
    population = Population.gather(session, spec)
    periods = Periods.cut(session, population, spec.folds) if spec.folds_by == "time" else None
    spec = dataclasses.replace(spec, folds=len(periods.starts)) if periods else spec
    name = default_name(session, spec, replace) if name is None else name
    if caution := spec.null.caution(session, population):
        session.qualify(caution)
    if population.links >= SLOW_LINKS and spec.tested_folds > 1 and not periods:
        log.info("On so many links, --one-split gives an AUPR with its error in much less time.")
    with unfinished():
        if periods:
            record = _begin_in_time(session, spec, name, population, periods, executor)
        else:
            record = begin(session, spec, name, population, executor)
    finish(session, spec, record, executor)
    log.info(f"Stored the evaluation {quoted([name])}.")
    if spec.rank:
        ranked = session.value("learning/evaluation/record.ranked", name=name) or 0
        log.info(
            f"Ranked all candidates for {counted(ranked, 'held-out node')} with links, drawn with "
            f"--seed {spec.seed}. The view `ranks` lists them."
        )
    for method_name, first, second, *figures in session.rows(
        "learning/evaluation/metrics.leads", name=name
    ):
        difference, spread, ahead, folds, error = figures
        text = f"{method_name}: {quoted([first])} leads {quoted([second])} by {difference:.3f}"
        if spec.one_split:
            text += " AUPR" + ("" if error is None else f", with a standard error of {error:.3f}")
        else:
            text += "" if spread is None else f" ± {spread:.3f}"
            text += f" AUPR, ahead in {ahead} of {counted(folds, 'fold')}"
        log.info(f"{text}.")
    return session.table("learning/evaluation/metrics.explainability", name=name)


def begin(
    session: Session, spec: EvaluationSpec, name: str, population: Population, executor: Executor
) -> Record:
    """Give the executor the folds that the evaluation of this name lacks."""
    if spec.folds > len(population.nodes):
        raise NothingToMeasureError(
            f"There are more folds ({spec.folds:,}) than nodes with features "
            f"({len(population.nodes):,}). Lower --folds."
        )
    population = population.split_once() if spec.one_split else population
    folds = {LATER: 0} if spec.one_split else {fold: fold for fold in range(spec.folds)}
    _check_sizes(session, population, spec, min(folds), executor)
    pairs = _pairs(session, spec, population, list(folds))
    if not any(pairs.cuts[0][spec.test_pairs, fold].non_links for fold in folds):
        coarser = "a coarser --control, " if spec.control else ""
        raise NothingToMeasureError(
            "No fold has both a test link and a test non-link, so there is nothing to measure. "
            f"Use --test-pairs touching, {coarser}or fewer --folds."
        )
    record = Record.open(session, name, spec, later=population.later)
    _run(session, spec, record, pairs, folds, executor)
    return record


def finish(session: Session, spec: EvaluationSpec, record: Record, executor: Executor) -> None:
    """Wait for an evaluation's folds, and let it replace any other of its name."""
    with unfinished():
        executor.wait(session, record)
    for caution in cautions.of_folds(session, spec, record.id):
        session.qualify(caution)
    record.finish(session)


def _begin_in_time(
    session: Session,
    spec: EvaluationSpec,
    name: str,
    whole: Population,
    periods: Periods,
    executor: Executor,
) -> Record:
    """Each fold has a population of its own, in which no later node exists."""
    _check_sizes(session, whole, spec, NO_FOLD, executor)
    usable = periods.usable(session, spec.test_pairs)
    record, runs = Record.open(session, name, spec, periods.starts), range(len(spec.runs()))
    for number, span in enumerate(periods.spans()):
        lacking = [run for run in runs if (run, number) not in record.done]
        if lacking and number in usable:
            session.clear_work()
            population = Population.in_time(session, spec, *span)
            with session.holding(population.nbytes), said_once():
                pairs = _pairs(session, spec, population, [LATER])
                _run(session, spec, record, pairs, {LATER: number}, executor)
        elif lacking:
            record.add_folds(session, [FoldResult(run, number) for run in lacking])
    return record


def _pairs(
    session: Session, spec: EvaluationSpec, population: Population, folds: list[int]
) -> Pairs:
    sampler = spec.null.non_links(session, population)
    return Pairs.prepare(
        session, sampler, spec.methods, folds, spec.test_pairs, spec.max_test_pairs
    )


def _run(
    session: Session,
    spec: EvaluationSpec,
    record: Record,
    pairs: Pairs,
    folds: dict[int, int],
    executor: Executor,
) -> None:
    ids = {run: number for number, run in enumerate(spec.runs())}
    for union in spec.unions:
        label, features = "+".join(union), NodeFeatures.read(session, pairs.population, union)
        with session.holding(features.nbytes):
            by_products: dict[Method, dict[int, Any]] = {method: {} for method in spec.methods}
            for method in spec.methods:
                runs = {s: ids[label, method.name, s] for s in spec.shares(method)}
                trial = label, features, method, runs, folds, by_products
                executor.take(session, Trial(record, spec, pairs, *trial))
                del by_products[method], trial
        del features


def _check_sizes(
    session: Session, population: Population, spec: EvaluationSpec, fold: int, executor: Executor
) -> None:
    """Refuse before the long work if one fold shows that memory or disk will not do."""
    links = int(population.links * (population.training_nodes(fold) / len(population.nodes)) ** 2)
    for union in spec.unions:
        features = NodeFeatures.read(session, population, union)
        with session.holding(features.nbytes):
            for method in spec.methods:
                encoding = Encoding.of(session, features, method, fold)
                on_disk = executor.check(session, method, encoding, links)
                check_disk(session, population.links, spec.passes(population.links), on_disk)
        del features, encoding
