"""Limits on memory and threads."""

import os
import re
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from graphs import Graph, topic_graph
from processes import python

from featgraph import FeatgraphError
from featgraph.store import machine
from featgraph.store.budget import Budget, parse_size


@pytest.mark.parametrize("command", ["fit", "evaluate"])
def test_features_or_pairs_that_cannot_fit_are_refused_before_any_pass(db, command, monkeypatch):
    monkeypatch.setattr("featgraph.pairs.population._select", None)
    with monkeypatch.context() as patch:
        patch.setattr("featgraph.matrices.capacity.BYTES_PER_NODE", 10_000_000)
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


@pytest.fixture
def job(tmp_path, monkeypatch):
    """A process with no limit on a host of 100GB and 96 cores, in the control group pod/job."""
    (tmp_path / "own").write_text("0::/pod/job\n")
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(
        psutil, "virtual_memory", lambda: SimpleNamespace(total=1e11, available=8e10)
    )
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: range(96), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 96)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


@pytest.mark.parametrize(
    ("limits", "memory", "threads"),
    [
        ({}, 80e9, 96),
        ({"pod/job/memory.max": "max", "pod/memory.max": "2000000000"}, 2e9, 96),
        ({"pod/job/memory.high": "3000000000", "pod/job/memory.max": "4000000000"}, 3e9, 96),
        ({"memory/pod/job/memory.limit_in_bytes": "2000000000"}, 2e9, 96),
        ({"pod/cpu.max": "250000 100000", "pod/job/cpu.max": "max 100000"}, 80e9, 3),
        ({"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, 80e9, 2),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 80e9, 96),
        ({"SLURM_MEM_PER_NODE": "1000"}, 1000 * 2**20, 96),
        ({"SLURM_MEM_PER_NODE": "0"}, 80e9, 96),
        ({"SLURM_MEM_PER_CPU": "500", "SLURM_CPUS_ON_NODE": "4"}, 2000 * 2**20, 4),
        ({"SLURM_CPUS_PER_TASK": "2", "SLURM_CPUS_ON_NODE": "8"}, 80e9, 2),
    ],
)
def test_the_defaults_keep_to_the_limits_of_a_job(
    job, tmp_path, monkeypatch, limits, memory, threads
):
    for name, value in limits.items():
        if name.startswith("SLURM_"):
            monkeypatch.setenv(name, value)
        else:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{value}\n")
    assert Budget.of({}) == Budget(int(0.75 * memory), threads)


def test_a_given_limit_is_cut_only_to_what_the_process_can_ever_have(job, tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1000")
    (tmp_path / "memory.max").write_text("9000000000\n")
    assert Budget.of({"memory_limit": "8GB", "threads": 200}) == Budget(8e9, 200)
    assert Budget.of({"memory_limit": "20GB"}).limit == 9e9


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux enforces these")
@pytest.mark.slow
def test_a_fit_keeps_to_the_address_space_and_the_cores_that_it_is_given():
    topic_graph(0, m=30_000).load("g.duckdb")
    script = """
import os, resource
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])
resource.setrlimit(resource.RLIMIT_AS, (3_500_000_000,) * 2)
import featgraph
db = featgraph.Database("g.duckdb")
[row] = db.sql("SELECT current_setting('threads'), current_setting('pin_threads')").to_pylist()
print(db.fit()["nodes"][0], *row.values(), featgraph.store.budget.Budget.of({}).limit)"""
    *printed, limit = python(script).split()
    assert printed == ["600", "1", "off"]
    assert int(limit) < 1.5e9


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
