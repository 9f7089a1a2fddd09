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

from featgraph.report.figures import cluster_order
from featgraph.results.evaluation import EvaluationResult, certainty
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
    assert [certainty(d, 0.02, 10) for d in (0.01, 0.025, 0.1)] == ["noise", "likely", "clear"]
    assert certainty(0.025, 0.02, 3) == certainty(0.5, None, 1) == "noise"


@pytest.mark.parametrize("folds", [3, 5, 10])
def test_certainty_is_a_corrected_t_test(folds):
    gains = np.random.default_rng(folds).normal(0, 0.02, folds)
    margin = np.ptp(stats.ttest_1samp(gains, 0).confidence_interval(0.97)) / 2
    margin *= np.sqrt(1 + folds / (folds - 1))
    found = [certainty(factor * margin, gains.std(ddof=1), folds) for factor in (0.999, 1.001)]
    assert found == ["noise", "likely"]


def test_clustering_puts_like_features_together():
    group = np.array([0, 1, 2, 0, 1, 2, 0, 1, 2])
    w = (group[:, None] == group) + np.random.default_rng(0).normal(0, 0.1, (9, 9))
    order = cluster_order(w)
    assert sorted(order) == list(range(9))
    assert np.count_nonzero(np.diff(group[order])) == 2
    for flat in (np.zeros((1, 1)), np.zeros((3, 3)), np.ones((2, 2))):
        assert sorted(cluster_order(flat)) == list(range(len(flat)))
