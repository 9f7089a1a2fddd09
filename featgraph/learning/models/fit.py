"""Learning W on the whole graph and storing it."""

import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from featgraph.errors import UsageError
from featgraph.graph.encoding import Encoding
from featgraph.graph.features import NodeFeatures
from featgraph.graph.nulls.models import NullModel
from featgraph.graph.pairs.sequence import Pairs
from featgraph.graph.population import NO_FOLD, Population
from featgraph.learning.matrices.capacity import check_at_once, check_disk
from featgraph.learning.matrices.lanes import LaneWeights
from featgraph.learning.matrices.matrix import Cells
from featgraph.learning.matrices.weights import Weights
from featgraph.learning.methods.protocol import Learned, Method, Task
from featgraph.learning.models import writing
from featgraph.learning.models.stored_feature_terms import write_terms
from featgraph.learning.spec import FitSpec
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session


def fit(
    session: Session, spec: FitSpec, name: str | None, replace: bool, keep_pairs: bool = False
) -> pa.Table:
    """Fit a model and return its summary."""
    started, method = time.perf_counter(), spec.method
    assert isinstance(method, Method)
    if keep_pairs and method.order is None and not method.draws_pairs:
        raise UsageError(f"--keep-pairs is not used by {method.name}, which trains on no pairs.")
    name = f"{spec.features}-{method.name}" if name is None else name
    catalog.check_free(session, "model", name, replace)
    fit_on(session, gather(session, spec), spec, name, started, keep_pairs)
    return writing.summary(session, name)


def gather(session: Session, spec: FitSpec, is_told: bool = True) -> NodeFeatures:
    """The nodes, links and features of a fit. `is_told` is as for its population."""
    method, [sets] = spec.method, spec.unions
    assert isinstance(method, Method)
    check_at_once(session, spec.unions, method.passes_over(catalog.link_count(session)))
    population = Population.gather(session, spec, is_told)
    caution = spec.null.caution(session, population) if method.order else None
    if caution:
        session.qualify(caution)
    if is_told and population.weights:
        log.info(population.weights.description)
    features = NodeFeatures.read(session, population, sets)
    session.hold(features.nbytes)
    return features


def fit_on(
    session: Session,
    features: NodeFeatures,
    spec: FitSpec,
    name: str,
    started: float,
    keep_pairs: bool = False,
) -> None:
    """Learn and store a model, in place of any of its name. It is timed from `started`."""
    method, population = spec.method, features.population
    assert isinstance(method, Method)
    encoding = Encoding.of(session, features, method, NO_FOLD)
    learned, pairs = _learn(session, method, spec.null, features, encoding)
    columns = learned.columns | {
        "row_norm": encoding.z.row_norm or None,
        "unseen_scale": encoding.unseen_scale,
        "intercept": learned.intercept,
        "bare_score": method.bare_score(),
        "nodes": len(population.nodes),
        "features": encoding.features,
        "links": population.links,
        "weighted": population.weights is not None,
        "strata": population.strata and population.strata.description,
        "cautions": session.cautions,
    }
    w = learned.weights
    assert not isinstance(w, LaneWeights)
    cells = w.cells() if isinstance(w, Weights) else (Cells(*batch) for batch in w)
    rows = writing.feature_rows(features.numbering, encoding)
    with session.transaction():
        model_id = writing.write(session, name, spec, columns, rows, cells)
        if learned.terms:
            write_terms(session, model_id, learned.terms)
        if keep_pairs:
            batches = pairs.batches(session, method, NO_FOLD) if pairs else learned.pairs
            with session.progress.phase("Storing pairs"):
                session.append(
                    "learning/models/writing.add_pairs", _rows(population, batches), id=model_id
                )
        if method.tests_cells:
            with session.progress.phase("Storing the evidence"):
                session.run("learning/models/writing.add_interactions", id=model_id)
                if method.estimates_all:
                    session.run("learning/models/writing.add_tested_cells", id=model_id)
        session.run(
            "learning/models/writing.time", id=model_id, seconds=time.perf_counter() - started
        )
    limits = learned.columns.get("limits") if not method.tests_cells else None
    if limits:
        log.warning(limits)


def _learn(
    session: Session, method: Method, null: NullModel, features: NodeFeatures, encoding: Encoding
) -> tuple[Learned, Pairs | None]:
    population, links = features.population, features.population.links
    if not method.learns_in_sql:
        method.check_fits(session, encoding, links)
        session.hold(encoding.nbytes)
    on_disk = method.least_disk(encoding, links, session.free_bytes)
    check_disk(session, links, method.passes_over(links), on_disk)
    sampler = null.non_links(session, population) if method.order else None
    pairs = Pairs.prepare(session, sampler, [method], [NO_FOLD]) if sampler else None
    max_bytes = 0 if method.learns_in_sql else session.free_bytes
    session.hold(max_bytes)
    return method.learn(Task(session, features, encoding, pairs, null, max_bytes)), pairs


def _rows(population: Population, batches: Iterable[Sequence[NDArray[Any]]]) -> Iterator[pa.Table]:
    """The rows of `_fg.training_pair`."""
    nodes, done = population.nodes, 0
    for sources, targets, is_link in batches:
        columns = [done + 1 + np.arange(len(is_link)), nodes[sources], nodes[targets], is_link]
        yield pa.table(columns, names=["step", "source_id", "target_id", "is_link"])
        done += len(is_link)
