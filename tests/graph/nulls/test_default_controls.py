"""With no option, the tests allow for dates, periods and sides: and still find what is there."""

import hard_graphs
import numpy as np
import pandas as pd
import pytest
from graphs import rows
from marks import seeds, slow
from twins import blocks

from featgraph import Database, FeatgraphError
from featgraph.graph.strata import Cuts

CASES = {
    "dated_nodes": "date",
    "dated_links": "period",
    "contacts": "period",
    "stray_link": "sides",
    "stray_links": "sides",
    "several_parts": "sides",
}
CELLS = """
SELECT source_feature::INT, target_feature::INT FROM interactions JOIN models USING (model)
WHERE model = 'm' AND weight > 0
  AND (NOT undirected OR source_feature::INT <= target_feature::INT)"""


def fitted(db, method, **options):
    db.fit("f", method, "m", replace=True, **options)
    return set(rows(db, CELLS))


def control_of(db):
    return [row["control"] for row in db.info().to_pylist() if row["kind"] == "model"][-1]


@pytest.mark.parametrize("seed", seeds(5))
@pytest.mark.parametrize("case", CASES)
def test_nothing_is_found_where_only_the_null_model_was_wrong(case, seed, caplog):
    db = getattr(hard_graphs, case)(seed + 1, 0.5).load("g.duckdb")
    [row] = db.effects("f", quiet=False).to_pylist()
    assert abs(row["coefficient"]) < 3 * row["std_error"] < 0.2
    assert f"(--control {CASES[case]}). --control none turns that off" in caplog.text
    assert fitted(db, "lift") == fitted(db, "direct") == set()
    assert control_of(db) == CASES[case]
    [plain] = db.effects("f", control="none").to_pylist()
    assert abs(plain["coefficient"]) > 5 * plain["std_error"]
    assert len(fitted(db, "lift", control="none")) > 5


@pytest.mark.parametrize("case", ["dated_links", slow("stray_links"), slow("several_parts")])
def test_planted_cells_are_still_found(case):
    graph = getattr(hard_graphs, case)(2, cells=2)
    db, planted = graph.load("g.duckdb"), set(map(tuple, np.argwhere(np.triu(graph.truth))))
    assert fitted(db, "lift") >= planted
    assert fitted(db, "direct") == planted


def test_a_stray_link_changes_nothing_but_what_is_said():
    graph = hard_graphs.stray_link(0, 0.3)
    with_it = graph.load("with.duckdb")
    without = graph._replace(links=graph.links[:-1]).load("without.duckdb")
    [one], [other] = (db.effects("f").to_pylist() for db in (with_it, without))
    assert one == pytest.approx(other)
    for db in (with_it, without):
        db.fit("f", "lift")
    assert rows(with_it, "FROM mixing ORDER BY ALL") == rows(without, "FROM mixing ORDER BY ALL")
    [([caution],)] = rows(with_it, "SELECT cautions FROM models")
    assert f"two-sided but for 1 of its {len(graph.links):,} links" in caution


def test_a_set_that_nearly_is_the_sides_keeps_its_factor_and_confounds_no_other():
    graph = blocks(0, [[0.002, 0.1], [0.1, 0.002]], size=150, undirected=True)
    db, rng = graph.load("g.duckdb"), np.random.default_rng(0)
    traits = np.where(rng.random(300) < 0.8, np.arange(300) % 2, 2)
    db.load(features={"trait": list(zip(graph.nodes, traits.tolist(), strict=True))})
    side, trait = db.effects().to_pylist()
    [[first, across], [_, second]] = graph.z.T @ graph.links @ graph.z
    assert side["times"] == pytest.approx(np.sqrt(first * second) / across, rel=0.1)
    assert trait["low"] < 1 < trait["high"]
    assert db.fit("trait", "lift")["cells"].to_pylist() == [0]
    assert db.fit("f", "lift")["cells"].to_pylist() == [4]


