"""A call from Python leaves its program, and that program's other calls, as they were."""

import csv
import threading
from pathlib import Path

import pyarrow as pa

from featgraph import Database
from featgraph.learning.matrices.capacity import warn_of_disk
from featgraph.store import allocator
from featgraph.store.connect import open_session


def test_quiet_in_one_thread_neither_silences_nor_is_undone_by_another(db, graph, caplog):
    other, inside, done = graph.load("other.duckdb"), threading.Event(), threading.Event()

    def wait(rows: pa.Table):
        inside.set()
        done.wait()

    quiet = threading.Thread(target=lambda: other.sql("SELECT 1", output=wait, quiet=True))
    quiet.start()
    inside.wait()
    caplog.clear()
    try:
        db.fit(method="lift")
        assert "The tests cover" in caplog.text
    finally:
        done.set()
        quiet.join()
    caplog.clear()
    db.fit(method="lift", replace=True, quiet=True)
    assert "The tests cover" not in caplog.text


def test_a_load_reads_long_cells_and_leaves_the_limit_of_csv_as_it_was():
    Path("links.csv").write_text(f"source,target,note\na,b,{'x' * 200_000}\nb,c,y\n")
    before = csv.field_size_limit(1_000)
    try:
        assert Database("g.duckdb").load("links.csv")["added"].to_pylist() == [2]
        assert csv.field_size_limit() == 1_000
    finally:
        csv.field_size_limit(before)


def test_only_the_command_line_sets_the_limits_of_glibc(db, monkeypatch):
    settings = []

    class Library:
        def mallopt(self, *values):
            settings.append(values)

    monkeypatch.setattr(allocator, "_glibc", Library)
    for is_own in (False, True):
        monkeypatch.setattr(allocator, "is_own_process", is_own)
        with open_session(db.path, "read", {}) as session:
            warn_of_disk(session, 0, 0)
        assert bool(settings) == is_own
