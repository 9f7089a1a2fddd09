"""Files that a release wrote, and files of ours in old DuckDB clients."""

import json
import os
import subprocess
import sys

import pytest
from graphs import rows
from releases import FOLDER, old_file

COLUMNS = {
    "nodes": "node",
    "edges": "source target",
    "node_features": "feature_set node feature",
    "models": "model feature_set method",
    "weights": "model source_set source_feature target_set target_feature weight",
    "training_pairs": "model step source target is_link",
    "folds": "evaluation node fold",
    "scores": "evaluation feature_set method fold source target is_link score",
    "pr_curves": "evaluation feature_set method fold threshold recall precision",
    "fold_results": "evaluation feature_set method fold aupr roc_auc break_even",
    "explainability": "evaluation feature_set method aupr aupr_std roc_auc break_even",
    "evaluations": "evaluation folds test_pairs seed",
    "comparisons": "evaluation method feature_set other_set difference difference_std",
}
VIEWS = [*COLUMNS, "interactions", "feature_terms", "ranks", "mixing", "edge_records"]
VIEWS += ["differences", "effect_differences", "group_estimates"]
VIEWS_OF_3 = list(VIEWS)
VIEWS += ["node_numbers", "pair_values", "regressions", "coefficients", "aupr_errors"]


def test_a_file_of_format_1_opens_whole_and_can_be_worked_on():
    db, expected = old_file(1), json.loads((FOLDER / "format-1.json").read_text())
    for view, names in COLUMNS.items():
        table = db.sql(f"FROM {view}")
        assert table.column_names[: len(names.split())] == names.split()
        assert len(table) == expected["rows"][view]
    for model, score in expected["scores"].items():
        assert rows(db, "SELECT link_score(?, 'n1', 'n2')", model) == [(pytest.approx(score),)]
        assert db.score([("n1", "n2")], model)["score"].to_pylist() == [pytest.approx(score)]
    db.load([("n1", "new")], {"f": {"new": ["x1"]}})
    assert db.fit("f", name="again")["nodes"].to_pylist() == [expected["rows"]["nodes"] + 1]
    assert len(db.evaluate("f", "naive", folds=2)) == 1


def test_a_file_of_format_2_can_be_worked_on():
    db = old_file(2)
    db.load([("n1", "new")], {"age": {"new": [70]}, "title": {"new": ["Zebras and Rivers"]}})
    kept = "SELECT feature FROM node_features WHERE node = 'new' ORDER BY ALL"
    assert rows(db, kept) == [("65 and over",), ("rivers",)], "the file keeps its bins and words"
    assert db.fit("age", name="again")["nodes"].to_pylist() == [91]


def test_a_file_of_format_3_can_be_worked_on():
    db = old_file(3)
    assert all(rows(db, f"SELECT count(*) > 0 FROM {view}") == [(True,)] for view in VIEWS_OF_3)
    db.load([("n1", "new")], {"f": {"new": ["x1"]}})
    assert rows(db, "SELECT weight, kind FROM edge_records WHERE target = 'new'") == [(1, None)]
    assert db.fit("f", name="again")["nodes"].to_pylist() == [91]


@pytest.mark.skipif("FEATGRAPH_OLD_DUCKDB" not in os.environ, reason="needs DuckDB 1.x installed")
@pytest.mark.parametrize("released", [None, 1, 2, 3])
@pytest.mark.slow
def test_an_old_duckdb_client_reads_every_view(db, released):
    """FEATGRAPH_OLD_DUCKDB lists folders made by `pip install --target FOLDER duckdb==1.4.*`."""
    if released:
        old_file(released, db.path)
    db.load(features={"g": {f"n{i}": [f"c{i % 3}"] for i in range(90)}})
    db.load(numbers={"id": ["n1", "n2"], "age": [3, 4]}, pairs={"km": [("n1", "n2", 7)]})
    db.effects("g", name="r")
    db.fit("f+g", "logistic", "m", keep_pairs=True)
    db.fit("f", "lift")
    db.fit("f", "blend")
    db.evaluate(folds=2, non_links="degree")
    db.evaluate("f", "logistic", folds=2, rank=True)
    queries = [f"SELECT count(*) FROM (SELECT DISTINCT * FROM {view})" for view in VIEWS]
    queries += [
        f"SELECT round(link_score('{m}', 'n1', 'n2'), 9)" for m in ("m", "f-lift", "f-blend")
    ]
    queries += ["SELECT round(sum(link_score(model, source, target)), 5) FROM training_pairs"]
    script = (
        "import duckdb, json, sys; assert duckdb.__version__ < '2';"
        "c = duckdb.connect('g.duckdb', read_only=True);"
        "print(json.dumps([c.sql(q).fetchone()[0] for q in sys.argv[1:]]))"
    )
    for folder in os.environ["FEATGRAPH_OLD_DUCKDB"].split(os.pathsep):
        environment = os.environ | {"PYTHONPATH": folder}
        printed = subprocess.check_output([sys.executable, "-c", script, *queries], env=environment)
        assert json.loads(printed) == [rows(db, query)[0][0] for query in queries]


def test_a_file_shows_its_views_and_nothing_else(db):
    assert [name for (name,) in rows(db, "SHOW TABLES")] == sorted(VIEWS)


@pytest.mark.parametrize("released", [1, 2, 3])
def test_a_released_file_can_be_explored_and_drawn(released):
    db = old_file(released)
    models = [name for (name,) in rows(db, "SELECT model FROM models")]
    assert sorted(db.explore("page.html")["model"].to_pylist()) == sorted(models)
    assert db.model().plot_matrix().axes
    assert db.evaluation().plot_overview().axes
