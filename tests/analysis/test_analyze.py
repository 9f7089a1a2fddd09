"""The whole analysis, and what its report says."""

import html
import re
import shlex
import shutil
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from awkward import NAMES, SET
from graphs import rows
from pages import text_of
from processes import python

from featgraph import Database, FeatgraphError
from featgraph.learning.evaluation.record import Record

LONG = "subject.History.British_History.British_History_1500_and_before_including_Roman_Britain"
RESULTS = [f"FROM {view} ORDER BY ALL" for view in ("explainability", "interactions")]


@pytest.fixture(scope="module")
def _analyzed(tmp_path_factory):
    """The first name links to the second. The long one comes with the first, and does nothing."""
    rng, names, folder = np.random.default_rng(0), [*NAMES, LONG], tmp_path_factory.mktemp("a")
    z = np.eye(len(names))[np.arange(540) % len(NAMES)]
    z[:, -1] = rng.random(540) < np.where(z[:, 0], 0.8, 0.03)
    w = np.roll(np.eye(len(NAMES)), 1, axis=1) * np.linspace(2.5, 1.5, len(NAMES))[:, None]
    links = rng.random((540, 540)) < 0.008 * np.exp(z[:, :-1] @ w @ z[:, :-1].T)
    db = Database(folder / "g.duckdb")
    db.load(
        np.argwhere(links).tolist(),
        {
            "noise": [(i, f"c{rng.integers(6)}") for i in range(540)],
            SET: [(i, names[h]) for i, h in np.argwhere(z).tolist()],
        },
    )
    findings = db.analyze(folder / "r.html", folds=4, figures=folder / "figures")
    return folder, findings["finding"].to_pylist()


@pytest.fixture
def analyzed(_analyzed):
    shutil.copytree(_analyzed[0], ".", dirs_exist_ok=True)
    return Database("g.duckdb"), _analyzed[1]


def test_the_findings_name_what_was_planted_and_the_report_has_them(analyzed):
    db, findings = analyzed
    said, page = "\n".join(findings), text_of("r.html")
    assert SET in findings[0]
    assert "noise" not in findings[0]
    assert "The set 'noise' explains nothing" in said
    planted = zip(NAMES, [*NAMES[1:], NAMES[0]], strict=True)
    assert sum(f"'{source}' to '{target}' in '{SET}'" in said for source, target in planted) == 3
    assert f"The set '{SET}' clearly predicts better than 'noise'" in page
    assert "In 'noise', nothing is significant" in page
    assert "confirms 9 of them as direct" in page
    assert all(finding in page for finding in findings)
    parts = [findings[0], "Interactions in", "explainability", "Uniform non-links also", "ROC AUC"]
    assert sorted(parts, key=page.index) == parts
    assert {row["target_feature"] for row in db.top().to_pylist()} == set(NAMES)


def test_the_report_tells_direct_from_indirect_and_keeps_names_whole(analyzed):
    source = Path("r.html").read_text("utf-8")
    assert "<b>x</b>" not in source
    assert not re.search(r"<script|https?:|(src|href)=\"(?!#|data:)|@import", source)
    groups = [html.unescape(re.sub(r"<[^>]*>", "", part)) for part in source.split('class="group"')]
    direct, indirect = (
        next(g for g in groups[1:] if title in g) for title in ("Direct", "Indirect")
    )
    assert f"{NAMES[0]}{NAMES[1]}" in direct
    assert LONG not in direct
    assert f"{LONG}{NAMES[1]}" in indirect
    [figure] = Path("figures").glob("interactions-*.svg")
    drawn = "".join(text.text for text in ElementTree.parse(figure).iterfind(".//{*}text"))
    assert all(name in drawn for name in [*NAMES, LONG])


@pytest.mark.slow
def test_current_results_are_used_again_and_report_gives_the_same_page(analyzed):
    db, findings = analyzed
    before = db.path.read_bytes()
    assert f"{db.effects()['times'][0].as_py():.2f}" in text_of("r.html")
    assert db.analyze("again.html", folds=4)["finding"].to_pylist() == findings
    db.report("plain.html")
    assert db.path.read_bytes() == before
    assert text_of("again.html") == text_of("r.html") == text_of("plain.html")


