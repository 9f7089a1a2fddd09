"""The differences between groups of links, read from the file."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from featgraph.comparison.stored import About
from featgraph.provenance import Entry, entries
from featgraph.spec import ComparisonSpec
from featgraph.store import catalog
from featgraph.store.session import Session


class GroupEstimate(NamedTuple):
    """A factor with its 95% interval, unless the group's links do not determine it."""

    times: float | None
    low: float | None
    high: float | None
    links: float | None


class Change(NamedTuple):
    """A cell, or a set's effect: its estimate in each group, and its largest difference."""

    feature_set: str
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
        about = About(*session.rows("results/comparison.about", id=entry.id)[0])
        rows = session.table("results/comparison.differences", id=entry.id)
        terms = session.table("results/comparison.estimates", id=entry.id).to_pylist()
        estimates = {one["id"]: [GroupEstimate(**own) for own in one["by_group"]] for one in terms}

        def change(row: dict[str, Any], largest: dict[str, Any] | None) -> Change:
            ends = _label(row, "source"), _label(row, "target")
            return Change(row["feature_set"], *ends, estimates[row["id"]], largest)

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

    def table(self) -> pa.Table:
        """Its rows of the view `differences`. More than two groups each add their factor."""
        rows = self.rows.filter(pc.field("source_feature").is_valid())
        for place, group in enumerate(self.about.groups if self.about.groups[2:] else ()):
            times = [self.estimates[term][place].times for term in rows["id"].to_pylist()]
            rows = rows.append_column(f"times_{group}", pa.array(times, pa.float64()))
        return rows.drop_columns(["id", "is_significant"])


def _label(row: dict[str, Any], end: str) -> str | None:
    """A feature's name, with its set if that is one of a union."""
    feature, own = row[f"{end}_feature"], row[f"{end}_set"]
    return feature if own in (None, row["feature_set"]) else f"{feature} ({own})"
