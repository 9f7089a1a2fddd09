"""The likeliest missing links of one node, from one pass over all nodes' features."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from featgraph.choices import PERIOD, SIDES
from featgraph.errors import FeatgraphError, counted, quoted
from featgraph.graph.controls import find_control
from featgraph.graph.possible import PossiblePairs
from featgraph.graph.sides import Sides
from featgraph.graph.strata import Strata
from featgraph.graph.terms.rows import NodePairs
from featgraph.kernels.jit import Doubles, Flags
from featgraph.learning.matrices.other_ends import BYTES_PER_NODE, Candidates, normalised
from featgraph.learning.matrices.scorer import absent_weights, background
from featgraph.learning.models.restore import node_features
from featgraph.learning.models.stored import Model
from featgraph.questions.top import find_feature
from featgraph.questions.why import features_of
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session


def predict(
    session: Session,
    model: Model,
    node: str | None,
    features: Sequence[str],
    incoming: bool,
    limit: int | None,
) -> pa.Table:
    """Rank the nodes that a node, or a new one with these features, has no link with."""
    inputs = model.inputs(session)
    if node is None:
        chosen = [idx for label in features for idx in find_feature(session, model, label)]
        own = model.features(session).filter(pc.field("idx").isin(chosen))
    elif not len(own := features_of(session, inputs, node)):
        raise FeatgraphError(
            f"{quoted([node])} has no feature that the model uses, so there is nothing to go by. "
            "Load some for it, or name them with --with."
        )
    scores = _all_scores(session, model, inputs, own, incoming)
    node_id = None if node is None else catalog.node_id(session, node)
    if node_id is not None:
        either = catalog.is_undirected(session)
        [linked] = session.arrays(
            "questions/pairs.neighbours",
            id=node_id,
            out=either or not incoming,
            into=either or incoming,
        )
        scores[linked] = scores[node_id] = -np.inf
        scores[~_possible(session, model, node_id, incoming)] = -np.inf
    limit = min(limit or len(scores), len(scores))
    place = len(scores) - limit
    best = np.flatnonzero((scores >= np.partition(scores, place)[place]) & np.isfinite(scores))
    if tied := max(len(best) - limit, 0):
        log.info(f"The last score is shared by {counted(tied, 'more node')}, not shown.")
    best = best[np.argsort(-scores[best], kind="stable")[:limit]]
    ends = [pa.array([node_id] * len(best), pa.int64()), best]
    pairs = [*(ends[::-1] if incoming else ends), scores[best]]
    return labelled(session, model, pa.table(pairs, names=["source_id", "target_id", "score"]))


def _possible(session: Session, model: Model, node_id: int, incoming: bool) -> Flags:
    """Which nodes could be linked with this one, as the model was told."""
    spec = model.spec
    has_sides = spec.takes_sides or find_control(session, spec.control, SIDES)
    # A new link would lie in the last period.
    of_periods = [one.name for one in [find_control(session, spec.control, PERIOD)] if one]
    strata = Strata.read(session, np.zeros(0, np.int32), of_periods, None)
    cuts = strata.cuts if strata else None
    possible = PossiblePairs.of(
        session, spec.subset, Sides.find(session) if has_sides else None, cuts
    )
    others = np.arange(catalog.node_ids(session), dtype=np.int32)
    periods = np.full(len(others), len(cuts.starts) - 1 if cuts else 0, np.uint8)
    pairs = NodePairs(np.full_like(others, node_id), others, periods)
    return possible.allow(session, pairs.turned() if incoming else pairs)


def labelled(session: Session, model: Model, pairs: pa.Table) -> pa.Table:
    """Rows of (source_id, target_id, score) with labels, any probability and any display names."""
    table = session.table(
        "questions/pairs.labelled", pairs=pairs.append_column("place", [np.arange(len(pairs))])
    )
    if not session.value("questions/pairs.has_names"):
        table = table.drop_columns(["source_name", "target_name"])
    return model.with_probability(table)


def _affinity(
    session: Session, model: Model, inputs: pa.Table, own: pa.Table, incoming: bool
) -> Doubles:
    """zᵀW, or Wz for incoming links: what each feature at the other end adds to a score."""
    below = background(model.support(session, inputs), model.method.absent)
    idx, z = np.array(own["idx"]), normalised(np.array(own["scale"]), model.row_norm)
    others = np.arange(len(below.rarity), dtype=np.int32)
    affinity = np.zeros(len(others))
    for feature, value in zip(idx if model.method.absent else (), z, strict=False):
        affinity += value * absent_weights(below, np.full_like(others, feature), others)
    step = "questions/pairs.columns" if incoming else "questions/pairs.rows"
    with session.progress.phase("Reading W"):
        mine, other, weight = session.arrays(step, id=model.id, own=own)
    stored = z[np.searchsorted(idx, mine)] * (weight - absent_weights(below, mine, other))
    return affinity + np.bincount(other, stored, len(others))


def _all_scores(
    session: Session, model: Model, inputs: pa.Table, own: pa.Table, incoming: bool
) -> Doubles:
    """The score of each node id, and -inf for a node with no feature to go by."""
    affinity, count = _affinity(session, model, inputs, own, incoming), catalog.node_ids(session)
    z, rest, terms = node_features(session, model, inputs, np.arange(count, dtype=np.int32), count)
    # A feature that is named with --with may be one that no node has any more.
    z.scale[np.array(own["idx"])] = np.array(own["scale"])
    session.hold(BYTES_PER_NODE * count)
    with session.progress.phase("Scoring all nodes"):
        candidates = Candidates(z, rest, terms)
        scores = candidates.scores(np.array(own["idx"]), affinity, incoming)
    scores[candidates.is_bare] = -np.inf
    return scores
