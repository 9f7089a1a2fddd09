"""What the report says of a model: W among its best-supported features, and its command."""

import shlex
from dataclasses import dataclass
from typing import Any

import numpy as np

from featgraph.matrices.scorer import absent_weights, background
from featgraph.methods.protocol import Method
from featgraph.models.stored import Model
from featgraph.questions.top import default_min_nodes
from featgraph.report.figures import Array
from featgraph.store.session import Session

ASYMMETRY_FEATURES = 200


@dataclass(frozen=True)
class Portrait:
    """The corner of W that the best-supported features span, with absent cells filled in."""

    model: Model
    min_nodes: int
    labels: list[str]
    w: Array
    stored: Array

    @classmethod
    def read(cls, session: Session, model: Model) -> "Portrait":
        """Read that corner."""
        features = model.features(session)
        least, support = default_min_nodes(model, features), np.array(features["nodes"])
        count = min(
            int(((support >= least) & (np.array(features["scale"]) > 0)).sum()), ASYMMETRY_FEATURES
        )
        labels = [
            label(model, row["set_name"], row["label"]) for row in features[:count].to_pylist()
        ]
        idx = np.arange(count, dtype=np.int32)
        w = absent_weights(background(support, model.method.absent), idx[:, None], idx[None, :])
        h, k, weight = session.arrays("report/model.corner", id=model.id, count=count)
        stored = np.zeros(w.shape, np.bool_)
        w[h, k], stored[h, k] = weight, True
        return cls(model, least, labels, w, stored)

    def asymmetries(self, limit: int) -> list[dict[str, Any]]:
        """The fostering cells that lie farthest above their mirror cell."""
        gaps = np.where(self.w > self.model.neutral_weight, self.w - self.w.T, 0)
        places = np.argsort(-gaps, axis=None, kind="stable")[:limit]
        return [
            {"source": self.labels[h], "target": self.labels[k]}
            | {"forward": self.w[h, k], "back": self.w[k, h]}
            for h, k in zip(*np.unravel_index(places, gaps.shape), strict=True)
            if gaps[h, k] > 0
        ]


def command(model: Model, database: str) -> str | None:
    """The commands that give a model, unless it was planted."""
    columns = model.columns
    if not isinstance(model.method, Method):
        return None
    words = ["featgraph", "fit", database, f"--features={'+'.join(model.sets)}"]
    words += [f"--method={model.method.name}", *model.method.flags()]
    words += [] if columns["seed"] is None else [f"--seed={columns['seed']}"]
    if model.method.order and columns["non_link_kind"] == "degree":
        words.append("--non-links=degree")
    if columns["keep"] is None:
        return shlex.join([*words, f"--name={model.name}"])
    prune = ["featgraph", "prune", database, "--model=whole", f"--keep={columns['keep']:g}"]
    return f"{shlex.join(words)} --name=whole\n{shlex.join([*prune, f'--name={model.name}'])}"


def label(model: Model, set_name: str, feature: str) -> str:
    """A feature's name, with its set if the model has several."""
    return f"{feature} ({set_name})" if len(model.sets) > 1 else feature
