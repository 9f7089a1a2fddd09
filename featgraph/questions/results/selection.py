"""As much of a model as a page of limited size can hold: the strongest cells of every feature."""

import bisect
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from featgraph.graph.subsets.narrowing import narrow
from featgraph.learning.models.significance import Significance
from featgraph.learning.models.stored import Model
from featgraph.questions import top
from featgraph.questions.results.evaluation import Array
from featgraph.questions.results.interactions import both_tests
from featgraph.questions.results.mixing import natural_order
from featgraph.store.session import Session

MATRIX_FEATURES = 300
EXAMPLE_CELLS, EXAMPLES_EACH = 5_000, 3


class Sizes(NamedTuple):
    """A model's numbers of cells. One between undirected features counts once."""

    stored: int
    tested: int  # and kept, whether significant or not

    @classmethod
    def of(cls, session: Session, model: Model) -> "Sizes":
        """Count them."""
        values = {"id": model.id, "undirected": model.undirected}
        [(_, tested)] = session.rows("questions/mixing.stored", **values)
        return cls(session.value("questions/results/selection.stored", **values), tested)


def level(wants: Array, total: int) -> int:
    """The highest cap under which some wants add up to at most a total.

    >>> level(np.array([2, 10, 100]), 30), level(np.array([2, 10]), 30)
    (18, 10)
    """
    caps = range(int(wants.max(initial=0)) + 1)
    return bisect.bisect(caps, total, key=lambda cap: np.minimum(wants, cap).sum()) - 1


@dataclass(frozen=True)
class Selection:
    """Features are known by their places in W, and each count of them is of the first ones."""

    model: Model
    sizes: Sizes
    significance: Significance | None
    other_test: str | None  # the model that, with this one, gives the cells their kinds
    features: pa.Table  # those on the page
    all_features: int
    fitted: int
    supported: int  # `top` lists their cells by default
    min_nodes: int  # that each of those has
    rounds: int  # so many of the strongest cells of each are on the page, in each direction
    corner: int  # all stored cells between them are on the page
    by_name: list[int]  # the corner's features in natural order
    partners: tuple[Array, Array]  # how many supported ones a feature has as source, and as target
    cells: pa.Table
    is_tested: Array | None  # for each cell of the fitted features, if that is known
    examples: list[tuple[Any, ...]] | None  # h, k and pairs of names

    @classmethod
    def read(
        cls, session: Session, model: Model, most_cells: int, most_features: int, has_examples: bool
    ) -> "Selection":
        """Choose the cells and read them. Examples narrow the session to the model's subset."""
        features, sizes = model.features(session), Sizes.of(session, model)
        shown, least = features[:most_features], top.default_min_nodes(model, features)
        fitted, supported = top.fitted_features(shown), top.fitted_features(shown, least)
        values: dict[str, Any] = {"id": model.id, "undirected": model.undirected}
        values |= {"features": len(shown), "supported": supported, "most": most_cells}
        partners = np.zeros((2, len(shown)), np.int64)
        for own, as_source in zip(partners, (True, False), strict=True):
            idx, counts = session.arrays(
                "questions/results/selection.partners", as_source=as_source, **values
            )
            own[idx] = counts
        is_test = model.method.tests_cells
        alone, joint = tests = both_tests(session, model) if is_test else (None, None)
        values |= {"alone": alone and alone.id, "joint": joint and joint.id}
        rounds, corner = _choose(session, model, sizes, partners.ravel(), values)
        session.run("questions/results/interactions.start")
        cells = session.table(
            f"questions/results/selection.{'estimates' if is_test else 'weights'}", **values
        )
        return cls(
            model,
            sizes,
            Significance.of(session, model) if is_test else None,
            next((test.name for test in tests if test and test is not model), None),
            shown,
            len(features),
            fitted,
            supported,
            least,
            rounds,
            corner,
            natural_order(session, model, shown["label"][:corner].to_pylist()),
            (partners[0], partners[1]),
            cells,
            _tested(session, alone, fitted),
            _examples(session, model) if has_examples and not model.columns["stale"] else None,
        )

    @property
    def held(self) -> int:
        """How many of the stored cells are on the page."""
        return int(np.count_nonzero(self.cells["is_stored"]))


def _choose(
    session: Session, model: Model, sizes: Sizes, partners: Array, values: dict[str, Any]
) -> tuple[int, int]:
    """Make `_work.selected_cell`. Return its complete rounds, and the side of its matrix."""
    # Both of its features may name a cell, and an undirected one stands twice in W.
    rounds = level(partners, 2 * values["most"] * (1 + model.undirected)) + 1
    corner = min(values["supported"], MATRIX_FEATURES)
    if not model.method.tests_cells and sizes.stored > values["most"]:
        # A learner's corner is dense, and would leave nothing for the other features.
        corner = min(corner, math.isqrt(values["most"] // 3))
    how = {"is_tested": model.method.tests_cells, "neutral": model.neutral_weight, "corner": corner}
    rounds = session.value("questions/results/selection.choose", rounds=rounds, **how, **values)
    session.run("questions/results/selection.add_others", **values)
    return int(rounds), session.value(
        "questions/results/selection.whole_corner", corner=corner, **values
    )


def _tested(session: Session, alone: Model | None, features: int) -> Array | None:
    """The joint fit tests the same cells, so a model that has kept them all speaks for both."""
    if not alone or features > alone.columns["features"]:
        return None
    if Sizes.of(session, alone).tested != alone.columns["tested_cells"]:
        return None
    is_tested = np.zeros((features, features), np.bool_)
    h, k = session.arrays("questions/results/selection.tested", id=alone.id, features=features)
    is_tested[h, k] = True
    return is_tested


def _examples(session: Session, model: Model) -> list[tuple[Any, ...]]:
    narrow(session, model.spec.subset, is_told=False)
    values = {"id": model.id, "undirected": model.undirected}
    with session.progress.phase("Drawing example links"):
        step = "questions/results/selection.examples"
        return session.rows(step, cells=EXAMPLE_CELLS, each=EXAMPLES_EACH, **values)
