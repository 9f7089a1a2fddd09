"""Kills, Ctrl-C and a full disk, on real processes."""

import random
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from graphs import rows
from processes import PROGRAM

from featgraph import Database

COMMANDS = {
    "load": ["load", "g.duckdb", "--edges", "more.csv", "--features", "g=more.csv"],
    "fit": ["fit", "g.duckdb", "--name", "m", "--replace", "--seed", "1", "--keep-pairs"],
    "evaluate": ["evaluate", "g.duckdb", "--name", "e", "--folds", "3", "--method", "llama"],
}
VIEWS = [
    "nodes",
    "edges",
    "node_features",
    "weights",
    "training_pairs",
    "folds",
    "scores",
    "explainability",
]


def contents():
    parts = (f"(SELECT (count(*), bit_xor(hash(v))) FROM {view} v)" for view in VIEWS)
    return rows(Database("g.duckdb"), f"SELECT {', '.join(parts)}")


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("faults"), np.random.default_rng(0)

    def pairs(count, targets):
        return pa.table(
            {"source": rng.integers(5000, size=count), "target": rng.integers(targets, size=count)}
        )

    db = Database(folder / "g.duckdb")
    db.load(pairs(100_000, 5000), {"f": pairs(20_000, 1500)})
    db.fit(name="m")
    pyarrow.csv.write_csv(pairs(300_000, 9000), folder / "more.csv")
    return folder


def begin(start, command, **options):
    """Start a command on a fresh copy, and wait until it has the file open."""
    Path("g.duckdb.wal").unlink(missing_ok=True)
    shutil.copytree(start, ".", dirs_exist_ok=True)
    process = subprocess.Popen(
        PROGRAM + COMMANDS[command], stdout=-1, stderr=-1, text=True, **options
    )
    while process.poll() is None and not list(Path().glob(f".featgraph-scratch-{process.pid}-*")):
        time.sleep(0.005)
    return process


def leftovers():
    return sorted(
        path.name for path in Path().iterdir() if path.name not in ("g.duckdb", "more.csv")
    )


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.slow
def test_a_kill_leaves_the_old_contents_or_the_new(start, command, cli):
    shutil.copytree(start, ".", dirs_exist_ok=True)
    before, whole, began = contents(), begin(start, command), time.monotonic()
    whole.communicate()
    duration, after = time.monotonic() - began, contents()
    assert before != after
    generator = random.Random(command)
    for half in range(2):
        process = begin(start, command)
        time.sleep(duration * (half + generator.random()) / 2)
        process.kill()
        process.communicate()
        found = contents()
        assert found in (before, after)
        if found == before:
            assert cli(*COMMANDS[command]).status == 0
            assert contents() == after
            assert leftovers() == []


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.slow
def test_ctrl_c_exits_130_and_changes_nothing(start, command):
    shutil.copytree(start, ".", dirs_exist_ok=True)
    before = contents()
    process = begin(start, command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    time.sleep(0.15)
    process.send_signal(signal.SIGINT)
    _, errors = process.communicate()
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert contents() == before
    assert set(leftovers()) <= {"g.duckdb.wal"}


@pytest.mark.parametrize("instead", ["pass", "raise AttributeError"])
def test_ctrl_c_is_obeyed_even_if_a_library_swallows_it(start, instead):
    shutil.copytree(start, ".", dirs_exist_ok=True)
    before = contents()
    program = f"""
import signal, duckdb
from featgraph.cli import main
def connect(*arguments, real=duckdb.connect, **options):
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        {instead}
    return real(*arguments, **options)
duckdb.connect = connect
signal.signal(signal.SIGINT, signal.default_int_handler)
import featgraph.cli.app
featgraph.cli.app.GRACE_SECONDS = 60
main()"""
    done = subprocess.run([*PROGRAM[:-1], program, *COMMANDS["fit"]], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")
    assert contents() == before


@pytest.mark.parametrize("command", ["load", "fit"])
@pytest.mark.slow
def test_a_full_disk_gets_a_message_and_loses_nothing(start, command, cli):
    shutil.copytree(start, ".", dirs_exist_ok=True)
    before, size = contents(), Path("g.duckdb").stat().st_size

    def cap_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size // 4, size // 4))

    process = begin(start, command, preexec_fn=cap_file_size)
    _, errors = process.communicate()
    assert (process.returncode, "Traceback" in errors) == (1, False), errors
    assert "disk is full" in errors
    assert contents() == before
    assert cli(*COMMANDS[command]).status == 0
