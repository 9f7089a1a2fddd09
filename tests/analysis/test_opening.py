"""What the first screen of an analysis says, on graphs whose structure is known."""

import re
import shutil
from pathlib import Path

import dense_effects as dense
import numpy as np
import pytest
from graphs import rows
from pages import drawn_in, first_table, text_of
from twins import blocks, two_sided

from featgraph import Database, FeatgraphError, wording

pytestmark = pytest.mark.slow


def analyzed(db, **options):
    return db.analyze("r.html", **{"folds": 3} | options)["finding"].to_pylist()


def test_seven_sets_give_one_opening_whose_text_table_and_figure_agree(caplog):
    """Set c has a value on a tenth of the nodes, and g is a random label with many."""
    shares = [[1] * 4, [1] * 12, [1] * 3, [2, 1], [1] * 3, [1] * 3, [1] * 150]
    graph = dense.categorical(0, shares, [1.5, 0.8, 0, -0.6, 0, 0, 0], n=300, links=2500)
    graph.values[2, 30:] = -1
    db = graph.load("g.duckdb")
    findings = analyzed(db, figures="figures", folds=2, quiet=False)
    effects = {row["feature_set"]: row for row in db.effects().to_pylist()}
    a, b, d = (wording.ratio(effects[name]["times"]) for name in "abd")
    assert findings[0] == (
        f"Links are likelier between nodes that share 'a' ({a} times) or 'b' ({b} times), and "
        f"rarer between nodes that share 'd' ({d} times)."
    )
    assert findings[1].startswith(
        f"This rests on 300 nodes and the {len(graph.links):,} undirected"
    )
    assert rows(db, "SELECT DISTINCT nodes FROM evaluations") == [(300,)]
    assert re.search("The sets .*'g'.* explain nothing", findings[2])
    assert len(findings) <= 7
    assert "without a feature in 'c'" not in caplog.text

    query = "SELECT feature_set, aupr FROM explainability WHERE evaluation = ? AND method = ?"
    auprs, (_, *table) = dict(rows(db, query, "analysis-degree", "logistic")), first_table("r.html")
    for name, times, interval, _, _, aupr in table:
        low, middle, high = (wording.ratio(effects[name][key]) for key in ("low", "times", "high"))
        assert (times, interval, aupr) == (middle, f"{low} to {high}", f"{auprs[name]:.2f}")
        assert re.search(rf"\n{name} +{times} +{interval} .* {aupr}\n", caplog.text)
    drawn = drawn_in("figures/explanation.svg")
    assert [text for text in drawn if text in effects] == [row[0] for row in table]
    assert drawn[-7:] == [row[-1] for row in table]
    assert f"is {table[0][-1]} for 'a'" in findings[3]
    page = text_of("r.html")
    assert not re.search(
        r"(?i)source|target|\bcaus|foster|inhibit|\bdrive|due to|popularity gives", page
    )


@pytest.mark.parametrize("sizes", [[1, 1], [8, 4, 2, 1], [12, 1, 1, 1], [1] * 7])
def test_homophily_is_called_pure_only_on_narrow_intervals_and_nothing_indirect(sizes):
    db = dense.categorical(1, [sizes], [1.8], n=500, links=4000).load("g.duckdb")
    findings = analyzed(db, folds=np.int64(2))
    assert findings[0].startswith("Links are likelier between nodes that share 'a'")
    # Small groups have too few links with each other to show that they have no affinity.
    is_even = len({*sizes}) == 1
    assert ("this is pure homophily" if is_even else "to rule out large ones") in findings[4]
    assert "explains 0 as indirect" in text_of("r.html")
    assert ("only the product of its two factors" in text_of("r.html")) == (len(sizes) == 2)
    assert ("The other side of like" in text_of("r.html")) == (len(sizes) > 2)


