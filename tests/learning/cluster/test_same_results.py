"""Folds on a cluster give what they give here."""

import shutil
import subprocess
import sys
from pathlib import Path

import distributed
import numpy as np
import pyarrow as pa
import pytest
from dask_processes import HOLDING, Cluster, until
from graphs import random_graph, rows, topic_graph
from marks import slow
from processes import python
from results import results, unfinished_folds

from featgraph import Database, FeatgraphError
from featgraph.learning.cluster import input_files
from featgraph.learning.cluster.dask_executor import DaskExecutor
from featgraph.learning.evaluation.record import Record
from featgraph.learning.methods import registry

pytestmark = pytest.mark.slow

COLOURS = {"g": {f"n{i}": [f"c{i % 3}"] for i in range(90)}}


def both(db, scheduler, **design):
    db.evaluate(name="here", replace=True, **design)
    db.evaluate(name="there", replace=True, scheduler=scheduler, **design)
    return results(db, "there"), results(db, "here")


@pytest.mark.parametrize(
    ("undirected", "design"),
    [
        (False, {"method": list(registry.by_name()), "rank": True, "features": "f"}),
        slow(True, {"keep": 0.3, "non_links": "degree", "test_pairs": "touching", "passes": 2}),
        slow(False, {"folds_by": "time", "method": "llama", "order": "natural", "folds": 3}),
        slow(True, {"method": list(registry.by_name()), "rank": True, "features": "f+g"}),
        slow(False, {"method": ["llama", "lift", "direct"], "features": "f", "control": "g"}),
        slow(False, {"method": ["llama", "lift"], "features": "f", "only_pairs": "NOT same('g')"}),
    ],
)
def test_results_are_equal_and_nothing_is_left(cluster, undirected, design):
    db = random_graph(undirected=undirected).load("g.duckdb")
    dates = pa.table({"node": [f"n{i}" for i in range(90)], "year": np.arange(90) + 1900})
    db.load(features=COLOURS, nodes=dates)
    there, here = both(db, cluster.address, **{"folds": 2} | design)
    assert there == here
    assert all(worker.budgets() for worker in cluster.workers)
    assert [worker.leftovers() for worker in cluster.workers] == [[], []]
    assert [path.name for path in Path().iterdir()] == ["g.duckdb"]


@pytest.mark.more_seeds
def test_results_on_a_real_graph_are_equal(cluster, empty, public_graphs):
    empty.load(public_graphs / "vis/edges.csv", {"k": public_graphs / "vis/keywords.csv"})
    there, here = both(empty, cluster.address, method=list(registry.by_name()), folds=3, rank=True)
    assert there == here


def test_each_piece_is_sent_once_without_names_of_nodes_and_none_stays(cluster, db, monkeypatch):
    db.load([("n1", "Secret node")], {"f": {"Secret node": ["x1"]}})
    sent, scatter = [], distributed.Client.scatter

    def spy(client, pieces, **options):
        sent.extend(pieces)
        return scatter(client, pieces, **options)

    monkeypatch.setattr(distributed.Client, "scatter", spy)
    monkeypatch.setattr(input_files, "PIECE_BYTES", 100_000)
    with distributed.Client(cluster.address, set_as_default=False) as client:
        there, here = both(db, client, method=["llama", "perceptron"], folds=4)
        assert there == here
        until(lambda: not any(client.has_what().values()))
        assert client.submit(abs, -1).result() == 1, "a borrowed client stays open"
    assert b"Secret" not in b"".join(sent)
    assert max(map(len, sent)) == 100_000
    assert sum(len(piece) < 100_000 for piece in sent) == 4, "the last piece of each file"


