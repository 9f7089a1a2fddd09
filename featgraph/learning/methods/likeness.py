"""Likeness, a baseline: popularity, and a weight for each feature that the two ends share."""

from dataclasses import dataclass

from featgraph.learning.methods.popularity import Popularity


@dataclass(frozen=True, kw_only=True)
class Likeness(Popularity):
    """All that features explain without an interaction between different ones."""

    name = "likeness"
    summary = "a baseline of popularity and shared features"
    with_shared = True
