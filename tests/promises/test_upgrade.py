"""A file of an earlier format: read as it is, upgraded by its first write, and never harmed."""

import os
import signal
import subprocess
from pathlib import Path

import duckdb
import pytest
from graphs import attached, rows
from marks import slow
from processes import PYTHON
from releases import assert_answers_as_the_release, old_file

from featgraph import FeatgraphError, __version__
from featgraph.learning.spec import EvaluationSpec, FitSpec
from featgraph.provenance import entries
from featgraph.store import file_format
from featgraph.store.connect import open_session
from featgraph.store.file_format import FORMAT_VERSION

FORMATS = range(1, FORMAT_VERSION)
VIEWS = [name for name in file_format.NEW_VIEWS[1] if name != "link_score"]
RESULT_TABLES = ("model", "evaluation")
WRITES = {
    "load": lambda db: db.load(features={"new": {"n1": ["a"]}}),
    "fit": lambda db: db.fit("f", name="new", keep_pairs=True),
    "fit naive": lambda db: db.fit("f", "naive", "new"),
    "evaluate": lambda db: db.evaluate("f", name="new", folds=2),
    "prune": lambda db: db.prune(0.5, "new", "llama"),
    "sql": lambda db: db.sql("CREATE TABLE new AS SELECT 1", write=True),
}
USERS_OBJECTS = """
    CREATE TABLE notes (node VARCHAR PRIMARY KEY, note VARCHAR);
    INSERT INTO notes VALUES ('n1', 'mine');
    CREATE TABLE meta AS SELECT 'not featgraph''s' AS format_version;
    CREATE VIEW my_models AS SELECT * FROM models;
    CREATE VIEW strong AS SELECT model, weight FROM weights WHERE weight > 0.5;
    CREATE MACRO from_n1(target) AS link_score('llama', 'n1', target);
    CREATE SCHEMA drafts;
    CREATE VIEW drafts.models AS SELECT node, from_n1(node) AS score FROM notes;"""
USERS_QUERIES = ["notes", "meta", "(SELECT model, cells FROM my_models)", "strong", "drafts.models"]


@pytest.fixture(params=FORMATS, ids="format {}".format)
def released(request):
    return request.param


@pytest.fixture
def old(released):
    return old_file(released)


def version(db):
    return db.info()["format_version"][0].as_py()


def contents(db):
    with attached(db) as client:
        return {v: client.sql(f"FROM {v} ORDER BY ALL").to_arrow_table().to_pylist() for v in VIEWS}


def assert_holds(db, before):
    """All the rows of before are there, though they may have further columns."""
    for view, now in contents(db).items():
        columns = before[view][0].keys()
        kept = {repr([row[column] for column in columns]) for row in now}
        assert kept >= {repr([*row.values()]) for row in before[view]}, view


def catalog(db):
    """What the file defines, but for DuckDB's own numbering."""
    own = "WHERE database_name = current_database() AND NOT internal ORDER BY ALL"
    return [
        rows(db, f"SELECT schema_name, {columns} FROM duckdb_{kind}() {own}")
        for kind, columns in {
            "columns": "table_name, column_index, column_name, data_type, column_default",
            "views": "view_name, sql",
            "functions": "function_name, parameters, macro_definition",
        }.items()
    ]


@pytest.mark.slow
def test_a_read_only_file_answers_as_its_release_did_and_is_not_written_to(old, released):
    old.path.chmod(0o444)
    before = old.path.read_bytes(), old.path.stat().st_mtime_ns
    assert_answers_as_the_release(old, released)
    assert (old.path.read_bytes(), old.path.stat().st_mtime_ns) == before
    assert not Path("old.duckdb.wal").exists()


@pytest.mark.slow
def test_an_upgraded_file_answers_alike_and_is_laid_out_as_a_new_one(old, released, db):
    old.sql("SELECT 1", write=True)
    versions = [FORMAT_VERSION, *[None] * (len(old.info()) - 1)]
    assert_answers_as_the_release(old, released, format_version=versions)
    assert catalog(old) == catalog(db)


