"""Z as one method sees it from one training graph: rare features left out, the rest weighted."""

import math
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from featgraph.errors import FeatgraphError
from featgraph.graph.features import NodeFeatures, check_width
from featgraph.graph.population import Population
from featgraph.kernels.features import Features, drop_columns
from featgraph.kernels.jit import Flags, Floats, Longs
from featgraph.store.session import Session

# Kernels list the cells of pairs in two blocks that take turns, each with room for the widest pair.
BYTES_PER_CELL = 2 * 24


class Weighting(Protocol):
    """What a method says of Z."""

    tests_cells: ClassVar[bool]

    @property
    def normalize(self) -> str | None: ...
    @property
    def norm(self) -> float | None: ...
    @property
    def min_nodes(self) -> int | None: ...
    @property
    def max_features(self) -> int | None: ...


@dataclass(frozen=True)
class Encoding:
    """Z for the whole population, with statistics that go by the nodes outside `fold` alone."""

    population: Population
    fold: int
    z: Features
    support: Longs  # |N_h| among the training nodes
    unseen_scale: float
    widest: int
    nbytes: int  # what a kernel needs beside W and the node features: working space, and any copy

    @classmethod
    def of(
        cls, session: Session, features: NodeFeatures, weighting: Weighting, fold: int
    ) -> "Encoding":
        """Drop and weight features."""
        population, support = features.population, features.support(fold)
        nodes = population.training_nodes(fold)
        scale = _column_scale(weighting, support, nodes)
        unseen_scale = float(_column_scale(weighting, np.zeros(1, np.int64), nodes)[0])
        if drops_features(weighting):
            scale[~kept(features, weighting, fold)] = unseen_scale = 0
            # A test that has no feature to look at finds nothing, which is an answer.
            if not scale.any() and not weighting.tests_cells:
                raise FeatgraphError(
                    f"No feature is on {weighting.min_nodes:,} nodes: the commonest has "
                    f"{support.max():,}. Lower --min-nodes."
                )
        z = Features(features.offsets, features.indices, scale, _row_norm(weighting))
        copy = 0 if scale.all() else features.nbytes
        z = _without_dropped(z) if copy else z
        mend = "Leave out rare ones with --min-nodes or --max-features, or drop it from the file."
        widest = check_width(session, z.offsets, population.nodes, mend)
        nbytes = copy + BYTES_PER_CELL * widest**2
        return cls(population, fold, z, support, unseen_scale, widest, nbytes)

    @property
    def nodes(self) -> int:
        """The number of training nodes."""
        return self.population.training_nodes(self.fold)

    @property
    def features(self) -> int:
        """The number of features in use."""
        return int((self.z.scale > 0).sum())

    @property
    def mean_width(self) -> float:
        """The features that a training node has on average."""
        return float(self.support[self.z.scale > 0].sum() / max(self.nodes, 1))


def kept(features: NodeFeatures, weighting: Weighting, fold: int) -> Flags:
    """Which features are not left out as rare among the nodes outside a fold."""
    if not drops_features(weighting):
        return np.ones(len(features.numbering), np.bool_)
    support = features.support(fold)
    is_kept = support >= (weighting.min_nodes or 1)
    by_support = np.lexsort((np.array(features.numbering["by_label"]), -support))
    is_kept[by_support[weighting.max_features or len(is_kept) :]] = False
    return is_kept


def drops_features(weighting: Weighting) -> bool:
    """Whether rare features are left out."""
    return weighting.min_nodes is not None or weighting.max_features is not None


def _without_dropped(z: Features) -> Features:
    offsets, indices = np.zeros_like(z.offsets), np.empty_like(z.indices)
    size = drop_columns(z, offsets, indices)
    return z._replace(offsets=offsets, indices=indices[:size])


def _column_scale(weighting: Weighting, support: Longs, nodes: int) -> Floats:
    if weighting.normalize == "tf-idf":
        return np.log1p(nodes / np.maximum(support, 1)).astype(np.float32)
    if weighting.normalize in ("columns", "both"):
        # A column with no training node has no norm, so the feature is left out.
        scale = np.maximum(support, 1) ** (-1 / (weighting.norm or math.inf))
        return np.where(support > 0, scale, 0).astype(np.float32)
    return np.ones(len(support), np.float32)


def _row_norm(weighting: Weighting) -> float:
    return float(weighting.norm or 2) if weighting.normalize in ("rows", "both", "tf-idf") else 0.0
