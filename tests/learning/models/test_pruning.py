"""Pruning a stored model."""

import math

import numpy as np
import pytest
from graphs import all_scores, close, model_arrays, random_graph, rows, stored_w


def test_prune_keeps_the_cells_farthest_from_absent(fitted):
    db, graph, _, w, _ = fitted
    cells = len(rows(db, "FROM weights WHERE model = 'm'"))
    assert db.prune(0.3, "p", "m")["cells"].to_pylist() == [math.ceil(0.3 * cells)]
    _, pruned, _ = model_arrays(db, graph, "p")
    kept = ~np.isnan(stored_w(db, "p", 14, np.nan))
    db.prune(1e-9, "none", "m")
    strength = np.abs(w - model_arrays(db, graph, "none")[1])
    strength[~np.isnan(stored_w(db, "none", 14, np.nan))] = np.inf
    assert (pruned[kept] == w[kept]).all()
    assert strength[kept].min() >= strength[~kept].max() - 1e-5
    close(db.score([("n1", "n2")], "p")["score"], [all_scores(db, graph, "p")[1, 2]])


@pytest.mark.parametrize("method", ["perceptron", "llama"])
def test_pruning_keeps_an_undirected_w_symmetric(method):
    db = random_graph(undirected=True).load("g.duckdb")
    cells = db.fit(method=method, name="m")["cells"][0].as_py()
    for share in (0.1, 0.23, 0.5):
        kept = db.prune(share, "p", "m", replace=True)["cells"][0].as_py()
        assert kept - math.ceil(share * cells) in (0, 1)
        assert (stored_w(db, "p", 14) == stored_w(db, "p", 14).T).all()
