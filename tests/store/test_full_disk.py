"""On a full disk, questions still work, and a command's status says whether its work is stored."""

import errno
import os
import resource
import subprocess
import tempfile
from pathlib import Path

import pytest
from graphs import rows
from processes import PROGRAM

from featgraph import Database, FeatgraphError
from featgraph.store.session import Session


def with_files_of_at_most(size, *words):
    def cap():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    return subprocess.run([*PROGRAM, *words], capture_output=True, text=True, preexec_fn=cap)


def no_space(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_work_that_reached_only_the_log_is_a_success(db):
    db.fit(method="naive", name="first")
    done = with_files_of_at_most(1_000_000, "prune", "g.duckdb", "--keep=0.5", "--name=m")
    assert (done.returncode, "The work is stored, but the disk is full" in done.stderr) == (0, True)
    assert "Keep g.duckdb.wal" in done.stderr
    assert rows(db, "SELECT model FROM models ORDER BY 1") == [("first",), ("m",)]
    db.drop("first")
    assert os.listdir() == ["g.duckdb"]


def test_a_load_whose_checks_find_the_disk_full_is_a_success(db, monkeypatch, caplog):
    monkeypatch.setattr("featgraph.ingest.load.review", no_space)
    assert db.load([("a", "b")])["added"].to_pylist() == [1]
    assert "The work is stored, but the disk is full" in caplog.text


@pytest.mark.slow
def test_questions_write_nothing(db):
    db.fit(method="naive")
    for words in (["info"], ["top"], ["sql", "FROM nodes"]):
        done = with_files_of_at_most(0, words[0], "g.duckdb", *words[1:])
        assert (done.returncode, len(done.stdout) > 200) == (0, True), done.stderr


def test_questions_need_no_scratch_folder(db, monkeypatch):
    db.fit(method="naive")
    monkeypatch.setattr(tempfile, "mkdtemp", no_space)
    assert (len(db.info()), len(db.top(limit=3))) == (3, 3)
    with pytest.raises(FeatgraphError, match="No space left"):
        db.fit()
    spilling = "SELECT count(*) FROM (SELECT DISTINCT i, hash(i) FROM range(20000000) r (i))"
    with pytest.raises(FeatgraphError, match="The disk is full"):
        db.sql(spilling, memory_limit="500MB", threads=1)


@pytest.mark.parametrize("name", ["rows.xlsx", "pipe.csv"])
def test_outputs_make_their_temporary_files_under_temp_dir(db, monkeypatch, name):
    Path("pipe.csv").symlink_to(os.devnull)
    monkeypatch.setattr(tempfile, "tempdir", "/no/such/folder")
    assert db.export(name, nodes=True, temp_dir="spill")["rows"].to_pylist() == [90]
    assert (tempfile.tempdir, os.listdir("spill")) == ("/no/such/folder", [])


def test_the_loser_of_two_first_loads_announces_no_graph(db, monkeypatch, caplog):
    run = Session.run

    def lose(session, step, **values):
        if step == "store/session.end":
            db.path.rename("new.duckdb")
        run(session, step, **values)

    with monkeypatch.context() as patch:
        patch.setattr(Session, "run", lose)
        with pytest.raises(FeatgraphError, match=r"made new\.duckdb meanwhile"):
            Database("new.duckdb").load([("a", "b")])
    assert "now has" not in caplog.text
    Database("new.duckdb").load([("a", "b")])
    assert "new.duckdb now has 92 nodes" in caplog.text
