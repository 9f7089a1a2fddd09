"""Limits on memory and threads."""

import re
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from graphs import Graph, topic_graph
from processes import python

from featgraph import FeatgraphError
from featgraph.store.budget import parse_size
from featgraph.store.connect import open_session


@pytest.mark.parametrize("command", ["fit", "evaluate"])
def test_features_or_pairs_that_cannot_fit_are_refused_before_any_pass(db, command, monkeypatch):
    monkeypatch.setattr("featgraph.graph.population._select", None)
    with monkeypatch.context() as patch:
        patch.setattr("featgraph.learning.matrices.capacity.BYTES_PER_NODE", 10_000_000)
        with pytest.raises(FeatgraphError, match=r"not fit in 600MB .*--memory-limit 1.4GB"):
            getattr(db, command)(memory_limit="600MB")
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=9_000))
    with pytest.raises(FeatgraphError, match=r"disk is too full.*--temp-dir"):
        getattr(db, command)()


def test_a_node_with_too_many_features_is_refused():
    z = np.zeros((20, 10_001))
    z[0], z[:, 0] = 1, 1
    db = Graph(np.eye(20, k=1, dtype=bool), z).load("g.duckdb")
    for command in (db.fit, db.evaluate):
        with pytest.raises(FeatgraphError, match="'n0' has 10,001 features; the limit is 10,000"):
            command()
    assert db.fit(min_nodes=2)["features"].to_pylist() == [1]


def budget(db, **resources):
    with open_session(db.path, "read", resources) as session:
        return session.budget


def test_the_defaults_keep_to_the_limits_of_a_job_and_a_given_limit_is_cut_to_them(db, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1000")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "1")
    assert (budget(db).limit, budget(db).threads) == (pytest.approx(750e6, rel=0.05), 1)
    assert budget(db, memory_limit="8GB").limit == pytest.approx(1e9, rel=0.05)
    assert (budget(db, memory_limit="600MB").limit, budget(db, threads=9).threads) == (600e6, 9)


def test_the_default_leaves_alone_the_memory_that_others_use(db, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=8e8))
    assert budget(db).limit == 6e8


@pytest.mark.slow
def test_the_joint_fit_runs_its_linear_algebra_on_one_thread(db):
    script = """
import os
os.environ["OPENBLAS_NUM_THREADS"] = "2"
import featgraph, threadpoolctl
from featgraph.store.session import Session
seen, run = set(), Session.run
def spy(session, step, **values):
    if step.endswith("add_indirect"):
        seen.update(pool["num_threads"] for pool in threadpoolctl.threadpool_info())
    run(session, step, **values)
Session.run = spy
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, range(os.cpu_count()))
featgraph.Database("g.duckdb").fit(method="direct", threads=1)
print(seen)"""
    assert python(script).strip() == "{1}"


@pytest.mark.slow
def test_the_joint_fit_is_refused_only_for_memory_that_it_needs_and_one_advice_is_enough():
    db = topic_graph(0, m=240).load("g.duckdb")
    # A search among 240 features could come to 2,721 terms, which take 150MB.
    assert db.fit(method="direct", min_nodes=1, memory_limit="560MB")["features"][0].as_py() == 240
    db = topic_graph(0, m=720).load("wide.duckdb")
    with pytest.raises(FeatgraphError, match="The tests do not fit in 500MB") as refusal:
        db.fit(method="direct", min_nodes=1, memory_limit="500MB")
    limit = re.search(r"--memory-limit (\w[\w.]*B)", str(refusal.value))[1]
    assert parse_size(limit) < 800e6, "a search that reached its limit would take 950MB"
    assert len(db.fit(method="direct", min_nodes=1, memory_limit=limit)) == 1
