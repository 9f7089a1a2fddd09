"""A finished evaluation: its figures, which feature set is best, and its curves."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from featgraph.learning.evaluation import cautions
from featgraph.learning.evaluation.record import JACKKNIFE_GROUPS
from featgraph.learning.spec import EvaluationSpec
from featgraph.provenance import Entry, entries
from featgraph.store.session import Session

Array = NDArray[Any]

CURVE_POINTS, CURVE_FOLDS, CURVES_AT_ONCE = 100, 20, 2
# An AUPR this close to 0.5 is reported as explaining next to nothing.
NEAR_CHANCE = 0.03
# One-sided, and under 5% because a report judges several feature sets.
LEVEL = 0.015


def margin(error: float | None, folds: int, tail: float = 0.025) -> float | None:
    """How far a t-interval reaches, given a standard error over folds or of a single split."""
    parts = folds if folds > 1 else JACKKNIFE_GROUPS
    return None if error is None else float(stdtrit(parts - 1, 1 - tail)) * error


def certainty(difference: float, error: float | None, folds: int) -> str:
    """Whether a paired difference is `clear`, `likely` or `noise`, by a t-test."""
    if (needed := margin(error, folds, LEVEL)) is None:
        return "noise"
    return "clear" if difference > 1.5 * needed else "likely" if difference > needed else "noise"


class Run(NamedTuple):
    """A row of the view `explainability`."""

    feature_set: str
    method: str
    keep: float
    folds: int
    aupr: float
    aupr_std: float | None
    roc_auc: float
    break_even: float
    mrr: float | None
    recall_at_20: float | None
    predicted_over_actual: float | None
    aupr_error: float | None

    @property
    def interval(self) -> tuple[float, float] | None:
        """That of the AUPR, at 95%, if its noise can be told."""
        reach = margin(self.aupr_error, self.folds)
        return None if reach is None else (max(self.aupr - reach, 0), min(self.aupr + reach, 1))


class Lead(NamedTuple):
    """How far one feature set is ahead of another."""

    method: str
    feature_set: str
    other_set: str
    difference: float
    difference_std: float | None
    folds_ahead: int
    folds: int
    difference_error: float | None

    @property
    def certainty(self) -> str:
        """Whether that is more than noise."""
        return certainty(self.difference, self.difference_error, self.folds)


@dataclass(frozen=True)
class EvaluationResult:
    """Its summaries. Those that rank feature sets need a fold with an AUPR."""

    entry: Entry
    spec: EvaluationSpec
    rows: list[Run]
    leads: list[Lead]
    nodes: int
    test_links: float  # in a fold, on average
    chance: float
    cautions: list[str]

    @classmethod
    def read(cls, session: Session, name: str) -> "EvaluationResult":
        """Read the evaluation of this name."""
        [entry] = (e for e in entries(session, EvaluationSpec) if e.name == name and e.is_finished)
        [(settings, *sizes)] = session.rows("questions/results/evaluation.about", name=name)
        table = session.table("learning/evaluation/metrics.explainability", name=name).select(
            Run._fields
        )
        rows = [Run(**row) for row in table.to_pylist()]
        leads = [Lead(*row) for row in session.rows("learning/evaluation/metrics.leads", name=name)]
        spec = EvaluationSpec.from_json(settings, name)
        nodes, test_links, chance = sizes
        said = cautions.read(session, spec, entry.id)
        return cls(entry, spec, rows, leads, nodes, test_links, chance, said)

    @property
    def whole(self) -> list[Run]:
        """The results for unpruned W."""
        return [row for row in self.rows if row.keep == 1]

    @property
    def ranking(self) -> list[Run]:
        """The rows of its judge, or else of the best method, by AUPR."""
        rows, judge = sorted(self.whole, key=lambda row: -row.aupr), self.spec.judge
        judge = judge if any(row.method == judge for row in rows) else rows[0].method
        return [row for row in rows if row.method == judge]

    @property
    def best(self) -> Run:
        """The row of the feature set that explains most."""
        return self.ranking[0]

    @property
    def lead(self) -> Lead | None:
        """Its lead over the next one."""
        own = [lead for lead in self.leads if lead[:2] == (self.best.method, self.best.feature_set)]
        return min(own, key=lambda lead: lead.difference, default=None)

    def predicts(self, row: Run) -> bool:
        """Whether one of its rows is clearly better than chance."""
        gain = row.aupr - self.chance
        is_real = certainty(gain, row.aupr_error, row.folds) != "noise"
        return gain > NEAR_CHANCE and (is_real or row.aupr_error is None)

    @property
    def explains(self) -> bool:
        """Whether the best one is."""
        return self.predicts(self.best)

    def all_curves(self, session: Session) -> list[tuple[Run, list[tuple[Array, Array]]]]:
        """The `curves` of each row for unpruned W."""

        def read(row: Run) -> tuple[Run, list[tuple[Array, Array]]]:
            with session.apart() as own:
                return row, self.curves(own, row)

        with session.progress.phase("Reading the curves", len(self.whole)) as phase:
            found = []
            for one in session.mapped(read, self.whole, CURVES_AT_ONCE):
                found.append(one)
                phase.done += 1
        return found

    def curves(self, session: Session, row: Run) -> list[tuple[Array, Array]]:
        """Recall and precision of each fold, at a bounded number of points."""
        curves, values = [], row._asdict() | {"evaluation": self.entry.name, "points": CURVE_POINTS}
        folds, *points = session.arrays(
            "questions/results/evaluation.curves", most=CURVE_FOLDS, **values
        )
        for fold in np.unique(folds):
            found, passed = (column[folds == fold] for column in points)
            if found[-1]:
                # Links found and pairs passed move along straight lines through tied scores.
                found, passed = np.append(0, found), np.append(0, passed)
                steps = np.geomspace(passed[-1] / 500, passed[-1], CURVE_POINTS)
                steps = np.union1d(passed[1:], steps)
                links = np.interp(steps, passed, found)
                curves.append((links / found[-1], links / steps))
        return curves

    def calibration(self, session: Session, row: Run) -> list[Array]:
        """For each range of probabilities: pairs, predicted and actual links, and a variance."""
        values = row._asdict() | {"evaluation": self.entry.name}
        return session.arrays("questions/results/evaluation.calibration", **values)