def test_an_undecided_excess_rules_out_pure_homophily_even_if_the_report_does_not_list_it():
    logs = np.diag([2.5] * 5)
    logs[0, 1] = logs[1, 0] = 1.6
    db = dense.categorical(0, [[1] * 5], [logs], n=600, links=12_000).load("g.duckdb")
    analyzed(db, folds=2)
    # With no verdict of the joint fit on them, all pairs of different features are undecided.
    db.sql("DELETE FROM _fg.indirect_cell", write=True)
    joint = "SELECT id FROM _fg.model WHERE name LIKE '%direct'"
    db.sql(f"DELETE FROM _fg.interaction WHERE h <> k AND model_id IN ({joint})", write=True)
    findings = " ".join(analyzed(db, folds=2))
    assert "none is confirmed by both" in findings
    assert "pure homophily" not in findings


def test_a_mixing_matrix_has_all_values_in_their_order_and_marks_what_is_not_significant(empty):
    grades = np.array(["8", "9", "10", "11", "12"])
    logs = np.diag([1.0] * 5)
    logs[0, 1] = logs[1, 0] = 1.5
    graph = dense.categorical(0, [[30, 30, 30, 30, 1]], [logs], n=500, links=5000)
    values = list(enumerate(grades[graph.values[0]].tolist()))
    empty.load(graph.links.tolist(), {"grade": values}, undirected=True)
    said = " ".join(analyzed(empty, figures="figures", folds=2))
    assert "pure homophily" not in said
    assert re.search("different features is '[89]' with '[89]'", said)
    query = (
        "SELECT exp(weight), q_value FROM mixing ORDER BY source_feature::INT, target_feature::INT"
    )
    cells = [
        wording.ratio(times) if q <= 0.05 else f"({wording.ratio(times)})"
        for times, q in rows(empty, query)
    ]
    assert (len(cells), len({cell[0] == "(" for cell in cells})) == (16, 2)
    drawn = drawn_in("figures/mixing-1-grade.svg")
    assert drawn[: 10 + 16] == [*grades, *grades, *cells]
    assert "not tested" in drawn


def test_bins_are_drawn_in_rising_order(empty):
    graph = dense.categorical(0, [[1] * 3], [1.0], n=200, links=1500)
    ages = {"node": list(range(200)), "age": (5 + 50 * graph.values[0]).tolist()}
    empty.load(graph.links.tolist(), ages, undirected=True, bins={"age": [9, 100]})
    empty.fit(method="lift")
    empty.report("r.html", figures="figures")
    query = "SELECT feature FROM node_features WHERE node = ?"
    names = [rows(empty, query, str(np.argmax(graph.values[0] == one)))[0][0] for one in range(3)]
    assert drawn_in("figures/mixing-1-age.svg")[:3] == names != sorted(names)


@pytest.mark.parametrize("undirected", [False, True])
def test_random_traits_of_users_and_films_explain_nothing(empty, caplog, undirected):
    graph = two_sided(1)
    z = graph.feature_table()
    empty.load(graph.edge_table(), {"jobs": z[:400], "genres": z[400:]}, undirected=undirected)
    findings = analyzed(empty)
    assert "taken as one set" in caplog.text
    assert "the features explain nothing beyond the nodes' degrees" in findings[0]
    assert ("controls for the two sides" in findings[1]) == undirected
    assert "That is not clearly above chance" in findings[3]
    assert rows(empty, "FROM interactions WHERE model NOT LIKE '%uncontrolled'") == []
    empty.report("again.html")
    assert text_of("again.html") == text_of("r.html")


def test_a_set_that_is_the_two_sides_is_the_finding():
    db = blocks(0, 0.1 - 0.1 * np.eye(2), undirected=True).load("g.duckdb")
    findings = analyzed(db, folds=2)
    assert findings[0] == "No link joins two nodes that share 'f'."
    assert findings[2].endswith("its values are the graph's two sides.")


