"""All that a page for exploring holds: a selection of each model, the effects, the comparisons."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from featgraph.errors import FeatgraphError, quoted
from featgraph.inference.comparison.spec import ComparisonSpec
from featgraph.inference.effects import stored as stored_effects
from featgraph.inference.effects.result import Effects
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.learning.models.stored import Model
from featgraph.learning.spec import FitSpec
from featgraph.provenance import Entry, entries
from featgraph.questions.results.comparison import Comparison
from featgraph.questions.results.selection import Selection, Sizes, level
from featgraph.spec import Spec
from featgraph.store.progress import log
from featgraph.store.session import Reader, Session

# A model with so few tested cells gets all of them before others get all their significant ones.
SMALL_MATRIX = 2_500


class Limits(NamedTuple):
    """How much is read."""

    cells: int  # of all models together
    features: int  # of each


@dataclass(frozen=True)
class Exploration:
    """Of each kind, the latest comes first."""

    database: str
    selections: list[Selection]
    effects: list[tuple[Entry, Effects]]
    comparisons: list[Comparison]
    names_nodes: bool

    @classmethod
    def read(
        cls, read: Reader, names: list[str], limits: Limits, names_nodes: bool
    ) -> "Exploration":
        """Read the named models, or else all with the comparisons."""
        with read() as session:
            wanted = names or [entry.name for entry in _known(session, FitSpec)]
            models = [Model.open(session, name) for name in wanted]
            shares = _shares([Sizes.of(session, model) for model in models], limits.cells)
            effects = [(e, stored_effects.read(session, e)) for e in _known(session, EffectsSpec)]
            compared = [] if names else _known(session, ComparisonSpec)
            comparisons = [Comparison.read(session, entry.name) for entry in compared]
            path = session.path
        if not (models or effects or comparisons):
            raise FeatgraphError(
                f"{path} has nothing to explore yet. Run `analyze`, `fit` or `compare`."
            )
        selections = []
        for name, share in zip(wanted, shares, strict=True):
            # A session can keep to only one subset.
            with read() as session, session.progress.phase(f"Reading {quoted([name])}"):
                model = Model.open(session, name)
                selections.append(
                    Selection.read(session, model, share, limits.features, names_nodes)
                )
        shown = [one for one in comparisons if names_nodes or not _is_by_nodes(one)]
        return cls(path.name, selections, effects, shown, names_nodes)


def _known(session: Session, kind: type[Spec]) -> list[Entry]:
    stored = entries(session, kind)
    if later := [entry.name for entry in stored if not entry.spec]:
        log.warning(f"The page goes without {quoted(later)}, which a later featgraph has made.")
    return [entry for entry in stored if entry.spec]


def _is_by_nodes(comparison: Comparison) -> bool:
    if is_by_nodes := comparison.spec.grouping.may_name_nodes:
        log.warning(
            f"The page goes without the comparison {quoted([comparison.entry.name])}, whose groups "
            "may name nodes. --example-links allows that."
        )
    return is_by_nodes


def _shares(sizes: list[Sizes], total: int) -> list[int]:
    """Equal shares, of which a model passes on what it does not need.

    Cells that are not significant get what all significant ones leave.
    """
    stored, tested = np.array(sizes, np.int64).reshape(-1, 2).T
    first = np.maximum(stored, np.minimum(tested, SMALL_MATRIX))
    first = np.minimum(first, level(first, total))
    rest = np.maximum(stored, tested) - first
    return [*map(int, first + np.minimum(rest, level(rest, total - int(first.sum()))))]
