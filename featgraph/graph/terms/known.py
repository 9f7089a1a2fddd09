"""What the file knows of nodes and of pairs, read into arrays by node id when first asked for."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from featgraph import wording
from featgraph.choices import PERIOD
from featgraph.errors import FeatgraphError, quoted
from featgraph.graph.packing import pack
from featgraph.graph.strata import Cuts
from featgraph.graph.terms.network import Network
from featgraph.graph.terms.rows import NodePairs, SortedRows
from featgraph.kernels.jit import Doubles, Ints
from featgraph.store import catalog
from featgraph.store.session import Session


@dataclass(frozen=True)
class Features:
    """Those of a set, or of a union a+b."""

    labels: pa.Array
    held: SortedRows | Ints

    @property
    def codes(self) -> Ints | None:
        """Each node's one feature or -1, unless some node has several."""
        return None if isinstance(self.held, SortedRows) else self.held

    @cached_property
    def rows(self) -> SortedRows:
        """The features of each node."""
        if isinstance(self.held, SortedRows):
            return self.held
        return SortedRows(np.append(0, np.cumsum(self.held >= 0)), self.held[self.held >= 0])


class PairValues(NamedTuple):
    """A number for some pairs. A row has a source's targets, in one period if they differ."""

    rows: SortedRows
    values: Doubles  # with a last NaN, which is that of the place -1
    periods: int

    def at(self, pairs: NodePairs) -> Doubles:
        """Those of some pairs, or NaN."""
        rows = pairs.sources
        if self.periods > 1:
            rows = rows * np.int32(self.periods) + pairs.periods
        return self.values.take(self.rows.find(rows, pairs.targets))


