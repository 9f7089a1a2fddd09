"""Every regression, null model and sample of non-links keeps to the possible pairs."""

import shutil
from pathlib import Path

import dense_effects as dense
import numpy as np
import pytest
import realistic_graphs as graphs
from pair_regression import Study, numbers

from featgraph import Database, FeatgraphError
from featgraph.inference.cells import fitted_null

BETWEEN = "NOT share(source, target, 'a')"


def teams(seed, factor=2.0, n=400, undirected=True):
    """Teams (a) are dense, and tend to share a topic (b). Between them, that has this factor."""
    rng = np.random.default_rng(seed)
    team = np.arange(n) * 4 // n
    topic = np.where(rng.random(n) < 0.6, team, rng.integers(4, size=n))
    graph = dense.Attributed(None, np.array([team, topic]), undirected)
    inside, alike = graph.shared > 0
    activity = np.outer(*[rng.lognormal(0, 0.4, n)] * 2)
    between = graphs.draw(rng, activity * np.where(alike, factor, 1) * ~inside, 8 * n, undirected)[
        0
    ]
    links = np.vstack([between, graphs.draw(rng, 1.0 * inside, 4 * n, undirected)[0]])
    return graph._replace(links=links)


@pytest.fixture(scope="module")
def _teams(tmp_path_factory):
    return teams(0).load(tmp_path_factory.mktemp("teams") / "g.duckdb").path


@pytest.fixture
def in_teams(_teams):
    return Database(shutil.copy(_teams, "g.duckdb"), quiet=True)


def count(db, query):
    return db.sql(query)[0][0].as_py()


def inside_teams(db, rows):
    same = "source::INT * 4 // 400 = target::INT * 4 // 400"
    assert count(db, f"SELECT count(*) FROM {rows} WHERE NOT is_link") > 100
    return count(db, f"SELECT count(*) FROM {rows} WHERE {same}")


def test_a_condition_on_the_ends_of_links_is_one_on_pairs(in_teams):
    found = in_teams.effects("b", only_pairs="NOT same('a')")
    assert 1.7 < found["times"][0].as_py() < 2.1  # The odds are doubled, and the graph is dense.
    for condition in (BETWEEN, f"weight > 0 AND {BETWEEN}"):
        assert in_teams.effects("b", only_links=condition)["times"] == found["times"]
    assert in_teams.effects("b", only_links=f"weight < 0 OR {BETWEEN}")["high"][0].as_py() < 1.7


def test_a_group_that_the_ends_give_has_only_its_own_pairs(in_teams):
    alone = in_teams.effects("b", only_links=BETWEEN)["times"][0].as_py()
    assert in_teams.effects("b", by=BETWEEN)["times"][1].as_py() == pytest.approx(alone)
    in_teams.compare(BETWEEN, "b")
    assert count(in_teams, "SELECT second_times FROM effect_differences") == pytest.approx(alone)


@pytest.mark.parametrize("degrees", [True, False])
def test_the_effects_equal_a_regression_on_the_possible_pairs(degrees):
    study = Study(0, n=30)
    possible = study.possible & (study.age[:, None] <= study.age + 10)
    expected = study.expected([study.same(study.team)], degrees, possible=possible)
    found = study.load().effects(
        "team", only_pairs="source_age <= target_age + 10", degrees=degrees
    )
    wanted = expected.coefficients[0], expected.errors()[0]
    np.testing.assert_allclose(numbers(found, "coefficient", "std_error")[:, 0], wanted, rtol=1e-3)


@pytest.mark.parametrize("non_links", ["uniform", "degree"])
@pytest.mark.parametrize("condition", ["NOT same('a')", "same('a')"])
def test_non_links_are_possible_pairs_and_as_many_as_the_links(non_links, condition, in_teams):
    options = {"non_links": non_links, "only_pairs": condition}
    in_teams.fit("b", keep_pairs=True, **options)
    in_teams.evaluate("b", "logistic", folds=2, **options)
    for rows in ("training_pairs", "scores"):
        wanted = count(in_teams, f"SELECT count(*) FROM {rows}") * (condition == "same('a')")
        assert inside_teams(in_teams, rows) == wanted
        assert count(in_teams, f"SELECT avg(is_link::INT) FROM {rows}") == pytest.approx(
            0.5, abs=0.01
        )
    links = count(in_teams, "SELECT links FROM models")
    assert count(in_teams, "SELECT count(*) FROM training_pairs WHERE is_link") > 1.9 * links


def test_probabilities_ranks_and_predictions_are_among_the_possible_pairs(in_teams):
    options = {"only_pairs": "same('a')"}
    [row] = in_teams.evaluate("b", "logistic", folds=3, rank=True, **options).to_pylist()
    assert row["predicted_over_actual"] == pytest.approx(1, abs=0.2)
    assert row["recall_at_20"] == pytest.approx(20 / 100, abs=0.05)
    in_teams.fit("b", **options)
    targets = in_teams.predict("7", limit=None)["target"].to_pylist()
    assert len(targets) > 50
    assert max(map(int, targets)) < 100


