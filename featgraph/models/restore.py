"""Bringing a stored model back into memory, as far as some nodes need it."""

import numpy as np
import pyarrow as pa

from featgraph.errors import TooLargeError
from featgraph.kernels.features import Features
from featgraph.kernels.jit import Ints
from featgraph.matrices.blocks import BYTES_PER_CELL
from featgraph.matrices.features import check_width, pack
from featgraph.matrices.matrix import SLACK, Cells, Layout, MatrixFullError, SparseMatrix
from featgraph.matrices.scorer import Scorer, background
from featgraph.models.stored import Model
from featgraph.store import catalog
from featgraph.store.budget import format_size
from featgraph.store.session import Session


def restore(session: Session, model: Model, nodes: Ints) -> tuple[Scorer, Ints]:
    """A scorer for these nodes, and its row for each node id."""
    inputs = model.inputs(session)
    support = model.support(session, inputs)
    rows = np.full(catalog.node_ids(session), -1, np.int32)
    rows[nodes] = np.arange(len(nodes), dtype=np.int32)
    with session.progress.phase("Packing node features"):
        offsets, indices = pack(session, inputs, rows, len(nodes))
    widest = check_width(session, offsets, nodes, "Load its feature set again without it.")
    session.hold(offsets.nbytes + indices.nbytes + 2 * rows.nbytes + BYTES_PER_CELL * widest**2)
    scale, needed = np.zeros(len(support), np.float32), np.zeros(len(support), np.bool_)
    scale[np.array(inputs["idx"])], needed[indices] = np.array(inputs["scale"]), True
    z = Features(offsets, indices, scale, float(model.row_norm or 0))
    session.run("models/stored.need", needed=pa.table({"idx": np.flatnonzero(needed)}))
    with session.progress.phase("Sizing W"):
        h, octave, cells = session.arrays("models/stored.octaves", id=model.id)
    try:
        room = session.room
        matrix = SparseMatrix(Layout.for_cells(len(support), h, octave, cells), room)
        session.hold(room)
        with session.progress.phase("Reading W", int(cells.sum()), "cells") as phase:
            for batch in session.array_batches("models/stored.needed_cells", id=model.id):
                matrix.load([Cells(*batch)])
                phase.done += len(batch[0])
    except MatrixFullError as full:
        limit = session.budget.limit_for(session.budget.usable - room + full.size * SLACK)
        raise TooLargeError(
            f"The part of W that these nodes need takes {format_size(full.size)} of memory or "
            f"more. Pass --memory-limit {format_size(limit)}, or `prune` the model first."
        ) from None
    rest = background(support, model.method.absent, model.intercept, model.bare_score)
    return Scorer(matrix, z, widest, rest), rows
