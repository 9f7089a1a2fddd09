"""--only-links and --only-nodes."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from graphs import VARIANTS, random_graph, rows
from marks import slow
from results import results

from featgraph import Database, FeatgraphError

pytestmark = pytest.mark.slow

LINKS, NODES = "kind = 'a' AND date >= 1993", "date >= 1992 AND NOT has(node, 's', '3')"
SUBSET = {"only_links": LINKS, "only_nodes": NODES}
STORED = {
    "weights": "*",
    "interactions": "*",
    "mixing": "*",
    "feature_terms": "*",
    "models": "* EXCLUDE (seconds, settings)",
}


def tables(undirected):
    """Records, with some pairs twice, node features, and nodes."""
    graph, rng = random_graph(120, 6, undirected=undirected, density=0.3), np.random.default_rng(0)
    links = graph.weighted().edge_table().to_pandas()
    links = pd.concat([links, links[::3]]).sample(frac=1, random_state=0)
    links["kind"], links["date"] = (
        rng.choice([*"aab"], len(links)),
        rng.integers(1990, 2010, len(links)),
    )
    nodes = pd.DataFrame({"node": graph.nodes, "year": 1990 + np.arange(120) % 17})
    features = {"f": graph.feature_table().to_pandas()}
    return links, features | {"s": nodes[["node"]].assign(feature=np.arange(120) % 4)}, nodes


def loaded(path, links, features, nodes, undirected=False):
    db = Database(path)
    db.load(
        links, features, nodes, weight="weight", kind="kind", date="date", undirected=undirected
    )
    return db


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("subsets")
    for undirected in (False, True):
        links, features, nodes = tables(undirected)
        loaded(folder / f"whole-{undirected}.duckdb", links, features, nodes, undirected)
        nodes = nodes[(nodes.year >= 1992) & (nodes.index % 4 != 3)]
        links = links[(links.kind == "a") & (links.date >= 1993)]
        links = links[links.source.isin(nodes.node) & links.target.isin(nodes.node)]
        features = {name: own[own.node.isin(nodes.node)][::-1] for name, own in features.items()}
        loaded(folder / f"part-{undirected}.duckdb", links[::-1], features, nodes, undirected)
    return folder


@pytest.fixture
def whole(files):
    return Database(shutil.copy(files / "whole-False.duckdb", "g.duckdb"))


@pytest.fixture
def both(files, undirected):
    """The whole graph, and a file with only the subset."""
    names = (f"{name}-{undirected}.duckdb" for name in ("whole", "part"))
    return [Database(shutil.copy(files / name, name)) for name in names]


def stored(db):
    return [rows(db, f"SELECT {what} FROM {view} ORDER BY ALL") for view, what in STORED.items()]


FITS = {name: VARIANTS[name] for name in VARIANTS if VARIANTS[name] == {"method": name}} | {
    "natural": {"order": "natural", "normalize": "both"},
    "controlled": {"method": "direct", "control": ["date", "s"]},
    "unweighted": {"method": "lift", "unweighted": True},
}


@pytest.mark.parametrize(
    ("fit", "undirected"),
    [*((fit, False) for fit in FITS), slow("llama", True), slow("lift", True)],
)
def test_a_fit_equals_one_on_a_file_with_only_the_subset_bit_for_bit(both, fit):
    whole, part = both
    whole.fit("f", name="m", **FITS[fit], **SUBSET)
    part.fit("f", name="m", **FITS[fit])
    assert stored(whole) == stored(part)
    assert any(stored(part)[:3]) or fit == "controlled"


def test_so_do_the_other_commands(whole, files):
    part = Database(shutil.copy(files / "part-False.duckdb", "part.duckdb"))
    for db, subset in ((whole, SUBSET), (part, {})):
        db.evaluate("f", "naive", "random", folds=3, **subset)
        db.evaluate("f", "llama", "time", folds=2, folds_by="time", **subset)
        db.fit("f", "logistic", "m", **subset)
    for name in ("random", "time"):
        assert results(whole, name) == results(part, name)
    assert whole.effects(**SUBSET) == part.effects()
    assert whole.top() == part.top()
    for question in (lambda db: db.predict("n4", limit=200), lambda db: db.surprises(limit=2_000)):
        found, expected = (sorted(map(str, question(db).to_pylist())) for db in (whole, part))
        assert found == expected
    with pytest.raises(FeatgraphError, match="'n3' is outside the subset"):
        whole.predict("n3")
    assert len(whole.why("n3", "n4"))


@pytest.mark.parametrize(
    ("condition", "keeps"),
    [
        ("weight >= 2 -- strong", lambda r, _: r["weight"] >= 2),
        (
            "date < '2003-07-02' OR DATE '2009-01-01' <= date",
            lambda r, _: not 2003 < r["date"] < 2009,
        ),
        ("floor(source_date / 10) = 199", lambda r, _: r["source_date"] < 2000),
        ("edge_records.kind IN ('b', '; DROP')", lambda r, _: r["kind"] == "b"),
        ("has(target, 'f', 'x1')", lambda r, z: "x1" in z[r["target"]]),
        ("NOT share(source, target, 'f')", lambda r, z: not z[r["source"]] & z[r["target"]]),
        (
            "(source, target) IN (SELECT source, target FROM edge_records WHERE kind = 'b')",
            lambda r, _: r["kind"] == "b",
        ),
    ],
)
def test_a_condition_keeps_the_links_that_plain_python_does(whole, condition, keeps):
    z = {
        node: set(own)
        for node, own in rows(
            whole,
            "SELECT node, list(feature) FROM node_features WHERE feature_set = 'f' GROUP BY 1",
        )
    }
    records = whole.sql("FROM edge_records").to_pylist()
    expected = {(one["source"], one["target"]) for one in records if keeps(one, z)}
    whole.fit("f", "llama", keep_pairs=True, only_links=condition)
    assert set(rows(whole, "SELECT source, target FROM training_pairs WHERE is_link")) == expected
    assert 0 < len(expected) < len(rows(whole, "FROM edges"))


def test_an_undirected_link_is_kept_if_either_end_can_be_its_source(files):
    db = Database(shutil.copy(files / "whole-True.duckdb", "g.duckdb"))
    conditions = ["source = 'n5'", "target = 'n5'", "'n5' IN (source, target)"]
    counts = {
        db.fit("f", "naive", replace=True, only_links=c)["links"][0].as_py() for c in conditions
    }
    assert counts == {len(rows(db, f"FROM edges WHERE {conditions[2]}"))}


@pytest.mark.parametrize(
    ("condition", "fault"),
    [
        ("", "not one SQL expression"),
        ("true; DROP VIEW edges", "not one SQL expression"),
        ("true) OR (true", "not one SQL expression"),
        ("true, false", "not one SQL expression"),
        ("true FROM nodes", "not one SQL expression"),
        ("true UNION SELECT false", "not one SQL expression"),
        ("weight > 1 kind", "not one SQL expression"),
        ("*", "not one SQL expression"),
        ("COLUMNS('source|target') <> 'n1'", "not one SQL expression"),
        ("weight > ?", "not one SQL expression"),
        ("kind = a", "no column 'a'. Put text in single quotes"),
        ("_source_id = 1", "no column '_source_id'"),
        ("weight", "gives a DOUBLE"),
        ("sum(weight) > 1", "aggregates"),
        ("kind::INTEGER = 1", "Could not convert"),
        ("year(date) = 2001", "A date is a year with a fraction"),
        ("random() < 0.5", "'random'"),
        ("date < year(current_date)", "'current_date'"),
        ("row_number() OVER () < 9", "'row_number'"),
        ("link_score('m', source, target) > 0", "'link_score'"),
        ("source IN (SELECT node FROM nodes USING SAMPLE 5)", "'SAMPLE'"),
        ("source IN (FROM read_csv('list.csv'))", "only the views"),
        ("source IN (FROM 'list.csv')", "only the views"),
        ("source IN (SELECT label FROM nodes, _fg.node)", "only the views"),
        ("has(source, kind, 'x1')", "the set in single quotes"),
    ],
)
def test_anything_else_gets_an_error_that_lists_the_columns(whole, cli, condition, fault):
    Path("list.csv").write_text("n1\n")
    outcome = cli("fit", whole.path, "--features", "f", "--only-links", condition)
    assert outcome.status in (1, 2)
    assert fault in outcome.err
    assert "source, target, weight, kind, date, source_date, target_date" in outcome.err
    assert rows(whole, "FROM models") == []


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"only_links": "kind = 'c'"}, "No link is left.*The kinds are 'a', 'b'"),
        ({"only_links": "share(source, target, 'g')"}, "no feature set 'g'"),
        ({"only_nodes": "has(node, 'f', 'X1')"}, "called 'X1'. Nearest: 'x1'"),
        ({"only_nodes": "name LIKE 'A%'"}, "name, which has no values"),
        ({"only_nodes": "source = 'n1'"}, "no column 'source'.*node, name, date"),
        ({"only_nodes": 5}, "as text, not 5"),
    ],
)
def test_a_condition_that_cannot_be_meant_is_refused(whole, options, fault):
    with pytest.raises(FeatgraphError, match=fault):
        whole.effects(**options)


def test_a_year_as_an_upper_bound_gets_a_warning_if_dates_lie_within_it(whole, caplog):
    whole.effects("s", only_links="date BETWEEN 2001 AND 2005")
    whole.load([("n1", "n2", "2005-03-01")], date=3)
    caplog.clear()
    whole.effects("s", only_links="date >= 2005 AND 2006 > date")
    assert "only the start" not in caplog.text
    whole.effects("s", only_links="date BETWEEN 2001 AND 2005")
    assert "2005 means only the start of that year" in caplog.text


def test_a_model_goes_stale_when_what_its_condition_reads_changes(whole):
    conditions = {
        "none": {},
        "kind": {"only_links": "kind = 'a'"},
        "set": {"only_links": "share(source, target, 's')"},
        "date": {"only_nodes": "date > 1991"},
        "any set": {"only_nodes": "node IN (SELECT node FROM node_features)"},
    }
    for name, subset in conditions.items():
        whole.fit("f", "naive", name, **subset)

    def stale():
        return {name for (name,) in rows(whole, "SELECT model FROM models WHERE stale")}

    whole.load(features={"new": {"n1": ["x"]}})
    assert stale() == {"any set"}
    whole.load([(*rows(whole, "FROM edges")[0], "c")], kind=3)
    assert stale() == {"any set", "kind"}
    whole.load(features={"s": {"n1": ["9"]}})
    assert stale() == {"any set", "kind", "set"}
    whole.load(nodes=[("n1", 1950)])
    assert stale() == {"any set", "kind", "set", "date"}


def test_an_analysis_of_a_subset_is_shown_and_never_taken_for_another(whole, cli):
    condition = "kind <> '<b>' AND kind = 'a'"
    basis = whole.analyze("a.html", "f", folds=2, control="none", only_links=condition)["finding"][
        1
    ]
    assert f"taking only the links where {condition}" in basis.as_py()
    page = Path("a.html").read_text("utf-8")
    assert "&lt;b&gt;" in page
    assert "'<b>'" not in page
    assert page.count("--only-links=") == 5
    whole.fit("f", "lift", "all", control="none")
    whole.report("all.html", "all")
    assert "only-links" not in Path("all.html").read_text("utf-8")
    with pytest.raises(FeatgraphError, match="different subsets"):
        whole.report("r.html", "all", "analysis-degree")
    assert (
        "Using the current results 'all'"
        in cli(
            "analyze",
            whole.path,
            "--output",
            "b.html",
            "--features",
            "f",
            "--folds",
            2,
            "--control",
            "none",
        ).err
    )
    listed = {row["name"]: row["only_links"] for row in whole.info().to_pylist()}
    assert (listed["analysis-f-lift"], listed["all"]) == (condition, None)
    assert (
        f"fitted on the links where {condition}"
        in cli("top", whole.path, "--model", "analysis-f-lift").err
    )


def test_cells_that_are_tested_again_are_those_of_the_subset(whole, monkeypatch):
    whole.fit("f", "lift", "kept", **SUBSET)
    monkeypatch.setattr("featgraph.learning.methods.testing.MOST_KEPT_CELLS", 1)
    whole.fit("f", "lift", "again", **SUBSET)
    kept, again = (
        whole.top(name, all=True, to="x1").sort_by("source_feature") for name in ("kept", "again")
    )
    for column in ("links", "expected", "p_value"):
        np.testing.assert_allclose(again[column], kept[column], rtol=1e-6)


@pytest.mark.parametrize("version", [1, 2])
def test_an_old_file_takes_a_subset(version):
    packed = Path(__file__).parents[2] / "promises" / f"format-{version}.duckdb.gz"
    Path("old.duckdb").write_bytes(gzip.decompress(packed.read_bytes()))
    db, condition = Database("old.duckdb"), "source < target"
    [(name,), *_] = rows(db, "SELECT DISTINCT feature_set FROM node_features ORDER BY 1")
    before = db.effects(name, only_links=condition)
    assert db.info()["format_version"][0].as_py() == version
    db.fit(name, "llama", "part", keep_pairs=True, only_links=condition)
    query = f"SELECT DISTINCT {condition} FROM training_pairs WHERE model = 'part' AND is_link"
    assert rows(db, query) == [(True,)]
    assert db.effects(name, only_links=condition) == before
    assert len(rows(db, "FROM edge_records")) == len(rows(db, "FROM edges"))


@pytest.mark.parametrize("dates", [(1_672_000_000, 1_673_000_000), (20221231, 20230102), (1, 2)])
def test_a_day_is_not_compared_with_numbers_that_are_no_years(empty, dates):
    links = [(i, (i * i + 1) % 40, dates[i % 2]) for i in range(40)]
    empty.load(links, {"f": [(i, i % 3) for i in range(40)]}, date=3)
    with pytest.raises(FeatgraphError, match=r"not years.*epoch\(TIMESTAMP '2023-01-01'\)"):
        empty.fit(only_links="date >= '2023-01-01'")
    for year in ("2023", "'2023'") if dates[0] > 1e7 else ():
        with pytest.raises(FeatgraphError, match=r"epoch\(TIMESTAMP '2023-01-01'\)"):
            empty.fit(only_links=f"date >= {year}")
    assert empty.fit(name="m", only_links="date % 1000 < 2023")["links"].to_pylist() == [40]
    if dates[0] > 1e9:
        fitted = empty.fit(only_links="date >= epoch(TIMESTAMP '2023-01-01')")
        assert fitted["links"].to_pylist() == [20]