@pytest.mark.parametrize(
    "name", ["old.duckdb", 'it\'s "a", b.duckdb', "main.duckdb", "information_schema.db"]
)
def test_an_old_file_of_any_name_is_seen_in_the_present_format_and_upgraded(released, name):
    old = old_file(released, name)
    [(links,)] = rows(old, "SELECT count(*) FROM edges")
    with open_session(old.path, "read", {}) as session, session.cursor() as cursor:
        query = "SELECT dates_changed >= 0, (SELECT count(*) FROM edges) FROM _fg.meta"
        for connection in (session.connection, cursor):
            assert connection.sql(query).fetchall() == [(True, links)]
    old.drop(model="llama")
    assert version(old) == FORMAT_VERSION


@pytest.mark.parametrize("write", [name if name == "fit" else slow(name) for name in WRITES])
def test_the_first_write_upgrades_and_keeps_everything(old, released, write, caplog):
    with duckdb.connect(old.path) as theirs:
        theirs.execute(USERS_OBJECTS)
    before = contents(old)
    users = [set(rows(old, f"FROM {query}")) for query in USERS_QUERIES]
    WRITES[write](old)
    assert version(old) == FORMAT_VERSION
    assert_holds(old, before)
    for query, expected in zip(USERS_QUERIES, users, strict=True):
        assert set(rows(old, f"FROM {query}")) >= expected > set()
    old.drop(model="llama")
    assert caplog.text.count(f"Upgraded old.duckdb from format {released}") == 1


def test_a_write_that_fails_leaves_the_old_format(old, caplog):
    before = old.path.read_bytes()
    for write in (
        lambda: old.fit("f", name="llama"),
        # This one fails while it stores W, inside the transaction that upgrades.
        lambda: old.fit("f", "naive", "new", floor=-0.5),
        lambda: old.load("missing.csv"),
        lambda: old.sql("CREATE TABLE t AS SELECT 1; FROM missing", write=True),
        lambda: old.generate(10**7, replace=True),
    ):
        with pytest.raises(FeatgraphError):
            write()
    assert old.path.read_bytes() == before
    assert "Upgraded" not in caplog.text


def test_the_users_sql_can_write_to_another_file(old):
    cells = rows(old, "SELECT count(*) FROM weights")
    old.sql("ATTACH 'other.duckdb'; USE other; CREATE TABLE w AS FROM old.weights", write=True)
    assert version(old) == FORMAT_VERSION
    with duckdb.connect("other.duckdb") as other:
        assert other.sql("SELECT count(*) FROM w").fetchall() == cells != [(0,)]


@pytest.mark.parametrize("kind", ["TABLE", "VIEW"])
def test_a_users_object_with_the_name_of_a_new_view_is_kept(old, kind, monkeypatch, caplog):
    monkeypatch.setitem(file_format.NEW_VIEWS, FORMAT_VERSION, ["folds"])
    with duckdb.connect(old.path) as theirs:
        theirs.execute(f"DROP VIEW folds; CREATE {kind} Folds AS SELECT 'mine'")
    old.drop(model="llama")
    assert (version(old), rows(old, "FROM folds")) == (FORMAT_VERSION, [("mine",)])
    assert "Your own 'folds' is kept" in caplog.text


def test_what_a_user_has_made_of_released_views_is_kept(old):
    with duckdb.connect(old.path) as theirs:
        theirs.execute("""
            CREATE OR REPLACE MACRO link_score(model, source, target) AS 7;
            COMMENT ON VIEW edges IS 'citations';
            DROP VIEW pr_curves""")
    old.sql("CREATE OR REPLACE VIEW comparisons AS SELECT 42", write=True)
    assert version(old) == FORMAT_VERSION
    assert rows(old, "SELECT *, link_score(1, 2, 3) FROM comparisons") == [(42, 7)]
    comments = dict(rows(old, "SELECT view_name, comment FROM duckdb_views()"))
    assert (comments["edges"], "pr_curves" in comments) == ("citations", False)


def test_every_view_has_the_format_that_brought_it():
    listed = [name for names in file_format.NEW_VIEWS.values() for name in names]
    assert sorted(listed) == sorted(file_format.public_steps())


