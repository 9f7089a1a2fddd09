"""How much of what a feature set explains is popularity, likeness, and interaction."""

from dataclasses import dataclass

import numpy as np

from featgraph.methods import registry
from featgraph.nulls.models import NullModel
from featgraph.results.evaluation import (
    FEWEST_FOLDS,
    NEAR_CHANCE,
    Array,
    EvaluationResult,
    certainty,
)
from featgraph.store.session import Session

PARTS = ("Popularity", "Likeness", "Interaction")
# Two learners of the same thing can differ by nearly this much AUPR in every fold.
LEAST_GAIN = 0.01


@dataclass(frozen=True)
class Split:
    """The AUPR that each of the nested methods adds to the best one before it.

    A gain that is tiny, or within the noise between folds, counts as none.
    """

    feature_set: str
    null: NullModel
    within: str  # what any control adds to a phrase
    chance: float  # 0.5, unless there were too few non-links
    gains: list[float]
    aupr: float  # of the best step

    @classmethod
    def read(cls, session: Session, evaluation: EvaluationResult, feature_set: str) -> "Split":
        """Compare the steps fold by fold."""
        values = {"name": evaluation.entry.name, "feature_set": feature_set}
        folds = session.rows("results/evaluation.by_fold", methods=registry.NESTED, **values)
        chance, *steps = np.array([auprs for auprs, _ in folds]).T
        # Where like links to like, any source and target terms put one group's pairs first. That
        # raises the AUPR but not the ROC AUC, and is no popularity.
        is_popular = _is_real(np.array([roc_auc for _, roc_auc in folds]) - 0.5)
        reached, gains = chance, []
        for step, may_count in zip(steps, (is_popular, True, True), strict=True):
            counts = may_count and _is_real(step - reached)
            gains.append(float((step - reached).mean()) if counts else 0.0)
            reached = step if counts else reached
        best = max(float(step.mean()) for step in steps)
        spec = evaluation.spec
        return cls(feature_set, spec.null, spec.within, float(chance.mean()), gains, best)

    @property
    def explains(self) -> bool:
        """Whether there is enough to share out."""
        return sum(self.gains) > NEAR_CHANCE

    @property
    def shares(self) -> list[float]:
        """Each part of the whole gain over chance."""
        return [gain / sum(self.gains) for gain in self.gains]


def _is_real(gains: Array) -> bool:
    """Whether a gain, given for each fold, stands out from their noise."""
    mean = float(gains.mean())
    if len(gains) < FEWEST_FOLDS:
        return mean > NEAR_CHANCE
    return mean >= LEAST_GAIN and certainty(mean, float(gains.std(ddof=1)), len(gains)) != "noise"
