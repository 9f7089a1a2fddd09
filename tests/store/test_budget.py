"""Limits on memory."""

from types import SimpleNamespace

import numpy as np
import pytest
from graphs import Graph

from featgraph import FeatgraphError
from featgraph.store.budget import container_limit


@pytest.mark.parametrize("command", ["fit", "evaluate"])
def test_features_or_pairs_that_cannot_fit_are_refused_before_any_pass(db, command, monkeypatch):
    monkeypatch.setattr("featgraph.pairs.population._select", None)
    with monkeypatch.context() as patch:
        patch.setattr("featgraph.matrices.room.BYTES_PER_NODE", 10_000_000)
        with pytest.raises(FeatgraphError, match=r"not fit in 600MB .*limit of at least 1.4GB"):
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


def test_container_limits_are_found_in_any_enclosing_group(tmp_path):
    (tmp_path / "pod/job").mkdir(parents=True)
    (tmp_path / "own").write_text("0::/pod/job\n")
    assert container_limit(tmp_path, tmp_path / "own") is None
    (tmp_path / "pod/job/memory.max").write_text("max\n")
    (tmp_path / "pod/memory.max").write_text("2000000000\n")
    assert container_limit(tmp_path, tmp_path / "own") == 2_000_000_000
