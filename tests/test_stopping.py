"""Stopping work: by Ctrl-C in a Python program, and when one of several workers fails."""

import contextlib
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest
from graphs import rows

from featgraph.stopping import Stop, on_ctrl_c, storing
from featgraph.store.connect import open_session
from featgraph.store.session import Session

LONG = "SELECT count(*) FROM range($rows) r (i) WHERE hash(i) = 0"


@pytest.fixture(autouse=True)
def _usual_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def swallowed_ctrl_c(monkeypatch):
    """Ctrl-C strikes inside a library, which catches it and goes on."""

    def connect(*arguments, real=duckdb.connect, **options):
        monkeypatch.setattr(duckdb, "connect", real)
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return real(*arguments, **options)

    monkeypatch.setattr(duckdb, "connect", connect)


@pytest.mark.usefixtures("swallowed_ctrl_c")
def test_a_swallowed_ctrl_c_stops_that_call_and_no_later_one(db):
    with pytest.raises(KeyboardInterrupt):
        db.fit(method="naive")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert rows(db, "FROM models") == []
    assert len(db.fit(method="naive")) == 1


@pytest.mark.usefixtures("swallowed_ctrl_c")
def test_a_programs_own_handler_decides_what_ctrl_c_does(db):
    heard = []
    signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
    assert len(db.fit(method="naive")) == 1
    assert heard == [signal.SIGINT]


def test_ctrl_c_in_a_query_is_a_keyboard_interrupt(db):
    ctrl_c = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    ctrl_c.start()
    with pytest.raises(KeyboardInterrupt):
        db.sql(f"CREATE TABLE mine AS {LONG}", {"rows": 2 * 10**9}, write=True)
    assert ("mine",) not in rows(db, "SHOW TABLES")


def test_calls_work_on_other_threads_than_the_main_one(db):
    with ThreadPoolExecutor(2) as pool:
        assert [len(result) for result in pool.map(lambda _: db.info(), range(4))] == [2] * 4


def test_a_failing_worker_breaks_off_the_others_query_and_the_command_can_go_on(db):
    ended = []

    def work(session, fails):
        if fails:
            threading.Event().wait(1)
            raise ValueError("first")
        try:
            session.connection.execute(LONG, {"rows": 10**11}).fetchall()
        except duckdb.InterruptException:
            ended.append(True)

    with open_session(db.path, "read", {}) as session:
        with pytest.raises(ValueError, match="first"):
            session.in_parallel(work, [False, True], 2)
        assert ended == [True]
        assert session.value("store/catalog.is_undirected") is False


def test_an_error_waits_for_the_stream_that_it_leaves_open_and_stays_what_it_is(db):
    under_way, ended = threading.Event(), []

    def parts(session):
        yield "first"
        with session.cursor() as cursor, contextlib.suppress(duckdb.InterruptException):
            under_way.set()
            cursor.execute(LONG, {"rows": 10**9}).fetchall()
        ended.append(True)

    def fail():
        with open_session(db.path, "read", {}) as session:
            stream = session.ahead(parts(session))
            next(stream)
            under_way.wait()
            raise ValueError("its own")

    with pytest.raises(ValueError, match="its own"):
        fail()
    assert ended == [True]


def test_a_request_breaks_off_the_work_within_it_and_not_the_work_around_it():
    command, broken_off = Stop(), []
    team = Stop(within=Stop(within=command))
    with command.calling(lambda: broken_off.append("command")):
        team.request()
    with team.calling(lambda: broken_off.append("team")):
        command.request()
    command.request()
    assert broken_off == ["team"]


@pytest.mark.parametrize(
    ("command", "step", "status"),
    [
        ("fit g.duckdb --method naive", "learning/models/writing.add", 130),
        ("fit g.duckdb --method naive", "learning/models/writing.summary", 0),
        ("fit g.duckdb --method naive", "store/session.end", 0),
        (
            "evaluate g.duckdb --method naive --folds 2",
            "learning/evaluation/record.test_links",
            130,
        ),
        ("evaluate g.duckdb --method naive --folds 2", "learning/evaluation/metrics.leads", 0),
        ("generate new.duckdb --nodes 50", "store/session.end", 130),
    ],
)
def test_ctrl_c_exits_with_0_just_if_the_result_is_kept(
    db, cli, monkeypatch, command, step, status
):
    def interrupted(session, name, values, real=Session._last_statement):
        if name == step:
            signal.raise_signal(signal.SIGINT)
        return real(session, name, values)

    with monkeypatch.context() as patch:
        patch.setattr(Session, "_last_statement", interrupted)
        assert cli(*command.split()).status == status
    kept = rows(db, "SELECT model FROM models UNION ALL SELECT evaluation FROM evaluations")
    assert (len(kept), Path("new.duckdb").exists()) == (status == 0, False)


def test_ctrl_c_waits_for_a_commit():
    done = []
    with pytest.raises(KeyboardInterrupt), on_ctrl_c() as command, storing():
        done.append(signal.raise_signal(signal.SIGINT))
    assert (done, command.has_stored) == ([None], True)
