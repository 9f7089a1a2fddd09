"""A model's terms in the file."""

from typing import Any

import numpy as np
import pyarrow as pa

from featgraph.learning.matrices.feature_terms import FeatureTerms
from featgraph.learning.models.stored import Model
from featgraph.store.session import Session


def write_terms(session: Session, model_id: int, terms: FeatureTerms) -> None:
    """Store them for a model that has just been written, in its transaction."""
    vectors = pa.FixedSizeListArray.from_arrays(terms.vectors.ravel(), terms.vectors.shape[1])
    columns: list[Any] = [np.arange(len(vectors)), terms.source, terms.target, vectors]
    session.run(
        "learning/models/writing.add_terms",
        id=model_id,
        terms=pa.table(columns, names=["idx", "as_source", "as_target", "embedding"]),
        embedding_weight=terms.embedding_weight,
        self_weight=terms.self_weight,
    )


def read_terms(session: Session, model: Model, features: int = 0) -> FeatureTerms | None:
    """A model's terms if it has any, with zeros up to this many features for those it never saw."""
    if not model.has_terms:
        return None
    table = session.table("learning/models/stored.terms", id=model.id).combine_chunks()
    vectors = np.array(table["embedding"].chunk(0).flatten()).reshape(len(table), -1)
    unseen = (0, max(features - len(table), 0))
    return FeatureTerms(
        np.pad(np.array(table["as_source"]), unseen),
        np.pad(np.array(table["as_target"]), unseen),
        np.pad(vectors, (unseen, (0, 0))),
        model.columns["embedding_weight"],
        model.columns["self_weight"],
    )
