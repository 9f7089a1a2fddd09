"""The feature sets whose effects are estimated, and how many links share each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from featgraph.graph.nulls.margins import SOURCE, TARGET
from featgraph.graph.population import Population
from featgraph.graph.terms.known import Known
from featgraph.inference.effects.links import LinkStream
from featgraph.inference.effects.outcome import saturated_likelihood
from featgraph.inference.regression.terms import Sharing
from featgraph.inference.regression.units import Links
from featgraph.kernels import sharing as kernels
from featgraph.kernels.jit import Doubles, Flags, Ints, Longs

# A sum over all pairs by groups takes a step for each subset of the sets.
MOST_GROUPED_SETS = 14
MOST_COUNTING = 4  # threads, each with its batches


class LinkCounts(NamedTuple):
    """Those of all links that count."""

    links: int
    sharing: Longs  # for each set, the links whose ends have a feature of it in common
    # The rest goes by the links' weights.
    shares: Doubles  # the part of all links that those are
    patterns: Doubles  # for each subset of the attributes, the links that share just those
    saturated: float  # the log-likelihood of a Poisson model that expects just these weights
    assortativity: list[float | None]


@dataclass(frozen=True)
class Sets:
    """An *attribute* gives each node at most one value."""

    population: Population
    terms: list[Sharing]
    codes: Ints  # by slot, a column for each attribute, with -1 for a missing value
    ranges: dict[int, range]  # for the place of each attribute among the sets, its codes

    @classmethod
    def read(cls, known: Known, population: Population, names: Sequence[str]) -> "Sets":
        """Read them, and hold their memory until the session ends."""
        columns, ranges, first = [], {}, 0
        for place, name in enumerate(names):
            features = known.features(name)
            if features.codes is None:
                continue
            codes = features.codes.take(population.nodes)
            codes[codes >= 0] += first
            columns.append(codes)
            ranges[place] = range(first, first + len(features.labels))
            first = ranges[place].stop
            known.session.check_memory((len(columns) + 1) * codes.nbytes)
            known.session.hold(codes.nbytes)
        codes = np.column_stack(columns or [np.zeros((len(population.nodes), 0), np.int32)])
        return cls(population, [Sharing.of(known, name) for name in names], codes, ranges)

    def __len__(self) -> int:
        return len(self.terms)

    @property
    def others(self) -> list[int]:
        """The places of the sets that are no attributes."""
        return [place for place in range(len(self)) if place not in self.ranges]

    @property
    def are_few_attributes(self) -> bool:
        """Whether a sum over all pairs can be had from sums over groups."""
        return not self.others and 0 < len(self) <= MOST_GROUPED_SETS

    def count(self, stream: LinkStream) -> LinkCounts:
        """Take one pass over the links."""
        session, population = stream.session, self.population
        ends = np.zeros((sum(map(len, self.ranges.values())), 2))
        sharing, shared = np.zeros(len(self), np.int64), np.zeros(len(self))
        links, total, saturated = 0, 0.0, 0.0
        patterns = np.zeros(2 ** len(self) if self.are_few_attributes else 0)

        def with_others(batch: Links) -> tuple[Links, list[Flags]]:
            if not self.others:
                return batch, []
            pairs = batch.by_id(population)
            return batch, [self.terms[place].count(pairs) > 0 for place in self.others]

        with session.progress.phase("Counting shared features", population.links) as phase:
            batches = session.mapped(with_others, stream, MOST_COUNTING if self.others else 1)
            for (sources, targets, _, weights), of_others in batches:
                same = np.empty((len(self.ranges), len(sources)), np.bool_)
                if self.ranges:
                    kernels.match(self.codes, sources, targets, weights, same, ends)
                if self.are_few_attributes:
                    found = sum(row.astype(np.int16) << bit for bit, row in enumerate(same))
                    patterns += np.bincount(found, weights, len(patterns))
                rows = [*same, *of_others]
                for place, row in zip([*self.ranges, *self.others], rows, strict=True):
                    count = np.count_nonzero(row)
                    sharing[place] += count
                    shared[place] += weights[row].sum() if population.weights else count
                links += len(sources)
                total += weights.sum()
                saturated += saturated_likelihood(weights) if population.weights else -len(sources)
                phase.done = links
        assortativity: list[float | None] = [None] * len(self)
        for place, codes in self.ranges.items():
            by_value = ends[codes.start : codes.stop]
            assortativity[place] = _assortativity(shared[place], by_value, population.undirected)
        return LinkCounts(links, sharing, shared / (total or 1), patterns, saturated, assortativity)

    def is_nested(self, inner: int, outer: int) -> bool:
        """Whether both are attributes, and all pairs that share the first share the second."""
        if inner not in self.ranges or outer not in self.ranges:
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
