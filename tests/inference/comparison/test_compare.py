"""`compare`."""

import re
from dataclasses import replace
from pathlib import Path

import hard_graphs
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import realistic_graphs
from graphs import rows
from marks import seeds
from scipy import stats
from twins import blocks

from featgraph import Database, FeatgraphError

pytestmark = pytest.mark.slow

SMALL = {"n": 1_200, "features": 10, "links": 9_000, "cells": 5}


def with_kinds(graphs, path="g.duckdb", **options):
    """A file in which the links of each graph are of one kind."""
    tables = {kind: graph.edge_table() for kind, graph in graphs.items()}
    links = pa.concat_tables(
        t.append_column("kind", [[kind] * len(t)]) for kind, t in tables.items()
    )
    db, first = Database(path), next(iter(graphs.values()))
    db.load(
        links, {"f": first.feature_table()}, kind="kind", undirected=first.undirected, **options
    )
    return db


def mixing(*cells, undirected=False, seed=0, size=60):
    """Six groups that link at random, but for some cells (h, k, factor)."""
    rates = np.full((6, 6), 0.03)
    for h, k, factor in cells:
        rates[h, k] *= factor
    return blocks(seed, np.maximum(rates, rates.T) if undirected else rates, size, undirected)


def cells(table):
    return {(row["source_feature"], row["target_feature"]) for row in table.to_pylist()}


@pytest.mark.parametrize("seed", seeds(4))
def test_growth_is_no_difference_and_doubled_cells_are_found(seed):
    db = realistic_graphs.two_periods(seed, **SMALL).load("same.duckdb")
    assert not len(db.compare("kind", "f"))
    assert rows(db, "SELECT q_value > 0.05 FROM effect_differences") == [(True,)]
    graph = realistic_graphs.two_periods(seed, changed=3, **SMALL)
    found = graph.load("changed.duckdb").compare("kind", "f").to_pylist()
    true = [
        row for row in found if graph.truth[int(row["source_feature"]), int(row["target_feature"])]
    ]
    assert len(true) == 3 >= len(found) - 1
    assert sum(row["low"] < 2 < row["high"] for row in true) >= 2


def assert_one_estimate(db):
    """The p-value of every row is the one that its ratio and interval give."""
    for view in ("differences", "effect_differences"):
        for ratio, high, p in rows(db, f"SELECT ratio, high, p_value FROM {view}"):
            z = np.log(ratio) / np.log(high / ratio) * 1.959964
            assert p == pytest.approx(2 * stats.norm.sf(abs(z)), rel=1e-6)


@pytest.mark.parametrize("seed", seeds(4))
def test_snapshots_differ_only_where_cells_have_changed(seed, caplog):
    shape = SMALL | {"kept": 0.5, "shift": 1.0}
    db = hard_graphs.by_year(realistic_graphs.two_periods(seed, **shape)).load("same.duckdb")
    assert not len(db.compare("date", "f", quiet=False))
    assert rows(db, "SELECT q_value > 0.05 FROM effect_differences") == [(True,)]
    assert "live on from an earlier group" in caplog.text
    graph = hard_graphs.by_year(realistic_graphs.two_periods(seed, changed=4, **shape))
    found = cells((db := graph.load("changed.duckdb")).compare("date", "f"))
    assert len(found) >= 1
    assert all(graph.truth[int(h), int(k)] for h, k in found)
    assert_one_estimate(db)


@pytest.mark.parametrize("seed", seeds(4))
def test_a_group_that_is_only_denser_does_not_differ(seed):
    db = hard_graphs.denser(seed, n=300, links=2_000).load("g.duckdb")
    assert not len(db.compare("kind", "f"))
    [(ratio, q)] = rows(db, "SELECT ratio, q_value FROM effect_differences")
    assert (ratio < 0.9, q > 0.05) == (True, True)


def test_kinds_that_share_pairs_are_not_taken_for_snapshots(caplog):
    first, second = mixing(size=30), mixing(size=30, seed=1)
    both = replace(second, links=first.links | second.links)
    with_kinds({"a": first, "b": both}).compare("kind")
    old, total = first.links.sum(), first.links.sum() + both.links.sum()
    assert f"{old:,} of the groups' {total:,} links repeat a pair" in caplog.text
    assert not re.search(r"live on|\bnew\b", caplog.text)


