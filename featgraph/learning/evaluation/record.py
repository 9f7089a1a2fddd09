"""An evaluation in the file: written fold by fold, hidden until finished, and resumable."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from featgraph.errors import quoted
from featgraph.learning.spec import EvaluationSpec
from featgraph.provenance import entries
from featgraph.store import catalog
from featgraph.store.progress import log
from featgraph.store.session import Session
from featgraph.version import __version__

DEFAULT_NAME = "evaluation"
# The error of a single split is a jackknife's, which leaves out each of so many groups of nodes.
JACKKNIFE_GROUPS = 20


def default_name(session: Session, spec: EvaluationSpec, replace: bool) -> str:
    """The first of `evaluation`, `evaluation-2` and so on that is free, or is there to resume."""
    stored = [] if replace else entries(session, EvaluationSpec)
    taken = {one.name for one in stored if not one.is_begun(spec)}
    return catalog.first_free(DEFAULT_NAME, taken)


class FoldResult(NamedTuple):
    """What one run has of one fold."""

    run: int
    fold: int
    scores: Iterable[pa.Table] = ()  # which may be made as they are read
    ranks: pa.Table | None = None
    bins: pa.Table | None = None


@dataclass(frozen=True)
class Record:
    """An unfinished evaluation."""

    id: int
    name: str
    done: frozenset[tuple[int, int]]  # (run id, fold)
    groups: int  # of a jackknife, or 0

    @classmethod
    def open(
        cls,
        session: Session,
        name: str,
        spec: EvaluationSpec,
        starts: Sequence[float] = (),
        later: int = 0,
    ) -> "Record":
        """Resume the unfinished evaluation of this name if it had this `spec`, or start one.

        Its nodes are the population's. If the folds are periods, they have these `starts`. A
        single split holds out the slots from `later` on.
        """
        groups = JACKKNIFE_GROUPS if spec.one_split else 0
        stored = entries(session, EvaluationSpec)
        old = next((one for one in stored if one.name == name and not one.is_finished), None)
        now = session.table("learning/models/writing.provenance").to_pylist()[0]
        if old and old.is_current(spec) and old.duckdb_version == now["duckdb_version"]:
            done = frozenset(session.rows("learning/evaluation/record.done", id=old.id))
            total = len(spec.runs()) * spec.tested_folds
            log.info(f"Resuming {quoted([name])}: {len(done)} of {total} fold results are stored.")
            return cls(old.id, name, done, groups)
        new = cls(stored[0].id + 1 if stored else 1, name, frozenset(), groups)
        columns = zip(*spec.runs(), strict=True)
        runs = pa.table(list(map(list, columns)), names=["feature_set", "method", "keep"])
        with session.transaction():
            if old:
                log.warning(
                    f"Starting {quoted([name])} afresh: the data, the settings, or the version of "
                    "featgraph or DuckDB have changed."
                )
                session.run("learning/evaluation/record.delete", id=old.id)
            session.run(
                "learning/evaluation/record.start",
                id=new.id,
                name=name,
                settings=spec.to_json(),
                inputs=spec.inputs,
                sets=sorted({name for union in spec.unions for name in union}),
                featgraph_version=__version__,
                starts=list(starts),
                later=later,
                runs=runs.append_column("id", [range(len(runs))]),
                **vars(spec),
            )
        return new

    def add_folds(self, session: Session, results: Sequence[FoldResult]) -> None:
        """Commit the scores of some folds with their summaries, and any ranks and calibration."""

        def placed(table: pa.Table, result: FoldResult) -> pa.Table:
            for name, number in (("run_id", result.run), ("fold", result.fold)):
                table = table.append_column(name, [np.full(len(table), number, np.int32)])
            return table

        scores = (placed(table, one) for one in results for table in one.scores)
        ranks = [placed(one.ranks, one) for one in results if one.ranks is not None]
        bins = [placed(one.bins, one) for one in results if one.bins is not None]
        added = pa.table({"run_id": [r.run for r in results], "fold": [r.fold for r in results]})
        with session.transaction():
            session.append("learning/evaluation/record.add_scores", scores, id=self.id)
            values = {"id": self.id, "added": added, "groups": self.groups}
            session.run("learning/evaluation/metrics.fold_results", **values)
            for step, tables in (("add_ranks", ranks), ("add_calibration", bins)):
                if tables:
                    measured = pa.concat_tables(tables)
                    session.run(f"learning/evaluation/record.{step}", measured=measured, id=self.id)

    def finish(self, session: Session) -> None:
        """Show the evaluation, in place of any of its name."""
        old = catalog.names(session, "evaluation").get(self.name)
        with session.transaction():
            if old is not None:
                session.run("learning/evaluation/record.delete", id=old)
            session.run("learning/evaluation/record.finish", id=self.id, cautions=session.cautions)


def drop(session: Session, name: str) -> None:
    """Remove an evaluation, finished or not."""
    ids = [one.id for one in entries(session, EvaluationSpec) if one.name == name]
    if not ids:
        catalog.choose(session, "evaluation", name)
    with session.transaction():
        for evaluation_id in ids:
            session.run("learning/evaluation/record.delete", id=evaluation_id)
