"""Limits on memory."""

import numpy as np
import pytest
from graphs import Graph

from featgraph import FeatgraphError
from featgraph.store.budget import container_limit


def test_a_w_that_cannot_fit_is_refused_before_sampling_with_ways_out(empty, monkeypatch):
    rng = np.random.default_rng(0)
    nodes, links = np.repeat(np.arange(3000), 60), rng.integers(3000, size=(2, 40_000))
    empty.load(
        list(zip(*links.tolist(), strict=True)),
        {"f": list(zip(nodes, rng.integers(40_000, size=len(nodes)), strict=True))},
    )
    for command in (empty.fit, empty.evaluate):
        with monkeypatch.context() as patch:
            patch.setattr("featgraph.pairs.sequence.Sampler", None)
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
