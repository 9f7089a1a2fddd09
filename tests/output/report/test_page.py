"""The report."""

import html
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from awkward import MODEL, NAMES, SET
from graphs import rows
from scipy import stats

from featgraph.output.clusters import cluster_order
from featgraph.questions.results.evaluation import EvaluationResult, certainty
from featgraph.store.connect import open_session


def test_the_report_shows_names_as_text_and_needs_nothing_else(awkward):
    files = awkward.report("r.html", figures="figures")["file"].to_pylist()
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<b>x</b>" not in page
    assert page.count("</title>") == 1
    assert all(name in html.unescape(page) for name in [*NAMES, SET, MODEL])
    assert not re.search(r"<script|https?:|(src|href)=\"(?!#|data:)|@import", page)
    drawn = {element.text for element in ElementTree.parse(files[-1]).iterfind(".//{*}text")}
    assert drawn >= set(NAMES)
    awkward.report("r.html", figures="figures", figure_format="png")
    assert Path("figures/heat-map.png").read_bytes().startswith(b"\x89PNG")


def test_figures_can_be_pdf_with_fonts_that_journals_take(db):
    db.fit()
    files = [db.report("r.html", figures=own, figure_format="pdf")["file"][-1] for own in "ab"]
    first, second = (Path(file.as_py()).read_bytes() for file in files)
    assert first == second
    assert first.startswith(b"%PDF")
    assert b"/FontFile2" in first
    assert b"/Type3" not in first


def methods_of(db, **named):
    db.report("r.html", **named)
    page = Path("r.html").read_text("utf-8")
    return html.unescape(re.search(r'<p id="methods">(.*)</p>\n<footer>', page)[1])


def test_the_methods_paragraph_follows_the_settings_of_the_tests(db):
    db.load(features={"g": {f"n{i}": [f"c{i % 2}"] for i in range(90)}})
    db.fit("f", "lift", "plain")
    options = {"fdr": 0.2, "min_nodes": 12, "max_features": 5, "control": "g"}
    db.fit("f", "lift", "set", only_links="source <> 'n1'", **options)
    db.fit("f", "direct", "joint", only_links="source <> 'n1'", seed=7, **options)
    plain, chosen = methods_of(db, model="plain"), methods_of(db, model="set")
    phrases = ["rate of 20%", "the 5 commonest features that at least 12 nodes", "(seed 7)"]
    phrases += [
        "within strata of 'g' (a stratum for each of 2 values)",
        "only a subset that goes by names of nodes",
    ]
    assert [phrase for phrase in phrases if phrase not in chosen or phrase in plain] == []
    [(links,)] = rows(db, "SELECT count(*) FROM edges WHERE source <> 'n1'")
    assert f"90 nodes and {links} directed links" in chosen
    assert "at least 10 nodes" in plain
    assert "rate of 5%" in plain
    assert not re.search("direct inter|cross-validation|Poisson", plain)


def test_the_methods_paragraph_follows_those_of_a_learner_and_an_evaluation(db):
    db.fit(kappa=0.5, seed=3, name="whole")
    db.prune(0.5)
    db.evaluate(method="llama", folds=3, test_pairs="touching", non_links="degree", seed=2)
    said = methods_of(db)
    assert "llama (--kappa=0.5) against uniform non-links (seed 3), and pruned to 50%" in said
    assert "3-fold cross-validation over nodes (seed 2)" in said
    assert "one end among the held-out nodes were ranked by llama against degree-matched" in said
    assert not re.search("false discovery|have changed", said)
    db.load([("n1", "n2"), ("n2", "n1"), ("n3", "n1")])
    assert "The data have changed" in methods_of(db)


def test_the_reports_commands_reproduce_its_results(db, cli):
    db.fit(name="m", normalize="both", norm=1, average=True, min_nodes=9, seed=4)
    db.evaluate(
        method=["logistic", "naive"], name="e", folds=3, smoothing="add-one", keep=0.5, seed=2
    )
    db.report("r.html")
    queries = ["FROM weights ORDER BY ALL", "FROM explainability ORDER BY ALL"]
    before = [rows(db, query) for query in queries]
    db.drop(model="m")
    db.drop(evaluation="e")
    for command in re.findall(r"<pre>featgraph (.*?)</pre>", Path("r.html").read_text("utf-8")):
        assert cli(*shlex.split(html.unescape(command))).status == 0
    assert [rows(db, query) for query in queries] == before


def test_the_reports_curves_have_the_evaluations_area(db):
    db.evaluate(method=["naive", "llama"], name="e", folds=2, test_pairs="touching")
    with open_session(db.path, "read", {}) as session:
        result = EvaluationResult.read(session, "e")
        for row in result.rows:
            areas = [np.trapezoid(p, r) + p[0] * r[0] for r, p in result.curves(session, row)]
            assert np.mean(areas) == pytest.approx(row.aupr, abs=0.003)


def test_certainty_grows_with_the_difference_and_the_folds():
    assert [certainty(d, 0.009, 10) for d in (0.01, 0.025, 0.1)] == ["noise", "likely", "clear"]
    assert certainty(0.025, 0.02, 3) == certainty(0.5, None, 1) == "noise"


@pytest.mark.parametrize("folds", [3, 5, 10])
def test_certainty_is_a_corrected_t_test(db, folds):
    [row] = db.evaluate(method="llama", folds=folds, test_pairs="touching").to_pylist()
    areas = db.sql("SELECT aupr FROM fold_results")["aupr"].to_numpy()
    margin = np.ptp(stats.ttest_1samp(areas, 0).confidence_interval(0.97)) / 2
    margin *= np.sqrt(1 + folds / (folds - 1))
    found = [certainty(factor * margin, row["aupr_error"], folds) for factor in (0.999, 1.001)]
    assert found == ["noise", "likely"]


def test_clustering_puts_like_features_together():
    group = np.array([0, 1, 2, 0, 1, 2, 0, 1, 2])
    w = (group[:, None] == group) + np.random.default_rng(0).normal(0, 0.1, (9, 9))
    order = cluster_order(w)
    assert sorted(order) == list(range(9))
    assert np.count_nonzero(np.diff(group[order])) == 2
    for flat in (np.zeros((1, 1)), np.zeros((3, 3)), np.ones((2, 2))):
        assert sorted(cluster_order(flat)) == list(range(len(flat)))
