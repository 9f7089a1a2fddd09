"""What the explorer's page holds, and what it must not."""

import re
from pathlib import Path

import findings
import numpy as np
import pytest
from browsing import unpacked
from findings import NODE, SET
from graphs import index, random_graph, rows, stored_w

from featgraph import Database, FeatgraphError
from featgraph.graph.subsets.expression import Expression
from featgraph.output.explorer import page


def held(path):
    """The first model of a page, and its columns by the numbers in the names of the features."""
    about, parts = unpacked(path)
    model = about["families"][0]["models"][0]
    number, cells = (
        [index(name) for name in parts[model["features"]]["label"]],
        parts[model["cells"]],
    )
    ends = ((number[h], number[k]) for h, k in zip(cells["h"], cells["k"], strict=True))
    own = zip(cells["weight"], cells["has_reverse"], strict=True)
    return model, number, dict(zip(ends, own, strict=True))


@pytest.mark.parametrize("undirected", [False, True])
def test_every_feature_has_its_strongest_cells_first(undirected):
    m = 40
    db = random_graph(300, m, undirected=undirected, density=0.02).load("g.duckdb")
    db.fit(method="logistic", name="m", passes=1)
    w = stored_w(db, "m", m)
    for most in (90, 400):
        [row] = db.explore("p.html", max_cells=most).to_pylist()
        model, number, cells = held("p.html")
        stored = np.count_nonzero(np.triu(w) if undirected else w)
        assert (row["cells"], row["left_out"], len(cells)) == (most, stored - most, most)
        for (h, k), (weight, has_reverse) in cells.items():
            assert weight == pytest.approx(w[h, k], rel=1e-5)
            assert undirected or has_reverse == (h != k and w[k, h] != 0)
        on_page = {*cells, *(pair[::-1] for pair in cells if undirected)}
        assert model["rounds"] >= 1 + (most > 100)
        for own, turn in ((w, 1), (w.T, -1)):
            best = np.argsort(-np.abs(own))[:, : model["rounds"]]
            assert {(h, k)[::turn] for h in range(m) for k in best[h] if own[h, k]} <= on_page
        corner = number[: len(model["byName"])]
        assert {(h, k) for h in corner for k in corner if w[h, k]} <= on_page
    assert len(corner) > 10


def test_models_share_the_cells_and_pass_on_what_they_do_not_need(db):
    db.fit(name="large")
    db.fit(name="other", seed=1)
    db.fit(name="small", max_features=3)
    found = db.explore("p.html", max_cells=109)
    assert dict(zip(*found.select(["model", "cells"]).to_pydict().values(), strict=True)) == {
        "small": 9,
        "other": 50,
        "large": 50,
    }
    assert db.explore("p.html", "small")["model"].to_pylist() == ["small"]


def test_a_page_that_would_be_too_large_holds_less_and_says_so(db, monkeypatch, caplog):
    db.fit()
    [whole] = db.explore("p.html")["cells"].to_pylist()
    first = Path("p.html").read_bytes()
    db.explore("p.html", threads=1)
    assert Path("p.html").read_bytes() == first
    monkeypatch.setattr(page, "MOST_BYTES", len(first) - 300)
    [fewer] = db.explore("p.html")["cells"].to_pylist()
    assert Path("p.html").stat().st_size < len(first) - 300
    assert 0 < fewer < whole
    assert f"holds {fewer} of the {whole} cells" in caplog.text
    monkeypatch.setattr(page, "MOST_BYTES", len(first) - 20_000)
    with pytest.raises(FeatgraphError, match="Name the models"):
        db.explore("none.html")
    assert not Path("none.html").exists()


def test_nodes_are_named_only_if_example_links_are_asked_for(caplog):
    db = findings.load("g.duckdb", n=110)
    db.fit(SET, "naive", only_links=f"source <> '{NODE(1)}' AND kind = '@new'")
    db.compare(f"source < '{NODE(5)}'", "side")
    db.compare("kind", "side", only_nodes=f"node <> '{NODE(2)}'")
    db.explore("p.html")
    assert "secret-" not in Path("p.html").read_text("utf-8") + str(unpacked("p.html"))
    assert len(unpacked("p.html")[0]["comparisons"]) == 1
    assert "whose groups may name nodes" in caplog.text
    db.explore("p.html", example_links=True)
    about, parts = unpacked("p.html")
    examples = parts[about["families"][0]["models"][0]["cells"]]["examples"]
    kept = rows(
        db, "SELECT source, target FROM edge_records WHERE source <> ? AND kind = '@new'", NODE(1)
    )
    assert set() < {tuple(link) for *_, links in examples for link in links} <= set(kept)
    assert "Mind that before you share it" in caplog.text


@pytest.mark.parametrize(
    ("text", "may_name"),
    [
        ("kind = 'advice' AND source <> target", False),
        ("share(source, target, 'f') OR has(source, 'f', 'x')", False),
        ("source", True),
        ("target IN (1, 2)", True),
        ("source <> target AND lower(source) LIKE 'a%'", True),
        ("has('ann', 'f', 'x')", True),
        ("source IN (SELECT node FROM nodes WHERE name = 'Ann')", True),
    ],
)
def test_which_conditions_may_name_nodes(text, may_name):
    assert Expression(text, "--by", "edge_records").may_name_nodes == may_name


def test_a_stale_model_says_so_and_has_no_examples_from_other_links(db):
    db.fit(method="lift")
    db.load([("n1", "n2"), ("n2", "n1"), ("n3", "n1")])
    db.explore("p.html", example_links=True)
    about, parts = unpacked("p.html")
    [family] = about["families"]
    assert "stale" in family["cautions"][0]
    assert parts[family["models"][0]["cells"]]["examples"] is None


def test_a_model_that_could_test_nothing_gives_a_page():
    db = Database("g.duckdb")
    db.load([("a", "b")], {"f": {"a": ["x"], "b": ["y"]}})
    db.fit(method="lift")
    assert db.explore("p.html").to_pylist() == [{"model": "f-lift", "cells": 0, "left_out": 0}]


@pytest.mark.slow
def test_analyze_says_how_to_get_the_page(demo, cli):
    Path("d.duckdb").write_bytes((demo[0] / "demo.duckdb").read_bytes())
    said = cli("analyze", "d.duckdb", "--output", "r.html").err
    assert cli(*re.search(r"in a browser: featgraph (.*)", said)[1].split()).status == 0
    assert unpacked("r-explorer.html")[0]["effects"][0]["rows"][0]["feature_set"] == "fields"
    assert "<script" not in Path("r.html").read_text("utf-8")


def test_models_that_differ_only_in_their_set_share_an_entry(db):
    db.load(features={"g": {f"n{i}": [f"c{i % 3}"] for i in range(90)}})
    for name, features, seed in (("a", "f", 0), ("b", "g", 0), ("c", "f+g", 0), ("d", "g", 1)):
        db.fit(features, name=name, seed=seed)
    db.explore("p.html")
    families = unpacked("p.html")[0]["families"]
    assert ["".join(one["name"] for one in own["models"]) for own in families] == ["d", "c", "ba"]
