"""The command line itself."""

import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from featgraph.cli import app
from featgraph.cli.app import COMMANDS, run
from graphs import rows
from processes import python

import featgraph
from featgraph import Database
from featgraph.learning.methods.options import Training
from featgraph.learning.synthetic.demo import CITES
from featgraph.store.budget import Resources


def test_help_imports_neither_numba_nor_duckdb():
    script = (
        "import sys; from featgraph.cli.app import run;"
        "assert run(['--help']) == run(['fit', '--help']) == 0;"
        "assert not {'numba', 'duckdb', 'numpy', 'pyarrow'} & set(sys.modules)"
    )
    assert "evaluate" in subprocess.check_output([sys.executable, "-c", script], text=True)


def test_the_main_job_needs_no_optional_library(db):
    Path("absent").mkdir()
    for library in ("pandas", "polars", "networkx", "sklearn"):
        Path("absent", f"{library}.py").write_text("raise ModuleNotFoundError(name=__name__)")
    script = (
        "import sys; sys.path.insert(0, 'absent');"
        "from featgraph import Database; db = Database('g.duckdb');"
        "db.load([('n1', 'n2')]); db.fit(); print(len(db.top(limit=3)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "3\n"


def test_version_and_public_names(cli):
    assert cli("--version").out == f"featgraph {featgraph.__version__}\n"
    assert featgraph.__all__ == ["Database", "FeatgraphError", "__version__"]


@pytest.mark.parametrize("command", app.registered_commands, ids=lambda c: c.callback.__name__)
def test_each_command_has_a_method_with_the_same_arguments(command):
    own = inspect.signature(command.callback).parameters
    method = inspect.signature(getattr(Database, command.callback.__name__)).parameters
    further = (Training if "options" in method else Resources).__annotations__
    expected = {*method, *further} - {"self", "options", "resources", "parameters"}
    assert set(own) - {"db", "form"} == expected
    for name in expected & set(method):
        assert own[name].default == (
            None if method[name].default == "auto" else method[name].default
        )


@pytest.mark.slow
def test_the_demo_shows_its_planted_relations(cli, demo):
    folder, said = demo
    shutil.copytree(folder, ".", dirs_exist_ok=True)
    assert "synthetic" in said
    assert "The set 'institutes' explains nothing" in said
    assert cli("top", "demo.duckdb", "--model", "fields-llama").status == 0
    top = cli("top", "demo.duckdb", "--no-diagonal", "--limit", len(CITES), "--format=json").rows
    assert {(row["source_feature"], row["target_feature"]) for row in top} == set(CITES)
    aupr = dict(
        rows(
            Database("demo.duckdb"),
            "SELECT feature_set, aupr FROM explainability WHERE method = 'logistic'",
        )
    )
    assert aupr["fields"] > 0.75 > 0.55 > aupr["institutes"]
    assert "<h1>Links are likelier between nodes that share &#39;fields" in Path(
        "demo.html"
    ).read_text("utf-8")
    assert cli("demo").status == 1


def test_results_go_to_stdout_and_notices_to_stderr(cli):
    Path("e.csv").write_text("a,b\n")
    outcome = cli("load", "g.duckdb", "--edges", "e.csv", "--format", "csv")
    assert outcome.out == "kind,name,rows,missing,duplicates,added,total\nedges,,1,0,0,1,1\n"
    assert "no header" in outcome.err
    assert cli("load", "g.duckdb", "--edges", "e.csv", "--quiet").err == ""


def test_a_glob_reaches_featgraph_whole_on_windows(monkeypatch):
    Path("parts").mkdir()
    Path("parts/1.csv").write_text("a,b\n")
    Path("parts/2.csv").write_text("b,c\n")
    monkeypatch.setattr("typer.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr("sys.argv", ["featgraph", "load", "g.duckdb", "--edges", "parts/*.csv"])
    with pytest.raises(SystemExit, match="2"):
        app()
    assert run() == 0
    assert len(rows(Database("g.duckdb"), "FROM edges")) == 2


def test_json_is_one_array_whatever_the_rows(db, cli):
    def printed(query):
        return cli("sql", "g.duckdb", query, "--format", "json").rows

    assert printed("SELECT 1 WHERE false") == []
    query = "SELECT 0.1::FLOAT AS a, 'nan'::DOUBLE AS b, sum(2) AS c, DATE '2024-02-01' AS d"
    assert printed(query) == [{"a": 0.1, "b": None, "c": 2, "d": "2024-02-01"}]


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("top g.duckdb", 1),
        ("info missing.duckdb", 1),
        ("sql g.duckdb SELEC", 1),
        ("export g.duckdb --edges --output no/e.csv", 1),
        ("load g.duckdb", 2),
        ("load g.duckdb --features f=", 2),
        ("fit g.duckdb --method svm", 2),
        ("fit g.duckdb --kappa -1", 2),
        ("fit g.duckdb --memory-limit lots", 2),
        ("fit g.duckdb --threads 0", 2),
        ("evaluate g.duckdb --method svm", 2),
        ("fit g.duckdb --threads 10000000000", 2),
        ("fit g.duckdb --seed -1", 2),
        ("evaluate g.duckdb --min-nodes 9999", 1),
        ("evaluate g.duckdb --folds 1", 2),
        ("evaluate g.duckdb --non-links random", 2),
        ("fit g.duckdb --fdr 0.05", 2),
        ("fit g.duckdb --method lift --fdr 5", 2),
        ("fit g.duckdb --method lift --keep-pairs", 2),
        ("fit g.duckdb --method direct --non-links uniform", 2),
        ("fit g.duckdb --method naive --non-links degree", 2),
        ("fit g.duckdb --method popularity", 2),
        ("analyze g.duckdb --output r.pdf", 2),
        ("analyze g.duckdb --output r.html --features g", 1),
        ("analyze missing.duckdb --output r.html", 1),
        ("explore g.duckdb --output e.html", 1),
        ("explore g.duckdb --output e.pdf", 2),
        ("explore g.duckdb --output e.html --max-cells 0", 2),
        ("explore g.duckdb --output e.html --model m", 1),
        ("info g.duckdb --format latex", 2),
        ("prune g.duckdb --keep 10", 2),
        ("predict g.duckdb", 2),
        ("drop g.duckdb", 2),
        ("generate new.duckdb --activation step --steepness 2", 2),
        ("export g.duckdb --edges --output e.xyz", 2),
    ],
)
def test_exit_status(db, cli, arguments, status):
    outcome = cli(*arguments.split())
    assert (outcome.status, outcome.out) == (status, "")
    assert "Error" in outcome.err


def test_a_misspelled_keyword_is_not_ignored(db):
    with pytest.raises(TypeError, match="kapa"):
        db.fit(kapa=2)


def test_a_question_imports_no_heavy_library(db):
    db.fit()
    script = """
import atexit, sys
heavy = {"numba", "pandas", "scipy", "matplotlib", "pyarrow.compute", "pyarrow.parquet"}
atexit.register(lambda: print("Imported:", heavy & set(sys.modules)))
from featgraph.cli import main
main()"""
    for command in ("info", "top"):
        assert python(script, command, "g.duckdb").endswith("Imported: set()\n")


def test_help_lists_each_command_and_says_which_methods_have_a_default(cli):
    listed = cli("--help").out
    assert all(f"  {command.__name__} " in listed for command in COMMANDS)
    assert "..." not in listed.partition("Commands:")[2]
    page = " ".join(cli("fit", "--help").out.split())
    assert "nodes have. Default: none; 10 for lift and direct." in page