@pytest.mark.parametrize("undirected", [True, False])
def test_cells_expect_what_iterative_fitting_on_the_possible_pairs_gives(undirected, monkeypatch):
    graph = teams(1, undirected=undirected, n=200)
    possible, z = graph.shared[0] == 0, np.eye(4)[graph.values[1]]
    y, rates = graph.linked * possible, 1.0 * possible
    for axis in [0, 1] * 50:
        rates *= y.sum(axis, keepdims=True) / rates.sum(axis, keepdims=True).clip(1e-300)
    expected = z.T @ rates @ z / (1 + undirected * np.eye(4))
    db = graph.load("g.duckdb")
    for most_pairs, tolerance in ((10**6, 1e-3), (0, 0.03)):
        monkeypatch.setattr(fitted_null, "MOST_PAIRS", most_pairs)
        db.fit("b", "lift", only_pairs="NOT same('a')", replace=True)
        cells = db.sql("SELECT source_feature::INT, target_feature::INT, expected FROM mixing")
        h, k, found = map(np.array, cells.columns)
        np.testing.assert_allclose(found, expected[h, k], rtol=tolerance)


@pytest.mark.parametrize("method", ["lift", "direct"])
@pytest.mark.slow
def test_the_tests_find_what_is_planted_between_teams_and_nothing_else(method):
    alarms = found = 0
    for seed in range(6):
        for factor in (1.0, 2.0):
            db = teams(seed, factor).load(f"{seed}-{factor}.duckdb")
            db.fit("b", method, only_links=BETWEEN)
            alarms += factor == 1 and count(db, "SELECT count(*) FROM interactions") > 0
            found += count(db, "SELECT count(*) FROM interactions WHERE weight > 0") * (factor > 1)
    assert alarms <= 1
    assert 22 <= found <= 25


def test_direct_swaps_only_into_possible_pairs(in_teams):
    in_teams.fit("b", "direct", only_links=BETWEEN, keep_pairs=True)
    assert inside_teams(in_teams, "training_pairs") == 0


def matrix_file(cells):
    names = [f"n{place}" for place in range(len(cells))]
    lines = [["", *names], *([name, *row] for name, row in zip(names, cells, strict=True))]
    Path("m.csv").write_text("\n".join(map(",".join, lines)))
    return "m.csv"


def test_a_cell_that_says_na_is_no_possible_pair(empty, caplog):
    study = Study(0, n=30)
    unknown = np.random.default_rng(0).random(study.possible.shape) < 0.1 + 0.4 * (study.gap > 15)
    file = matrix_file(np.where(unknown, "NA", study.y[0].astype(int).astype(str)))
    empty.load(file, numbers={"node": [f"n{n}" for n in range(30)], "age": study.age.tolist()})
    assert f"it leaves {(unknown & study.possible).sum()} cells unknown" in caplog.text
    expected = study.expected([study.gap], possible=study.possible & ~unknown)
    found = empty.effects(term="absdiff('age')")["coefficient"][0].as_py()
    assert found == pytest.approx(expected.coefficients[0], abs=1e-6)


@pytest.mark.parametrize("kind", ["no zeros", "one half"])
def test_na_for_no_link_or_for_the_other_half_rules_nothing_out(kind, empty):
    study = Study(0, undirected=True)
    cells = study.y[0].astype(int).astype(str)
    is_na = cells == "0" if kind == "no zeros" else np.tri(study.n) > 0
    empty.load(matrix_file(np.where(is_na, "NA", cells)), undirected=True)
    empty.effects(term="length(source) = length(target)", name="r")
    assert count(empty, "SELECT pairs FROM regressions") == study.n * (study.n - 1) // 2


def test_nan_in_an_array_is_unknown_too(empty):
    cells = Study(0).y[0]
    cells[0, 1:4] = np.nan
    empty.load(cells)
    empty.effects(term="length(source)", degrees=False, name="r")
    assert count(empty, "SELECT pairs FROM regressions") == 26 * 25 - 3


@pytest.mark.parametrize("non_links", ["uniform", "degree"])
def test_non_links_join_the_two_sides_unless_that_is_turned_off(non_links):
    db = Study(0, undirected=True, two_sided=True, n=60).load()
    within = "SELECT count(*) FROM training_pairs WHERE (source::INT + target::INT) % 2 = 0"
    within += " AND source <> target"
    db.fit("team", non_links=non_links, keep_pairs=True)
    assert count(db, within) == 0
    db.fit("team", non_links=non_links, keep_pairs=True, control="none", replace=True)
    assert count(db, within) > 100


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("shared('a')", "not true or false"),
        ("false", "No link is left"),
        ("weight > 1", "no column"),
    ],
)
def test_a_mistake_in_the_condition_is_refused(condition, message, in_teams):
    with pytest.raises(FeatgraphError, match=message):
        in_teams.fit("b", only_pairs=condition)
