"""Fixtures: small synthetic graphs, and the command line run in this process."""

import contextlib
import functools
import gc
import io
import json
import logging
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from awkward import database
from featgraph.cli.app import run
from filelock import FileLock
from graphs import VARIANTS, model_arrays, random_graph
from hypothesis import HealthCheck, settings
from marks import slow

from featgraph import Database
from featgraph.graph.nulls import swaps

MOST_STEPS = swaps.MOST_STEPS

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure():
    """Small graphs get so many swaps that a joint fit would take seconds."""
    swaps.MOST_STEPS = 12


def pytest_collection_finish():
    """Python would otherwise search all the imported modules for garbage, again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "public_graphs" in item.fixturenames:
            item.add_marker("public_data")
        if "bare" in item.fixturenames:  # It starts a cluster of its own.
            item.add_marker("slow")


CORES = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


@pytest.fixture(autouse=True)
def _on_own_core(request, monkeypatch):
    """Handing small jobs from core to core takes a tenth of the time of the tests."""
    # Commands still get two threads, so that their work side by side is tested.
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "2")
    if CORES and (worker := os.environ.get("PYTEST_XDIST_WORKER")):
        own = [CORES[int(worker.removeprefix("gw")) % len(CORES)]]
        os.sched_setaffinity(0, CORES if request.node.get_closest_marker("all_cores") else own)


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "featgraph")


@pytest.fixture
def all_swaps(monkeypatch):
    """As many swaps as another process takes."""
    monkeypatch.setattr(swaps, "MOST_STEPS", MOST_STEPS)


@pytest.fixture
def empty():
    """A database that does not exist yet."""
    return Database("g.duckdb")


@pytest.fixture(scope="session")
def graph():
    return random_graph()


@pytest.fixture(scope="session")
def _loaded(graph, tmp_path_factory):
    return graph.load(tmp_path_factory.mktemp("graph") / "g.duckdb").path


@pytest.fixture
def db(_loaded):
    """A fresh copy of `graph` as g.duckdb, with the feature set `f`."""
    return Database(shutil.copy(_loaded, "g.duckdb"))


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    return database(tmp_path_factory.mktemp("awkward"))


@pytest.fixture(scope="session")
def _fitted(tmp_path_factory):
    @functools.cache
    def fit(variant):
        graph = random_graph(density=0.04 if variant == "blend" else 0.03)
        db = graph.load(tmp_path_factory.mktemp("fitted") / "g.duckdb")
        db.fit(name="m", **VARIANTS[variant])
        return db.path, graph, *model_arrays(db, graph, "m")

    return fit


@pytest.fixture(
    params=["llama", "naive", "logistic", "blend", *map(slow, ["add-one", "columns", "max-norm"])]
)
def fitted(request, _fitted):
    """A fresh copy of a sparse graph, so that W has absent cells, with a model named m."""
    path, *rest = _fitted(request.param)
    return Database(shutil.copy(path, "fitted.duckdb")), *rest


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The folder in which `featgraph demo` has run, once for all workers, and what it said."""
    root = tmp_path_factory.getbasetemp()
    folder = (root.parent if "PYTEST_XDIST_WORKER" in os.environ else root) / "demo"
    said = folder.with_suffix(".txt")
    with FileLock(folder.with_suffix(".lock")):
        if not said.exists():
            folder.mkdir(exist_ok=True)
            with contextlib.chdir(folder), contextlib.redirect_stderr(io.StringIO()) as errors:
                assert run(["demo"]) == 0
            said.write_text(errors.getvalue(), "utf-8")
    return folder, said.read_text("utf-8")


@pytest.fixture
def public_graphs(all_swaps):
    """The folder of public graphs, which are not in the repository."""
    usual = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("FEATGRAPH_DATA", usual))
    if not folder.is_dir():
        pytest.skip("set FEATGRAPH_DATA to the public graphs")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    def call(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call
