"""Comparing feature sets and methods over shared folds and test pairs."""

import pyarrow as pa

from featgraph.errors import NothingToMeasureError, counted, quoted
from featgraph.evaluation.folds import Trial
from featgraph.evaluation.record import Design, Record, default_name
from featgraph.matrices.encoding import Encoding
from featgraph.matrices.features import NodeFeatures
from featgraph.matrices.room import check_room
from featgraph.pairs import sides
from featgraph.pairs.population import Population
from featgraph.pairs.sequence import Pairs
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session

# With fewer test links than this in a fold, another seed moves the mean AUPR by some hundredths.
TRUSTED_TEST_LINKS = 100


def evaluate(session: Session, design: Design, name: str | None, replace: bool) -> pa.Table:
    """Run or resume an evaluation, and return its rows of `explainability`."""
    name = default_name(session, design, replace) if name is None else name
    catalog.check_free(session, "evaluation", name, replace)
    population = Population.gather(session, design.unions, design.folds, design.seed)
    if caution := sides.caution(session, population, by_degree=design.non_links == "degree"):
        log.warning(caution)
    complete(session, design, name, population)
    log.info(f"Stored the evaluation {quoted([name])}.")
    for method_name, first, second, *figures in session.rows("evaluation/metrics.leads", name=name):
        difference, spread, ahead, folds = figures
        log.info(
            f"{method_name}: {quoted([first])} leads {quoted([second])} by {difference:.3f}"
            + ("" if spread is None else f" ± {spread:.3f}")
            + f" AUPR, ahead in {ahead} of {counted(folds, 'fold')}."
        )
    return session.table("evaluation/metrics.explainability", name=name)


def complete(session: Session, design: Design, name: str, population: Population) -> None:
    """Do the folds that the evaluation of this name lacks, and let it replace any other."""
    if design.folds > len(population.nodes):
        raise NothingToMeasureError(
            f"There are more folds ({design.folds:,}) than nodes with features "
            f"({len(population.nodes):,}). Lower --folds."
        )
    for union in design.unions:
        _check_size(session, NodeFeatures.read(session, population, union), design)
    pairs = Pairs.prepare(
        session,
        population,
        design.methods,
        range(design.folds),
        design.non_links,
        design.test_pairs,
    )
    tests = [pairs.cuts[0][design.test_pairs, fold] for fold in range(design.folds)]
    if not any(test.non_links for test in tests):
        raise NothingToMeasureError(
            "No fold has both a test link and a test non-link, so there is nothing to measure. "
            "Use --test-pairs touching, or fewer --folds."
        )
    record = Record.open(session, name, design, population)
    ids = {run: number for number, run in enumerate(design.runs())}
    for union in design.unions:
        label, features = "+".join(union), NodeFeatures.read(session, population, union)
        with session.holding(features.nbytes):
            for method in design.methods:
                runs = {s: ids[label, method.name, s] for s in design.shares(method)}
                trial = Trial(record, pairs, features, method, runs)
                trial.complete(session, f"Folds of {method.name} on {label}")
        del features, trial
    record.finish(session)
    _advise(design, [test.links if test.non_links else 0 for test in tests])


def _check_size(session: Session, features: NodeFeatures, design: Design) -> None:
    """Refuse before the long work if the first fold shows that W or a node is too large."""
    links = int(features.population.links * (1 - 1 / design.folds) ** 2)
    with session.holding(features.nbytes):
        for method in design.methods:
            encoding = Encoding.of(session, features, method, 0)
            check_room(session, encoding, method.size(encoding, links))


def _advise(design: Design, test_links: list[int]) -> None:
    if empty := test_links.count(0):
        log.warning(
            f"{empty} of {design.folds} folds have no test link, or no non-link to set against "
            "one. They have no AUPR and are left out of the means."
        )
    mean = sum(test_links) / len(test_links)
    if mean < TRUSTED_TEST_LINKS:
        advice = f" --test-pairs touching has about {2 * design.folds - 1} times as many."
        log.warning(
            f"A fold has about {counted(round(mean), 'test link')}, too few to trust small "
            "differences." + (advice if design.test_pairs == "within" else "")
        )
