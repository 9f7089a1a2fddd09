"""How much of what a feature set explains is popularity, likeness, and interaction."""

from dataclasses import dataclass

import numpy as np

from featgraph.methods import registry
from featgraph.report.evidence import NEAR_CHANCE, Evidence, certainty
from featgraph.store.session import Session

PARTS = ("Popularity", "Likeness", "Interaction")
# Two learners of the same thing can differ by nearly this much AUPR in every fold.
LEAST_GAIN = 0.01


@dataclass(frozen=True)
class Split:
    """The AUPR that each step of the ladder of methods adds to the best one before it.

    A gain that is tiny, or within the noise between folds, counts as none.
    """

    feature_set: str
    non_links: str
    gains: list[float]
    aupr: float  # of the best step

    @classmethod
    def read(cls, session: Session, evidence: Evidence, feature_set: str) -> "Split":
        """Compare the steps fold by fold."""
        values = {"name": evidence.name, "feature_set": feature_set}
        folds = session.column("report/evaluation.by_fold", methods=registry.LADDER, **values)
        steps = np.array(folds).T
        reached, gains = np.full(len(folds), 0.5), []
        for step in steps:
            gain = step - reached
            spread = float(gain.std(ddof=1)) if len(gain) > 1 else None
            is_real = certainty(float(gain.mean()), spread, len(gain)) != "noise"
            is_real = is_real and gain.mean() >= LEAST_GAIN
            gains.append(float(gain.mean()) if is_real else 0.0)
            reached = step if is_real else reached
        return cls(feature_set, evidence.non_links, gains, float(steps.mean(axis=1).max()))

    @property
    def explains(self) -> bool:
        """Whether there is enough to share out."""
        return sum(self.gains) > NEAR_CHANCE

    @property
    def shares(self) -> list[float]:
        """Each part of the whole gain over chance."""
        return [gain / sum(self.gains) for gain in self.gains]
