"""The whole mixing matrix of an attribute with few values."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from featgraph.models.stored import Model
from featgraph.results.evaluation import Array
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


@dataclass(frozen=True)
class MixingMatrix:
    """Links over expected links for each pair of values, in their natural order."""

    labels: list[str]
    times: Array  # NaN where a cell was not tested
    links: Array
    is_significant: Array
    undirected: bool

    @classmethod
    def read(cls, session: Session, model: Model) -> "MixingMatrix | None":
        """That of a model which keeps every tested cell, if its set is such an attribute."""
        if catalog.set_widths(session).get(model.spec.features) != 1:
            return None
        if not 1 < len(features := model.features(session)) <= MOST_VALUES:
            return None
        h, k, ratios, links, q_values = session.arrays("results/model.tested_cells", id=model.id)
        if not len(h):
            return None
        labels = features["label"].to_pylist()
        bins = session.value("results/model.bins", name=model.spec.features) or []
        ordered = sorted(labels, key=lambda one: ([*bins, one].index(one), natural_key(one)))
        place = np.array([ordered.index(label) for label in labels])
        times, counts, q = np.full((3, len(labels), len(labels)), np.nan)
        for square, values in ((times, ratios), (counts, links), (q, q_values)):
            square[place[h], place[k]] = values
        return cls(ordered, times, counts, q <= model.columns["fdr"], model.undirected)