@pytest.mark.parametrize("degree", [1.2, 2, 3, 8])
def test_random_graphs_are_not_taken_for_two_sided(degree):
    for seed in range(5):
        rng, db = np.random.default_rng(seed), Database(f"{seed}.duckdb")
        links = rng.integers(400, size=(int(200 * degree), 2))
        db.load(links.tolist(), {"f": [(i, i % 3) for i in range(400)]}, undirected=True)
        db.fit("f", "lift")
        assert control_of(db) is None


@pytest.mark.parametrize("weighted", [False, True])
def test_each_period_expects_what_a_file_of_its_own_would(weighted):
    graph = hard_graphs.dated_links(0, 0.1, years=3, kept=0.4 * weighted)
    weights = np.random.default_rng(0).lognormal(size=len(graph.links)) if weighted else None
    db = graph._replace(weights=weights).load("g.duckdb")
    db.fit("f", "lift", "all", min_nodes=1)
    for year in range(2000, 2003):
        db.fit("f", "lift", str(year), min_nodes=1, only_links=f"date = {year}")
    query = """
        SELECT sum(coalesce(total_weight, links)), sum(expected) FROM mixing
        WHERE (model = 'all') = ? GROUP BY source_feature, target_feature
        ORDER BY source_feature, target_feature"""
    np.testing.assert_allclose(rows(db, query, True), rows(db, query, False), rtol=1e-9)


def test_links_that_last_are_no_further_evidence():
    """The same links in each of five years say as much as they do once."""
    graph = hard_graphs.dated_links(0, 0.4, years=1, cells=2)
    once = graph.load("once.duckdb")
    dates = np.arange(2000, 2005).repeat(len(graph.links))
    often = graph._replace(links=np.tile(graph.links, (5, 1)), dates=dates).load("often.duckdb")
    for method, view in (("lift", "mixing"), ("direct", "interactions")):
        query = f"SELECT median(std_error) FROM {view} WHERE model = 'm'"
        errors = [fitted(db, method) and rows(db, query)[0][0] for db in (once, often)]
        assert errors[1] == pytest.approx(errors[0], rel=0.2)
    errors = [db.effects("f")["std_error"][0].as_py() for db in (once, often)]
    assert errors[1] == pytest.approx(errors[0], rel=0.2)


def test_a_tie_that_lasts_counts_once_in_the_period_of_its_first_link():
    graph = hard_graphs.dated_links(1, 0.5)
    links = pd.DataFrame(np.sort(graph.links)).assign(date=graph.dates)
    firsts = links.groupby([0, 1], as_index=False).min()
    yearly = pd.concat(firsts[firsts.date <= year].assign(date=year) for year in range(2000, 2008))
    found = []
    for name, own in (("firsts", firsts), ("yearly", yearly)):
        db = graph._replace(links=own[[0, 1]].to_numpy(), dates=own.date.to_numpy()).load(name)
        db.fit("f", "lift")
        found.append(rows(db, "FROM mixing ORDER BY ALL"))
    assert found[0] == found[1] != []


