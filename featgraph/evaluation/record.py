"""An evaluation in the file: written fold by fold, hidden until finished, and resumable."""

import itertools
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from featgraph.choices import FoldsBy, NonLinks, TestPairs
from featgraph.errors import quoted
from featgraph.methods.protocol import Method
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session
from featgraph.version import __version__

DEFAULT_NAME = "evaluation"


@dataclass(frozen=True)
class Design:
    """All that an evaluation's results depend on, beside the data."""

    unions: list[list[str]]
    methods: list[Method]
    folds: int
    test_pairs: TestPairs
    keep: list[float]  # falling from 1
    seed: int
    non_links: NonLinks
    rank: bool = False
    folds_by: FoldsBy = "random"

    def shares(self, method: Method) -> list[float]:
        """The shares of W at which a method is scored. A baseline has no cells to prune."""
        return self.keep[:1] if method.is_baseline else self.keep

    def passes(self, links: int) -> int:
        """The fewest sequences of pairs that the methods need between them."""
        orders = {method.order: method.passes_over(links) for method in self.methods}
        return sum(orders.values())

    def runs(self) -> list[tuple[str, str, float]]:
        """The (feature set, method, share of W) of each row of results. Its place is its id."""
        return [
            ("+".join(union), method.name, share)
            for union, method in itertools.product(self.unions, self.methods)
            for share in self.shares(method)
        ]

    def to_json(self) -> str:
        """The design as the `evaluations` view shows it."""
        design = {
            "features": ["+".join(union) for union in self.unions],
            "methods": [method.settings() for method in self.methods],
            "folds": self.folds,
            "test_pairs": self.test_pairs,
            "keep": self.keep,
            "seed": self.seed,
        }
        # What later releases added is left out at its default, so older settings stay comparable.
        for name, default in (("non_links", "uniform"), ("rank", False), ("folds_by", "random")):
            if getattr(self, name) != default:
                design[name] = getattr(self, name)
        return json.dumps(design, ensure_ascii=False, default=lambda number: number.item())


def default_name(session: Session, design: Design, replace: bool) -> str:
    """The first of `evaluation`, `evaluation-2` and so on that is free, or is there to resume."""
    taken = [] if replace else session.column("evaluation/record.taken", settings=design.to_json())
    return catalog.first_free(DEFAULT_NAME, taken)


@dataclass(frozen=True)
class Record:
    """An unfinished evaluation."""

    id: int
    name: str
    done: frozenset[tuple[int, int]]  # (run id, fold)

    @classmethod
    def open(
        cls, session: Session, name: str, design: Design, starts: Sequence[float] = ()
    ) -> "Record":
        """Resume the unfinished evaluation of this name if it had this design, or start one.

        Its nodes are the population's. If the folds are periods, they have these `starts`.
        """
        values: dict[str, Any] = {"name": name, "settings": design.to_json()}
        values["featgraph_version"] = __version__
        unfinished = session.rows("evaluation/record.unfinished", **values)
        if unfinished and unfinished[0][1]:
            done = frozenset(session.rows("evaluation/record.done", id=unfinished[0][0]))
            total = len(design.runs()) * design.folds
            log.info(f"Resuming {quoted([name])}: {len(done)} of {total} fold results are stored.")
            return cls(unfinished[0][0], name, done)
        values["id"] = session.value("evaluation/record.next_id")
        columns = zip(*design.runs(), strict=True)
        runs = pa.table(list(map(list, columns)), names=["feature_set", "method", "keep"])
        with session.transaction():
            for old, _ in unfinished:
                log.warning(
                    f"Starting {quoted([name])} afresh: the data, the settings, or the version of "
                    "featgraph or DuckDB have changed."
                )
                session.run("evaluation/record.delete", id=old)
            session.run(
                "evaluation/record.start",
                sets=sorted({name for union in design.unions for name in union}),
                folds=design.folds,
                test_pairs=design.test_pairs,
                seed=design.seed,
                non_links=design.non_links,
                folds_by=design.folds_by,
                starts=list(starts),
                runs=runs.append_column("id", [range(len(runs))]),
                **values,
            )
        return cls(values["id"], name, frozenset())

    def add_fold(
        self,
        session: Session,
        run: int,
        fold: int,
        scores: Iterable[pa.Table],
        ranks: pa.Table | None = None,
        bins: pa.Table | None = None,
    ) -> None:
        """Commit the scores of one fold with their summary, and any ranks and calibration."""
        values = {"id": self.id, "run": run, "fold": fold}
        with session.transaction():
            session.append("evaluation/record.add_scores", scores, **values)
            session.run("evaluation/metrics.fold_result", **values)
            for step, rows in (("add_ranks", ranks), ("add_calibration", bins)):
                if rows is not None:
                    session.run(f"evaluation/record.{step}", measured=rows, **values)

    def finish(self, session: Session) -> None:
        """Show the evaluation, in place of any of its name."""
        old = catalog.names(session, "evaluation").get(self.name)
        with session.transaction():
            if old is not None:
                session.run("evaluation/record.delete", id=old)
            session.run("evaluation/record.finish", id=self.id)


def drop(session: Session, name: str) -> None:
    """Remove an evaluation, finished or not."""
    ids = session.column("evaluation/record.named", name=name)
    if not ids:
        catalog.choose(session, "evaluation", name)
    with session.transaction():
        for evaluation_id in ids:
            session.run("evaluation/record.delete", id=evaluation_id)
