"""The feature sets whose effects are estimated, and how many links share each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from featgraph.graph.nulls.margins import SOURCE, TARGET
from featgraph.graph.population import Population
from featgraph.inference.regression.terms import Sharing
from featgraph.kernels import sharing as kernels
from featgraph.kernels.features import append_rows, count_rows
from featgraph.kernels.jit import Doubles, Flags, Ints, Longs
from featgraph.store.session import Session

# A sum over all pairs takes a step for each subset of the sets.
MOST_EXACT_SETS = 10
MOST_COUNTING = 4  # threads, each with its batches


class LinkCounts(NamedTuple):
    """Those of the links between different nodes."""

    links: int
    sharing: Longs  # for each set, the links whose ends have a feature of it in common
    # The rest goes by the links' weights.
    shares: Doubles  # the part of all links that those are
    degrees: Ints | Doubles  # as source and as target; an undirected graph has one row
    patterns: Doubles  # for each subset of the attributes, the links that share just those
    assortativity: list[float | None]


@dataclass(frozen=True)
class Sets:
    """An *attribute* gives each node at most one value. The other sets are kept as rows."""

    population: Population
    codes: Ints  # a column for each attribute, with -1 for a missing value
    ranges: dict[int, range]  # for the place of each attribute among the sets, its codes
    others: dict[int, Sharing]
    names: Sequence[str]

    @classmethod
    def read(cls, session: Session, population: Population, names: Sequence[str]) -> "Sets":
        """Read them, and hold their memory until the session ends."""
        columns, ranges, others, first = [], {}, {}, 0
        for place, name in enumerate(names):
            term = Sharing.read(session, population, name)
            codes = term.as_attribute()
            if codes is None:
                others[place] = term
                session.hold(term.z.nbytes)
                continue
            codes[codes >= 0] += first
            columns.append(codes)
            ranges[place] = range(first, first + len(term.z.numbering))
            first = ranges[place].stop
            session.check_memory((len(columns) + 1) * codes.nbytes)
            session.hold(codes.nbytes)
        codes = np.column_stack(columns or [np.zeros((len(population.nodes), 0), np.int32)])
        return cls(population, codes, ranges, others, names)

    def __len__(self) -> int:
        return len(self.ranges) + len(self.others)

    @property
    def are_few_attributes(self) -> bool:
        """Whether a sum over all pairs can be had from sums over groups."""
        return not self.others and len(self) <= MOST_EXACT_SETS

    def rows(self, nodes: Ints) -> kernels.Rows:
        """The features of some nodes in all of the sets."""
        codes = self.codes[nodes]
        sizes = {place: len(own) for place, own in self.ranges.items()}
        widths = (codes >= 0).sum(axis=1)
        places = np.arange(len(nodes), dtype=np.int32)
        parts = [(np.append(0, widths.cumsum()), codes[codes >= 0], places, 0)]
        for place, term in self.others.items():
            features = term.z
            parts.append((features.offsets, features.indices, nodes, sum(sizes.values())))
            sizes[place] = len(features.numbering)
            widths += features.offsets[1:].take(nodes) - features.offsets.take(nodes)
        offsets = np.append(0, widths.cumsum())
        indices, ends = np.empty(offsets[-1], np.int32), offsets[:-1].copy()
        for part in parts:
            append_rows(*part, ends, indices)
        set_of = np.repeat(np.array(list(sizes), np.int32), list(sizes.values()))
        return kernels.Rows(offsets, indices, set_of)

    def count(self, session: Session) -> LinkCounts:
        """Take one pass over the links."""
        population, attributes = self.population, list(self.ranges)
        kind = np.float64 if population.weights else np.int64
        degrees: NDArray[Any] = np.zeros((2 - population.undirected, len(self.codes)), kind)
        ends = np.zeros((sum(map(len, self.ranges.values())), 2))
        links, sharing, total, shared = 0, np.zeros(len(self), np.int64), 0.0, np.zeros(len(self))
        patterns = np.zeros(2 ** len(self) if self.are_few_attributes else 0)

        def with_others(batch: list[Any]) -> tuple[list[Any], list[Flags]]:
            return batch, [term.values(*batch[:2]) > 0 for term in self.others.values()]

        with session.progress.phase("Counting shared features", population.links) as phase:
            workers = MOST_COUNTING if self.others else 1
            batches = session.mapped(with_others, population.distinct_links(session), workers)
            for (sources, targets, weights), of_others in batches:
                for nodes, own in ((sources, degrees[SOURCE]), (targets, degrees[-1])):
                    if population.weights:
                        np.add.at(own, nodes, weights)
                    else:
                        count_rows(nodes, own)
                same = np.empty((len(attributes), len(sources)), np.bool_)
                kernels.match(self.codes, sources, targets, weights, same, ends)
                if self.are_few_attributes:
                    found = sum(row.astype(np.int16) << bit for bit, row in enumerate(same))
                    patterns += np.bincount(found, weights, len(patterns))
                rows = [*same, *of_others]
                for place, row in zip([*attributes, *self.others], rows, strict=True):
                    count = np.count_nonzero(row)
                    sharing[place] += count
                    shared[place] += weights[row].sum() if population.weights else count
                links += len(sources)
                total += weights.sum()
                phase.done = links
        assortativity: list[float | None] = [None] * len(self)
        for place, codes in self.ranges.items():
            by_value = ends[codes.start : codes.stop]
            assortativity[place] = _assortativity(shared[place], by_value, population.undirected)
        narrow = degrees if population.weights else degrees.astype(np.int32)
        return LinkCounts(links, sharing, shared / (total or 1), narrow, patterns, assortativity)

    def is_nested(self, inner: int, outer: int) -> bool:
        """Whether both are attributes, and all pairs that share the first share the second."""
        if inner in self.others or outer in self.others:
            return False
        fine, coarse = (self.codes[:, list(self.ranges).index(place)] for place in (inner, outer))
        # The slots are in random order, so the first ones nearly always hold an exception.
        return _follows(fine[:10_000], coarse[:10_000]) and _follows(fine, coarse)


def _follows(fine: Ints, coarse: Ints) -> bool:
    sizes = np.bincount(fine + 1)
    is_paired = (fine >= 0) & (sizes[fine + 1] > 1)
    fine, coarse, implied = fine[is_paired], coarse[is_paired], np.empty(len(sizes), np.int32)
    implied[fine] = coarse
    return bool(((implied[fine] == coarse) & (coarse >= 0)).all())


def _assortativity(sharing: float, ends: Doubles, undirected: bool) -> float | None:
    """Newman's coefficient (2003), given how often each value stands at each end of a link."""
    links = float(ends[:, SOURCE].sum())
    if not links:
        return None
    shares = (ends + ends[:, ::-1]) / (2 * links) if undirected else ends / links
    by_chance = float((shares[:, SOURCE] * shares[:, TARGET]).sum())
    return float(sharing / links - by_chance) / (1 - by_chance) if by_chance < 1 - 1e-14 else None