@pytest.mark.slow
def test_the_reports_commands_reproduce_it(analyzed, cli):
    db, _ = analyzed
    before = [rows(db, query) for query in RESULTS]
    for command in re.findall(r"<pre>featgraph (.*?)</pre>", Path("r.html").read_text("utf-8")):
        words = shlex.split(html.unescape(command))
        assert cli(*words, *["--replace"] * (words[0] != "effects")).status == 0
    assert [rows(db, query) for query in RESULTS] == before
    assert rows(
        db, "SELECT min(id) FROM _fg.model UNION ALL SELECT min(id) FROM _fg.evaluation"
    ) == [(4,), (3,)]


@pytest.mark.slow
def test_stale_results_of_its_own_are_replaced_and_the_users_are_kept(db):
    db.fit(method="lift")
    db.fit(method="direct", fdr=0.2)
    db.analyze("r.html", folds=2)
    assert rows(db, "SELECT model FROM models WHERE model LIKE 'analysis%'") == [
        ("analysis-f-direct",)
    ]
    db.load([("n1", "new")])
    db.analyze("r.html", folds=2)
    stale = (
        "SELECT model FROM models WHERE stale UNION SELECT evaluation FROM evaluations WHERE stale"
    )
    assert sorted(rows(db, stale)) == [("f-direct",), ("f-lift",)]
    assert "stale" not in text_of("r.html")


@pytest.mark.slow
def test_an_interrupted_analysis_resumes_and_a_large_one_says_its_plan(db, monkeypatch, caplog):
    monkeypatch.setattr("featgraph.analysis.plan.LARGE", 100)
    monkeypatch.setattr("featgraph.learning.evaluation.folds.QUICK_LINKS", 0)
    add_folds, added = Record.add_folds, []

    def add_some(*arguments):
        added.append(arguments)
        if len(added) == 4:
            raise KeyboardInterrupt
        add_folds(*arguments)

    monkeypatch.setattr(Record, "add_folds", add_some)
    with pytest.raises(KeyboardInterrupt):
        db.analyze("r.html", folds=2, threads=1)
    assert "The plan for these 972 links" in caplog.messages[0]
    assert "- fit lift and direct on 'f'" in caplog.messages[0]
    assert "Step 3 of 5: evaluate logistic on 1 feature set in 2 folds" in caplog.text
    assert not Path("r.html").exists()
    db.analyze("r.html", folds=2)
    assert "Resuming 'analysis-degree': 1 of 2" in caplog.text
    assert "Step 3 of 3: write the report" in caplog.text
    assert len(added) == 2 * 2 + 1


@pytest.mark.slow
def test_it_does_only_what_the_report_reads(analyzed):
    db, _ = analyzed
    query = "SELECT DISTINCT evaluation, method FROM explainability ORDER BY ALL"
    assert rows(db, query) == [("analysis-degree", "logistic"), ("analysis-uniform", "llama")]
    query = "SELECT method, cells > 0 FROM models WHERE model LIKE '%noise%'"
    assert rows(db, query) == [("lift", False)]


@pytest.mark.slow
def test_a_joint_fit_that_is_stale_and_no_longer_needed_goes():
    db, nodes = Database("g.duckdb"), np.arange(200)
    draws = np.random.default_rng(0).random((200, 200))
    db.load(np.argwhere(draws < 0.02 + 0.1 * (nodes[:, None] % 4 == nodes % 4)))
    db.load(features={"f": [(node, node % 4) for node in range(200)]})
    db.analyze("r.html", folds=2)
    assert rows(db, "SELECT method FROM models ORDER BY 1") == [("direct",), ("lift",)]
    db.load(np.argwhere(draws < 0.05), replace=True)
    db.analyze("r.html", folds=2)
    assert rows(db, "SELECT method, stale FROM models") == [("lift", False)]


