"""Workers that die, come late or do not match; schedulers that go; Ctrl-C; a full disk."""

import itertools
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import distributed
import psutil
import pytest
from dask_processes import HOLDING, WITHOUT_FEATGRAPH, until
from processes import PROGRAM
from results import results, unfinished_folds

from featgraph import FeatgraphError
from featgraph.learning.cluster import connecting, dask_executor
from featgraph.learning.evaluation.record import Record
from featgraph.store import progress

DESIGN = {"method": "llama", "folds": 4}


@pytest.fixture
def begin(db):
    """Start an evaluation on a thread."""
    pool = ThreadPoolExecutor(1)
    yield lambda cluster: pool.submit(db.evaluate, name="e", scheduler=cluster.address, **DESIGN)
    pool.shutdown(wait=False)


@pytest.fixture
def committed(monkeypatch):
    folds, add_folds = [], Record.add_folds

    def spy(*arguments):
        add_folds(*arguments)
        folds.extend(result.fold for result in arguments[2])

    monkeypatch.setattr(Record, "add_folds", spy)
    return folds


def equals_a_local_run(db):
    db.evaluate(name="here", **DESIGN)
    return results(db, "e") == results(db, "here")


def test_a_killed_worker_costs_its_fold_and_a_late_one_gets_work(
    bare, db, begin, committed, caplog, monkeypatch
):
    monkeypatch.setattr(progress, "LOG_EVERY_SECONDS", 0.1)
    (doomed := bare.add()).hold(after=1)
    running = begin(bare)
    until(lambda: doomed.is_holding)
    until(lambda: "Evaluating folds on the cluster: 25%" in caplog.text)
    doomed.kill()
    until(lambda: "has gone with data that no other had" in caplog.text)
    late = bare.add()
    running.result(90)
    assert (len(doomed.budgets()), len(late.budgets())) == (2, 3)
    assert sorted(committed) == [0, 1, 2, 3]
    assert late.leftovers() == []
    assert equals_a_local_run(db)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_the_other_worker_takes_over(bare, db, begin, how):
    doomed, other = bare.add(), bare.add()
    doomed.hold()
    running = begin(bare.ready())
    until(lambda: doomed.is_holding)
    doomed.process.send_signal(how)
    running.result(90)
    assert len(other.budgets()) == 4
    assert equals_a_local_run(db)


@pytest.mark.parametrize("call", ["scatter", "gather"])
def test_a_worker_may_die_while_data_travels(bare, db, monkeypatch, committed, call):
    doomed, _ = bare.add(), bare.add()
    real, calls = getattr(distributed.Client, call), itertools.count()

    def kill_at_the_second(*arguments, **options):
        if next(calls) == 1:
            doomed.kill()
        return real(*arguments, **options)

    monkeypatch.setattr(distributed.Client, call, kill_at_the_second)
    db.evaluate(name="e", scheduler=bare.ready().address, **DESIGN)
    assert (doomed.process.poll(), sorted(committed)) == (-signal.SIGKILL, [0, 1, 2, 3])
    assert equals_a_local_run(db)


def test_a_disk_that_fills_in_a_fold_loses_no_committed_one(bare, db, begin, committed):
    (worker := bare.add()).hold(after=2)
    running = begin(bare)
    until(lambda: worker.is_holding and len(committed) == 2)
    psutil.Process(worker.process.pid).rlimit(psutil.RLIMIT_FSIZE, (100, 100))
    worker.let_go()
    with pytest.raises(FeatgraphError, match=r"On the worker .*The disk of .* is full"):
        running.result(90)
    # The fold that was held up may have had its files written already.
    assert unfinished_folds(db) in (2, 3)
    assert worker.leftovers() == []


def test_a_worker_that_is_restarted_at_its_address_gets_its_files_again(bare, db, begin):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = f"--worker-port={probe.getsockname()[1]}"
    (worker := bare.add("--nanny", port)).hold(after=1)
    running = begin(bare)
    until(lambda: worker.is_holding)
    for child in psutil.Process(worker.process.pid).children():
        child.kill()
    worker.let_go()
    running.result(90)
    assert equals_a_local_run(db)


def test_a_fold_that_kills_every_worker_is_given_up(bare, begin):
    bare.add("--nanny", preload=HOLDING + "import os; training.feed = lambda *_, **o: os._exit(1)")
    with pytest.raises(FeatgraphError, match=r"died again and again during fold \d of llama on f"):
        begin(bare).result(90)


def test_a_scheduler_that_goes_away_loses_no_committed_fold(bare, db, begin, committed, caplog):
    (worker := bare.add()).hold(after=2)
    running = begin(bare)
    until(lambda: worker.is_holding and len(committed) == 2)
    bare.scheduler.kill()
    with pytest.raises(FeatgraphError, match=r"scheduler at tcp://127.0.0.1:\d+ has gone away"):
        running.result(90)
    assert unfinished_folds(db) == 2
    assert [record for record in caplog.records if record.name != "featgraph"] == []
    db.evaluate(name="e", **DESIGN)
    assert sorted(committed) == [0, 1, 2, 3]
    assert equals_a_local_run(db)


