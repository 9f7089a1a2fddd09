"""A connection of the user's own keeps its lock, whatever featgraph is asked beside it."""

import os
import tempfile
from pathlib import Path

import duckdb
import pytest
from graphs import rows
from processes import is_locked

from featgraph import Database, FeatgraphError

pytestmark = pytest.mark.slow


def connected(how):
    if how.startswith("connect"):
        return duckdb.connect("g.duckdb", read_only="read" in how)
    return duckdb.connect().execute(f"ATTACH 'g.duckdb' {'(READ_ONLY)' * ('read' in how)}")


@pytest.mark.parametrize("how", ["connect", "connect to read", "attach"])
def test_a_refused_call_leaves_the_lock(db, how):
    Path("symbolic.duckdb").symlink_to("g.duckdb")
    with connected(how):
        for call in (
            db.info,
            db.fit,
            lambda: db.load([("a", "b")]),
            lambda: db.demo(replace=True),
            lambda: Database("twin.duckdb").generate(like="g.duckdb"),
            Database("symbolic.duckdb").info,
        ):
            with pytest.raises(FeatgraphError, match="open elsewhere in this program"):
                call()
        assert is_locked("g.duckdb")
    assert not is_locked("g.duckdb")


def test_a_hard_link_is_the_same_file(db):
    os.link("g.duckdb", "hard.duckdb")
    with connected("connect"):
        with pytest.raises(FeatgraphError, match="open elsewhere in this program"):
            Database("hard.duckdb").info()
        assert is_locked("g.duckdb")


def test_a_file_attached_for_reading_can_be_asked_and_stays_locked(db):
    with connected("attach to read"):
        assert len(db.info()) == 2
        assert is_locked("g.duckdb")
        with pytest.raises(FeatgraphError, match="open elsewhere in this program"):
            db.fit()
        assert is_locked("g.duckdb")
    assert not is_locked("g.duckdb")


def test_a_database_named_as_an_input_or_an_output_keeps_its_lock(db):
    other = Database("other.duckdb")
    other.load([("a", "b")])
    Path("rows.csv").symlink_to("g.duckdb")
    with connected("connect"):
        for source in ("g.duckdb", "g.*", "."):
            with pytest.raises(FeatgraphError, match="is a DuckDB database, not an input"):
                other.load(source)
        with pytest.raises(FeatgraphError, match="a database"):
            other.export("rows.csv", edges=True)
        assert is_locked("g.duckdb")


@pytest.mark.parametrize("mode", ["rb", "r+b"])
def test_plain_open_files_are_no_obstacle_and_get_no_lock(empty, mode):
    with tempfile.NamedTemporaryFile("w", dir=".") as edges:
        print("a,b", file=edges, flush=True)
        empty.load(edges.name)
    with empty.path.open(mode):
        empty.load([("b", "c")])
        assert not is_locked(empty.path)
    assert rows(empty, "FROM edges ORDER BY ALL") == [("a", "b"), ("b", "c")]
