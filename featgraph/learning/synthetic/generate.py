"""The paper's synthetic graphs, and synthetic twins of real ones."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from featgraph import choices
from featgraph.choices import Distribution
from featgraph.errors import (
    FeatgraphError,
    TooLargeError,
    UsageError,
    check_choice,
    check_positive,
    check_whole,
)
from featgraph.graph.population import random_key
from featgraph.ingest.staging.dump_parts import take_dump
from featgraph.ingest.staging.numbering import Staging
from featgraph.ingest.tables.table import DumpPart, Table
from featgraph.kernels.features import Features
from featgraph.learning.matrices.feature_terms import FeatureTerms
from featgraph.learning.matrices.matrix import Cells, MatrixFullError, SparseMatrix
from featgraph.learning.matrices.scorer import Scorer, background
from featgraph.learning.matrices.sizing import Layout
from featgraph.learning.matrices.weights import Weights
from featgraph.learning.methods.activation import Activation
from featgraph.learning.methods.planted import Planted
from featgraph.learning.models import writing
from featgraph.learning.models.restore import StoredWeights, restore
from featgraph.learning.models.stored import Model
from featgraph.learning.models.stored_feature_terms import read_terms, write_terms
from featgraph.learning.spec import FitSpec
from featgraph.learning.synthetic import buffet
from featgraph.learning.synthetic.links import Drawing, check_nodes
from featgraph.store import catalog
from featgraph.store.budget import format_size
from featgraph.store.progress import log
from featgraph.store.session import Session

SET_NAME = "features"
PAPER_ACTIVATION = Activation("sigmoid", steepness=5.0)
# W as it is drawn, the random numbers behind it, and W as the kernel reads it.
BYTES_PER_CELL = 14


@dataclass(frozen=True)
class Shape:
    """What the user said of φ. None leaves it to the default."""

    activation: choices.Activation | None
    steepness: float | None
    theta: float | None

    def __post_init__(self) -> None:
        check_choice("--activation", self.activation or "sigmoid", choices.Activation)
        check_positive("--steepness", self.steepness)
        if not math.isfinite(self.theta or 0):
            raise UsageError(f"--theta must be a finite number, not {self.theta}.")

    def over(self, default: Activation) -> Activation:
        """Fill in the defaults."""
        activation = self.activation or default.shape
        if self.steepness is not None and activation != "sigmoid":
            raise UsageError(f"--steepness is the sigmoid's K; {activation} has no use for it.")
        own = default.steepness if default.shape == "sigmoid" else PAPER_ACTIVATION.steepness
        steepness = self.steepness or own if activation == "sigmoid" else 1.0
        return Activation(
            activation, steepness, default.theta if self.theta is None else self.theta
        )


@dataclass(frozen=True)
class Buffet:
    """The size, features and weights of one of the paper's graphs, with its defaults."""

    nodes: int = 10_000
    weights: Distribution = "bernoulli"
    alpha: float = 3.0
    beta: float = 0.5
    c: float = 0.0

    def __post_init__(self) -> None:
        check_whole("--nodes", self.nodes, 1)
        check_choice("--weights", self.weights, Distribution)
        check_positive("--alpha", self.alpha)
        if not (0 <= self.beta <= 1 and 0 <= self.c < math.inf):
            raise UsageError(
                f"--beta is from 0 to 1 and --c at least 0, not {self.beta} and {self.c}."
            )


def from_buffet(session: Session, recipe: Buffet, shape: Shape, seed: int) -> None:
    """Fill an empty file with one of the paper's graphs."""
    nodes = recipe.nodes
    phi = shape.over(PAPER_ACTIVATION)
    check_nodes(nodes)
    expected = buffet.expected_features(nodes, recipe.alpha, recipe.beta)
    needed = BYTES_PER_CELL * (expected + 3 * expected**0.5) ** 2
    if needed > session.free_bytes:
        raise TooLargeError(
            f"These nodes bring about {expected:,.0f} features, whose dense W takes "
            f"{format_size(needed)} of memory. Lower --nodes, --alpha or --beta, "
            "or raise --memory-limit."
        )
    session.hold(int(needed))
    generator = np.random.default_rng(random_key(seed, "buffet"))
    offsets, indices = buffet.draw_features(nodes, recipe.alpha, recipe.beta, recipe.c, generator)
    if not len(indices):
        raise FeatgraphError("No node came out with a feature. Raise --nodes or --alpha.")
    support = np.bincount(indices)
    count = len(support)
    dense = buffet.draw_weights(count, recipe.weights, shape.activation or "sigmoid", generator)
    layout = Layout.for_tails(np.full(count, count), np.zeros(count), 1)
    matrix, columns = SparseMatrix(layout, 2 * layout.nbytes), np.arange(count, dtype=np.int32)
    matrix.load(Cells(np.full_like(columns, h), columns, row) for h, row in enumerate(dense))
    z = Features(offsets, indices, np.ones(count, np.float32), 0.0)
    scorer = Scorer(
        Weights(session, matrix, 2 * layout.nbytes),
        z,
        int(np.diff(offsets).max()),
        background(support),
    )

    staging, names = Staging(session, replace=False), np.char.add("f", columns.astype(str))
    _stage(staging, pa.table({"node": np.arange(nodes)}))
    rows = np.repeat(np.arange(nodes), np.diff(offsets))
    _stage(staging, pa.table({"node": rows, "feature": names[indices]}), SET_NAME)
    Drawing(scorer, np.ones(nodes, np.bool_), False, seed).stage(staging, phi)
    features = {"idx": columns, "set_name": [SET_NAME] * count, "label": names, "nodes": support}
    spec = FitSpec(features=SET_NAME, method=_planted(phi), seed=seed)
    scoring = {"unseen_scale": 1.0, "intercept": 0.0, "bare_score": 0.0}
    sizes = {"features": count, "nodes": nodes}
    _commit(staging, spec, scoring | sizes, pa.table(features | {"scale": z.scale}), matrix.cells())


