"""The database file: its format, names, changes under results, and limits."""

import gzip
import json
import os
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pytest
from graphs import Graph, rows

from featgraph import Database, FeatgraphError
from featgraph.store.budget import container_limit

FIXTURES = Path(__file__).parent / "fixtures"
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


def test_a_file_of_format_1_opens_whole_and_can_be_worked_on():
    Path("old.duckdb").write_bytes(gzip.decompress((FIXTURES / "format-1.duckdb.gz").read_bytes()))
    db, expected = Database("old.duckdb"), json.loads((FIXTURES / "format-1.json").read_text())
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


@pytest.mark.skipif("FEATGRAPH_OLD_DUCKDB" not in os.environ, reason="needs DuckDB 1.x installed")
def test_an_old_duckdb_client_reads_every_view(db):
    """FEATGRAPH_OLD_DUCKDB lists folders made by `pip install --target FOLDER duckdb==1.4.*`."""
    db.load(features={"g": {f"n{i}": [f"c{i % 3}"] for i in range(90)}})
    db.fit("f+g", "logistic", "m", keep_pairs=True)
    db.evaluate(folds=2)
    queries = [f"SELECT count(*) FROM (SELECT DISTINCT * FROM {view})" for view in COLUMNS]
    queries += ["SELECT round(link_score('m', 'n1', 'n2'), 9)"]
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


def test_a_newer_format_is_refused(db):
    db.sql("UPDATE _fg.meta SET format_version = 2", write=True)
    with pytest.raises(FeatgraphError, match=r"format version 2.*Upgrade"):
        db.info()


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


def test_a_load_that_fails_at_its_last_input_adds_nothing(db):
    before = db.info()
    with pytest.raises(FeatgraphError, match="real numbers"):
        db.load([("new", "n1")], {"g": {"new": ["a"]}, "h": {"new": [0.5]}})
    assert db.info() == before


def test_results_turn_stale_only_when_their_own_data_changes(db, graph, caplog):
    def stale():
        query = """SELECT model FROM models WHERE stale
                   UNION SELECT evaluation FROM explainability WHERE stale"""
        return {name for (name,) in rows(db, query)}

    db.load(features={"g": {f"n{i}": ["a"] for i in range(90)}})
    db.fit("f", name="on f")
    db.fit("g", name="on g")
    db.fit("g", name="in order", order="natural")
    db.evaluate("f", "naive", "e", folds=2)
    db.load(graph.edge_table(), {"f": graph.feature_table(), "other": {"n1": ["a"]}})
    assert stale() == set()
    db.load(nodes=[("n5",)])
    assert stale() == {"in order"}
    weights = rows(db, "FROM weights ORDER BY ALL")
    db.load(features={"f": {"n1": ["x1", "new"]}}, replace=True)
    assert stale() == {"in order", "on f", "e"}
    db.load([("n1", "n2")], replace=True)
    assert stale() == {"in order", "on f", "e", "on g"}
    assert rows(db, "FROM weights ORDER BY ALL") == weights
    caplog.clear()
    db.top("on g")
    assert "is stale" in caplog.text


def test_replace_retires_nodes_and_a_later_load_brings_them_back(empty):
    empty.load([("a", "b")])
    empty.load([("b", "c"), ("c", "b")], replace=True, undirected=True)
    assert rows(empty, "SELECT node FROM nodes ORDER BY 1") == [("b",), ("c",)]
    empty.load([("a", "c"), ("c", "b")])
    assert len(rows(empty, "FROM nodes")) == 3
    assert len(rows(empty, "FROM edges")) == 2


def test_direction_is_not_changed_under_existing_links(db):
    with pytest.raises(FeatgraphError, match="holds directed links"):
        db.load([("a", "b")], undirected=True)


def test_a_call_from_inside_a_call_is_refused_not_left_hanging(db):
    with pytest.raises(FeatgraphError, match="in use"):
        db.sql("SELECT 1", output=lambda _: db.info())


def test_a_graph_without_links_or_features(empty):
    empty.load(nodes=[("a",), ("b",)])
    with pytest.raises(FeatgraphError, match="no feature set yet"):
        empty.evaluate()
    empty.load(features={"f": {"a": ["x"]}})
    with pytest.raises(FeatgraphError, match="has no links"):
        empty.fit()


def test_sql_reads_unless_told_to_write_and_writes_all_or_nothing(db):
    with pytest.raises(FeatgraphError, match="--write"):
        db.sql("CREATE TABLE mine AS SELECT 1")
    with pytest.raises(FeatgraphError, match="nothing"):
        db.sql("CREATE TABLE mine AS SELECT 1; SELECT * FROM nothing", write=True)
    db.sql("CREATE TABLE mine AS SELECT 2", write=True)
    assert rows(db, "FROM mine") == [(2,)]


def test_a_temp_dir_is_neither_a_glob_nor_a_partition(db):
    db.fit(name="plain")
    db.fit(name="odd", temp_dir="draw=1/it's [a]*", keep_pairs=True)
    weights = "SELECT * EXCLUDE (model) FROM weights WHERE model = '{}' ORDER BY ALL"
    assert rows(db, weights.format("odd")) == rows(db, weights.format("plain"))


def test_no_scratch_stays_in_the_file_or_on_disk(db):
    catalog = "SELECT table_name FROM information_schema.tables ORDER BY 1"
    before = rows(db, catalog)
    assert [name for (name,) in rows(db, "SHOW TABLES")] == sorted(COLUMNS)
    Path("spill/.featgraph-scratch-99999999-left").mkdir(parents=True)
    db.fit(temp_dir="spill")
    db.evaluate(folds=2)
    assert rows(db, catalog) == before
    assert sorted(map(str, Path().rglob("*"))) == ["g.duckdb", "spill"]


def test_a_w_that_cannot_fit_is_refused_before_sampling_with_ways_out(empty, monkeypatch):
    rng = np.random.default_rng(0)
    nodes, links = np.repeat(np.arange(3000), 60), rng.integers(3000, size=(2, 40_000))
    empty.load(
        list(zip(*links.tolist(), strict=True)),
        {"f": list(zip(nodes, rng.integers(40_000, size=len(nodes)), strict=True))},
    )
    for command in (empty.fit, empty.evaluate):
        with monkeypatch.context() as patch:
            patch.setattr("featgraph.learning.sequence.Sampler", None)
            with pytest.raises(
                FeatgraphError, match=r"W needs about .*GB.*--min-nodes or --max-features"
            ):
                command(memory_limit="600MB")
    assert empty.fit(memory_limit="600MB", max_features=500)["features"].to_pylist() == [500]


def test_a_node_with_too_many_features_is_refused():
    z = np.zeros((20, 10_001))
    z[0], z[:, 0] = 1, 1
    db = Graph(np.eye(20, k=1, dtype=bool), z).load("g.duckdb")
    for command in (db.fit, db.evaluate):
        with pytest.raises(FeatgraphError, match="'n0' has 10,001 features; the limit is 10,000"):
            command()
    assert db.fit(min_nodes=2)["features"].to_pylist() == [1]


def test_container_limits_are_found_in_any_enclosing_group(tmp_path):
    (tmp_path / "pod/job").mkdir(parents=True)
    (tmp_path / "own").write_text("0::/pod/job\n")
    assert container_limit(tmp_path, tmp_path / "own") is None
    (tmp_path / "pod/job/memory.max").write_text("max\n")
    (tmp_path / "pod/memory.max").write_text("2000000000\n")
    assert container_limit(tmp_path, tmp_path / "own") == 2_000_000_000
