"""Assigning folds to workers, sending them their files, and committing what comes back.

One loop on the user's machine does all of it. Each turn sends at most one piece of a file, so a
worker that joins late does not hold up the others' results.
"""

import concurrent.futures
import contextlib
import dataclasses
import itertools
import time
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import pyarrow as pa

from featgraph.cluster import worker_store
from featgraph.cluster.fold_task import Outcome, do_fold
from featgraph.cluster.input_files import InputFile, Packer
from featgraph.cluster.jobs import Job, jobs_of
from featgraph.cluster.remote_progress import PhaseState, RemoteProgress
from featgraph.cluster.scheduler_client import (
    RESUMES,
    TICK_SECONDS,
    SchedulerClient,
    WorkerLeftError,
    new_key,
)
from featgraph.cluster.worker_store import WorkerStore
from featgraph.cluster.workers import Worker, ask
from featgraph.errors import FeatgraphError, counted
from featgraph.evaluation.folds import Trial
from featgraph.matrices.encoding import Encoding
from featgraph.methods.protocol import Method
from featgraph.store.budget import format_size
from featgraph.store.progress import log, log_time
from featgraph.store.session import Session

PIECE_BYTES = 16_000_000
# A fold that so many workers have died on is taken to be the cause.
MOST_DEATHS = 3
MOST_WORKER_PHASES = 8
# How long to wait for the first leases, so that a wrong worker is refused before the sampling.
LEASE_SECONDS = 20
CLOSING_SECONDS = 5


