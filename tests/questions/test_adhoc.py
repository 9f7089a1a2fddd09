"""The user's own SQL."""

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
