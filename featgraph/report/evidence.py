"""What the report says of an evaluation: its answer, its curves and its command."""

import json
import math
import shlex
from dataclasses import dataclass
from typing import Any

import numpy as np

from featgraph.methods import registry
from featgraph.report.figures import Array
from featgraph.store.session import Session

CURVE_POINTS, CURVE_FOLDS = 100, 20
# An AUPR this close to 0.5 is reported as explaining next to nothing.
NEAR_CHANCE = 0.03
# With fewer, the noise between folds cannot be told.
FEWEST_FOLDS = 3


def certainty(difference: float, spread: float | None, folds: int) -> str:
    """Whether a mean paired difference is `clear`, `likely` or `noise`.

    Folds share training data, so the standard error has Nadeau and Bengio's correction.
    """
    if spread is None or folds < FEWEST_FOLDS:
        return "noise"
    error = spread * math.sqrt(1 / folds + 1 / (folds - 1))
    # Student's t has long tails when the folds are few.
    needed = 2 + 10 / (folds - 1) ** 1.5
    return (
        "clear"
        if difference > 1.5 * needed * error
        else "likely"
        if difference > needed * error
        else "noise"
    )


@dataclass(frozen=True)
class Evidence:
    """A finished evaluation."""

    about: dict[str, Any]
    rows: list[dict[str, Any]]
    leads: list[dict[str, Any]]

    @classmethod
    def read(cls, session: Session, name: str) -> "Evidence":
        """Read the summaries."""
        [about] = session.table("report/evaluation.about", name=name).to_pylist()
        leads = session.table("evaluation/metrics.leads", name=name).to_pylist()
        for lead in leads:
            lead["certainty"] = certainty(lead["difference"], lead["difference_std"], lead["folds"])
        return cls(
            about, session.table("evaluation/metrics.explainability", name=name).to_pylist(), leads
        )

    @property
    def whole(self) -> list[dict[str, Any]]:
        """The results for unpruned W."""
        return [row for row in self.rows if row["keep"] == 1]

    @property
    def name(self) -> str:
        """The evaluation's name."""
        return str(self.about["evaluation"])

    @property
    def non_links(self) -> str:
        """The kind of non-links."""
        return str(self.about["non_link_kind"])

    @property
    def has_nested(self) -> bool:
        """Whether it has the methods that tell the parts of an explanation apart."""
        return {row["method"] for row in self.rows} >= set(registry.NESTED)

    @property
    def ranking(self) -> list[str]:
        """The feature sets, the best first."""
        return [row["feature_set"] for row in self._judged()]

    @property
    def best_set(self) -> str:
        """The feature set that explains most."""
        return self.ranking[0]

    def _judged(self) -> list[dict[str, Any]]:
        """The rows of the top of the ladder, else of explainability, else of the best method."""
        rows = sorted(self.whole, key=lambda row: -row["aupr"])
        judge = registry.NESTED[-1] if self.has_nested else registry.JUDGE
        judge = judge if any(row["method"] == judge for row in rows) else rows[0]["method"]
        return [row for row in rows if row["method"] == judge]

    def answer(self) -> dict[str, Any]:
        """The best feature set, and its lead."""
        best, strongest = self._judged()[0], max(self.whole, key=lambda row: row["aupr"])
        own = [
            lead
            for lead in self.leads
            if (lead["method"], lead["feature_set"]) == (best["method"], best["feature_set"])
        ]
        margin = best["aupr"] - self.about["chance"]
        is_real = certainty(margin, best["aupr_std"], best["folds"]) != "noise"
        return {
            "best": best,
            "strongest": strongest,
            "lead": min(own, key=lambda lead: lead["difference"], default=None),
            "explains": margin > NEAR_CHANCE and (is_real or best["folds"] < FEWEST_FOLDS),
        }

    def curves(self, session: Session, row: dict[str, Any]) -> list[tuple[Array, Array]]:
        """Recall and precision of each fold, at a bounded number of points."""
        curves = []
        for fold in range(min(self.about["folds"], CURVE_FOLDS)):
            found, passed = session.arrays(
                "report/evaluation.curve", fold=fold, points=CURVE_POINTS, **row
            )
            if len(found) and found[-1]:
                # Links found and pairs passed move along straight lines through tied scores.
                found, passed = np.append(0, found), np.append(0, passed)
                steps = np.union1d(
                    passed[1:], np.geomspace(passed[-1] / 500, passed[-1], CURVE_POINTS)
                )
                links = np.interp(steps, passed, found)
                curves.append((links / found[-1], links / steps))
        return curves

    def command(self, database: str) -> str:
        """The command that gives these results."""
        design = json.loads(self.about["settings"])
        words = ["featgraph", "evaluate", database]
        words += [f"--features={union}" for union in design["features"]]
        methods = [registry.by_name()[one["method"]].of(one) for one in design["methods"]]
        words += [f"--method={method.name}" for method in methods]
        words += dict.fromkeys(flag for method in methods for flag in method.flags())
        words += [f"--keep={share}" for share in design["keep"][1:]]
        words += [f"--{n.replace('_', '-')}={design[n]}" for n in ("folds", "test_pairs", "seed")]
        words += ["--non-links=degree"] if self.non_links == "degree" else []
        words += ["--folds-by=time"] if self.about["folds_by"] == "time" else []
        words += ["--rank"] if design.get("rank") else []
        return shlex.join([*words, f"--name={self.about['evaluation']}"])
