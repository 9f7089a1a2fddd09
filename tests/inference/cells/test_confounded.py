"""Graphs whose features follow time, place or group. benchmarks/controls.py has more seeds."""

import html
from pathlib import Path

import numpy as np
import pytest
import realistic_graphs as graphs
from controls import CONFOUNDED, fitted, true_lift, warns
from graphs import rows
from marks import slow

SMALL = {
    "citations": {"n": 1_500, "features": 15},
    "spatial": {"n": 1_500, "features": 15, "links": 12_000},
    "communities": {"n": 1_500, "features": 15, "links": 12_000},
}
KINDS = ["citations", slow("spatial"), slow("communities")]


def draw(kind, seed, **options):
    graph = getattr(graphs, kind)(seed, **SMALL[kind] | options)
    return graph, graph.load(f"{seed}.duckdb")


@pytest.mark.parametrize("kind", KINDS)
def test_false_findings_are_warned_of_and_the_advice_removes_them(kind, caplog):
    _, db = draw(kind, 0)
    for method in ("lift", "direct"):
        caplog.clear()
        assert len(fitted(db, method, control="none")) > 5
        assert f"add --control {CONFOUNDED[kind]}." in caplog.text
        assert fitted(db, method, control=CONFOUNDED[kind]) == {}


@pytest.mark.parametrize("kind", CONFOUNDED)
@pytest.mark.slow
def test_what_is_planted_is_found_with_its_effect_and_little_else(kind):
    jointly, covered = [], []
    for seed in range(1, 7):
        graph, db = draw(kind, seed, n=3_000, cells=8)
        for (h, k), (w, error, _) in fitted(db, "direct", control=CONFOUNDED[kind]).items():
            truth = graph.truth[int(h), int(k)]
            jointly.append((truth * w > 0, abs(w - truth) <= 1.96 * error))
        lift = true_lift(graph, graph.strata)
        for (h, k), (w, error, _) in fitted(db, "lift", "mixing", control="s").items():
            covered.append(abs(w - lift[int(h), int(k)]) <= 1.96 * error)
    true, covers = np.array(jointly).T
    assert true.sum() >= 0.85 * 48
    assert true.mean() >= 0.9
    assert covers[true].mean() >= 0.85
    assert 0.92 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("kind", [*CONFOUNDED, "tastes"])
@pytest.mark.slow
def test_where_nothing_is_planted_an_alarm_is_rare(kind):
    alarms = np.zeros(2, int)
    for seed in range(1, 11):
        graph = getattr(graphs, kind)(seed, **SMALL.get(kind, SMALL["spatial"]))
        db, control = graph.load(f"{seed}.duckdb"), CONFOUNDED.get(kind)
        alarms += [bool(fitted(db, method, control=control)) for method in ("lift", "direct")]
    assert alarms.max() <= 1


@pytest.mark.slow
def test_a_test_at_five_percent_rejects_about_that_share():
    p = []
    for seed in range(8):
        db = graphs.plain(seed, n=1_500, features=20, links=15_000).load(f"{seed}.duckdb")
        db.fit("f", "lift")
        p += rows(db, "SELECT p_value FROM mixing")
    assert 0.035 < np.mean(np.array(p) <= 0.05) < 0.06


def test_an_attribute_that_the_features_do_not_follow_brings_no_warning():
    _, db = draw("citations", 0, fashion=0, cells=10)
    assert len(fitted(db, "lift")) >= 10
    assert not warns(db)


def test_fine_strata_that_mean_nothing_do_not_shrink_an_effect():
    graph = graphs.plain(0, n=1_500, features=30, links=15_000, cells=30, factor=8)
    db = graph._replace(strata=np.arange(1_500) % 40).load("g.duckdb")
    before = {cell: w for cell, (w, *_) in fitted(db, "lift").items() if w > 1}
    assert not warns(db)
    after = fitted(db, "lift", "mixing", control="s")
    assert np.median([after[cell][0] - w for cell, w in before.items()]) == pytest.approx(
        0, abs=0.07
    )
    [(plain,)] = rows(
        db, "SELECT median(ln(links / expected) - weight) FROM mixing WHERE weight > 1"
    )
    assert plain < -0.25


@pytest.mark.parametrize("kind", CONFOUNDED)
@pytest.mark.slow
def test_a_controlled_evaluation_gives_chance_unless_cells_are_planted(kind):
    design = {"features": "f", "method": "logistic", "folds": 3, "test_pairs": "touching"}
    (_, db), (_, planted) = draw(kind, 0), draw(kind, 1, cells=15)
    assert db.evaluate(non_links="degree", **design)["aupr"][0].as_py() > 0.54
    design["control"] = CONFOUNDED[kind]
    assert db.evaluate(**design)["aupr"][0].as_py() == pytest.approx(0.5, abs=0.02)
    assert planted.evaluate(**design)["aupr"][0].as_py() > 0.54


@pytest.mark.slow
def test_analyze_controls_for_dates_and_says_what_that_cost(caplog):
    _, db = draw("citations", 0, cells=3)
    findings = db.analyze("r.html", "f", quiet=False)["finding"].to_pylist()
    said = "\n".join(findings)
    assert "--control none turns that off" in caplog.text
    assert "controls for the dates (1,500 values cut into" in said
    assert "same degrees within strata of date" in said
    cells = "SELECT source_feature, target_feature, weight > 0 FROM interactions WHERE model = ?"
    plain, kept = (set(rows(db, cells, f"analysis-f-lift{end}")) for end in ("-uncontrolled", ""))
    assert f"{len(plain)} pairs of features would be significant; with it, " in said
    assert f"with it, {len(plain & kept)} of those are" in said
    assert len(plain) > 10 * len(kept) > 0
    db.report("again.html")
    page = html.unescape(Path("again.html").read_text("utf-8"))
    assert page == html.unescape(Path("r.html").read_text("utf-8"))
    assert page.count("--control=date") == 4


@pytest.mark.slow
def test_analyze_warns_of_dates_if_told_not_to_control_and_of_an_attribute_loaded_later():
    _, db = draw("citations", 0)
    said = "\n".join(db.analyze("r.html", "f", control="none", folds=2)["finding"].to_pylist())
    assert "add --control date or --control s." in said
    assert "controls for nothing else" in said
    db.load(
        features={
            "a year": db.sql("SELECT node, feature FROM node_features WHERE feature_set = 's'")
        }
    )
    said = "\n".join(db.analyze("r.html", "f", control="none", folds=2)["finding"].to_pylist())
    assert "or --control 'a year'." in said
    assert rows(db, "SELECT count(*) FROM models") == [(2,)]
