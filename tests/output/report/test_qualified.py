"""What qualifies a result is shown wherever the result is, and no page names a node unasked."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from graphs import rows
from pages import text_of
from twins import blocks

pytestmark = pytest.mark.slow


def explorer_index(db):
    db.explore("explorer.html")
    page = Path("explorer.html").read_text("utf-8")
    return json.dumps(json.loads(re.search(r'id="index"[^>]*>(.*?)</script>', page, re.S)[1]))


@pytest.mark.parametrize("method", ["lift", "llama"])
def test_links_that_a_model_left_out_are_told_in_every_place(method, cli):
    graph = blocks(0, 0.05 + 0.2 * np.eye(2), size=60)
    db = graph.load("g.duckdb")
    db.load(features={"some": [(node, i % 2) for i, node in enumerate(graph.nodes[:80])]})
    db.fit("some", method)
    lost = graph.links.sum() - graph.links[:80, :80].sum()
    said = f"and with them {lost:,} links of {graph.links.sum():,}"
    db.report("r.html")
    assert said in rows(db, "SELECT cautions[1] FROM models")[0][0]
    assert said in text_of("r.html")
    assert said in explorer_index(db)
    assert said in " ".join(cli("top", db.path, "--format", "latex").out.split())


def test_links_that_an_evaluation_could_not_match_are_told_in_every_place(cli):
    graph = blocks(0, 0.05 + 0.2 * np.eye(2), size=40)
    db = graph.load("g.duckdb")
    db.load(features={"s": [(node, i // 6) for i, node in enumerate(graph.nodes)]})
    words = ["--features=f", "--control=s", "--folds=2"]
    table = cli("evaluate", db.path, *words, "--method=naive", "--format=markdown").out
    [said] = re.findall(r"Left out \d+ links of [\d,]+", table)
    db.report("r.html")
    assert said in text_of("r.html")
    assert said in db.evaluation()._repr_html_()
    assert "On the AUPR: Left out" in cli("analyze", db.path, *words, "--output=a.html").out


def test_a_possible_confounder_is_in_the_caption(cli):
    graph = blocks(0, 0.02 + 0.2 * np.eye(3), size=60)
    db, rng = graph.load("g.duckdb"), np.random.default_rng(0)
    tastes = np.where(rng.random(180) < 0.7, np.arange(180) % 3, rng.integers(3, size=180))
    db.load(features={"taste": list(zip(graph.nodes, tastes.tolist(), strict=True))})
    db.fit("taste", "lift")
    assert "may only reflect that" in cli("top", db.path, "--format", "markdown").out


def test_a_rough_interval_is_called_so_in_the_caption(cli):
    graph = blocks(0, np.full((2, 2), 0.05), size=60)
    db = graph.load("g.duckdb")
    db.load(features={"rare": [(node, i % 60) for i, node in enumerate(graph.nodes)]})
    assert "rests on few links" in cli("effects", db.path, "--format", "markdown").out


@pytest.mark.parametrize("is_asked", [False, True])
def test_no_page_names_a_node_unless_asked(is_asked, empty):
    graph = blocks(0, 0.05 + 0.2 * np.eye(2), size=30)
    name = "secret-{}".format
    links = [(name(i), name(j)) for i, j in np.argwhere(graph.links)]
    empty.load(links, {"f": [(name(i), i % 2) for i in range(60)]})
    options, condition = {"example_links": is_asked}, "source <> 'secret-1'"
    empty.fit(name="noted", only_links="true /* with secret-4 */")
    empty.report("comment.html", **options)
    empty.fit()
    empty.report("surprises.html", **options)
    empty.analyze("analysis.html", folds=2, only_nodes="node <> 'secret-2'", **options)
    empty.compare("left(source, 8) < 'secret-3'", output="by.html", **options)
    by = "least(left(source, 8), 'secret-1')"
    empty.compare(by, output="groups.html", only_links=condition, **options)
    for page in ("comment.html", "surprises.html", "analysis.html", "by.html", "groups.html"):
        assert ("secret" in Path(page).read_text("utf-8")) == is_asked, page