class ClusterExecutor:
    """The `Executor` of a Dask cluster."""

    def __init__(self, session: Session, client: SchedulerClient) -> None:
        self._session, self._client, self._topic = session, client, new_key("progress")
        self._packer, self._progress = Packer(session), RemoteProgress(session.progress)
        self._workers: dict[str, Worker] = {}
        self._waiting: deque[Job] = deque()
        self._files: set[InputFile] = set()
        self._phases: dict[str, list[Any]] = {}  # by store
        self._sent: Counter[str] = Counter()
        self._paused: set[str] = set()
        self._has_no_worker = False

    @classmethod
    @contextlib.contextmanager
    def open(cls, session: Session, client: SchedulerClient) -> Iterator["ClusterExecutor"]:
        """Check the workers that are there. At the end, stop their folds and clear their disks."""
        cluster = cls(session, client)
        with client.listening(cluster._topic, cluster._hear), contextlib.closing(cluster):
            end, workers = time.monotonic() + LEASE_SECONDS, cluster._workers.values()
            with session.progress.phase("Checking the workers"):
                cluster._turn()
                cluster._run_while(
                    lambda: time.monotonic() < end and not all(w.store for w in workers)
                )
            if workers:
                log.info(f"Using {counted(len(workers), 'worker')} of {client.address}.")
            yield cluster

    def close(self) -> None:
        self._progress.show({})
        names = {w.address: w.store for w in self._workers.values() if w.store}
        for worker in list(self._workers.values()):
            self._forget(worker)
        if names and self._client.is_up:
            reply = self._client.send(names, worker_store.close, [*names.values()])
            concurrent.futures.wait([reply], CLOSING_SECONDS)
            reply.cancel()

    def check(self, method: Method, encoding: Encoding, links: int) -> int:
        """This machine trains nothing. A worker is checked when it gets a fold."""
        return 0

    def take(self, trial: Trial) -> None:
        if trial.pending:
            inputs = self._packer.pack(trial)
            self._files.update(inputs.files)
            self._waiting += jobs_of(self._session, trial, inputs)

    def start_all(self) -> None:
        self._run_while(lambda: bool(self._waiting or self._deliveries()))

    def finish_all(self) -> None:
        self._run_while(lambda: bool(self._waiting or self._assigned()))
        if sent := self._sent:
            log.info(
                f"Sent up to {format_size(max(sent.values()))} to each worker.",
                extra={"sent": dict(sent)},
            )

    def _run_while(self, goes_on: Callable[[], bool]) -> None:
        while goes_on():
            self._turn()
            if not self._deliveries():
                time.sleep(TICK_SECONDS)

    def _turn(self) -> None:
        with contextlib.suppress(WorkerLeftError):  # The next turn finds out which.
            self._update_workers()
            self._collect()
            self._assign()
            self._deliver()
            self._launch()
        self._show()

    def _assigned(self) -> list[tuple[Worker, Job]]:
        return [(worker, job) for worker in self._workers.values() for job in worker.jobs]

    def _update_workers(self) -> None:
        present = self._client.workers()
        for worker in [w for w in self._workers.values() if w.is_gone or w.address not in present]:
            self._forget(worker)
            self._take_back(worker)
        self._pass_over({address for address, status in present.items() if status == "paused"})
        for address in sorted(present.keys() - self._paused - self._workers.keys()):
            lease = self._client.submit(
                address, key := new_key("lease"), worker_store.lease, key, self._topic
            )
            self._workers[address] = Worker(address, lease)
        for worker in self._workers.values():
            if not worker.store and worker.lease.reply.done():
                worker.register(self._session)
        if not present and not self._has_no_worker:
            log.warning(
                f"The scheduler at {self._client.address} has no worker. The folds wait for one to "
                "join; Ctrl-C stops."
            )
        self._has_no_worker = not present

    def _pass_over(self, paused: set[str]) -> None:
        for address in sorted(paused - self._paused):
            log.warning(
                f"Dask has paused the worker {address}, whose memory is nearly full. It gets no "
                "fold until it resumes. Restart it, or add another; Ctrl-C stops."
            )
        self._paused = paused
        for worker in [w for w in self._workers.values() if w.address in paused]:
            # A fold that is under way goes on. One that is not would wait without end.
            [begun] = ask(self._client, [worker], WorkerStore.count_begun) if worker.store else [0]
            if begun == worker.committed:
                self._forget(worker)
                self._waiting.extendleft(worker.jobs)

    def _forget(self, worker: Worker) -> None:
        del self._workers[worker.address]
        for task in filter(None, [*worker.jobs.values(), worker.lease]):
            task.drop()

    def _take_back(self, worker: Worker) -> None:
        for job in (job for job, task in worker.jobs.items() if task):
            job.deaths += 1
            if job.deaths == MOST_DEATHS:
                raise FeatgraphError(
                    f"{MOST_DEATHS} workers have died during {job}, the last at {worker.address}. "
                    f"Their logs say why; they may need more memory or time. {RESUMES}"
                )
        if worker.jobs:
            self._waiting.extendleft(worker.jobs)
            log.warning(
                f"The worker {worker.address} has gone. Its work on "
                f"{counted(len(worker.jobs), 'fold')} starts again."
            )

    def _collect(self) -> None:
        for worker, job in self._assigned():
            if (task := worker.jobs[job]) and task.reply.done():
                self._commit(worker, job, worker.result(task.reply))
                del worker.jobs[job]
                task.drop()
                job.series.done += 1
                worker.committed += 1
                self._discard_files()

    def _commit(self, worker: Worker, job: Job, outcome: Outcome) -> None:
        def scores(files: list[str]) -> Iterator[pa.Table]:
            for name in files:
                [content] = ask(self._client, [worker], WorkerStore.hand_over, name)
                yield pa.ipc.open_stream(content).read_all()

        session = self._session
        for topic, warning in outcome.warnings.items():
            session.warn_once(topic, f"On the worker {worker.address}: {warning}")
        for caution in outcome.cautions:
            session.qualify(caution)
        with session.progress.phase("Storing a fold"):
            for result, files in outcome.results:
                job.series.record.add_fold(session, result, scores(files))
                done = job.assignment.done | {(result.run, result.fold)}
                job.assignment = dataclasses.replace(job.assignment, done=done)
        log_time("A fold on a worker", outcome.seconds)

    def _discard_files(self) -> None:
        jobs = [*self._waiting, *(job for _, job in self._assigned())]
        spent = self._files.difference(*(job.assignment.inputs.files for job in jobs))
        self._files -= spent
        for file in spent:
            (self._packer.folder / file.name).unlink()
        if holders := [w for w in self._workers.values() if spent & w.received.keys()]:
            ask(self._client, holders, WorkerStore.discard, [file.name for file in spent])

    def _assign(self) -> None:
        """Give the next fold to the idlest worker with room; of equals, to one with its data."""
        while self._waiting:
            job = self._waiting[0]
            running = (w for w in self._workers.values() if w.address not in self._paused)
            if not (free := [w for w in running if w.store and w.load(job) <= 1]):
                return
            worker = min(free, key=lambda w: (w.load(), sum(p.size for p in w.lacks(job))))
            worker.check_fits(job)
            worker.jobs[self._waiting.popleft()] = None

    def _deliveries(self) -> list[tuple[Worker, InputFile]]:
        wanted = ((w, file) for w, job in self._assigned() for file in w.lacks(job))
        return list(dict.fromkeys(wanted))

    def _deliver(self) -> None:
        """Those that lag come first. Once they have caught up, a piece leaves here once for all."""
        if not (deliveries := self._deliveries()):
            return
        file = min((file for _, file in deliveries), key=lambda file: file.number)
        offsets = {w: w.received.get(file, 0) for w, wanted in deliveries if wanted == file}
        offset = min(offsets.values())
        takers = [worker for worker in offsets if offsets[worker] == offset]
        with (self._packer.folder / file.name).open("rb") as stream:
            stream.seek(offset)
            piece = stream.read(PIECE_BYTES)
        ask(self._client, takers, WorkerStore.put, file.name, offset, piece)
        for worker in takers:
            worker.received[file] = offset + len(piece)
            self._sent[worker.address] += len(piece)

    def _launch(self) -> None:
        for worker, job in self._assigned():
            if worker.jobs[job] is None and not worker.lacks(job):
                call = worker.store, do_fold, job.assignment, worker.budget(job)
                key, within = new_key("fold"), worker_store.within
                worker.jobs[job] = self._client.submit(worker.address, key, within, *call)

    def _hear(self, message: dict[str, Any]) -> None:
        self._phases[message["store"]] = message["phases"]

    def _show(self) -> None:
        begun = [job.series for _, job in self._assigned()]
        begun += [job.series for job in self._waiting if job.series.done]
        states: dict[Hashable, PhaseState] = {
            s: PhaseState(s.title, s.folds, "", s.done) for s in begun
        }
        if deliveries := self._deliveries():
            wanted = {(w, p) for w, job in self._assigned() for p in job.assignment.inputs.files}
            total = sum(file.size for _, file in wanted)
            left = sum(p.size - worker.received.get(p, 0) for worker, p in deliveries)
            states["sending"] = PhaseState("Sending pairs and features", total, "", total - left)
        elsewhere = (
            ((worker, phase[0]), PhaseState(*phase))
            for worker in self._workers.values()
            for phase in (self._phases.get(worker.store, ()) if worker.jobs else ())
        )
        self._progress.show(states | dict(itertools.islice(elsewhere, MOST_WORKER_PHASES)))
