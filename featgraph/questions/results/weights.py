"""What is shown of a model: W among its best-supported features, and its extremes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from featgraph.errors import FeatgraphError, TooLargeError
from featgraph.learning.matrices.scorer import absent_weights, background
from featgraph.learning.models.stored import Model
from featgraph.questions import top
from featgraph.questions.results.evaluation import Array
from featgraph.questions.surprises import surprises
from featgraph.store.progress import log
from featgraph.store.session import Session

HEAT_MAP_FEATURES, ASYMMETRY_FEATURES, TABLE_ROWS = 30, 200, 10


@dataclass(frozen=True)
class WeightBlock:
    """The part of W that some features span, with absent cells filled in."""

    model: Model
    min_nodes: int
    labels: list[str]
    w: Array
    stored: Array

    @classmethod
    def read(cls, session: Session, model: Model, chosen: list[int] | None = None) -> "WeightBlock":
        """Read that of the features at some places of W, or else of the best-supported ones."""
        features = model.features(session)
        least, support = top.default_min_nodes(model, features), np.array(features["nodes"])
        count = top.fitted_features(features, least)
        idx = np.array(chosen or range(min(count, ASYMMETRY_FEATURES)), np.int32)
        labels = model.labels(features.take(idx))
        w = absent_weights(background(support, model.method.absent), idx[:, None], idx[None, :])
        row, column, weight = session.arrays(
            "questions/results/model.block", id=model.id, idx=idx.tolist()
        )
        stored = np.zeros(w.shape, np.bool_)
        w[row, column], stored[row, column] = weight, True
        return cls(model, least, labels, w, stored)

    def corner(self) -> "WeightBlock":
        """That of its first features, as many as a heat map shows."""
        first = slice(HEAT_MAP_FEATURES)
        w, stored = self.w[first, first], self.stored[first, first]
        return replace(self, labels=self.labels[first], w=w, stored=stored)

    def asymmetries(self) -> list[dict[str, Any]]:
        """The fostering cells that lie farthest above their mirror cell."""
        gaps = np.where(self.w > self.model.neutral_weight, self.w - self.w.T, 0)
        places = np.argsort(-gaps, axis=None, kind="stable")[:TABLE_ROWS]
        return [
            {"source": self.labels[h], "target": self.labels[k]}
            | {"forward": self.w[h, k], "back": self.w[k, h]}
            for h, k in zip(*np.unravel_index(places, gaps.shape), strict=True)
            if gaps[h, k] > 0
        ]


@dataclass(frozen=True)
class Extremes:
    """A learner's strongest cells between different features, and the links it explains least."""

    fostering: list[dict[str, Any]]
    inhibiting: list[dict[str, Any]]
    surprises: list[dict[str, Any]]

    @classmethod
    def read(cls, session: Session, model: Model, min_nodes: int, names_nodes: bool) -> "Extremes":
        """Ask `top`, and `surprises` if nodes may be named."""
        highest, lowest = (
            top.cells(
                session, model, sign, TABLE_ROWS, top.Scope(min_nodes, diagonal=False)
            ).to_pylist()
            for sign in (1, -1)
        )
        if not names_nodes:
            return cls(highest, lowest, [])
        try:
            return cls(highest, lowest, surprises(session, model, None, TABLE_ROWS).to_pylist())
        except TooLargeError:
            raise
        except FeatgraphError as error:
            log.warning(f"The report has no surprising links. {error}")
            return cls(highest, lowest, [])
