"""The ordered pairs that online learners train on, drawn once for all folds."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from featgraph.graph.pairs.ordering import PairFile, order_for
from featgraph.graph.pairs.sampling import Cut, Region, Sampler, Scope
from featgraph.graph.population import Population, random_key
from featgraph.kernels.jit import Ints
from featgraph.kernels.ordering import Choice
from featgraph.store.session import Session

MOST_KEPT_TESTS = 500_000  # pairs, of all folds


class Schedule(Protocol):
    """What a method says of the pairs that it trains on. One with no `order` trains on none."""

    @property
    def order(self) -> str | None: ...
    def passes_over(self, links: int) -> int: ...


@dataclass(frozen=True)
class Pairs:
    """A file of training pairs for each order and pass, and the table `_work.test_pair`."""

    population: Population
    files: dict[tuple[str | None, int], PairFile]
    cuts: list[dict[Region, Cut]]  # for each pass
    links: dict[int, int]  # for each fold, its training links
    test_scope: Scope | None
    _kept_tests: dict[int, list[list[NDArray[Any]]]] = field(default_factory=dict)

    @classmethod
    def prepare(
        cls,
        session: Session,
        sampler: Sampler,
        methods: Sequence[Schedule],
        folds: Sequence[int],
        test_scope: Scope | None = None,
        most_tested: int | None = None,
    ) -> "Pairs":
        """Sample and order all the pairs that these methods need for these folds."""
        population = sampler.population
        links = {fold: sampler.links(("training", fold)) for fold in folds}
        pairs = cls(population, {}, [], links, test_scope)
        passes = [(m.order, m.passes_over(count)) for m in methods for count in links.values()]
        session.run("graph/pairs/sequence.macros")
        for round_ in range(max(1 if test_scope else 0, *(count for _, count in passes))):
            orders = sorted({order for order, count in passes if order and round_ < count})
            training: list[Region] = [("training", fold) for fold in folds if orders]
            test = [(test_scope, fold) for fold in folds if test_scope and round_ == 0]
            with session.progress.phase("Sampling non-links"):
                cuts = sampler.cut(round_, training + test)
            pairs.cuts.append(cuts)
            if round_ == 0:
                sampler.check_balance(list(cuts.values()))
            values = sampler.list_values(round_)
            if test:
                with session.progress.phase("Listing test pairs"):
                    tests = {region: cuts[region] for region in test}
                    cuts |= _list_tests(session, sampler, tests, most_tested, values)
            for order in orders:
                last = sampler.last_draw(cuts[region] for region in training)
                pairs.files[order, round_] = _write(
                    session, population, order, round_, last, values
                )
        return pairs

    def training(self, fold: int) -> Cut:
        """The links and non-links of one pass over a fold's training graph."""
        return self.cuts[0]["training", fold]

    def test(self, fold: int) -> Cut:
        """A fold's test links and non-links."""
        assert self.test_scope is not None
        return self.cuts[0][self.test_scope, fold]

    def test_batches(self, session: Session, fold: int) -> Iterable[list[NDArray[Any]]]:
        """Those as (sources, targets, is_link). A few are read only once for all runs."""
        if self.test(fold).pairs * len(self.links) > MOST_KEPT_TESTS:
            return session.array_batches("graph/pairs/sequence.test", fold=fold)
        if fold not in self._kept_tests:
            self._kept_tests[fold] = [session.arrays("graph/pairs/sequence.test", fold=fold)]
        return self._kept_tests[fold]

    def count(self, schedule: Schedule, folds: Sequence[int]) -> int:
        """About the pairs that `marked` gives."""
        population, passes = self.population, schedule.passes_over(self.links[folds[0]])
        links = min(sum(self.links[fold] for fold in folds), population.links)
        return 2 * links * passes * (2 if population.undirected else 1)

    def _pass(self, schedule: Schedule, fold: int, round_: int) -> Iterator[list[NDArray[Any]]]:
        choice = Choice(self.cuts[round_]["training", fold].draw, fold, **self.population.folding)
        return self.files[schedule.order, round_].read(choice)

    def batches(
        self, session: Session, schedule: Schedule, fold: int
    ) -> Iterator[list[NDArray[Any]]]:
        """Stream all passes over a fold's training pairs as (sources, targets, is_link)."""
        for round_ in range(schedule.passes_over(self.links[fold])):
            for batch in session.ahead(self._pass(schedule, fold, round_)):
                session.stop.check()
                yield batch

    def marked(
        self, session: Session, schedule: Schedule, folds: Sequence[int]
    ) -> Iterator[list[NDArray[Any]]]:
        """Stream those of several folds at once, as (sources, targets, marks)."""
        if len(folds) == 1:  # It may be a fold in time, which only this knows.
            for sources, targets, is_link in self.batches(session, schedule, folds[0]):
                yield [sources, targets, is_link + np.int32(2)]
            return
        passes = {fold: schedule.passes_over(self.links[fold]) for fold in folds}
        for round_ in range(max(passes.values())):
            # Even a link does not lie below -1.
            cuts = {
                fold: self.cuts[round_]["training", fold].draw if round_ < count else -1
                for fold, count in passes.items()
            }
            file = self.files[schedule.order, round_]
            for batch in session.ahead(file.read_marked(self.population.folds, cuts)):
                session.stop.check()
                yield batch

    def touching(
        self, session: Session, schedule: Schedule, fold: int, slots: Ints
    ) -> list[NDArray[Any]]:
        """The pairs of the first pass that join one of these slots to another node."""
        is_held = np.zeros(len(self.population.nodes), np.bool_)
        is_held[slots], parts = True, [(slots[:0], slots[:0], is_held[:0])]
        for sources, targets, is_link in self._pass(schedule, fold, 0):
            session.stop.check()
            kept = (is_held[sources] | is_held[targets]) & (sources != targets)
            parts.append((sources[kept], targets[kept], is_link[kept]))
        return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _list_tests(
    session: Session,
    sampler: Sampler,
    cuts: dict[Region, Cut],
    most: int | None,
    values: dict[str, Any],
) -> dict[Region, Cut]:
    """Make `_work.test_pair`, with up to `most` pairs of each fold. Return what those have."""
    kept = {region: cut.sample(most) for region, cut in cuts.items()}
    rows = []
    for (region, cut), sample in zip(cuts.items(), kept.values(), strict=True):
        # Lots first pick somewhat too many, all but surely, and then the lowest of those stay.
        fewest = max(min(sample.links, sample.non_links), 1)
        share = sample.pairs / max(cut.pairs, 1) * (1 + 8 / math.sqrt(fewest) + 40 / fewest)
        rows.append({"fold": region[1], "share": min(share, 1.0), **vars(sample)})
    values = values | {"test_cut": pa.Table.from_pylist(rows), "scope": next(iter(cuts))[0]}
    values["key"] = random_key(sampler.population.seed, "tested")
    session.run("graph/pairs/sequence.test_pairs", last=sampler.last_draw(cuts.values()), **values)
    if kept != cuts:
        session.run("graph/pairs/sequence.thin_test_pairs", **values)
    return kept