def test_groups_with_features_of_their_own_differ_in_their_effects():
    rates = np.zeros((6, 6))
    rates[:3, :3], rates[3:, 3:] = 0.02 + 0.12 * np.eye(3), 0.03 + 0.04 * np.eye(3)
    graph = blocks(0, rates, size=80)
    is_first = graph.z[:, :3].any(axis=1)[:, None]
    parts = {"a": graph.links & is_first, "b": graph.links & ~is_first}
    db = with_kinds({kind: replace(graph, links=links) for kind, links in parts.items()})
    db.compare("kind")
    [(low, high, q)] = rows(db, "SELECT low, high, q_value FROM effect_differences")
    assert (low < 1 / 3 < high < 0.5, q < 1e-6) == (True, True)
    assert_one_estimate(db)


def test_an_effect_that_changes_only_with_the_mix_of_features_is_no_difference(caplog):
    def period(seed, activity):
        return blocks(
            seed, np.outer(activity, activity) * (0.01 + np.diag([0.07, 0.07, 0, 0])), 150
        )

    db = with_kinds({"a": period(0, [1, 1, 0.4, 0.4]), "b": period(1, [0.4, 0.4, 1.5, 1.5])})
    assert not len(db.compare("kind"))
    [(ratio, high, q)] = rows(db, "SELECT ratio, high, q_value FROM effect_differences")
    assert ratio < 0.5 < 1 < high
    assert q > 0.05
    assert "only because its features have other shares" in caplog.text


def test_opposite_effects_that_pooling_hides_are_found():
    db = with_kinds({"a": mixing((0, 1, 1.7), size=90), "b": mixing((0, 1, 0.3), seed=1, size=90)})
    db.fit(method="direct")
    assert not rows(db, "FROM interactions")
    [row] = db.compare("kind").to_pylist()
    assert (row["source_feature"], row["target_feature"]) == ("x0", "x1")
    assert row["low"] < 0.3 / 1.7 < row["high"]


@pytest.mark.parametrize("undirected", [False, True])
def test_more_groups_each_get_their_estimate(undirected, cli):
    factors = {"1990": 2, "2000": 2, "<2010>": 8}
    graphs = {
        k: mixing((0, 1, f), undirected=undirected, seed=len(k) + int(k[1]))
        for k, f in factors.items()
    }
    db = with_kinds(graphs)
    found = cli("compare", db.path, "--by", "kind", "--output", "c.html", "--format", "json").rows
    assert {(row["first_group"], row["second_group"]) for row in found} == {
        ("1990", "<2010>"),
        ("2000", "<2010>"),
    }
    for kind, factor in factors.items():
        assert found[0][f"times_{kind}"] == pytest.approx(factor, rel=0.3)
    estimates = "SELECT group_name, links FROM group_estimates WHERE {} = 'x0' AND {} = 'x1'"
    counts = dict(rows(db, estimates.format("source_feature", "target_feature")))
    assert counts == {kind: (g.z.T @ g.links @ g.z)[0, 1] for kind, g in graphs.items()}
    page = Path("c.html").read_text("utf-8")
    assert page.count("<svg") == 2
    assert "<2010>" not in page
    assert "1 pair of features" in page


def test_the_effects_are_those_of_each_group_by_itself():
    alike = [(h, h, 4) for h in range(6)]
    db = with_kinds({"a": mixing(), "b": mixing(*alike, seed=1)})
    db.compare("kind")
    [a], [b] = (db.effects(only_links=f"kind = '{kind}'").to_pylist() for kind in "ab")
    [row] = db.sql("FROM effect_differences").to_pylist()
    assert (row["first_times"], row["second_times"]) == pytest.approx((a["times"], b["times"]))
    error = np.hypot(a["std_error"], b["std_error"])
    assert row["low"] == pytest.approx(b["times"] / a["times"] * np.exp(-1.959964 * error))
    assert row["q_value"] < 1e-6


def test_weights_are_compared_whatever_the_scale_of_each_group():
    first, second = mixing(size=80), mixing(seed=1, size=80)
    rng = np.random.default_rng(0)
    first.links = first.links * rng.lognormal(0, 0.5, first.links.shape)
    heavier = 1_000 * (1 + 3 * np.outer(second.z[:, 2], second.z[:, 3]))
    second.links = second.links * rng.lognormal(0, 0.5, first.links.shape) * heavier
    db = with_kinds({"a": first, "b": second}, weight="weight")
    [row] = db.compare("kind").to_pylist()
    assert (row["source_feature"], row["target_feature"]) == ("x2", "x3")
    assert row["low"] < 4 < row["high"]
    assert not len(db.compare("kind", unweighted=True))


