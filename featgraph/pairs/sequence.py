"""The ordered pairs that online learners train on, sorted once for all folds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from featgraph.choices import NonLinks
from featgraph.kernels.jit import Ints
from featgraph.pairs.matching import Matcher
from featgraph.pairs.population import Population, random_key
from featgraph.pairs.sampling import Cut, Region, Sampler, Scope
from featgraph.store.paths import literal
from featgraph.store.session import Session


class Schedule(Protocol):
    """What a method says of the pairs that it trains on. One with no `order` trains on none."""

    @property
    def order(self) -> str | None: ...
    def passes_over(self, links: int) -> int: ...


@dataclass(frozen=True)
class Pairs:
    """A file of training pairs for each order and pass, and the table `_work.test_pair`."""

    population: Population
    non_links: NonLinks
    files: dict[tuple[str | None, int], Path]
    cuts: list[dict[Region, Cut]]  # for each pass
    links: dict[int, int]  # for each fold, its training links

    @classmethod
    def prepare(
        cls,
        session: Session,
        population: Population,
        methods: Sequence[Schedule],
        folds: Sequence[int],
        non_links: NonLinks,
        test_scope: Scope | None = None,
    ) -> "Pairs":
        """Sample and order all the pairs that these methods need for these folds."""
        sampler = (Matcher if non_links == "degree" else Sampler)(session, population)
        links = {fold: sampler.links(("training", fold)) for fold in folds}
        pairs = cls(population, non_links, {}, [], links)
        passes = [(m.order, m.passes_over(count)) for m in methods for count in links.values()]
        session.run("pairs/matching.start")
        session.run("pairs/sequence.macros")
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
                    draws = [cuts[region].draw for region in test]
                    test_cut = pa.table({"fold": folds, "draw": draws})
                    session.run(
                        "pairs/sequence.test_pairs",
                        test_cut=test_cut,
                        scope=test_scope,
                        last=sampler.last_draw(cuts[region] for region in test),
                        **values,
                    )
            for order in orders:
                file = pairs.files[order, round_] = session.scratch / f"{order}-{round_}.parquet"
                with session.progress.phase("Ordering pairs"):
                    session.run(
                        f"pairs/sequence.{order}",
                        file=str(file.absolute()),
                        last=sampler.last_draw(cuts[region] for region in training),
                        shuffle=random_key(population.seed, "shuffle", round_),
                        **values,
                    )
        return pairs

    def training(self, fold: int) -> Cut:
        """The links and non-links of one pass over a fold's training graph."""
        return self.cuts[0]["training", fold]

    def stream_values(self, schedule: Schedule, fold: int) -> Iterator[dict[str, Any]]:
        """For each pass, the values that select its pairs in SQL."""
        for round_ in range(schedule.passes_over(self.links[fold])):
            yield {
                "file": literal(self.files[schedule.order, round_]),
                "cut": self.cuts[round_]["training", fold].draw,
                **self.population.folding,
                "fold": fold,
            }

    def batches(
        self, session: Session, schedule: Schedule, fold: int
    ) -> Iterator[list[NDArray[Any]]]:
        """Stream all passes over a fold's training pairs as (sources, targets, is_link)."""
        for values in self.stream_values(schedule, fold):
            yield from session.array_batches("pairs/sequence.read", **values)

    def touching(
        self, session: Session, schedule: Schedule, fold: int, slots: Ints
    ) -> list[NDArray[Any]]:
        """The pairs of the first pass that join one of these slots to another node."""
        is_held = np.zeros(len(self.population.nodes), np.bool_)
        is_held[slots], parts = True, []
        values = next(self.stream_values(schedule, fold))
        for sources, targets, is_link in session.array_batches("pairs/sequence.read", **values):
            kept = (is_held[sources] | is_held[targets]) & (sources != targets)
            parts.append((sources[kept], targets[kept], is_link[kept]))
        return [np.concatenate(column) for column in zip(*parts, strict=True)]
