"""Learning W on the whole graph and storing it."""

import time
from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from featgraph.errors import UsageError
from featgraph.learning import models, online
from featgraph.learning.features import Encoding, NodeFeatures
from featgraph.learning.matrix import Cells, MatrixFullError
from featgraph.learning.naive import Counts
from featgraph.learning.population import NO_FOLD, Population
from featgraph.learning.sequence import Pairs
from featgraph.learning.settings import Settings
from featgraph.store import catalog
from featgraph.store.session import Session


def fit(
    session: Session,
    union: str | None,
    settings: Settings,
    name: str | None,
    seed: int,
    keep_pairs: bool,
    replace: bool,
) -> pa.Table:
    """Fit a model and return its summary."""
    started = time.perf_counter()
    if keep_pairs and settings.method == "naive":
        raise UsageError("--keep-pairs is not used by naive, which counts and trains on no pairs.")
    sets = catalog.feature_sets(session, union)
    name = f"{'+'.join(sets)}-{settings.method}" if name is None else name
    catalog.check_free(session, "model", name, replace)
    population = Population.gather(session, [sets], 1, seed)
    features = NodeFeatures.read(session, population, sets)
    session.hold(features.nbytes)
    encoding = features.encode(session, settings, NO_FOLD)
    columns: dict[str, Any] = settings.used() | {
        "sets": sets,
        "row_norm": encoding.z.row_norm or None,
        "unseen_scale": encoding.unseen_scale,
        "intercept": 0.0,
        "bare_score": settings.bare_score,
        "nodes": len(population.nodes),
        "features": int((encoding.z.scale > 0).sum()),
        "links": population.links,
    }

    def store(cells: Iterable[Cells], pairs: Pairs | None) -> None:
        rows = models.feature_rows(features.numbering, encoding)
        with session.transaction():
            model_id = models.write(session, name, columns, rows, cells)
            for values in pairs.stream_values(settings, NO_FOLD) if pairs else ():
                with session.progress.phase("Storing pairs"):
                    session.run("learning/models.add_pairs", id=model_id, **values)
            session.run("learning/models.time", id=model_id, seconds=time.perf_counter() - started)

    if settings.method == "naive":
        counts = Counts(session, features, encoding.z.scale > 0)
        cells = counts.weights(settings, encoding)
        store(cells, None)
        return models.summary(session, name)

    pairs, trained = _train(session, features, settings, encoding)
    columns |= {
        "seed": seed,
        "passes": settings.passes_over(population.links),
        "intercept": trained.scorer.background.intercept,
        "non_links": pairs.training(NO_FOLD).non_links,
        "pairs": trained.pairs,
        "mistakes": trained.mistakes,
    }
    store(trained.scorer.matrix.cells(), pairs if keep_pairs else None)
    return models.summary(session, name)


def _train(
    session: Session, features: NodeFeatures, settings: Settings, encoding: Encoding
) -> tuple[Pairs, online.Trained]:
    population = features.population
    online.check_room(session, features, settings, encoding, NO_FOLD, population.links)
    session.hold(features.bytes_beside(encoding))
    pairs = Pairs.prepare(session, population, [settings], [NO_FOLD])
    room = session.room
    session.hold(room)
    try:
        return pairs, online.train(session, pairs, settings, encoding, NO_FOLD, room)
    except MatrixFullError as full:
        raise online.too_large(session, full, session.held - room) from None