def test_no_period_runs_over_new_year():
    dates = np.sort(np.random.default_rng(0).uniform(1995.3, 2012.8, 5000))
    periods = Cuts.of(dates, np.ones(5000, int)).periods(dates)
    assert 50 < len(set(periods)) == len(set(zip(periods, dates // 1, strict=True))) <= 100


@pytest.mark.parametrize("of_links", [False, True])
def test_a_test_is_stale_once_there_are_dates_that_it_would_control_for(of_links):
    graph = blocks(0, 0.01 + 0.05 * np.eye(3), size=50)
    db = graph.load("g.duckdb")
    db.fit("f", "lift", "default")
    db.fit("f", "lift", "plain", control="none")
    db.fit("f", "naive", "learned")
    if of_links:
        years = [1980 + np.arange(graph.links.sum()) % 5]
        db.load(graph.edge_table().append_column("year", years), date="year")
    else:
        db.load(nodes={"node": graph.nodes, "year": [1980 + i % 5 for i in range(150)]})
    assert rows(db, "SELECT model FROM models WHERE stale") == [("default",)]


@pytest.mark.slow
def test_an_analysis_matches_its_non_links_within_periods():
    db = hard_graphs.dated_links(1, 0.5).load("g.duckdb")
    findings = db.analyze("r.html", "f", folds=2)["finding"].to_pylist()
    assert "the features explain nothing beyond the nodes' degrees" in findings[0]
    assert "a period for each of 8 values" in findings[1]


def test_a_default_that_would_leave_little_to_test_is_made_coarser_and_a_named_one_is_not(caplog):
    graph = blocks(0, 0.01 + 0.05 * np.eye(3), size=50)
    db = graph.load("g.duckdb")
    db.load(nodes={"node": graph.nodes, "year": [1980 + i // 5 for i in range(150)]})
    assert db.fit("f", "lift", "default")["cells"][0].as_py() >= 3
    assert "cut coarser than usual" in caplog.text
    assert "leave little to test" not in caplog.text
    db.fit("f", "lift", "spelled", control=control_of(db))
    found = "SELECT * EXCLUDE (model) FROM mixing WHERE model = ? ORDER BY ALL"
    assert rows(db, found, "spelled") == rows(db, found, "default")
    db.fit("f", "lift", "named", control="date")
    assert "leave little to test" in caplog.text


def test_defaults_join_the_named_controls_unless_none_is_given_and_spare_the_learners():
    db = hard_graphs.dated_links(0, 0.1).load("g.duckdb")
    for method, control, expected in [
        ("lift", "s", "period, s"),
        ("lift", ["none", "s"], "s"),
        ("lift", "period:2", "period:2"),
        ("llama", None, None),
    ]:
        db.fit("f", method, "m", replace=True, control=control)
        assert control_of(db) == expected
    assert db.effects("f", degrees=False) == db.effects("f", degrees=False, control="none")
    with pytest.raises(FeatgraphError, match="the same dates twice"):
        db.effects("f", control=["period", "period:2"])


def test_sets_called_period_and_sides_turn_no_default_off():
    graph = hard_graphs.stray_link(0, 0.3)
    db = graph._replace(dates=2000 + np.arange(len(graph.links)) % 2).load("g.duckdb")
    db.load(features={name: [(0, "a"), (1, "b")] for name in ("period", "sides")})
    db.fit("f", "lift")
    [(strata,)] = rows(db, "SELECT strata FROM models")
    assert strata.startswith("the dates of the links (a period for each of 2 values) and the two")


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("given", ["matrix", "prefixes", "attribute"])
def test_without_degrees_isolated_nodes_of_a_known_side_have_pairs(given, undirected, empty):
    """With no set that matters, the intercept is the log odds among rows times columns."""
    is_link = np.random.default_rng(0).random((30, 12)) < 0.3
    is_link[:8], is_link[:, :2] = False, False
    people, events = [f"p{i}" for i in range(30)], [f"e{j}" for j in range(12)]
    links = [(people[i], events[j]) for i, j in np.argwhere(is_link)]
    if given == "matrix":
        table = {"name": people} | dict(zip(events, is_link.T.astype(int).tolist(), strict=True))
        empty.load(table, layout="matrix", undirected=undirected)
        empty.load(features={"f": [(name, name) for name in people]})
    elif given == "prefixes":
        empty.load(links, sides="person,event", undirected=undirected)
        for side, names in (("person", people), ("event", events)):
            empty.load(features={"f": [(name, name) for name in names]}, sides=side)
    else:
        kinds = [(name, name[0]) for name in people + events]
        empty.load(
            links, {"f": [(name, name) for name in people], "k": kinds}, undirected=undirected
        )
    [row] = empty.effects("f", degrees=False).to_pylist()
    assert row["intercept"] == pytest.approx(np.log(is_link.sum() / (~is_link).sum()), abs=1e-6)


def test_matched_non_links_keep_to_periods_and_to_the_degrees_where_many_links_go_unmatched():
    graph = hard_graphs.dated_links(0, 0.03, years=10)
    db = graph.load("g.duckdb")
    db.evaluate("f", "naive", folds=2, test_pairs="touching", control="period")
    assert "could be given no non-link" in rows(db, "SELECT cautions FROM evaluations")[0][0][0]
    assert rows(db, "FROM fold_results WHERE test_links <> test_non_links") == []
    assert rows(db, "FROM scores JOIN edges USING (source, target) WHERE NOT is_link") == []
