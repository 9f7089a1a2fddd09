"""New databases and outputs, beside what was left or linked in their place."""

import os
import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from graphs import rows
from processes import python

from featgraph import Database, FeatgraphError
from featgraph.store.connect import open_session
from featgraph.store.scratch import scratch_folder


def leave_a_log(name):
    """Write to a database and die, as a killed notebook does. Return the log's bytes."""
    script = """
import duckdb, os, sys
connection = duckdb.connect(sys.argv[1])
connection.execute("CREATE TABLE mine AS SELECT 7; CREATE SCHEMA IF NOT EXISTS _fg")
os._exit(0)"""
    python(script, name)
    return Path(f"{name}.wal").read_bytes()


@pytest.mark.parametrize("command", ["load", "generate"])
def test_the_log_of_a_deleted_database_is_set_aside(empty, command, caplog):
    log = leave_a_log("g.duckdb")
    Path("g.duckdb").unlink()
    Path("g.duckdb.wal.orphan-1").write_text("from the time before")
    empty.load([("a", "b")]) if command == "load" else empty.generate(30)
    assert "is now g.duckdb.wal.orphan-2" in caplog.text
    assert Path("g.duckdb.wal.orphan-2").read_bytes() == log
    assert empty.info()["links"][0].as_py() > 0
    assert ("mine",) not in rows(empty, "SHOW TABLES")


def test_the_log_of_a_living_database_is_replayed(db):
    leave_a_log("g.duckdb")
    db.load([("a", "b")])
    assert rows(db, "FROM mine") == [(7,)]
    assert os.listdir() == ["g.duckdb"]


def test_a_foreign_log_beside_a_database_is_named(db):
    leave_a_log("other.duckdb")
    Path("other.duckdb.wal").rename("g.duckdb.wal")
    with pytest.raises(FeatgraphError, match=r"If g.duckdb.wal was left.*move it away"):
        db.info()


def test_a_database_that_appears_meanwhile_is_not_overwritten(db):
    def create():
        with open_session(Path("new.duckdb"), "create", {}):
            db.path.rename("new.duckdb")

    with pytest.raises(FeatgraphError, match=r"made new\.duckdb meanwhile"):
        create()
    assert len(rows(Database("new.duckdb"), "FROM nodes")) == 90


@pytest.mark.parametrize("name", ["_FG.duckdb", "_WORK.duckdb", "_Fg", "._work.db", "link"])
def test_a_name_that_featgraph_uses_is_refused(name):
    Path("link").symlink_to("_fg.duckdb")
    db = Database(name)
    for call in (lambda: db.load([("a", "b")]), db.demo, lambda: db.generate(30), db.info):
        with pytest.raises(FeatgraphError, match="Rename the file"):
            call()
    assert os.listdir() == ["link"]


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize("name", ["w.csv", "w.parquet", "w.mtx", "w.graphml", "r.html"])
@pytest.mark.slow
def test_an_output_is_written_through_a_symbolic_link(db, name, exists):
    write = db.report if name == "r.html" else db.export
    db.fit(method="naive")
    Path("elsewhere").mkdir()
    target = Path("elsewhere/target")
    if exists:
        target.touch(0o640)
    Path(name).symlink_to(target)
    write(name)
    write(f"plain-{name}")
    assert Path(name).is_symlink()
    assert target.read_bytes() == Path(f"plain-{name}").read_bytes()
    assert not exists or stat.S_IMODE(target.stat().st_mode) == 0o640
    assert os.listdir("elsewhere") == ["target"]


def test_a_database_is_made_and_replaced_through_a_symbolic_link(empty):
    empty.path.symlink_to("real.duckdb")
    empty.load([("a", "b")])
    assert rows(Database("real.duckdb"), "FROM edges") == [("a", "b")]
    empty.generate(30, replace=True)
    assert empty.path.is_symlink()
    assert len(rows(Database("real.duckdb"), "FROM nodes")) == 30


def test_an_output_that_leads_to_a_pipe_is_poured_into_it(empty):
    empty.load([("a", "b")])
    os.mkfifo("pipe")
    Path("e.csv").symlink_to("pipe")
    with ThreadPoolExecutor(1) as reader:
        text = reader.submit(Path("pipe").read_text)
        empty.export("e.csv", edges=True)
    assert text.result() == '"source","target"\n"a","b"\n'
    assert Path("pipe").is_fifo()


def test_a_link_that_leads_to_itself_is_refused(db):
    Path("loop.csv").symlink_to("loop.csv")
    for call in (lambda: db.export("loop.csv", edges=True), Database("loop.csv").generate):
        with pytest.raises(FeatgraphError, match=r"Cannot use loop\.csv"):
            call()


def test_a_tilde_is_the_home_folder(db, monkeypatch):
    Path("home").mkdir()
    monkeypatch.setenv("HOME", str(Path("home").absolute()))
    db.export("~/e.csv", edges=True, temp_dir="~/spill")
    db.export("~no-such-user.csv", edges=True)
    Database("~/h.duckdb").load(["~/e.csv", "~no-such-user.csv"])
    assert sorted(os.listdir("home")) == ["e.csv", "h.duckdb", "spill"]


def test_scratch_in_use_is_not_swept_by_a_process_that_cannot_see_its_owner(monkeypatch):
    with scratch_folder(Path()) as theirs:
        monkeypatch.setattr("psutil.pid_exists", lambda _: False)
        Path(".featgraph-scratch-1-left").mkdir()
        with scratch_folder(Path()) as ours:
            assert set(os.listdir()) == {theirs.name, ours.name}
