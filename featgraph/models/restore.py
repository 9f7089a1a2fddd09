"""Bringing a stored model back into memory, as far as some nodes need it."""

import numpy as np
import pyarrow as pa

from featgraph.errors import TooLargeError
from featgraph.kernels.features import Features
from featgraph.kernels.jit import Ints
from featgraph.kernels.scorer import Background
from featgraph.matrices.blocks import BYTES_PER_CELL
from featgraph.matrices.features import check_width, pack
from featgraph.matrices.matrix import SLACK, Cells, Layout, MatrixFullError, SparseMatrix
from featgraph.matrices.scorer import Scorer, background
from featgraph.matrices.terms import Terms
from featgraph.models.stored import Model
from featgraph.models.stored_terms import read_terms
from featgraph.store import catalog
from featgraph.store.budget import format_size
from featgraph.store.session import Session


def node_features(
    session: Session, model: Model, inputs: pa.Table, rows: Ints, count: int
) -> tuple[Features, Background, Terms | None]:
    """All that scores need beside W, for `count` nodes. `rows` maps node ids to rows, or to -1."""
    support = model.support(session, inputs)
    with session.progress.phase("Packing node features"):
        offsets, indices = pack(session, inputs, rows, count)
    terms, scale = read_terms(session, model, len(support)), np.zeros(len(support), np.float32)
    scale[np.array(inputs["idx"])] = np.array(inputs["scale"])
    session.hold(offsets.nbytes + indices.nbytes + (terms.nbytes if terms else 0))
    rest = background(support, model.method.absent, model.intercept, model.bare_score)
    return Features(offsets, indices, scale, float(model.row_norm or 0)), rest, terms


def restore(session: Session, model: Model, nodes: Ints) -> tuple[Scorer, Ints]:
    """A scorer for these nodes, and its row for each node id."""
    rows = np.full(catalog.node_ids(session), -1, np.int32)
    rows[nodes] = np.arange(len(nodes), dtype=np.int32)
    z, rest, terms = node_features(session, model, model.inputs(session), rows, len(nodes))
    widest = check_width(session, z.offsets, nodes, "Load its feature set again without it.")
    session.hold(2 * rows.nbytes + BYTES_PER_CELL * widest**2)
    needed = np.zeros(len(z.scale), np.bool_)
    needed[z.indices] = True
    session.run("models/stored.need", needed=pa.table({"idx": np.flatnonzero(needed)}))
    with session.progress.phase("Sizing W"):
        h, octave, cells = session.arrays("models/stored.octaves", id=model.id)
    try:
        room = session.room
        matrix = SparseMatrix(Layout.for_cells(len(z.scale), h, octave, cells), room)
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
    return Scorer(matrix, z, widest, rest, terms), rows