@pytest.mark.parametrize(
    ("how", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)]
)
@pytest.mark.slow
def test_ctrl_c_stops_the_folds_and_after_a_kill_here_no_further_one_starts(
    cluster, db, how, status
):
    for worker in cluster.workers:
        worker.hold()
    process = subprocess.Popen(
        [*PROGRAM, "evaluate", "g.duckdb", "--method=llama", "--scheduler", cluster.address],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    until(lambda: all(worker.is_holding and worker.leftovers() for worker in cluster.workers))
    sockets = {one.status for one in psutil.Process(process.pid).net_connections()}
    process.send_signal(how)
    _, errors = process.communicate()
    assert sockets == {psutil.CONN_ESTABLISHED}, "featgraph opens no port"
    assert (process.returncode, "Traceback" in errors) == (status, False)
    with distributed.Client(cluster.address, set_as_default=False) as client:
        until(lambda: not any(client.has_what().values()) and not any(client.processing().values()))
    for worker in cluster.workers if how == signal.SIGKILL else ():
        worker.let_go()
    until(lambda: not any(worker.is_holding or worker.leftovers() for worker in cluster.workers))
    assert [len(worker.budgets()) for worker in cluster.workers] == [1, 1]


def test_a_worker_may_be_known_by_another_address_than_its_own(bare, db):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    addresses = (
        f"--listen-address=tcp://127.0.0.1:{port}",
        f"--contact-address=tcp://localhost:{port}",
    )
    worker = bare.add(*addresses)
    db.evaluate(name="e", scheduler=bare.ready().address, **DESIGN)
    assert (len(worker.budgets()), worker.leftovers()) == (4, [])


def test_folds_wait_for_a_first_worker_with_a_warning(bare, db, begin, caplog, monkeypatch):
    monkeypatch.setattr(dask_executor, "PATIENT_SECONDS", 0.1)
    running = begin(bare)
    until(lambda: "has no free worker" in caplog.text)
    bare.add("--nthreads=2")
    running.result(90)
    assert equals_a_local_run(db)


@pytest.mark.slow
def test_an_adaptive_cluster_grows_from_nothing_and_shrinks_again(db, all_swaps):
    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, threads_per_worker=1, memory_limit="2GB", host="127.0.0.1", **loopback
    ) as cluster:
        cluster.adapt(minimum=0, maximum=2, interval="100ms", target_duration="100ms")
        with distributed.Client(cluster, set_as_default=False) as client:
            assert not cluster.workers
            db.evaluate(name="e", scheduler=client, **DESIGN)
            until(lambda: not cluster.workers)
    assert equals_a_local_run(db)


def capped(size):
    return f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))"


@pytest.mark.parametrize(
    ("preload", "option", "message"),
    [
        (WITHOUT_FEATGRAPH, None, "has no featgraph. Install featgraph"),
        ("import duckdb; duckdb.__version__ = '2.0.0'", None, "has DuckDB 2.0.0, and this machine"),
        (capped(100_000), None, "The disk of .* is full"),
        ("import numba; numba.__version__ = '0.1'", None, "has numba 0.1"),
        ("import featgraph.version as v; v.__version__ = '9'", None, "has featgraph 9"),
        ("import sys; sys.modules['featgraph.learning.cluster'] = None", None, "another featgraph"),
        ("", "--memory-limit=600MB", "too little for --nthreads 1.* at least 70.MB"),
    ],
    ids=["none", "duckdb", "disk", "numba", "featgraph", "older", "memory"],
)
def test_a_worker_that_will_not_do_gets_a_short_error(bare, db, cli, preload, option, message):
    worker = bare.add(*filter(None, [option]), preload=preload)
    outcome = cli("evaluate", db.path, "--quiet", "--scheduler", bare.ready().address)
    assert outcome.status == 1
    with pytest.raises(FeatgraphError, match=rf"(A worker|worker tcp://127.0.0.1:\d+).* {message}"):
        raise FeatgraphError(" ".join(outcome.err.split()))
    assert len(outcome.err) < 500
    until(lambda: not worker.leftovers())


def test_a_methods_own_error_comes_back(cluster, db):
    with pytest.raises(FeatgraphError, match=r"On the worker .*--floor -0.1 must lie below"):
        db.evaluate(method="naive", floor=-0.1, scheduler=cluster.address)


@pytest.mark.parametrize("command", [["evaluate"], ["analyze", "--output=r.html"]])
def test_an_unreachable_scheduler_is_named_and_nothing_is_stored(db, cli, monkeypatch, command):
    monkeypatch.setattr(connecting, "CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        outcome = cli(*command, db.path, "--scheduler", address)
    assert (outcome.status, address in outcome.err, "Traceback" in outcome.err) == (1, True, False)
    assert unfinished_folds(db) == 0


def test_a_port_that_is_no_schedulers_is_told_apart(cluster, db, monkeypatch):
    monkeypatch.setattr(connecting, "CONNECT_SECONDS", 0.3)
    with pytest.raises(FeatgraphError, match="not that of a worker"):
        db.evaluate(scheduler=cluster.workers[0].address)
    with pytest.raises(FeatgraphError, match="TLS needs certificates"):
        db.evaluate(scheduler=cluster.address.replace("tcp", "tls"))
    # Like the dashboard, it accepts the connection and waits for the other side to speak.
    with (
        socket.create_server(("127.0.0.1", 0)) as mute,
        pytest.raises(FeatgraphError, match=r"Cannot connect .* or of its dashboard"),
    ):
        db.evaluate(scheduler=f"127.0.0.1:{mute.getsockname()[1]}")


@pytest.mark.parametrize("scheduler", ["", " ", 8786, True])
def test_what_is_no_address_starts_no_cluster(db, scheduler):
    with pytest.raises(FeatgraphError, match="takes an address such as"):
        db.evaluate(scheduler=scheduler)


def test_a_closed_client_is_refused(cluster, db):
    with distributed.Client(cluster.address, set_as_default=False) as client:
        pass
    with pytest.raises(FeatgraphError, match="closed"):
        db.evaluate(scheduler=client)


def test_without_dask_the_extra_is_named(db, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(FeatgraphError, match=r"\[cluster\]"):
        db.evaluate(scheduler="tcp://127.0.0.1:1")
