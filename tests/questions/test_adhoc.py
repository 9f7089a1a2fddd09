"""The user's own SQL."""

import os
from pathlib import Path

import pytest
from graphs import rows

from featgraph import FeatgraphError


def test_sql_reads_unless_told_to_write_and_writes_all_or_nothing(db):
    with pytest.raises(FeatgraphError, match="--write"):
        db.sql("CREATE TABLE mine AS SELECT 1")
    with pytest.raises(FeatgraphError, match="nothing"):
        db.sql("CREATE TABLE mine AS SELECT 1; SELECT * FROM nothing", write=True)
    db.sql("CREATE TABLE mine AS SELECT 2", write=True)
    assert rows(db, "FROM mine") == [(2,)]


@pytest.mark.parametrize(
    "query",
    [
        "COPY edges TO 'mine.csv'",
        "SELECT 1; /* é */ copy (FROM edges) to 'new.csv'",
        "WITH done AS (COPY edges TO 'mine.csv') FROM done",
        "EXPLAIN ANALYZE COPY edges TO 'mine.csv'",
        "PREPARE p AS COPY edges TO 'mine.csv'; EXECUTE p",
        "ATTACH 'new.duckdb' (READ_WRITE)",
        "ATTACH 'new.duckdb' AS n (READ_ONLY false)",
        "ATTACH 'new.duckdb'",
        "EXPORT DATABASE 'new'",
        "PRAGMA enable_profiling; SET profiling_output = 'mine.csv'; SELECT 1",
        "SET log_query_path = 'mine.csv'; SELECT 1",
        "CALL enable_logging(storage_path = 'new'); SELECT 1",
        "SET secret_directory = 'new'; CREATE PERSISTENT SECRET (TYPE http)",
    ],
)
def test_without_write_no_other_file_is_written_either(db, query):
    Path("mine.csv").write_text("kept")
    with pytest.raises(FeatgraphError):
        db.sql(query)
    assert sorted(os.listdir()) == ["g.duckdb", "mine.csv"]
    assert Path("mine.csv").read_text() == "kept"


def test_without_write_other_files_can_be_read_and_words_are_only_words(db):
    db.sql("COPY (SELECT 1 AS copy, 2 AS export) TO 'in.csv'; ATTACH 'other.duckdb'", write=True)
    assert rows(db, "SELECT copy AS \"to\", export, 'copy to' FROM 'in.csv'") == [(1, 2, "copy to")]
    assert rows(db, "ATTACH 'other.duckdb' (READ_ONLY); SELECT 'é' -- copy to") == [("é",)]
    assert rows(db, "SELECT 1 AS copy, 2 AS to") == [(1, 2)]
    assert rows(db, "CREATE TEMP TABLE t AS SELECT 3; FROM t") == [(3,)]
