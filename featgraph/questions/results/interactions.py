"""A feature set's significant interactions, direct and indirect."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from featgraph import wording
from featgraph.errors import quoted
from featgraph.learning.models.significance import Significance
from featgraph.learning.models.stored import Model
from featgraph.learning.spec import FitSpec
from featgraph.provenance import entries
from featgraph.questions.results.mixing import MixingMatrix
from featgraph.store.session import Session

# The kinds of cells in the order shown: a title, what it means, and how many rows it gets.
KINDS = {
    "more": ("More links than expected", "", 12),
    "fewer": ("Fewer links than expected", "", 8),
    "alike": ("Like links to like", "", 6),
    "apart": (
        "The other side of like linking to like",
        "Features that keep to themselves have fewer links left for each other, and that accounts "
        "for most of these.",
        4,
    ),
    "indirect": (
        "Indirect",
        "The direct interactions account for most of these, through features that come together "
        "or by using up a feature's links.",
        6,
    ),
    "undecided": (
        "Undecided",
        "Significant by themselves, but neither confirmed nor explained by the joint fit.",
        4,
    ),
    "masked": (
        "Only in the joint fit",
        "By themselves these are not significant, or point the other way. They are contrasts with "
        "the rest of their row and column, and depend on the other cells of the fit.",
        4,
    ),
}
# Those that both tests find, or all that the only test finds.
CONFIRMED = ("more", "fewer", "alike")
# So many cells of each kind are read between chosen features.
MOST_CHOSEN = 40


class Ends(NamedTuple):
    """The places in W of the features that a cell may have at each end. None allows any."""

    sources: list[int] | None = None
    targets: list[int] | None = None

    def arranged(self, rows: list[dict[str, Any]], undirected: bool) -> list[dict[str, Any]]:
        """Cells in the order of the features. An undirected one is turned if that fits better."""

        def fit(row: dict[str, Any]) -> tuple[bool, list[int]]:
            ends = [(own, row[end]) for own, end in zip(self, "hk", strict=True) if own]
            is_outside = any(end not in own for own, end in ends)
            return is_outside, [[*own, end].index(end) for own, end in ends]

        def turned(row: dict[str, Any]) -> dict[str, Any]:
            pairs = [("h", "k"), *((f"source_{x}", f"target_{x}") for x in ("set", "feature"))]
            return row | {a: row[b] for pair in pairs for a, b in (pair, pair[::-1])}

        return sorted((min(r, turned(r), key=fit) if undirected else r for r in rows), key=fit)


ANY_ENDS = Ends()


class Estimate(NamedTuple):
    """Times expected, with its 95% interval."""

    times: float
    low: float
    high: float
    q: float

    @property
    def interval(self) -> str:
        """The interval in words."""
        if math.isinf(self.high):
            return f"{wording.ratio(self.low)} or more"
        return f"{wording.ratio(self.low)} to {wording.ratio(self.high)}"


class Cell(NamedTuple):
    """A pair of features, and the estimate of each test that found it significant."""

    source: str
    target: str
    links: float  # or the sum of their weights
    expected: float
    alone: Estimate | None
    jointly: Estimate | None
    is_unstable: bool
    sure_size: float  # how far from 1 the nearer end of the less sure interval lies, as a log


class ControlCost(NamedTuple):
    """What the same test finds without its control, and how much of that it does not find with."""

    found: int
    lost: int


class Group(NamedTuple):
    """The first cells of one kind, and how many there are."""

    title: str
    meaning: str
    total: int
    excesses: int  # of the total, those between different features that are above expected
    cells: list[Cell]


@dataclass(frozen=True)
class Interactions:
    """The tests of one feature set: of each cell alone, of all jointly, or both."""

    model: Model  # the one that tests cells alone, if there is one
    alone: Significance | None
    jointly: Significance | None
    groups: dict[str, Group]
    cost: ControlCost | None
    matrix: MixingMatrix | None
    open_factor: float  # the largest between different features that is not ruled out

    @classmethod
    def read(
        cls, session: Session, alone: Model | None, jointly: Model | None, ends: Ends = ANY_ENDS
    ) -> "Interactions":
        """Read the strongest cells of each kind. Those with chosen ends come in their order."""
        model = alone or jointly
        assert model is not None
        session.run("questions/results/interactions.start")
        rows = session.table(
            "questions/results/interactions.strongest",
            alone=alone and alone.id,
            joint=jointly and jointly.id,
            undirected=model.undirected,
            most=MOST_CHOSEN,
            **ends._asdict(),
        ).to_pylist()
        groups = {}
        for kind, (title, meaning, shown) in KINDS.items():
            own = [row for row in rows if row["kind"] == kind]
            own = own[:shown] if ends == ANY_ENDS else ends.arranged(own, model.undirected)
            cells = [
                Cell(
                    model.label(row["source_set"], row["source_feature"]),
                    model.label(row["target_set"], row["target_feature"]),
                    row["links"],
                    row["expected"],
                    row["alone"] and Estimate(*row["alone"]),
                    row["jointly"] and Estimate(*row["jointly"]),
                    row["unstable"],
                    row["sure_size"],
                )
                for row in own
            ]
            if cells:
                title = f"Direct: {title.lower()}" if jointly and kind in CONFIRMED else title
                groups[kind] = Group(title, meaning, own[0]["cells"], own[0]["excesses"], cells)
        tests = [Significance.of(session, one) if one else None for one in (alone, jointly)]
        matrix = MixingMatrix.read(session, alone) if alone else None
        open_factor = _open_factor(session, model, jointly)
        return cls(model, tests[0], tests[1], groups, _cost(session, model), matrix, open_factor)

    @property
    def feature_set(self) -> str:
        """The name of the set or union."""
        return self.model.spec.features

    @property
    def tests(self) -> list[Significance]:
        """Those that there are."""
        return [test for test in (self.alone, self.jointly) if test]

    @property
    def is_mostly_untested(self) -> bool:
        """Whether the tests leave out the features of most nodes."""
        return self.tests[0].tested_share < 0.5

    @property
    def has_open_pairs(self) -> bool:
        """Whether like linking to like leaves some pair of different features unexplained.

        Small groups have an excess with each other by itself just because a large one keeps apart.
        """
        undecided = self.groups.get("undecided")
        return bool(self.tests[-1].between or (undecided and undecided.excesses))

    @property
    def undecided_between(self) -> list[Cell]:
        """The first pairs of two features that the joint fit neither confirms nor explains."""
        group = self.groups.get("undecided")
        return [cell for cell in group.cells if cell.source != cell.target] if group else []

    @property
    def avoiding(self) -> list[Cell]:
        """Among the first cells of each kind, those of a feature that has few links with itself."""
        kinds = (self.groups[kind] for kind in ("fewer", "undecided") if kind in self.groups)
        cells = (cell for group in kinds for cell in group.cells if cell.source == cell.target)
        return [cell for cell in cells if cell.links < cell.expected]

    @property
    def limits(self) -> list[str]:
        """Where the tests had to stop short."""
        return [
            f"The model {quoted([test.model.name])}: {limits}"
            for test in self.tests
            if (limits := test.model.columns["limits"])
        ]

    @property
    def cautions(self) -> list[str]:
        """What the tests leave out."""
        each = (test.model.columns["cautions"] or () for test in self.tests)
        return list(dict.fromkeys(caution for own in each for caution in own))

    def total(self, *kinds: str) -> int:
        """The number of cells of some kinds."""
        return sum(self.groups[kind].total for kind in kinds if kind in self.groups)


def both_tests(session: Session, model: Model) -> tuple[Model | None, Model | None]:
    """A test of cells by themselves and a joint one: this model, and the latest that goes with it.

    What a pruned model lacks may well be significant, so it goes with no other.
    """
    stored = entries(session, FitSpec)
    [own] = (entry for entry in stored if entry.id == model.id)
    names = (
        entry.name
        for entry in stored
        if isinstance(entry.spec, FitSpec)
        and entry.spec.method.tests_cells
        and entry.spec.method.name != model.method.name
        and model.spec.keep is None
        and model.spec.is_comparable(entry.spec)
        and entry.has_data_of(own)
    )
    other = next((Model.open(session, name) for name in names), None)
    return (model, other) if model.method.estimates_all else (other, model)


def _open_factor(session: Session, model: Model, jointly: Model | None) -> float:
    """Where nothing is found, the cells' own intervals are those that a joint fit would leave."""
    if jointly:
        return float(jointly.columns["open_factor"] or math.inf)
    if model.cells:
        return math.inf
    return float(session.value("questions/results/interactions.reach", id=model.id) or math.inf)


def _cost(session: Session, model: Model) -> ControlCost | None:
    """Compare a controlled model with the latest that differs only in having no control."""
    if not model.spec.control:
        return None
    stored, wanted = entries(session, FitSpec), replace(model.spec, control=())
    [own] = (entry for entry in stored if entry.id == model.id)
    for entry in stored:
        is_alike = entry.spec == wanted and entry.featgraph_version == own.featgraph_version
        if is_alike and entry.has_data_of(own):
            values = {"plain": entry.id, "controlled": model.id, "undirected": model.undirected}
            return ControlCost(*session.rows("questions/results/interactions.lost", **values)[0])
    return None
