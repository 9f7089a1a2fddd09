"""Making a stored model ready to score some nodes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from featgraph.graph.encoding import BYTES_PER_CELL
from featgraph.graph.features import check_width
from featgraph.graph.packing import pack
from featgraph.kernels.features import Features
from featgraph.kernels.jit import Ints
from featgraph.kernels.scorer import Background
from featgraph.learning.matrices.capacity import beside_buffers, least_bytes
from featgraph.learning.matrices.feature_terms import FeatureTerms
from featgraph.learning.matrices.matrix import Cells
from featgraph.learning.matrices.scorer import Scorer, background
from featgraph.learning.models.stored import Model
from featgraph.learning.models.stored_feature_terms import read_terms
from featgraph.store import catalog
from featgraph.store.session import Session

# Below this share of the features, it pays to have SQL leave out the cells of the others.
FEW_FEATURES = 0.25


def node_features(
    session: Session, model: Model, inputs: pa.Table, rows: Ints, count: int
) -> tuple[Features, Background, FeatureTerms | None]:
    """All that scores need beside W, for `count` nodes. `rows` maps node ids to rows, or to -1."""
    support = model.support(session, inputs)
    with session.progress.phase("Packing node features"):
        offsets, indices = pack(session, inputs, rows, count)
    terms, scale = read_terms(session, model, len(support)), np.zeros(len(support), np.float32)
    scale[np.array(inputs["idx"])] = np.array(inputs["scale"])
    session.hold(offsets.nbytes + indices.nbytes + (terms.nbytes if terms else 0))
    rest = background(support, model.method.absent, model.intercept, model.bare_score)
    return Features(offsets, indices, scale, float(model.row_norm or 0)), rest, terms


@dataclass(frozen=True)
class StoredWeights:
    """W in the file. The step gives its cells, or those among `_work.needed_feature`."""

    session: Session
    model: Model
    step: str
    max_bytes: int
    resident: None = None

    def cells(self) -> Iterator[Cells]:
        """The cells, by rising row."""
        for batch in self.session.batches(self.step, id=self.model.id):
            yield Cells(*map(np.array, batch.columns))


def restore(session: Session, model: Model, nodes: Ints) -> tuple[Scorer[StoredWeights], Ints]:
    """A scorer for these nodes, and its row for each node id. It has at least one row."""
    rows = np.full(catalog.node_ids(session), -1, np.int32)
    rows[nodes] = np.arange(len(nodes), dtype=np.int32)
    z, rest, terms = node_features(session, model, model.inputs(session), rows, max(len(nodes), 1))
    widest = check_width(session, z.offsets, nodes, "Load its feature set again without it.")
    session.hold(2 * rows.nbytes + BYTES_PER_CELL * widest**2)
    session.check_memory(least_bytes(len(z.scale), widest, 1))
    needed, step = np.zeros(len(z.scale), np.bool_), "learning/models/stored.cells"
    needed[z.indices] = True
    if needed.mean() < FEW_FEATURES:
        session.run("learning/models/stored.need", needed=pa.table({"idx": np.flatnonzero(needed)}))
        step = "learning/models/stored.needed_cells"
    max_bytes = session.free_bytes
    session.hold(max_bytes)
    weights = StoredWeights(session, model, step, beside_buffers(max_bytes))
    return Scorer(weights, z, widest, rest, terms), rows
