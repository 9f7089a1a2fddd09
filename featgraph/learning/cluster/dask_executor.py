"""Submitting folds to Dask, which assigns them, ships their inputs and retries them.

A task is `operator.call` on a pickle that a worker has loaded, so the scheduler needs no featgraph.
"""

import contextlib
import operator
import pickle
import time
import uuid
from concurrent.futures import CancelledError
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import distributed
import numpy as np

from featgraph.errors import FeatgraphError, counted
from featgraph.graph.encoding import Encoding
from featgraph.graph.features import MAX_NODE_FEATURES
from featgraph.learning.cluster import fold_task
from featgraph.learning.cluster.connecting import within
from featgraph.learning.cluster.fold_task import FoldTask, Outcome
from featgraph.learning.cluster.input_files import InputFile, Packer
from featgraph.learning.evaluation.folds import Results, Trial
from featgraph.learning.methods.protocol import Method
from featgraph.store.failures import first_line
from featgraph.store.progress import log, log_time
from featgraph.store.session import Session

TICK_SECONDS, PATIENT_SECONDS, CLOSING_SECONDS = 0.02, 3, 2
# Dask can retry a task but cannot make its inputs again, so lost ones are sent anew this often.
MOST_LOSSES = 3
RESUMES = "The finished folds are kept, and the same command resumes."


@dataclass(eq=False)
class _Fold:
    """One that is not yet committed."""

    record: Results
    task: FoldTask
    fold: int
    future: Any = None

    def __str__(self) -> str:
        task = self.task
        return f"fold {task.folds[self.fold]} of {task.method.name} on {task.feature_set}"


