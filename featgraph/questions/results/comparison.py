"""The differences between groups of links, read from the file."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from featgraph.inference.comparison.spec import ComparisonSpec
from featgraph.inference.comparison.stored import About
from featgraph.provenance import Entry, entries
from featgraph.store import catalog
from featgraph.store.session import Session

# What a page has in the place of an expression that may name nodes.
NOT_SHOWN = "(an expression on names of nodes)"


class GroupEstimate(NamedTuple):
    """A factor with its 95% interval, unless the group's links do not determine it."""

    times: float | None
    low: float | None
    high: float | None
    links: float | None


class Change(NamedTuple):
    """A cell, a set's effect or a term: its estimate in each group, and its largest difference."""

    name: str  # of its set, or of the term
    is_term: bool
    source: str | None
    target: str | None
    estimates: list[GroupEstimate]
    largest: dict[str, Any] | None  # a row of the differences


@dataclass(frozen=True)
class Comparison:
    """Cells and effects come by falling size of their change."""

    database: str
    entry: Entry
    spec: ComparisonSpec
    about: About
    undirected: bool
    rows: pa.Table  # the differences between cells that are significant, and all between effects
    effects: list[Change]
    cells: list[Change]
    steady: list[Change]  # the cells that were compared, and do not differ significantly
    estimates: dict[int, list[GroupEstimate]]  # by the `id` of the rows

    @classmethod
    def read(cls, session: Session, name: str) -> "Comparison":
        """Read the one of this name."""
        [entry] = (one for one in entries(session, ComparisonSpec) if one.name == name)
        assert isinstance(entry.spec, ComparisonSpec)
        about = About(*session.rows("questions/results/comparison.about", id=entry.id)[0])
        rows = session.table("questions/results/comparison.differences", id=entry.id)
        terms = session.table("questions/results/comparison.estimates", id=entry.id).to_pylist()
        estimates = {one["id"]: [GroupEstimate(**own) for own in one["by_group"]] for one in terms}

        def change(row: dict[str, Any], largest: dict[str, Any] | None) -> Change:
            ends = _label(row, "source"), _label(row, "target")
            return Change(
                row["feature_set"] or row["term"],
                row["feature_set"] is None,
                *ends,
                estimates[row["id"]],
                largest,
            )

        changes: dict[int, Change] = {}
        for row in sorted(rows.to_pylist(), key=lambda row: not row["is_significant"]):
            changes.setdefault(row["id"], change(row, row))
        for term in terms:
            changes.setdefault(term["id"], change(term, None))
        effects = [one for one in changes.values() if one.source is None]
        cells = [one for one in changes.values() if one.source is not None and one.largest]
        steady = [one for one in changes.values() if one.source is not None and not one.largest]
        known = session.path.name, entry, entry.spec, about, catalog.is_undirected(session)
        return cls(*known, rows, effects, cells, steady, estimates)

    def without_names(self) -> "Comparison":
        """The same for a page that names no node. Groups that may do so are numbered."""
        if not self.spec.grouping.may_name_nodes:
            return self
        numbered = {name: f"group {n}" for n, name in enumerate(self.about.groups, 1)}

        def renamed(change: Change) -> Change:
            if not change.largest:
                return change
            ends = {end: numbered[change.largest[end]] for end in ("first_group", "second_group")}
            return change._replace(largest=change.largest | ends)

        return replace(
            self,
            spec=replace(self.spec, by=NOT_SHOWN),
            about=self.about._replace(groups=list(numbered.values())),
            rows=self.rows[:0],
            effects=list(map(renamed, self.effects)),
            cells=list(map(renamed, self.cells)),
        )

    def table(self) -> pa.Table:
        """Its rows of the view `differences`. More than two groups each add their factor."""
        rows = self.rows.filter(pc.field("source_feature").is_valid())
        for place, group in enumerate(self.about.groups if self.about.groups[2:] else ()):
            times = [self.estimates[term][place].times for term in rows["id"].to_pylist()]
            rows = rows.append_column(f"times_{group}", pa.array(times, pa.float64()))
        return rows.drop_columns(["id", "is_significant", "joint_p_value", "term"])


def _label(row: dict[str, Any], end: str) -> str | None:
    """A feature's name, with its set if that is one of a union."""
    feature, own = row[f"{end}_feature"], row[f"{end}_set"]
    return feature if own in (None, row["feature_set"]) else f"{feature} ({own})"