@pytest.mark.slow
def test_the_report_shows_other_evaluations_beside_the_analysis(analyzed):
    db, findings = analyzed
    [row] = db.evaluate(SET, "homophily", "mine", folds=3).to_pylist()
    db.report("named.html", evaluation="analysis-degree")
    assert db.analyze("again.html", folds=4)["finding"].to_pylist() == findings
    for page in ("named.html", "again.html"):
        assert f"homophily{row['aupr']:.3f}" in text_of(page)
        assert findings[0] in text_of(page)
    db.load([(0, "new")])
    db.analyze("later.html", folds=2)
    assert "--name=mine" not in text_of("later.html")


@pytest.mark.slow
def test_a_large_graph_has_one_split_unless_folds_are_asked_for(analyzed, monkeypatch):
    monkeypatch.setattr("featgraph.analysis.plan.LARGE", 100)
    monkeypatch.setattr("featgraph.analysis.plan.HUGE", 100)
    db, _ = analyzed
    query = "SELECT DISTINCT folds FROM explainability WHERE evaluation LIKE ?"
    said = " ".join(db.analyze("one.html")["finding"].to_pylist())
    assert rows(db, query, "%-2") == [(1,)]
    assert "It is not clearly above chance for 'noise'" in said
    assert "measured on one of 3 folds" in text_of("one.html")
    db.analyze("all.html", folds=3)
    assert rows(db, query, "%-3") == [(3,)]


def test_a_page_that_cannot_be_written_is_refused_before_the_work(db):
    with pytest.raises(FeatgraphError, match="nowhere"):
        db.analyze("nowhere/r.html")
    assert len(db.info()) == 2


@pytest.mark.slow
def test_another_analysis_keeps_the_current_results_of_the_first(analyzed):
    db, _ = analyzed
    before = set(db.info()["name"].to_pylist())
    db.analyze("other.html", "noise", folds=2, fdr=np.float32(0.25))
    new = {"analysis-uniform-2", "analysis-degree-2", "analysis-noise-lift-2"}
    assert set(db.info()["name"].to_pylist()) == before | new


@pytest.mark.slow
def test_a_pruned_or_lone_model_is_not_reported_as_more_than_it_is(analyzed):
    db, findings = analyzed
    db.prune(0.3)
    db.report("pruned.html")
    assert all(finding in text_of("pruned.html") for finding in findings)
    db.drop(f"analysis-{SET}-lift")
    db.report("lone.html", f"analysis-{SET}-direct")
    assert "times expected given the other interactions (95%" in text_of("lone.html")


@pytest.mark.slow
def test_the_command_prints_sentences(analyzed, cli):
    command = ("analyze", "g.duckdb", "--output", "r.html", "--folds", 4)
    assert cli(*command).out.split("\n\n") == [
        f"\n{analyzed[1][0]}",
        *analyzed[1][1:-1],
        f"{analyzed[1][-1]}\n",
    ]


@pytest.mark.slow
def test_a_notebook_shows_the_report_unless_quiet(db, monkeypatch):
    db.fit()
    shown = []
    shell = SimpleNamespace(kernel=None)
    display = SimpleNamespace(display=lambda bundle, raw: shown.append(bundle["text/html"]))
    ipython = SimpleNamespace(get_ipython=lambda: shell, display=display)
    monkeypatch.setattr(
        "featgraph.output.report.notebook.sys", SimpleNamespace(modules={"IPython": ipython})
    )
    db.report("a.html", quiet=True)
    db.report("b.html")
    [frame] = shown
    assert html.unescape(re.search('srcdoc="([^"]*)"', frame)[1]) == Path("b.html").read_text(
        "utf-8"
    )


@pytest.mark.slow
def test_a_notebook_needs_no_ipywidgets(db):
    script = """
import sys, types
shell = types.SimpleNamespace(config={"IPKernelApp": {}})
sys.modules.update(IPython=types.SimpleNamespace(get_ipython=lambda: shell), ipywidgets=None)
import duckdb, featgraph
print(duckdb.__jupyter__, len(featgraph.Database("g.duckdb").info()))"""
    assert python(script).split() == ["True", "2"]
