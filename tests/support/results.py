"""All that an evaluation has stored, to compare runs with."""

import duckdb
from graphs import rows

VIEWS = ["folds", "scores", "ranks", "fold_results", "explainability"]


def results(db, name):
    query = "SELECT * EXCLUDE (evaluation) FROM {} WHERE evaluation = ? ORDER BY ALL"
    found = {view: rows(db, query.format(view), name) for view in VIEWS}
    assert found["scores"]
    return found


def unfinished_folds(db):
    """The fold results that are committed to unfinished evaluations."""
    with duckdb.connect(db.path, read_only=True) as file:
        return file.sql(
            "SELECT count(*) FROM _fg.fold_result "
            "SEMI JOIN _fg.evaluation ON id = evaluation_id AND NOT finished"
        ).fetchall()[0][0]
