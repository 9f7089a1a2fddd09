"""Fixtures: small synthetic graphs, and the command line run in this process."""

import json
import logging
import shutil
from dataclasses import dataclass

import pytest
from featgraph.cli.app import run
from graphs import random_graph
from hypothesis import HealthCheck, settings

from featgraph import Database

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "featgraph")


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
