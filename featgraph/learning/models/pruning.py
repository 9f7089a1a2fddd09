"""Choosing the strongest cells of W."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from featgraph.kernels.jit import Flags, Longs
from featgraph.kernels.scorer import Background
from featgraph.learning.matrices.matrix import Cells
from featgraph.learning.matrices.scorer import absent_weights, background
from featgraph.learning.models import writing
from featgraph.learning.models.stored import Model
from featgraph.learning.models.stored_feature_terms import read_terms, write_terms
from featgraph.store import catalog
from featgraph.store.session import Session


def kept_count(share: float, cells: int) -> int:
    """How many cells a share is, rounded up."""
    return math.ceil(round(share * cells, 6))


def strongest(
    read: Callable[[], Iterable[Cells]], background: Background, count: int, symmetric: bool
) -> Iterator[tuple[Cells, Flags]]:
    """Yield each batch of cells, and which of them are among the `count` strongest.

    A cell's strength is how far its weight lies from what it would weigh if absent: usually its
    magnitude. Floats that are not negative sort as their bits do, so two histograms find
    the exact threshold. Among the cells at it, frequent features win; in a `symmetric` W a cell
    goes with its mirror, even if that makes one too many. The rows are read in order, four times.
    """

    def places(cells: Cells) -> Longs:
        h, k = (np.minimum(*cells[:2]), np.maximum(*cells[:2])) if symmetric else cells[:2]
        return h.astype(np.int64) << 32 | k

    def bits(cells: Cells) -> NDArray[Any]:
        strength = np.abs(cells.weight - absent_weights(background, cells.h, cells.k))
        return strength.astype(np.float32).view(np.uint32)

    threshold = 0
    for shift in (16, 0):
        histogram = np.zeros(1 << 16, np.int64)
        for cells in read():
            keys = bits(cells)
            keys = keys >> 16 if shift else keys[keys >> 16 == threshold >> 16] & 0xFFFF
            histogram += np.bincount(keys, minlength=1 << 16)
        at_least = np.cumsum(histogram[::-1])[::-1]
        digit = int(np.flatnonzero(at_least >= count)[-1])
        count -= int(at_least[digit] - histogram[digit])
        threshold |= digit << shift
    last = -1
    for cells in read():
        ties = cells.select((bits(cells) == threshold) & ((cells.h <= cells.k) | (not symmetric)))
        mirrored = ties.select((ties.h != ties.k) & symmetric)
        taken = np.sort(np.append(places(ties), places(mirrored)))[:count]
        last, count = int(taken.max(initial=last)), count - len(taken)
        if not count:
            break
    for cells in read():
        keys = bits(cells)
        kept, tied = keys > threshold, keys == threshold
        kept[tied] = places(cells.select(tied)) <= last
        yield cells, kept


def prune(
    session: Session, model: Model, share: float, name: str | None, replace: bool
) -> pa.Table:
    """Store a copy of a model with only its strongest cells, and return its summary."""
    name = f"{model.name}-{share:g}" if name is None else name
    catalog.check_free(session, "model", name, replace)
    features = model.features(session)
    below = background(np.array(features["nodes"]), model.method.absent)

    def read() -> Iterator[Cells]:
        return (Cells(*batch) for batch in model.cell_batches(session))

    ranked = strongest(read, below, kept_count(share, model.cells), model.undirected)
    cells = (batch.select(kept) for batch, kept in ranked)
    spec = dataclasses.replace(model.spec, keep=share * (model.spec.keep or 1))
    columns = {column: value for column, value in model.columns.items() if column != "stale"}
    terms = read_terms(session, model)
    with session.transaction():
        model_id = writing.write(session, name, spec, columns, features, cells, original=model.id)
        if terms:
            write_terms(session, model_id, terms)
    return writing.summary(session, name)