@pytest.mark.parametrize(
    ("step", "is_committed"),
    [
        ("store/file_format.to_4", False),
        ("store/views.models", False),
        ("store/file_format.mark", False),
        ("learning/models/writing.delete", False),
        # The transaction is in the log, and the file has not been checkpointed.
        ("store/session.end", True),
    ],
)
@pytest.mark.slow
def test_a_kill_during_the_upgrade_loses_nothing(old, released, step, is_committed):
    script = """
import os, signal, sys
from featgraph import Database
from featgraph.store.session import Session
done, run = [], Session.run
def run_and_die(session, step, **values):
    run(session, step, **values)
    done.append(step)
    if step == sys.argv[1] and "store/file_format.leave_preview" in done:
        os.kill(os.getpid(), signal.SIGKILL)
Session.run = run_and_die
Database("old.duckdb").drop(model=sys.argv[2])"""
    dropped = "advice" if released == 3 else "naive"
    with duckdb.connect(old.path) as theirs:
        theirs.execute(USERS_OBJECTS)
    before = contents(old)
    assert subprocess.run([*PYTHON, script, step, dropped]).returncode == -signal.SIGKILL
    assert version(old) == (FORMAT_VERSION if is_committed else released)
    if not is_committed:
        assert contents(old) == before
        old.drop(model=dropped)
    old.prune(0.5, "again", "llama")
    assert (dropped,) not in rows(old, "SELECT model FROM my_models")
    left = {view: [r for r in part if r.get("model") != dropped] for view, part in before.items()}
    assert_holds(old, left)
    assert (version(old), rows(old, "FROM notes")) == (FORMAT_VERSION, [("n1", "mine")])
    assert os.listdir() == ["old.duckdb"]


@pytest.mark.slow
def test_old_results_get_the_specifications_and_inputs_that_their_commands_give_without_defaults(
    old, cli
):
    def stored():
        with open_session(old.path, "read", {}) as session:
            found = entries(session, FitSpec) + entries(session, EvaluationSpec)
            query = "SELECT name, list_sort(inputs) FROM _fg.{}"
            inputs = [session.connection.sql(query.format(t)).fetchall() for t in RESULT_TABLES]
        return {entry.name: entry.spec for entry in found}, [sorted(own) for own in inputs]

    specs, inputs = stored()
    for name, spec in specs.items():
        command = "fit" if isinstance(spec, FitSpec) else "evaluate"
        words = [*spec.flags(), "--control=none", "--name", name, "--replace"]
        if name != "pruned":
            assert cli(command, old.path, *words).status == 0
    assert stored() == (specs, inputs)
    assert specs["llama"].method.kappa == 1.5


@pytest.mark.parametrize("released", [1, 2])
def test_an_old_twin_that_shows_the_normalisation_of_its_original_opens(old):
    with duckdb.connect(old.path) as theirs:
        theirs.execute("""
            UPDATE _fg.model SET method = 'planted', activation = 'exp', steepness = 1, theta = 0,
                normalize = 'rows', norm = 2
            WHERE method = 'naive'""")
    [(name,), *_] = rows(old, "SELECT model FROM models WHERE method = 'planted'")
    assert rows(old, "SELECT normalize, norm FROM models WHERE model = ?", name) == [("rows", 2)]
    assert "probability" in old.score([("n1", "n2")], name).column_names


@pytest.mark.slow
def test_an_analysis_reuses_nothing_of_an_earlier_release_and_takes_its_names(caplog):
    old = old_file(3)
    found = "SELECT * EXCLUDE (model) FROM mixing WHERE model = ? ORDER BY ALL"
    before = rows(old, found, "analysis-f-lift")
    old.analyze("r.html", "f", folds=2)
    versions = dict(rows(old, "SELECT model, featgraph_version FROM models"))
    assert "Using the current" not in caplog.text
    assert versions["analysis-f-lift"] == versions["analysis-f-direct"] == __version__
    assert rows(old, found, "analysis-f-lift-0.3.0") == before
    assert ("analysis-degree-0.3.0",) in rows(old, "SELECT evaluation FROM evaluations")


def test_a_newer_format_is_refused_with_the_release_that_wrote_it(db):
    with duckdb.connect(db.path) as later:
        later.execute("UPDATE _fg.meta SET format_version = 99, featgraph_version = '7.0'")
    with pytest.raises(FeatgraphError, match=r"format version 99, from featgraph 7\.0.*Upgrade"):
        db.info()