def _write(
    session: Session,
    population: Population,
    name: str,
    round_: int,
    last: int,
    values: dict[str, Any],
) -> PairFile:
    """The file of one pass in the order of this name, with the non-links below the draw `last`."""
    nodes, ranks, shuffle = len(population.nodes), None, 0
    if name == "natural":
        ranks = np.empty(nodes, np.int32)
        ranks[session.arrays("graph/pairs/sequence.natural")[0]] = np.arange(nodes, dtype=np.int32)
    elif name == "shuffled":
        shuffle = random_key(population.seed, "shuffle", round_)
    total = 2 * population.links * (2 if population.undirected else 1)

    def directed() -> Iterator[pa.RecordBatch]:
        """An undirected pair is learned in both directions."""
        for batch in session.batches("graph/pairs/sequence.pairs", last=last, **values):
            phase.done += len(batch) * (2 if population.undirected else 1)
            yield batch
            if population.undirected:
                yield batch.select([1, 0, 2]).filter(pc.not_equal(batch[0], batch[1]))

    with session.progress.phase("Ordering pairs", total, "pairs") as phase:
        path, order = (
            session.scratch / f"{name}-{round_}.arrow",
            order_for(nodes, total, ranks, shuffle),
        )
        return PairFile.write(path, order, session.ahead(directed()), last, session.free_bytes)