@pytest.mark.parametrize("begins_there", [True, False])
def test_a_run_begun_in_one_place_resumes_in_the_other(cluster, db, monkeypatch, begins_there):
    design, add_folds, added = {"method": "llama", "folds": 3, "keep": 0.5}, Record.add_folds, []

    def stop_at_the_fourth(record, session, results):
        for result in results:
            added.append(result[:2])
            if len(added) == 4:
                raise FeatgraphError("stopped")
            add_folds(record, session, [result])

    first, second = (cluster.address, None) if begins_there else (None, cluster.address)
    db.evaluate(name="whole", **design)
    monkeypatch.setattr(Record, "add_folds", stop_at_the_fourth)
    with pytest.raises(FeatgraphError, match="stopped"):
        db.evaluate(name="e", scheduler=first, threads=1, **design)
    assert unfinished_folds(db) == 3
    db.evaluate(name="e", scheduler=second, **design)
    assert (len(added), len(set(added))) == (7, 6)
    assert results(db, "e") == results(db, "whole")


def test_analyze_submits_all_folds_at_once_and_finds_the_same(cluster, db, cli, monkeypatch):
    wait, waiting = DaskExecutor.wait, []

    def spy(executor, session, record):
        waiting.append({str(fold.task.spec.non_links) for fold in executor._folds})
        for worker in cluster.workers:
            worker.let_go()
        wait(executor, session, record)

    monkeypatch.setattr(DaskExecutor, "wait", spy)
    for worker in cluster.workers:
        worker.hold()
    other = Database(shutil.copy(db.path, "other.duckdb"))
    words = ["analyze", db.path, "--output=r.html", "--folds=2", "--format=json"]
    there = cli(*words, "--scheduler", cluster.address).rows
    assert waiting[0] == {"uniform", "degree"}
    assert there == other.analyze("other.html", folds=2).to_pylist()
    assert all(worker.budgets() for worker in cluster.workers)
    for (name,) in rows(other, "SELECT evaluation FROM evaluations"):
        assert results(db, name) == results(other, name)


def test_folds_share_a_worker_and_keep_w_on_disk_if_need_be(bare, caplog):
    cramp = "training.beside_buffers = lambda room: 150_000"
    worker = bare.add("--nthreads=2", "--memory-limit=1600MB", preload=HOLDING + cramp)
    db = topic_graph(0).load("g.duckdb")
    there, here = both(db, bare.address, method="llama", folds=3)
    assert there == here
    [(limit, threads)] = set(worker.budgets())
    assert (limit, threads) == (pytest.approx((1200e6 + 330e6) / 2, rel=0.01), 1)
    [warning] = [text for text in caplog.messages if "kept on disk" in text]
    assert warning.startswith("On the worker tcp://127.0.0.1:")


def test_without_a_scheduler_dask_is_not_imported(db):
    script = """
import sys, featgraph
featgraph.Database("g.duckdb").evaluate(method="naive", folds=2)
print([name for name in ("dask", "distributed", "numba") if name in sys.modules])"""
    assert python(script).strip() == "['numba']"


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl for a certificate")
def test_tls_as_the_docs_set_it_up(db, tmp_path, monkeypatch):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test"
    subprocess.run([*request.split(), "-keyout", key, "-out", cert], check=True, stderr=-3)
    cluster = Cluster(tmp_path, f"--tls-ca-file={cert}", f"--tls-cert={cert}", f"--tls-key={key}")
    try:
        cluster.add()
        assert cluster.address.startswith("tls://")
        with pytest.raises(FeatgraphError, match="Cannot connect"):
            db.evaluate(scheduler=cluster.address)
        page = (Path(__file__).parents[3] / "docs/cluster.md").read_text("utf-8")
        for name, file in {"CA_FILE": cert, "CLIENT__CERT": cert, "CLIENT__KEY": key}.items():
            variable = f"DASK_DISTRIBUTED__COMM__TLS__{name}"
            assert variable in page
            monkeypatch.setenv(variable, str(file))
        call = "import sys, featgraph; featgraph.Database('g.duckdb').evaluate(**eval(sys.argv[1]))"
        options = {"name": "there", "folds": 2, "scheduler": cluster.address}
        subprocess.run([sys.executable, "-c", call, repr(options)], check=True)
    finally:
        cluster.close()
    db.evaluate(name="here", folds=2)
    assert results(db, "there") == results(db, "here")