class DaskExecutor:
    """The `Executor` of a cluster. It keeps the input files in `folder` while folds need them."""

    def __init__(self, client: Any, folder: Path) -> None:
        self._client, self._packer, self._name = client, Packer(folder), uuid.uuid4().hex
        self._address = client.scheduler_info()["address"]
        self._folds: list[_Fold] = []
        self._pieces: dict[InputFile, list[Any]] = {}
        self._probe: Any = None
        self._losses = 0  # since a fold was last committed

    @property
    def is_idle(self) -> bool:
        return not self._folds

    def close(self) -> None:
        """Give up the tasks and their inputs, and stop the folds that are under way."""
        futures = [piece for pieces in self._pieces.values() for piece in pieces]
        for future in filter(None, [*(one.future for one in self._folds), *futures, self._probe]):
            future.release()
        if self._folds and self._client.status == "running":
            with contextlib.suppress(OSError):
                stop = fold_task.stop_folds
                within(
                    CLOSING_SECONDS, lambda: self._client.run(stop, self._name, on_error="ignore")
                )

    def check(self, session: Session, method: Method, encoding: Encoding, links: int) -> int:
        """Check the workers before the long work. Each judges by itself whether a fold fits."""
        if self._probe is None:
            self._await_worker(session)
            self._check_workers(session)
        return 0

    def take(self, session: Session, trial: Trial) -> None:
        if not trial.pending:
            return
        if np.diff(trial.features.offsets).max() > MAX_NODE_FEATURES:
            for fold in trial.pending:
                trial.encoding(session, fold)  # It may refuse a node, which no worker could name.
        task = FoldTask(
            self._name,
            self._packer.pack(session, trial),
            trial.feature_set,
            trial.method,
            trial.runs,
            trial.folds,
            trial.spec,
            trial.record.done,
        )
        self._folds += [_Fold(trial.record, task, fold) for fold in trial.pending]
        self._advance(session, trial.record)

    def wait(self, session: Session, record: Results) -> None:
        def left() -> int:
            return sum(one.record is record for one in self._folds)

        total = left()
        with session.progress.phase("Evaluating folds on the cluster", total) as phase:
            while left():
                self._tick(session)
                self._advance(session, record)
                phase.done = total - left()

    def _tick(self, session: Session) -> None:
        time.sleep(TICK_SECONDS)
        session.stop.check()
        if self._client.status != "running":
            raise FeatgraphError(f"The scheduler at {self._address} has gone away. {RESUMES}")

    def _await_worker(self, session: Session) -> None:
        """Run a trivial task. That makes an adaptive cluster start a worker, and keep it."""
        self._probe = self._client.submit(abs, 0, pure=False)
        warn_at = time.monotonic() + PATIENT_SECONDS
        while self._probe.status != "finished":
            self._tick(session)
            if time.monotonic() > warn_at:
                session.warn_once(
                    "no worker",
                    f"The scheduler at {self._address} has no free worker. The folds wait for "
                    "one; Ctrl-C stops.",
                )

    def _check_workers(self, session: Session) -> None:
        answers = self._client.run(fold_task.versions, on_error="return")
        for worker, answer in answers.items():
            if isinstance(answer, ImportError | AttributeError):
                raise _lacking_featgraph(f"The worker {worker}", answer)
            if isinstance(answer, dict):  # Otherwise it has just left.
                fold_task.check_versions(session, worker, answer)
        log.info(f"Using {counted(len(answers), 'worker')} of {self._address}.")

    def _advance(self, session: Session, record: Results) -> None:
        """Submit the folds that are not on the cluster, and commit this record's finished ones."""
        try:
            for one in list(self._folds):
                if one.future is None or one.future.cancelled():
                    self._submit(session, one)
                elif one.record is record and one.future.status in ("finished", "error"):
                    self._commit(session, one, self._outcome(one))
        except _InputsLostError as error:
            self._tick(session)
            self._losses += 1
            if self._losses == MOST_LOSSES:
                raise _deaths(str(error)) from error
            log.warning("A worker has gone with data that no other had, so that is sent again.")
            self._await_worker(session)
            for file, pieces in list(self._pieces.items()):
                if any(piece.status != "finished" for piece in pieces):
                    del self._pieces[file]
            for one in self._folds:
                if one.future is not None and one.future.cancelled():
                    one.future = None

    def _submit(self, session: Session, one: _Fold) -> None:
        if one.future is not None:
            raise _InputsLostError(one)
        try:
            pieces = [
                piece for file in one.task.inputs.files for piece in self._sent(session, file)
            ]
            task = self._client.submit(pickle.loads, pickle.dumps(one.task))
            # Dask learns how long tasks take by the words before the random part of their keys.
            key = f"featgraph-{one.task.method.name}-{uuid.uuid4().hex}"
            one.future = self._client.submit(operator.call, task, one.fold, *pieces, key=key)
        except (OSError, CancelledError) as error:
            raise _InputsLostError(one) from error

    def _sent(self, session: Session, file: InputFile) -> list[Any]:
        """The futures of a file's pieces. They pass through the scheduler, which keeps none."""
        if file not in self._pieces:
            futures = []
            with session.progress.phase("Sending pairs and features", file.pieces) as phase:
                for piece in file.read(self._packer.folder):
                    session.stop.check()
                    futures += self._client.scatter([piece], direct=False, hash=False)
                    phase.done += 1
            self._pieces[file] = futures
        return self._pieces[file]

    def _outcome(self, one: _Fold) -> Outcome:
        try:
            outcome: Outcome = self._client.gather(one.future, direct=False)
        except FeatgraphError as error:
            raise type(error)(f"{error} {RESUMES}") from None
        except distributed.KilledWorker as error:
            raise _deaths(str(one)) from error
        except (ImportError, AttributeError) as error:
            raise _lacking_featgraph("A worker", error) from error
        except Exception as error:
            if one.future.status != "error":
                raise _InputsLostError(one) from error
            raise FeatgraphError(
                f"A worker has failed in {one}: {type(error).__name__}: "
                f"{first_line(error).rstrip('.')}. Its log says more. {RESUMES}"
            ) from error
        return outcome

    def _commit(self, session: Session, one: _Fold, outcome: Outcome) -> None:
        fold_task.check_versions(session, outcome.worker, outcome.versions)
        for topic, warning in outcome.warnings.items():
            session.warn_once(topic, f"On the worker {outcome.worker}: {warning}")
        for caution in outcome.cautions:
            session.qualify(caution)
        with session.progress.phase("Storing a fold"):
            one.record.add_folds(session, outcome.results)
        log_time("A fold on a worker", outcome.seconds)
        one.future.release()
        self._folds.remove(one)
        self._losses = 0
        needed = self._packer.current.union(*(other.task.inputs.files for other in self._folds))
        for file in self._pieces.keys() - needed:
            del self._pieces[file]
            (self._packer.folder / file.name).unlink()


class _InputsLostError(Exception):
    """A fold cannot be done, since a worker has left with the only copy of a piece."""


def _deaths(fold: str) -> FeatgraphError:
    return FeatgraphError(
        f"Workers have died again and again during {fold}. Their logs say why; they may need more "
        f"memory or time. {RESUMES}"
    )


def _lacking_featgraph(worker: str, error: Exception) -> FeatgraphError:
    is_absent = isinstance(error, ImportError) and error.name == "featgraph"
    fault = "no featgraph" if is_absent else f"another featgraph ({first_line(error)})"
    return FeatgraphError(f"{worker} has {fault}. {fold_task.INSTALL}")
