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
from harder_graphs import with_parts
from processes import python
from twins import blocks, two_sided

from featgraph import Database, FeatgraphError
from featgraph.evaluation.record import Record

LONG = "subject.History.British_History.British_History_1500_and_before_including_Roman_Britain"
RESULTS = [f"FROM {view} ORDER BY ALL" for view in ("explainability", "interactions")]


def text_of(page):
    return html.unescape(re.sub(r"<[^>]*>", "", Path(page).read_text("utf-8")))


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
    assert f"The set '{SET}' clearly explains more than 'noise'" in said
    assert "The set 'noise' explains next to nothing" in said
    assert "In 'noise', nothing is significant" in said
    assert "confirms 9 of them as direct" in said
    assert all(finding in page for finding in findings)
    assert page.index("popularity gives") < page.index("Interactions in") < page.index("ROC AUC")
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


def test_current_results_are_used_again_and_report_gives_the_same_page(analyzed):
    db, findings = analyzed
    before = db.path.read_bytes()
    assert db.analyze("again.html", folds=4)["finding"].to_pylist() == findings
    db.report("plain.html")
    assert db.path.read_bytes() == before
    assert text_of("again.html") == text_of("r.html") == text_of("plain.html")


@pytest.mark.slow
def test_the_reports_commands_reproduce_it(analyzed, cli):
    db, _ = analyzed
    before = [rows(db, query) for query in RESULTS]
    for command in re.findall(r"<pre>featgraph (.*?)</pre>", Path("r.html").read_text("utf-8")):
        assert cli(*shlex.split(html.unescape(command)), "--replace").status == 0
    assert [rows(db, query) for query in RESULTS] == before
    assert rows(
        db, "SELECT min(id) FROM _fg.model UNION ALL SELECT min(id) FROM _fg.evaluation"
    ) == [(5,), (3,)]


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
    add_fold, added = Record.add_fold, []

    def add_some(*arguments):
        added.append(arguments)
        if len(added) == 14:
            raise KeyboardInterrupt
        add_fold(*arguments)

    monkeypatch.setattr(Record, "add_fold", add_some)
    with pytest.raises(KeyboardInterrupt):
        db.analyze("r.html", folds=2, threads=1)
    assert "The plan for these 972 links" in caplog.messages[0]
    assert "4. fit direct on 'f'" in caplog.messages[0]
    assert not Path("r.html").exists()
    db.analyze("r.html", folds=2)
    assert "Resuming 'analysis-degree': 3 of 10" in caplog.text
    assert len(added) == 2 * 10 + 1


def test_a_page_that_cannot_be_written_is_refused_before_the_work(db):
    with pytest.raises(FeatgraphError, match="nowhere"):
        db.analyze("nowhere/r.html")
    assert len(db.info()) == 2


@pytest.mark.slow
def test_users_and_films_linked_at_random_show_only_popularity(empty, caplog):
    graph = two_sided(1)
    z = graph.feature_table()
    empty.load(graph.edge_table(), {"jobs": z[:400], "genres": z[400:]})
    first, second = empty.analyze("r.html", folds=5)["finding"].to_pylist()
    assert "taken as one set" in caplog.text
    assert "popularity gives 100%" in first
    assert "cannot be told from chance" in first
    assert "nothing is significant" in second
    assert "by telling which nodes have many" in text_of("r.html")


@pytest.mark.parametrize("present", [(True, True, False), (False, False, True)])
@pytest.mark.slow
def test_each_part_gets_a_share_only_if_it_was_planted(present):
    db = with_parts(0, *present).load("g.duckdb")
    said = db.analyze("r.html", folds=5)["finding"][0].as_py()
    assert tuple(int(share) > 0 for share in re.findall(r"(\d+)%", said)[:3]) == present


@pytest.mark.slow
def test_equal_groups_that_keep_to_themselves_show_likeness_alone():
    db = blocks(0, 0.005 + 0.045 * np.eye(2), size=200, undirected=True).load("g.duckdb")
    said = "\n".join(db.analyze("r.html", folds=np.int64(2))["finding"].to_pylist())
    assert "popularity gives 0%, likeness 100%" in said
    assert "explains 0 as indirect" in said
    assert "only the product of its two factors" in said


@pytest.mark.slow
def test_chance_is_stated_for_a_dense_graph_and_self_loops_are_told():
    graph = blocks(0, np.full((3, 3), 0.6), size=20)
    np.fill_diagonal(graph.links, True)
    first, second, *_ = graph.load("g.duckdb").analyze("r.html", folds=3)["finding"].to_pylist()
    assert re.search("explains next to nothing.*chance is 0.6", first)
    assert second.startswith("3% of the links join a node to itself")


@pytest.mark.slow
def test_a_star_gets_a_report_without_matched_non_links(empty, caplog):
    empty.load([(0, i) for i in range(1, 60)], {"f": {i: [f"x{i % 2}"] for i in range(60)}})
    assert "nothing is significant" in empty.analyze("r.html")["finding"][-1].as_py()
    assert "too small or too dense to be evaluated against degree" in caplog.text


@pytest.mark.slow
def test_another_analysis_keeps_the_current_results_of_the_first(analyzed):
    db, _ = analyzed
    before = set(db.info()["name"].to_pylist())
    db.analyze("other.html", "noise", folds=2, fdr=np.float32(0.25))
    new = {"analysis-uniform-2", "analysis-degree-2"}
    new |= {"analysis-noise-lift-2", "analysis-noise-direct-2"}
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


def test_the_command_prints_sentences(analyzed, cli):
    command = ("analyze", "g.duckdb", "--output", "r.html", "--folds", 4)
    assert cli(*command).out.split("\n\n") == [
        f"\n{analyzed[1][0]}",
        *analyzed[1][1:-1],
        f"{analyzed[1][-1]}\n",
    ]


def test_a_notebook_shows_the_report_unless_quiet(db, monkeypatch):
    db.fit()
    shown = []
    shell = SimpleNamespace(kernel=None)
    display = SimpleNamespace(display=lambda bundle, raw: shown.append(bundle["text/html"]))
    ipython = SimpleNamespace(get_ipython=lambda: shell, display=display)
    monkeypatch.setattr(
        "featgraph.report.notebook.sys", SimpleNamespace(modules={"IPython": ipython})
    )
    db.report("a.html", quiet=True)
    db.report("b.html")
    [frame] = shown
    assert html.unescape(re.search('srcdoc="([^"]*)"', frame)[1]) == Path("b.html").read_text(
        "utf-8"
    )


def test_a_notebook_needs_no_ipywidgets(db):
    script = """
import sys, types
shell = types.SimpleNamespace(config={"IPKernelApp": {}})
sys.modules.update(IPython=types.SimpleNamespace(get_ipython=lambda: shell), ipywidgets=None)
import duckdb, featgraph
print(duckdb.__jupyter__, len(featgraph.Database("g.duckdb").info()))"""
    assert python(script).split() == ["True", "2"]


@pytest.mark.slow
def test_what_follows_from_plain_homophily_is_not_called_indirect():
    db = blocks(0, 0.005 + 0.045 * np.eye(7), size=100, undirected=True).load("g.duckdb")
    said = "\n".join(db.analyze("r.html", folds=2)["finding"].to_pylist())
    assert "confirms 7 of them as direct, and explains 0 as indirect. The other side of" in said