def test_a_feature_without_links_in_a_group_has_no_estimate_there():
    first, second = mixing((0, 1, 8)), mixing((0, 1, 8), seed=1)
    second.links[second.z[:, 0] > 0] = False
    db = with_kinds({"a": first, "b": second})
    assert not len(db.compare("kind"))
    query = "SELECT group_name, times IS NULL FROM group_estimates WHERE source_feature = 'x0'"
    assert dict(rows(db, query)) == {"a": False, "b": True}


def test_a_control_removes_differences_that_time_makes(caplog):
    graph = realistic_graphs.citations(1, n=2_000, features=20)
    db = graph.load("g.duckdb")
    assert not len(db.compare("source_date >= 2005", "f"))
    assert "add --control" not in caplog.text
    db.compare("source_date >= 2005", "f", control="none")
    assert "add --control date" in caplog.text


def test_it_is_stored_reused_replaced_and_dropped(caplog):
    db = with_kinds({"a": mixing(size=20), "b": mixing((0, 1, 9), seed=1, size=20)})

    def stored():
        return [(r["name"], r["stale"]) for r in db.info().to_pylist() if r["kind"] == "comparison"]

    first = db.compare("kind")
    assert db.compare("kind", output="c.html") == first
    assert "Using the current comparison" in caplog.text
    assert cells(first) == cells(db.sql("FROM differences")) == {("x0", "x1")}
    assert first.column_names == db.sql("FROM differences").column_names[:-1]
    db.compare("kind = 'a'")
    with pytest.raises(FeatgraphError, match="exists"):
        db.compare("kind", name="comparison-2")
    db.load([("n1", "n2", "a")], kind=3)
    assert stored() == [("comparison", True), ("comparison-2", True)]
    db.compare("kind")
    db.drop(comparison="comparison-2")
    assert stored() == [("comparison", False)]
    assert rows(db, "SELECT DISTINCT comparison FROM group_estimates") == [("comparison",)]


@pytest.mark.parametrize(
    ("by", "fault"),
    [
        ("kind || ''", "makes 1 group of links"),
        ("least(source, target)", "groups of links .*from 2 to 20"),
        ("NULL", "makes 0 groups"),
        ("source < 'n3'", "another group from each end"),
        ("kind; SELECT 1", "not one SQL expression"),
        (None, "not one SQL expression"),
    ],
)
def test_groups_that_cannot_be_compared_are_refused(by, fault):
    db = with_kinds({"a": mixing(undirected=True, size=20)})
    with pytest.raises(FeatgraphError, match=fault):
        db.compare(by)


def test_groups_with_next_to_no_link_give_no_estimate_and_no_error(caplog):
    db = with_kinds({"a": mixing((0, 1, 9), size=20)})
    db.load(
        [("n1", "n2", "one"), ("n3", "n3", "loop"), ("u", "v", "bare"), ("n4", "n5", None)], kind=3
    )
    assert not len(db.compare("kind", output="c.html"))
    assert rows(db, "SELECT DISTINCT group_name FROM group_estimates WHERE times > 0") == [("a",)]
    assert "Left out 1 link for which --by has no value" in caplog.text


def test_advice_against_friendship_has_the_reference_effects(public_graphs):
    db, folder = Database("g.duckdb"), public_graphs / "lawyers"
    db.load(folder / "ties.csv", folder / "lawyers.csv", kind="kind")
    sets = ["status", "office", "practice", "gender"]
    db.compare("kind", sets, only_links="kind <> 'cowork'")
    found = {
        s: own
        for s, *own in rows(
            db, "SELECT feature_set, ln(first_times), ln(second_times) FROM effect_differences"
        )
    }
    expected = [[0.84241, 1.28405], [1.35934, 1.74498], [1.06293, 0.48056], [0.21852, 0.43619]]
    np.testing.assert_allclose([found[name] for name in sets], expected, atol=1e-5)


def test_caltechs_dorms_differ_from_reeds(public_graphs):
    def read(part, *ids):
        tables = []
        for college in ("caltech", "reed"):
            table = pd.read_csv(public_graphs / f"facebook100/{college}-{part}.csv", dtype=str)
            tables.append(table.assign(kind=college, **{end: college + table[end] for end in ids}))
        return pd.concat(tables, ignore_index=True)

    db, nodes = Database("g.duckdb"), read("nodes", "id").drop(columns="kind")
    db.load(read("edges", "source", "target"), nodes, kind="kind", undirected=True)
    db.compare("kind")
    [row] = db.sql("FROM effect_differences WHERE feature_set = 'dorm'").to_pylist()
    assert (row["first_times"], row["second_times"]) == pytest.approx((7.32, 4.38), abs=0.005)
    assert (row["high"] < 1, row["q_value"] < 0.01) == (True, True)
    assert_one_estimate(db)
