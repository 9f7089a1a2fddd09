"""Mapping labels to ids in working tables, then changing the file in one transaction."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pyarrow as pa

from featgraph.errors import FeatgraphError, UsageError, quoted
from featgraph.ingest.options.recipes import Recipe
from featgraph.ingest.staging import dates, label_checks, records
from featgraph.ingest.staging.arrays import DenseLabels, sorted_pairs
from featgraph.ingest.staging.raw_rows import Origin
from featgraph.store import catalog
from featgraph.store.session import Session

REPORT = pa.schema(
    {"kind": pa.string(), "name": pa.string()}
    | dict.fromkeys(("rows", "missing", "duplicates", "added", "total"), pa.int64())
)
_OPTIONS = {"number": "numbers", "pair value": "pairs"}


@dataclass
class _Tally:
    rows: int = 0
    missing: int = 0

    def row(self, kind: str, added: int, total: int) -> dict[str, Any]:
        repeats = self.rows - self.missing - added
        return vars(self) | {"kind": kind, "duplicates": repeats, "added": added, "total": total}


@dataclass
class Staging:
    """What one `load` will add. Each `take_` method consumes the raw table of its kind."""

    session: Session
    replace: bool
    undirected: bool | None = None  # as asked, or as the inputs declare
    links: _Tally | None = None
    listed: _Tally | None = None
    sets: dict[str, _Tally] = field(default_factory=dict)
    values: dict[tuple[str, str], _Tally] = field(default_factory=dict)  # by kind and name
    recipes: dict[str, Recipe] = field(default_factory=dict)
    given: records.Given | None = None  # what the links carry
    chosen_ends: str = ""  # the columns of the links, unless a format or --layout vouches for them
    _has_own_list: bool = False

    def __post_init__(self) -> None:
        self.session.run("ingest/cells.macros")
        self.session.run("ingest/dates.macros")
        self.session.run("ingest/numbering.start")

    def take_links(self, origin: Origin) -> None:
        """Take (source, target) rows."""
        self.links = self.links or _Tally()
        with self.session.progress.phase("Numbering nodes"):
            self._count([self.links], origin, "pairs")
            if dense := origin.has_integers and DenseLabels.of(self.session, "pairs"):
                dense.take_links()
            else:
                self.session.run("ingest/numbering.see_ends")
                self._number_nodes(origin)
                self.session.run("ingest/numbering.links")
            self.session.run("ingest/numbering.drop_pairs")

    def take_numbered_links(self) -> int:
        """Take the links that were written straight into `_work.new_link`, and count them."""
        self.links = _Tally(self.session.value("ingest/numbering.new_link_count"))
        return self.links.rows

    def take_features(self, origin: Origin, sets: Mapping[str, str]) -> None:
        """Take (node, feature, display name) rows of sets, each with the option that cuts it."""
        names = list(sets)
        for name in (name for name in names if not name.strip() or "+" in name):
            raise UsageError(
                f"A feature set cannot be called {name!r}: `+` joins sets into a union. "
                "Name it with --features NAME=FILE."
            )
        with self.session.progress.phase(f"Numbering {names[0]}"):
            self._count([self.sets.setdefault(n, _Tally()) for n in names], origin, "features")
            numbers = [*map(list(self.sets).index, names)]
            self.session.run("ingest/numbering.see_features")
            label_checks.check(self.session, origin, "feature")
            if names[0] not in self.recipes:
                label_checks.refuse_real_numbers(self.session, origin, sets)
            self.session.run("ingest/numbering.keys", names=names, replace=self.replace)
            if dense := origin.has_integers and DenseLabels.of(self.session, "features"):
                dense.take_features(numbers[0])
            else:
                self.session.run("ingest/numbering.see_featured_nodes")
                self._number_nodes(origin)
                self.session.run("ingest/numbering.features", numbers=numbers)
            self.session.run("ingest/numbering.drop_features")

    def take_nodes(self, origin: Origin, is_own_list: bool = True) -> None:
        """Take (node, date or number, display name) rows. Only an own list replaces the file's."""
        self._has_own_list |= is_own_list
        self.listed = self.listed or _Tally()
        with self.session.progress.phase("Numbering nodes"):
            self._count([self.listed], origin, "nodes")
            dates.standardize(self.session, origin, "orders")
            for node, value in self.session.rows("ingest/numbering.bad_order"):
                raise origin.fault(
                    f"node {quoted([node])} has {quoted([value])} for its order. "
                    "Write a number, or a date as 2024-02-01."
                )
            self.session.run("ingest/numbering.see_listed_nodes")
            self._number_nodes(origin)
            self.session.run("ingest/numbering.listed")

    def take_values(self, origin: Origin, kind: str) -> None:
        """Take the numbers of nodes, or the values of pairs, that have been read."""
        with self.session.progress.phase("Numbering nodes"):
            counts = self.session.rows("ingest/values.count")
            tallies = {(kind, name): _Tally(*own) for name, *own in counts if own[0] > own[1]}
            if not tallies:
                raise origin.refusal("has no numbers. Check the file, and --header and --columns.")
            self.values |= tallies
            self.session.run("ingest/numbering.see_valued_nodes")
            self._number_nodes(origin)
            self.session.run("ingest/values.number", kind=kind)

    def _count(self, tallies: list[_Tally], origin: Origin, what: str) -> None:
        counts = self.session.rows(f"ingest/numbering.count_{what}") or [(0, 0)]
        for tally, (rows, missing) in zip(tallies, counts, strict=True):
            if rows == missing:
                raise origin.refusal(
                    f"has no {'complete ' if rows else ''}rows. "
                    "Check that it is the right file, and --header and --columns."
                )
            tally.rows, tally.missing = tally.rows + rows, tally.missing + missing

    def _number_nodes(self, origin: Origin) -> None:
        label_checks.check(self.session, origin, "node")
        self.session.run("ingest/numbering.number_nodes")

    def is_undirected(self, has_links: bool = True) -> bool:
        """Whether the graph will be undirected after this load, which has links or none."""
        session, was = self.session, catalog.is_undirected(self.session)
        if self.replace and has_links:
            return bool(self.undirected)
        if not catalog.link_count(session):
            return bool(self.undirected) or was
        if self.undirected is not None and self.undirected != was:
            kinds = ("directed", "undirected")
            raise FeatgraphError(
                f"{session.path} holds {kinds[was]} links, and these are {kinds[not was]}. "
                "Load all the edges again with --replace, or use another file."
            )
        return was

    def commit(self) -> pa.Table:
        """Write all that was taken, and return the report."""
        session, undirected = self.session, self.is_undirected(bool(self.links))
        rows: list[dict[str, Any]] = []
        # What the sorting of links and node features may take.
        with session.holding(session.free_bytes // 2), session.transaction():
            session.run("ingest/commit.start", undirected=undirected)
            if self.listed:
                replace = self.replace and self._has_own_list
                with session.progress.phase("Storing nodes"):
                    [counts] = session.rows("ingest/commit.nodes", replace=replace)
                rows.append(self.listed.row("nodes", *counts))
            if self.links:
                how = {"undirected": undirected, "replace": self.replace}
                with session.progress.phase("Storing edges"):
                    session.run("ingest/commit.start_edges", **how)
                    pairs = sorted_pairs(session, "edges", self.links.rows, **how)
                    session.append("ingest/commit.add_edges", pairs)
                rows.append(self.links.row("edges", *session.rows("ingest/commit.edges")[0]))
                session.run("ingest/commit.unknown_pairs", **how)
                records.store(session, self.given, rows[-1], **how)
            if self.sets:
                with session.progress.phase("Storing features"):
                    rows += self._store_sets()
            for (kind, name), tally in self.values.items():
                values = {"kind": kind, "name": name, "replace": self.replace}
                [counts] = session.rows("ingest/values.commit", **values)
                rows.append(tally.row(_OPTIONS[kind], *counts) | {"name": name})
            # A label that only pairs have is no node.
            if self.replace or self.values or session.value("ingest/commit.any_retired"):
                session.run("ingest/commit.retire")
        return pa.Table.from_pylist(rows, REPORT)

    def _store_sets(self) -> list[dict[str, Any]]:
        session, sets = self.session, self.sets
        sort = partial(sorted_pairs, session, "features", replace=self.replace)
        ids = session.column("ingest/commit.start_features", names=list(sets), replace=self.replace)
        pairs = (
            part.append_column("set_id", pa.repeat(set_id, len(part)))
            for number, (set_id, tally) in enumerate(zip(ids, sets.values(), strict=True))
            for part in sort(tally.rows, number=number, set_id=set_id)
        )
        session.append("ingest/commit.add_features", pairs)
        for name, recipe in self.recipes.items():
            words = {"cuts": None, "names": None, "of_dates": None}
            session.run("ingest/commit.recipe", name=name, **words | vars(recipe))
        stored = zip(sets, session.rows("ingest/commit.features"), strict=True)
        return [sets[name].row("features", *counts) | {"name": name} for name, counts in stored]
