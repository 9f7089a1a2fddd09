"""A model in the file: its settings, its features, and what its scores mean."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from featgraph.errors import quoted
from featgraph.learning.methods.activation import Activation
from featgraph.learning.methods.protocol import Method, Scoring
from featgraph.learning.methods.testing import Testing
from featgraph.learning.spec import FitSpec
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session


@dataclass(frozen=True)
class Model:
    """A row of `_fg.model`. All of its columns are in `columns`."""

    id: int
    name: str
    sets: list[str]
    row_norm: float | None
    intercept: float
    bare_score: float
    undirected: bool
    nodes: int
    links: int
    cells: int
    spec: FitSpec
    columns: dict[str, Any]

    @classmethod
    def open(cls, session: Session, name: str | None) -> "Model":
        """Find a model, or else take the latest, and warn if the data has changed under it."""
        known = list(catalog.names(session, "model"))
        if name is None and len(known) > 1:
            name = known[-1]
            log.info(f"Using the latest model, {quoted([name])}; --model picks another.")
        name = catalog.choose(session, "model", name)
        [row] = session.table("learning/models/stored.model", name=name).to_pylist()
        if row["stale"]:
            log.warning(
                f"The model {quoted([name])} is stale: the data have changed since it "
                "was fitted. It scores the present features with the weights that it learned then."
            )
        plain = {field.name: row[field.name] for field in fields(cls)[:-2]}
        return cls(**plain, spec=FitSpec.from_json(row["settings"], name), columns=row)

    @property
    def method(self) -> Scoring:
        """The method, with its options."""
        return self.spec.method

    @property
    def test(self) -> Testing:
        """The same, for a model of tested cells."""
        assert isinstance(self.method, Testing)
        return self.method

    @property
    def probability(self) -> Activation | None:
        """How a score becomes the probability of a link, if it can."""
        return self.spec.probability_of(self.method)

    @property
    def density(self) -> float:
        """The share of pairs that were links in training."""
        pairs = self.nodes * (self.nodes + 1) / 2 if self.undirected else self.nodes**2
        return max(self.links, 1) / pairs

    @property
    def is_weighted(self) -> bool:
        """Whether it went by the weights of the links."""
        return bool(self.columns["weighted"])

    @property
    def has_terms(self) -> bool:
        """Whether a score needs the view `feature_terms` beside W."""
        return self.columns["embedding_weight"] is not None

    @property
    def neutral_weight(self) -> float:
        """The weight of a cell that neither fosters nor inhibits links."""
        return self.method.neutral_weight(self.density)

    @property
    def caution(self) -> str | None:
        """What a reader of its weights should know, if they were learned and not tested."""
        is_learned = isinstance(self.method, Method) and not self.method.tests_cells
        return "These weights include popularity and noise." if is_learned else None

    @property
    def qualifications(self) -> list[str]:
        """What it left out, any limits that it reached, and any possible confounder."""
        limits = self.columns["limits"]
        return [*(self.columns["cautions"] or ()), *([limits] if limits else ())]

    def label(self, set_name: str, feature: str) -> str:
        """A feature's name, with its set if the model has several."""
        return f"{feature} ({set_name})" if len(self.sets) > 1 else feature

    def labels(self, features: pa.Table) -> list[str]:
        """Those of some rows of `features`."""
        return [self.label(row["set_name"], row["label"]) for row in features.to_pylist()]

    def features(self, session: Session) -> pa.Table:
        """The model's features in the order of W: idx, set_name, label, nodes, scale."""
        return session.table("learning/models/stored.features", id=self.id)

    def inputs(self, session: Session) -> pa.Table:
        """The file's present features that the model scores with, and its `idx` for each.

        Features that it never saw are numbered after its own.
        """
        return session.table("learning/models/stored.inputs", id=self.id)

    def support(self, session: Session, inputs: pa.Table) -> NDArray[np.int64]:
        """The training nodes that had each feature, for every `idx` of the model and `inputs`."""
        own = np.array(self.features(session)["nodes"], np.int64)
        return np.pad(own, (0, int((np.array(inputs["idx"]) >= len(own)).sum())))

    def cell_batches(self, session: Session) -> Iterator[list[NDArray[Any]]]:
        """Stream the stored cells as (h, k, weight), by rising row."""
        return session.array_batches("learning/models/stored.cells", id=self.id)

    def with_links(self, table: pa.Table) -> pa.Table:
        """Drop the column `total_weight`, or in a weighted model let it stand for `links`."""
        if self.is_weighted:
            table = table.set_column(
                table.column_names.index("links"), "links", table["total_weight"]
            )
        return table.drop_columns("total_weight")

    def with_probability(self, table: pa.Table) -> pa.Table:
        """Add the column `probability` after `score`, if the method has one."""
        if (probability := self.probability) is None:
            return table
        values = pa.array(probability.of(np.array(table["score"])), from_pandas=True)
        return table.add_column(table.column_names.index("score") + 1, "probability", values)
