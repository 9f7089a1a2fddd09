"""The whole mixing matrix of an attribute with few values, or of some chosen features."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from featgraph.learning.models.stored import Model
from featgraph.questions.results.evaluation import Array
from featgraph.store import catalog
from featgraph.store.session import Session

MOST_VALUES = 20


def natural_key(label: str) -> tuple[Any, ...]:
    """Numbers by their value and before text, and text by the numbers inside it.

    >>> sorted(["grade 10", "Grade 9", "10", "-2", "1.5"], key=natural_key)
    ['-2', '1.5', '10', 'Grade 9', 'grade 10']
    """
    try:
        number = float(label)
    except ValueError:
        number = math.inf
    parts = re.split(r"([0-9]{1,30})", label.casefold())
    words = [int(part) if place % 2 else part for place, part in enumerate(parts)]
    return number if math.isfinite(number) else math.inf, words, label


def natural_order(session: Session, model: Model, labels: list[str]) -> list[int]:
    """The places of some of a model's features, with any bins rising and the rest by name."""
    bins = session.value("questions/results/model.bins", name=model.spec.features) or []
    keys = [([*bins, label].index(label), natural_key(label)) for label in labels]
    return sorted(range(len(labels)), key=keys.__getitem__)


@dataclass(frozen=True)
class MixingMatrix:
    """Links over expected links for each pair of features."""

    labels: list[str]
    times: Array  # NaN where a cell was not tested
    links: Array
    is_significant: Array
    undirected: bool

    @classmethod
    def read(cls, session: Session, model: Model) -> "MixingMatrix | None":
        """That of a model whose set is such an attribute, with the values in natural order."""
        if catalog.set_widths(session).get(model.spec.features) != 1:
            return None
        features = model.features(session)
        if not 1 < len(features) <= MOST_VALUES:
            return None
        return cls.among(
            session, model, natural_order(session, model, features["label"].to_pylist())
        )

    @classmethod
    def among(cls, session: Session, model: Model, chosen: list[int]) -> "MixingMatrix | None":
        """That of the features at some places of W, if the model has kept their tested cells."""
        h, k, *found = session.arrays(
            "questions/results/model.tested_block", id=model.id, idx=chosen
        )
        if not len(h):
            return None
        labels = model.labels(model.features(session).take(chosen))
        times, counts, q = squares = np.full((3, len(labels), len(labels)), np.nan)
        squares[:, h, k] = found
        return cls(labels, times, counts, q <= model.test.fdr, model.undirected)
