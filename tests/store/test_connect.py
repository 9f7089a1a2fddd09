"""Opening the file, and the scratch beside it."""

import subprocess
import sys
from pathlib import Path

import duckdb
import pytest
from graphs import rows

from featgraph import Database, FeatgraphError


@pytest.mark.parametrize("kind", ["duckdb", "csv", "empty"])
def test_a_file_that_is_not_ours_is_left_alone(kind):
    path = Path(f"theirs.{kind}")
    if kind == "duckdb":
        duckdb.connect(path).execute("CREATE TABLE edges AS SELECT 1").close()
    else:
        path.write_text("a,b\n" * (kind == "csv"))
    before, db = path.read_bytes(), Database(path)
    for command in (db.info, lambda: db.load([("a", "b")]), lambda: db.demo(replace=True)):
        with pytest.raises(FeatgraphError, match="not a featgraph database"):
            command()
    assert path.read_bytes() == before


def test_a_mistyped_path_creates_nothing(empty):
    for command in (
        empty.info,
        empty.fit,
        empty.evaluate,
        lambda: empty.sql("SELECT 1", write=True),
    ):
        with pytest.raises(FeatgraphError, match="does not exist"):
            command()
    with pytest.raises(FeatgraphError, match="No such file"):
        empty.load("edges.csv")
    with pytest.raises(FeatgraphError, match="Cannot write in the folder"):
        Database("nowhere/g.duckdb").load([("a", "b")])
    assert list(Path().iterdir()) == []


def test_a_read_only_file_can_be_read(db):
    db.path.chmod(0o444)
    assert len(db.info()) == 2
    with pytest.raises(FeatgraphError, match="read-only"):
        db.fit()


@pytest.mark.parametrize("read_only", [True, False])
def test_readers_share_the_file_and_a_writer_locks_it(db, read_only):
    script = (
        f"import duckdb; c = duckdb.connect('g.duckdb', {read_only}); print(flush=True); input()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=-1, stdout=-1) as other:
        other.stdout.readline()
        if read_only:
            assert len(db.info()) == 2
        with pytest.raises(FeatgraphError, match=rf"locked by another process \(PID {other.pid}\)"):
            db.fit() if read_only else db.info()
        other.communicate(b"\n")


def test_a_call_from_inside_a_call_is_refused_not_left_hanging(db):
    with pytest.raises(FeatgraphError, match="in use"):
        db.sql("SELECT 1", output=lambda _: db.info())


def test_a_temp_dir_is_neither_a_glob_nor_a_partition(db):
    db.fit(name="plain")
    db.fit(name="odd", temp_dir="draw=1/it's [a]*", keep_pairs=True)
    weights = "SELECT * EXCLUDE (model) FROM weights WHERE model = '{}' ORDER BY ALL"
    assert rows(db, weights.format("odd")) == rows(db, weights.format("plain"))


def test_no_scratch_stays_in_the_file_or_on_disk(db):
    catalog = "SELECT table_name FROM information_schema.tables ORDER BY 1"
    before = rows(db, catalog)
    Path("spill/.featgraph-scratch-99999999-left").mkdir(parents=True)
    db.fit(temp_dir="spill")
    db.evaluate(folds=2)
    assert rows(db, catalog) == before
    assert sorted(map(str, Path().rglob("*"))) == ["g.duckdb", "spill"]
