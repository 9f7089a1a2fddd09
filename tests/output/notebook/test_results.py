"""`Database.model` and `Database.evaluation`."""

import base64
import html
import re
import shutil
from pathlib import Path

import findings
import nbformat
import numpy as np
import pytest
from findings import FEATURES, RARE, SET
from graphs import rows, stored_w
from nbclient import NotebookClient
from pages import drawn_in

from featgraph import FeatgraphError, wording


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    db = findings.load(tmp_path_factory.mktemp("notebook") / "g.duckdb")
    db.fit(SET, "lift", "m")
    db.evaluate(method=["homophily", "logistic"], folds=3, name="e")
    return db


def labels(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def test_a_model_gives_its_rows_and_shows_itself_with_names_as_text(planted):
    model = planted.model()
    assert repr(model) == "<featgraph model 'm'>"
    cells = model.rows().select(["source_feature", "target_feature", "links", "q_value"])
    query = "SELECT source_feature, target_feature, links, q_value FROM interactions"
    assert {tuple(row.values()) for row in cells.to_pylist()} == set(rows(planted, query))
    fostering = [row for row in model.rows().to_pylist() if row["weight"] > 0]
    assert fostering == planted.top(limit=None).to_pylist()
    among = model.rows(FEATURES[:2]).to_pylist()
    assert among == [
        row
        for row in model.rows().to_pylist()
        if {row["source_feature"], row["target_feature"]} <= set(FEATURES[:2])
    ]
    shown = model._repr_html_()
    assert not re.search("<(script|b|a|i)[ >]", shown)
    assert FEATURES[1] in html.unescape(shown)


def test_a_matrix_has_the_chosen_features_in_the_chosen_order(planted, db):
    chosen = [FEATURES[place] for place in (5, 1, 6, 0)]
    figure = planted.model("m").plot_matrix(chosen)
    [axes] = figure.axes
    assert labels(axes.xaxis) == labels(axes.yaxis) == chosen
    written = {text.get_position(): text.get_text().strip("()") for text in axes.texts}
    for source, target, weight in rows(planted, "SELECT #3, #5, weight FROM mixing"):
        if {source, target} <= set(chosen):
            place = chosen.index(target) + 0.5, chosen.index(source) + 0.5
            assert written[place] == wording.ratio(np.exp(weight))
    figure.savefig("m.svg")
    assert set(chosen) <= set(drawn_in("m.svg"))

    db.fit(name="w")
    order = [9, 0, 13, 4]
    axes = db.model().plot_matrix([f"x{h}" for h in order]).axes[0]
    assert labels(axes.yaxis) == [f"x{h}" for h in order]
    drawn = axes.collections[0].get_array()
    np.testing.assert_allclose(drawn, stored_w(db, "w", 14)[np.ix_(order, order)], rtol=1e-6)


@pytest.mark.parametrize("undirected", [False, True])
def test_intervals_are_those_of_the_chosen_features_in_their_order(planted, undirected):
    db = findings.load("u.duckdb", undirected=True) if undirected else planted
    if undirected:
        db.fit(SET, "lift")
    chosen = [FEATURES[place] for place in ((6, 1, 3) if undirected else (5, 0, 2))]
    figure = db.model().plot_intervals(from_=chosen)
    names = [text.get_text() for text in figure.texts if text.get_weight() == "normal"][2:]
    drawn = list(zip(names[::2], names[1::2], strict=True))
    query = "SELECT source_feature, target_feature, weight, std_error FROM interactions"
    cells = {row[:2]: row[2:] for row in rows(db, query) if row[0] in chosen}
    assert {frozenset(pair) for pair in drawn} == {frozenset(pair) for pair in cells}
    excesses = [
        source for source, target in drawn if cells[source, target][0] > 0 and source != target
    ]
    assert list(dict.fromkeys(excesses)) == chosen
    for pair, line in zip(drawn, figure.axes[0].lines, strict=False):
        weight, error = cells[pair]
        expected = np.exp(weight + 1.96 * error * np.array([-1, 0, 1]))
        np.testing.assert_allclose(line.get_xdata(), expected, rtol=1e-3)


def test_an_evaluation_gives_its_rows_and_draws_the_chosen_sets(planted):
    result = planted.evaluation()
    aupr = {(row["feature_set"], row["method"]): row["aupr"] for row in result.rows().to_pylist()}
    query = "SELECT feature_set, method, aupr FROM explainability"
    assert aupr == {row[:2]: row[2] for row in rows(planted, query)}
    assert f"{aupr[SET, 'logistic']:.3f}" in result._repr_html_()
    titles = [axes.get_title("left") for axes in result.plot_curves(["side", SET], "logistic").axes]
    assert titles == [f"{name}, logistic: {aupr[name, 'logistic']:.3f}" for name in ("side", SET)]
    [axes] = result.plot_overview(["side", SET]).axes
    assert labels(axes.yaxis) == ["side", SET]
    assert axes.patches[1].get_x() + axes.patches[1].get_width() == pytest.approx(
        aupr[SET, "logistic"]
    )
    assert len(result.plot_calibration().axes) == 2


def test_mistakes_get_a_message(planted, db):
    model, evaluation = planted.model(), planted.evaluation()
    db.fit()
    learner = db.model()
    for call, words in [
        (lambda: planted.model("n"), "no model 'n'"),
        (db.evaluation, "no evaluation yet"),
        (lambda: model.plot_matrix(["Economie"]), "Nearest: 'Économie'"),
        (lambda: model.plot_matrix([RARE]), "too rare"),
        (lambda: model.rows([]), "at least one"),
        (lambda: model.plot_intervals("sink"), "no significant cell between"),
        (lambda: model.plot_intervals("sink", to="sink"), "without `from_`"),
        (learner.plot_intervals, "without intervals"),
        (lambda: evaluation.plot_curves(method="naive"), "no evaluated method 'naive'"),
        (lambda: evaluation.plot_calibration(method="homophily"), "gives probabilities"),
        (lambda: (db.drop(learner.name), learner.rows()), "no model yet"),
    ]:
        with pytest.raises(FeatgraphError, match=words):
            call()


@pytest.mark.slow
def test_the_manuals_examples_show_tables_and_pictures_in_a_jupyter_kernel(demo):
    shutil.copy(demo[0] / "demo.duckdb", ".")
    page = (Path(__file__).parents[3] / "docs/papers.md").read_text("utf-8")
    cells = re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(notebook, timeout=120).execute()
    outputs = [output for cell in notebook.cells for output in cell.outputs]
    assert {output.output_type for output in outputs} == {"execute_result"}
    tables = [one.data["text/html"] for one in outputs if "text/html" in one.data]
    pictures = [one.data["image/png"] for one in outputs if "image/png" in one.data]
    assert ["<table>" in table for table in tables] == [True] * 2
    assert [base64.b64decode(picture)[:4] for picture in pictures] == [b"\x89PNG"] * 3