def test_few_nodes_with_a_date_each_are_cut_into_periods_and_a_stale_report_says_so_first():
    graph = blocks(0, 0.05 + 0.3 * np.eye(3), size=30)
    db = graph.load("g.duckdb")
    db.load(nodes={"node": graph.nodes, "year": list(range(1901, 1991))})
    findings = analyzed(db, folds=2)
    assert findings[0].startswith("Links are likelier between nodes that share 'f'")
    assert "90 values cut into" in findings[1]
    db.load([("n0", "new")])
    db.report("r.html")
    page = text_of("r.html")
    assert page.index("These results are stale") < page.index(findings[0]) < page.index(findings[1])


def test_only_a_two_sided_graph_can_be_controlled_for_its_sides(db):
    with pytest.raises(FeatgraphError, match="some links here join nodes of one side"):
        db.fit(method="lift", control="sides")


def test_a_set_that_every_link_shares_comes_first_and_one_without_links_stops_nothing(caplog):
    graph = blocks(0, 0.15 * np.eye(3), size=40, undirected=True)
    (db := graph.load("g.duckdb")).load(features={"rare": [("n0", "x"), ("n1", "y")]})
    findings = analyzed(db, folds=2)
    assert findings[0] == "Every link joins two nodes that share 'f'."
    assert "in 'rare', so its interactions cannot be tested" in caplog.text


def test_chance_is_stated_for_a_dense_graph_and_self_loops_are_told():
    graph = blocks(0, np.full((3, 3), 0.6), size=20)
    np.fill_diagonal(graph.links, True)
    said = " ".join(analyzed(graph.load("g.duckdb")))
    assert "explain nothing" in said
    assert "self-loops apart" in said
    assert "The effects leave out 60 links from a node to itself" in text_of("r.html")


def test_a_star_gets_a_report_without_matched_non_links(empty, caplog):
    empty.load([(0, i) for i in range(1, 60)], {"f": {i: [f"x{i % 2}"] for i in range(60)}})
    assert "nothing could be measured" in analyzed(empty)[0]
    assert "too small or too dense to be evaluated against degree" in caplog.text


def test_a_single_link_gets_a_report_that_says_it_is_too_little(empty):
    empty.load([("a", "b")], {"f": [(node, "x") for node in "abcde"]})
    assert "nothing could be measured" in empty.analyze("r.html")["finding"][0].as_py()


def test_an_analysis_without_stored_effects_is_reported_by_its_predictions(demo):
    """Those of release 0.2.0 have none."""
    db = Database(shutil.copy(demo[0] / "demo.duckdb", "."))
    db.sql("DELETE FROM _fg.effects_fit", write=True)
    db.report("r.html")
    assert "<h1>Links can be predicted from &#39;fields&#39;.</h1>" in Path("r.html").read_text(
        "utf-8"
    )
    assert first_table("r.html")[0] == ["Feature set", "AUPR"]


def test_caltechs_opening_has_dorm_school_and_year_and_a_random_label_explains_nothing(
    public_graphs, empty
):
    files = (public_graphs / f"facebook100/caltech-{part}.csv" for part in ("edges", "nodes"))
    empty.load(*files, undirected=True)
    nodes = empty.sql("FROM nodes ORDER BY node")["node"].to_pylist()
    values = np.random.default_rng(0).integers(400, size=len(nodes)).tolist()
    empty.load(features={"label": list(zip(nodes, values, strict=True))})
    findings = analyzed(empty)
    assert re.search(
        r"'dorm' \(7\.3\d times\), 'school' \(6\.0\d times\) or 'year' \(2\.7", findings[0]
    )
    assert "The set 'label' explains nothing" in findings[2]


def test_the_hospital_is_not_called_pure_homophily(public_graphs, empty):
    files = (public_graphs / f"hospital/{name}.csv" for name in ("contacts", "roles"))
    empty.load(*files, undirected=True, weighted=True)
    said = " ".join(analyzed(empty))
    assert "pure homophily" not in said
    assert "'NUR' with 'MED': a weight of 1,769, 0.20 times expected" in said
    assert "Like avoids like in 'PAT' with 'PAT'" in said
