"""`direct` on groups whose links all but stay inside."""

from pathlib import Path

import hard_graphs
import numpy as np
import pytest
from graphs import rows
from marks import seeds, slow
from pages import text_of

DIAGONAL = """
SELECT weight, std_error FROM interactions WHERE source_feature = target_feature
ORDER BY source_feature::INT"""


@pytest.mark.parametrize("seed", seeds(10))
@pytest.mark.parametrize("undirected", [False, True])
def test_two_groups_get_the_odds_ratio_of_their_table_and_its_error(seed, undirected, all_swaps):
    graph = hard_graphs.closed_groups(seed + 1, crossing=8, undirected=undirected)
    db = graph.load("g.duckdb")
    db.fit("f", "direct")
    table = graph.Z[graph.links[:, 0]].T @ graph.Z[graph.links[:, 1]]
    variance = (1 / table).sum() if not undirected else 0
    if undirected:
        table = table + table.T
        variance = 2 / table[0, 0] + 2 / table[1, 1] + 4 / table[0, 1]
    root = np.log(table[0, 0] * table[1, 1] / table[0, 1] / table[1, 0]) / 2
    found = rows(db, DIAGONAL)
    assert [weight for weight, _ in found] == pytest.approx([root] * 2, abs=0.1)
    assert found[0][1] == pytest.approx(np.sqrt(variance) / 2, rel=0.25)


@pytest.mark.parametrize(
    "shape",
    [
        {},
        slow({"sizes": (1500, 2500), "crossing": 5, "degree": 8}),
        slow({"sizes": (80,) * 6, "crossing": 30, "degree": 5, "undirected": False}),
    ],
)
def test_they_are_found_every_time_with_intervals_that_cover(shape):
    covered = []
    for seed in range(4):
        graph = hard_graphs.closed_groups(seed, **shape)
        db = graph.load(f"{seed}.duckdb")
        db.fit("f", "direct", seed=seed)
        weights, errors = np.array(rows(db, DIAGONAL)).T
        assert len(weights) == len(graph.truth)
        covered += [*(abs(weights - graph.truth.diagonal()) < 1.96 * errors)]
    assert np.mean(covered) >= 0.75


@pytest.mark.slow
def test_where_no_link_crosses_there_is_only_a_lower_bound(cli, caplog):
    db = hard_graphs.closed_groups(0, crossing=0).load("g.duckdb")
    db.fit("f", "direct")
    assert "has no upper bound" in caplog.text
    found = db.top().to_pylist()
    assert [(row["low"] > 20, row["high"]) for row in found] == [(True, np.inf)] * 2
    assert rows(db, "SELECT DISTINCT unbounded FROM interactions") == [(True,)]
    assert "at least" in cli("top", db.path, "--format", "latex").out
    assert len(cli("top", db.path, "--format", "json").rows) == 2
    db.top(output="top.xlsx")
    db.explore("explorer.html")
    db.report("r.html")
    assert " or more" in text_of("r.html")
    assert " inf" not in Path("r.html").read_text("utf-8").replace(" information", "")