@dataclass
class Known:
    """The memory of what it has read is held until the session ends."""

    session: Session
    cuts: Cuts | None
    own_links: Iterable[NodePairs] | None = None  # that a regression explains, without self-loops
    # What has been read so far, by name.
    sets: dict[str, Features] = field(default_factory=dict)
    numbers: dict[str, Doubles] = field(default_factory=dict)
    tables: dict[tuple[str, str], PairValues] = field(default_factory=dict)

    @cached_property
    def count(self) -> int:
        """The number of node ids."""
        return catalog.node_ids(self.session)

    @cached_property
    def names(self) -> dict[str, dict[str, str]]:
        """For each kind, `number`, `pair value` or `attribute`, its names by their lower case."""
        found: dict[str, dict[str, str]] = {"number": {}, "pair value": {}, "attribute": {}}
        for kind, name in self.session.rows("graph/terms/known.names"):
            found[kind].setdefault(name.lower(), name)
        return found

    def _hold(self, size: int) -> None:
        self.session.check_memory(size, "The values that the terms read")
        self.session.hold(size)

    @cached_property
    def labels(self) -> pa.Array:
        """Those of the nodes."""
        labels = self.session.table("graph/terms/known.labels")[0].cast(pa.large_string())
        self._hold(labels.nbytes)
        return labels.combine_chunks()

    @cached_property
    def network(self) -> Network:
        """That of the regression's own links."""
        assert self.own_links is not None
        periods = len(self.cuts.starts) + 1 if self.cuts else 1
        undirected = catalog.is_undirected(self.session)
        return Network.of(self.session, self.own_links, self.count, periods, undirected)

    def features(self, name: str) -> Features:
        """Those of a set or a union."""
        if name not in self.sets:
            session, sets = self.session, catalog.union(self.session, name).split("+")
            with session.progress.phase("Packing node features"):
                numbering = session.table("graph/features.numbering", sets=sets)
                ids = np.arange(self.count, dtype=np.int32)
                rows = SortedRows(*pack(session, numbering, ids, self.count))
            held: SortedRows | Ints = rows
            widths = np.diff(rows.offsets)
            if widths.max() <= 1:
                held = np.full(self.count, -1, np.int32)
                held[widths > 0] = rows.entries
            self._hold(held.nbytes)
            self.sets[name] = Features(numbering["label"].combine_chunks(), held)
        return self.sets[name]

    def number(self, name: str) -> Doubles:
        """A number of the nodes, their `date`, or a set whose values are numbers. NaN is none."""
        found = self.any_number(name.lower())
        if found is not None:
            return found
        if name.lower() in self.names["attribute"]:
            raise FeatgraphError(
                f"The values of the set {quoted([name])} are not all numbers. If they are bins, "
                "load the numbers themselves with `load --numbers FILE`."
            )
        others = [*self.names["number"].values(), *self.names["attribute"].values()]
        unknown = catalog.unknown("number of the nodes", name, others)
        raise FeatgraphError(f"{unknown} `load --numbers FILE` adds some.")

    def any_number(self, name: str) -> Doubles | None:
        """The same for a name in lower case, or None if there is no such number."""
        if name not in self.numbers:
            by_id = self._read_number(name)
            if by_id is None:
                return None
            self._hold(by_id.nbytes)
            self.numbers[name] = by_id
        return self.numbers[name]

    def _read_number(self, name: str) -> Doubles | None:
        session, by_id = self.session, np.full(self.count, np.nan)
        if name in self.names["number"]:
            batches = session.array_batches("graph/terms/known.numbers", name=name)
        elif name == "date" and session.value("graph/terms/known.has_node_dates"):
            batches = session.array_batches("graph/strata.dates")
        elif name in self.names["attribute"]:
            features = self.features(self.names["attribute"][name])
            [values] = session.arrays("graph/terms/known.as_numbers", labels=_table(features))
            assert features.codes is not None
            return None if np.isnan(values).any() else np.append(values, np.nan)[features.codes]
        else:
            return None
        for ids, values in batches:
            by_id[ids] = values
        return by_id

    @cached_property
    def _link_dates(self) -> pa.Table:
        """The different dates of the links, each with its period."""
        dates, _ = self.session.arrays("graph/strata.link_dates")
        periods = self.cuts.periods(dates) if self.cuts else np.zeros(len(dates), np.uint8)
        return pa.table({"date": dates, "period": periods})

    def period_dates(self) -> Doubles:
        """The first date of each period."""
        dates = self._link_dates["date"].to_numpy()
        if self.cuts:
            return np.append(self.cuts.starts, np.nan)
        if len(dates) == 1:
            return np.array(dates)
        mend = f"Add --control {PERIOD}" if len(dates) else "Load them with `load --date COLUMN`"
        raise FeatgraphError(f"A pair has a date only within a period of the links. {mend}.")

    def pair_values(self, name: str) -> PairValues:
        """A column of `load --pairs`, by its name in lower case."""
        if ("pair value", name) not in self.tables:
            session = self.session
            session.run("graph/terms/known.by_period", name=name, link_dates=self._link_dates)
            self._check_periods(self.names["pair value"][name])
            is_dated = session.value("graph/terms/known.differs_by_period")
            periods = len(self.cuts.starts) + 1 if self.cuts and is_dated else 1
            undirected = catalog.is_undirected(session)
            rows, targets, values = session.arrays(
                "graph/terms/known.pair_values", periods=periods, undirected=undirected
            )
            self._keep(("pair value", name), rows, targets, values, periods)
        return self.tables["pair value", name]

    def _check_periods(self, name: str) -> None:
        session = self.session
        if not session.value("graph/terms/known.dated_values"):
            raise FeatgraphError(
                f"No value of {quoted([name])} has the date of a link, or its year. "
                "Load the pairs with such dates, or without --date."
            )
        for source, target, first, last in session.rows("graph/terms/known.two_values"):
            mend = "Give it one value a period" if self.cuts else f"Add --control {PERIOD}"
            raise FeatgraphError(
                f"{quoted([name])} changes for {quoted([source])} and {quoted([target])} between "
                f"{wording.date(first)} and {wording.date(last)}, which count as one period here. "
                f"{mend}, or keep to one date with --only-links."
            )

    def links(self, kind: str) -> PairValues:
        """A 1 for each pair that the whole file has a link of this kind for."""
        if ("kind", kind) not in self.tables:
            session = self.session
            sources, targets = session.arrays(
                "graph/terms/known.links", kind=kind, undirected=catalog.is_undirected(session)
            )
            if not len(sources):
                kinds = session.column("graph/subsets/narrowing.kinds")
                raise catalog.unknown("kind of link", kind, kinds)
            self._keep(("kind", kind), sources, targets, np.ones(len(sources)), 1)
        return self.tables["kind", kind]

    def _keep(
        self, key: tuple[str, str], rows: Ints, targets: Ints, values: Doubles, periods: int
    ) -> None:
        table = SortedRows.of(self.count * periods, rows, targets)
        self._hold(table.nbytes + values.nbytes)
        self.tables[key] = PairValues(table, np.append(values, np.nan), periods)


def _table(features: Features) -> pa.Table:
    return pa.table({"label": features.labels})
