"""Failures of the engine and the system, those of Windows as far as they can be staged."""

import errno
from pathlib import Path

import duckdb
import pytest

from featgraph import Database, FeatgraphError

IN_USE = "The process cannot access the file because it is being used by another process.\r\n"
IN_USE_IN_GERMAN = "Der Prozess kann nicht auf die Datei zugreifen.\r\n"
HOLDER = "\nFile is already open in \nC:\\Python311\\python.exe (PID 4242)"


@pytest.mark.parametrize(
    ("said", "message"),
    [
        (IN_USE + HOLDER, r"locked by another process \(PID 4242\)"),
        (IN_USE_IN_GERMAN + HOLDER, r"locked by another process \(PID 4242\)"),
        (IN_USE, r"locked by another process\. Wait"),
        ("Access is denied.", "Cannot open g.duckdb.*Access is denied"),
    ],
)
def test_a_file_that_windows_reports_in_use(db, monkeypatch, said, message):
    def connect(path, **_):
        raise duckdb.IOException(f'IO Error: Cannot open file "{path}": {said}')

    def deny(path, *arguments, real=Path.open, **options):
        if path == db.path:
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return real(path, *arguments, **options)

    monkeypatch.setattr(duckdb, "connect", connect)
    monkeypatch.setattr(Path, "open", deny)
    with pytest.raises(FeatgraphError, match=message):
        db.info()


@pytest.mark.parametrize("words", ["read-only", "Query interrupted", "No space left on device"])
def test_a_users_words_in_an_error_are_not_taken_for_the_engines(db, words):
    with pytest.raises(FeatgraphError, match=f"Could not convert string '{words}'"):
        db.sql("SELECT ?::INTEGER", [words])


def test_a_damaged_file_with_lock_in_its_name_is_not_called_locked(db):
    Path("the lock file.duckdb").write_bytes(db.path.read_bytes()[:5000])
    with pytest.raises(FeatgraphError, match="Cannot open"):
        Database("the lock file.duckdb").info()


def test_a_streamed_query_that_runs_out_of_memory_says_how_to_mend_it(db):
    query = "FROM range(3000000) UNION ALL SELECT len(list(i)) FROM range(100000000) r (i)"
    with pytest.raises(FeatgraphError, match=r"does not fit in 600MB.*--memory-limit"):
        db.sql(query, memory_limit="600MB")
