"""The names of models and evaluations."""

import pytest
from graphs import rows

from featgraph import FeatgraphError


def test_names_are_not_overwritten_unasked(db):
    for command in (db.fit, lambda **options: db.evaluate(method="naive", folds=2, **options)):
        command(name="x")
        with pytest.raises(FeatgraphError, match=r"'x' exists.*--replace"):
            command(name="x", seed=1)
        command(name="x", seed=1, replace=True)
    assert rows(db, "SELECT seed FROM models UNION ALL SELECT seed FROM evaluations") == [
        (1,),
        (1,),
    ]
    assert [db.evaluate(method="naive", folds=2)["evaluation"][0].as_py() for _ in "ab"] == [
        "evaluation",
        "evaluation-2",
    ]


def test_drop_removes_all_of_one_and_nothing_of_another(db):
    def sizes():
        tables = rows(db, "SELECT table_name FROM duckdb_tables() WHERE schema_name = '_fg'")
        return {table: rows(db, f"SELECT count(*) FROM _fg.{table}") for (table,) in tables}

    seen = []
    for name in "ab":
        db.fit(name=name, keep_pairs=True)
        db.evaluate(method="naive", name=name, folds=2)
        seen.append(sizes())
    db.drop(model="b")
    db.drop(evaluation="b")
    assert sizes() == seen[0] != seen[1]


def test_unknown_names_get_the_nearest(db):
    db.fit(name="my-model")
    for command, nearest in [
        (lambda: db.fit("ff"), "'f'"),
        (lambda: db.top("my-modle"), "'my-model'"),
        (lambda: db.top(from_="X13"), "'x13'"),
        (lambda: db.why("N17", "n1"), "'n17'"),
        (lambda: db.predict(with_="x133"), "'x13'"),
    ]:
        with pytest.raises(FeatgraphError, match=f"Nearest: {nearest}"):
            command()


def test_a_graph_without_links_or_features(empty):
    empty.load(nodes=[("a",), ("b",)])
    with pytest.raises(FeatgraphError, match="no feature set yet"):
        empty.evaluate()
    empty.load(features={"f": {"a": ["x"]}})
    with pytest.raises(FeatgraphError, match="has no links"):
        empty.fit()