def _planted(phi: Activation, **settings: Any) -> Planted:
    return Planted(activation=phi.shape, steepness=phi.steepness, theta=phi.theta, **settings)


def _in_memory(session: Session, scorer: Scorer[StoredWeights]) -> Scorer[Weights]:
    stored = scorer.matrix
    try:
        matrix = SparseMatrix(Layout.empty(len(scorer.z.scale)), stored.max_bytes)
        matrix.load(stored.cells())
    except MatrixFullError:
        raise TooLargeError(
            "To draw every pair, W must fit in memory. Raise --memory-limit, or `prune` the model."
        ) from None
    weights = Weights(session, matrix, stored.max_bytes)
    return Scorer(weights, scorer.z, scorer.widest, scorer.background, scorer.terms)


def twin(session: Session, source: Session, model: Model, shape: Shape, seed: int) -> None:
    """Fill an empty file with the nodes and features of another, and links drawn from a model."""
    listed = source.table("learning/synthetic/graph.nodes")
    check_nodes(len(listed))
    scorer = _in_memory(source, restore(source, model, np.array(listed["id"]))[0])
    session.hold(source.budget.usable // 2)
    # A learned model says nothing about a node without features, so that node gets no links.
    active = np.diff(scorer.z.offsets) > 0
    if not active.any():
        raise FeatgraphError(f"No node of {source.path} has a feature of the model. Fit it again.")
    drawing = Drawing(scorer, active, model.undirected, seed)
    phi = shape.over(model.probability or model.method.twin_activation or PAPER_ACTIVATION)
    if model.probability is None and shape.theta is None:
        phi = drawing.with_density(phi, model.density)
        log.info(f"Chose --theta {phi.theta:.4g}, for as many links as the model was fitted on.")
    staging = Staging(session, replace=False, undirected=model.undirected)
    _stage(staging, listed.drop_columns("id"))
    for name in catalog.names(source, "feature set"):
        _stage(staging, source.table("learning/synthetic/graph.features", name=name), name)
    drawing.stage(staging, phi)
    kept = ("smoothing", "floor", "normalize", "norm")
    method = _planted(phi, **{name: model.method.settings().get(name) for name in kept})
    spec = FitSpec(features=model.spec.features, method=method, seed=seed)
    scoring = "row_norm", "unseen_scale", "intercept", "bare_score"
    columns = {name: model.columns[name] for name in (*scoring, "features", "nodes")}
    cells = (Cells(*batch) for batch in model.cell_batches(source))
    _commit(staging, spec, columns, model.features(source), cells, read_terms(source, model))


def _stage(staging: Staging, rows: pa.Table, set_name: str = "") -> None:
    """Stage a set's (node, feature) rows, or else (node, order, name) rows by rising id."""
    while rows.num_columns < 3:
        rows = rows.append_column(f"empty {rows.num_columns}", pa.nulls(len(rows), pa.string()))
    table = Table.of_labels("the generator", staging.session.connection.from_arrow(rows))
    take_dump(staging, [DumpPart("features" if set_name else "nodes", table, set_name)])


def _commit(
    staging: Staging,
    spec: FitSpec,
    columns: dict[str, Any],
    features: pa.Table,
    cells: Iterable[Cells],
    terms: FeatureTerms | None = None,
) -> None:
    session = staging.session
    staging.commit()
    columns |= {"links": catalog.link_count(session)}
    with session.transaction():
        model_id = writing.write(session, Planted.name, spec, columns, features, cells)
        if terms:
            write_terms(session, model_id, terms)
