"""Terms, against statsmodels on small random graphs of all kinds."""

import numpy as np
import pyarrow as pa
import pytest
from marks import seeds
from pair_regression import Study, numbers

from featgraph import Database, FeatgraphError
from featgraph.inference.effects import estimate
from featgraph.inference.regression import listed, listing

TERMS = ["absdiff('age')", "ln(km('lat', 'lon') + 1) AS km", "ln(cost)"]
KINDS = {
    "directed": {},
    "undirected": {"undirected": True},
    "weighted": {"weighted": True},
    "periods": {"periods": 2, "weighted": True, "undirected": True},
    "directed periods": {"periods": 2, "weighted": True},
    "two sides": {"two_sided": True, "undirected": True, "n": 40},
    "two sides, both ways": {"two_sided": True, "n": 30},
}


def columns(study):
    same = study.same(study.team)
    return [same, study.shared, study.gap, np.log(study.km + 1), np.log(study.cost)]


def check(db, expected, all_errors=True, **options):
    for errors in (None, "node", "pair") if all_errors else (None,):
        found = db.effects(errors=errors, **options)
        assert all(found["is_exact"].to_pylist())
        coefficients, std_errors = numbers(found, "coefficient", "std_error")
        np.testing.assert_allclose(coefficients, expected.coefficients[: len(found)], atol=1e-5)
        with np.errstate(invalid="ignore"):
            np.testing.assert_allclose(std_errors, expected.errors(errors)[: len(found)], rtol=2e-3)
    return found


@pytest.mark.parametrize("seed", seeds(5))
@pytest.mark.parametrize("kind", KINDS)
def test_the_poisson_model_equals_a_regression_on_all_pairs(kind, seed, monkeypatch):
    monkeypatch.setattr(listing, "CHUNK_ROWS", 100)
    study = Study(seed, **KINDS[kind])
    expected = study.expected(columns(study), strata=study.side * study.two_sided)
    db = study.load()
    found = check(db, expected, features=["team", "tags"], term=TERMS)
    assert found["term"].to_pylist() == ["team", "tags", "absdiff('age')", "km", "ln(cost)"]
    assert found["feature_set"].to_pylist() == ["team", "tags", None, None, None]
    db.effects(["team", "tags"], term=TERMS, errors="pair", name="r")
    covariance = np.array(db.regression().covariance().drop_columns("term").columns)
    np.testing.assert_allclose(covariance, expected.covariances["pair"], rtol=1e-3, atol=1e-7)
    [about] = db.sql("FROM regressions").to_pylist()
    assert about["pairs"] == expected.pairs
    assert about["deviance_explained"] == pytest.approx(expected.deviance_explained, abs=1e-6)


@pytest.mark.parametrize("kind", ["directed", "undirected", "two sides"])
def test_the_logistic_model_does_too(kind):
    study = Study(0, **KINDS[kind])
    expected, db = study.expected(columns(study), degrees=False), study.load()
    found = check(db, expected, features=["team", "tags"], term=TERMS, degrees=False)
    np.testing.assert_allclose(found["model_std_error"], expected.errors("model")[:-1], rtol=1e-4)
    db.effects(["team", "tags"], term=TERMS, degrees=False, name="r")
    rows = db.regression("r").coefficients()
    np.testing.assert_allclose(rows["coefficient"], expected.coefficients, atol=1e-5)
    np.testing.assert_allclose(rows["std_error"], expected.errors(), rtol=1e-2)
    explained = db.sql("SELECT deviance_explained FROM regressions")[0][0].as_py()
    assert explained == pytest.approx(expected.deviance_explained, abs=1e-6)


@pytest.mark.parametrize("degrees", [True, False])
@pytest.mark.parametrize("kind", ["directed", "undirected", "periods"])
def test_a_control_gives_each_node_or_block_terms_of_its_own(kind, degrees):
    study = Study(1, **KINDS[kind])
    control = ["office", "period"] if study.periods > 1 else "office"
    expected = study.expected(columns(study), degrees, study.office)
    options = {"features": ["team", "tags"], "term": TERMS, "degrees": degrees}
    found = check(study.load(), expected, False, control=control, **options)
    assert found["intercept"].null_count == len(found)


@pytest.mark.parametrize("degrees", [True, False])
@pytest.mark.parametrize("undirected", [True, False])
def test_self_loops_count_if_asked(undirected, degrees):
    study = Study(2, undirected, weighted=True)
    abroad = 1 - np.eye(study.n)
    expected = study.expected([study.gap, abroad], degrees, possible=np.ones_like(study.possible))
    terms = ["absdiff('age')", "source <> target"]
    check(study.load(), expected, features="none", term=terms, self_loops=True, degrees=degrees)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "periods" not in kind])
@pytest.mark.parametrize("control", [None, "office"])
def test_sums_over_groups_give_the_same_as_listed_pairs(kind, control, monkeypatch):
    db = Study(3, **KINDS[kind] | {"n": 60}).load()
    sets = ["team"] if control else ["team", "office"]
    for options in [{}, {"errors": "node"}] + [{"degrees": False}] * (not control):
        by_pairs = db.effects(sets, control=control, **options)
        with monkeypatch.context() as patch:
            patch.setattr(estimate, "MOST_PAIRS", 0)
            patch.setattr(estimate, "listed", None)
            by_groups = db.effects(sets, control=control, **options)
        wanted, found = (numbers(own, "coefficient", "std_error") for own in (by_pairs, by_groups))
        np.testing.assert_allclose(found, wanted, atol=1e-4)


def test_with_periods_groups_give_the_same_coefficients_and_errors_no_smaller(monkeypatch):
    db = Study(3, periods=3, weighted=True, n=40).load()
    wanted = numbers(db.effects(["team", "office"], errors="pair"), "coefficient", "std_error")
    monkeypatch.setattr(estimate, "MOST_PAIRS", 0)
    monkeypatch.setattr(estimate, "listed", None)
    found = numbers(db.effects(["team", "office"], errors="pair"), "coefficient", "std_error")
    np.testing.assert_allclose(found[0], wanted[0], atol=1e-4)
    assert (wanted[1] < found[1]).all()
    assert (found[1] < 2 * wanted[1]).all()


@pytest.fixture(scope="module")
def study():
    return Study(4, n=30)


@pytest.fixture(scope="module")
def loaded(study, tmp_path_factory):
    return study.load(tmp_path_factory.mktemp("study") / "g.duckdb")


def of_source(values):
    return np.broadcast_to(values[:, None], (len(values),) * 2)


def cosine(study):
    widths = study.tags.sum(axis=1)
    return study.shared / np.sqrt(np.maximum(np.outer(widths, widths), 1))


LANGUAGE = {
    "same('tags')": lambda s: s.shared > 0,
    "share(source, target, 'tags')": lambda s: s.shared > 0,
    "shared('tags+office')": lambda s: s.shared + s.same(s.office),
    "cosine('tags')": cosine,
    "source_AGE - 2 * target_age": lambda s: of_source(s.age) - 2 * s.age,
    "source_team * target_team": lambda s: np.outer(*[np.where(s.team < 0, np.nan, s.team)] * 2),
    "(source_office = 'east') + (target_office = 'east')":
        lambda s: 2 - of_source(s.office) - s.office,
    "has(source, 'tags', '2') * (NOT has(target, 'tags', 3))":
        lambda s: np.outer(s.tags[:, 2], ~s.tags[:, 3]),
    "source::INTEGER > target::INTEGER": lambda s: np.tri(s.n, k=-1),
    "1.5 * same('office') * cost": lambda s: 1.5 * s.same(s.office) * s.cost,
    "km('lat', 'lon') / 1000": lambda s: s.km / 1000,
    "1e9 + absdiff('age') / 7": lambda s: s.gap / 7,
    "target IN (SELECT node FROM node_features WHERE feature = 'east')":
        lambda s: of_source(1 - s.office).T,
    "has(lower(source), 'office', 'west')": lambda s: of_source(s.office),
}  # fmt: skip


@pytest.mark.parametrize("term", LANGUAGE)
def test_the_language(term, study, loaded):
    expected = study.expected([LANGUAGE[term](study)], degrees=False)
    check(loaded, expected, False, features="none", term=term, degrees=False)


def test_each_has_a_reference_only_where_it_needs_one(study, loaded, caplog):
    options = {"features": "none", "quiet": False, "all_errors": False}
    inside = [study.same(study.team) & (study.team == team) for team in range(3)]
    term = "each(CASE WHEN same('team') THEN source_team END) AS team"
    found = check(loaded, study.expected(inside), term=term, **options)
    assert found["term"].to_pylist() == ["team = 0", "team = 1", "team = 2"]
    assert "reference" not in caplog.text
    decades = [np.minimum(study.gap // 10, 3) == decade for decade in (1, 2, 3)]
    term = "each(least(floor(absdiff('age') / 10), 3)) AS gap"
    check(loaded, study.expected(decades), term=term, **options)
    assert "The reference is 'gap = 0'." in caplog.text
    expected = study.expected([of_source(study.office)], degrees=False)
    check(loaded, expected, term="each(source_office)", degrees=False, **options)


def test_another_kind_of_link_is_read_from_the_whole_file(study):
    other = (np.random.default_rng(0).random(study.y.shape) < 0.2 + 0.4 * study.y)[0]
    kinds = {"own": study.y[0], "other": other}
    rows = [(i, j, kind) for kind, y in kinds.items() for i, j in np.argwhere(y).tolist()]
    db = Database("g.duckdb")
    db.load(pa.table(list(zip(*rows, strict=True)), ["source", "target", "kind"]), kind="kind")
    check(db, study.expected([other]), False, term="linked('other')", only_links="kind = 'own'")
    with pytest.raises(FeatgraphError, match=r"no kind of link 'others'\. Nearest: 'other'"):
        db.effects(term="linked('others')")


def test_a_pair_without_a_finite_value_is_left_out_and_counted(study, loaded, caplog):
    with np.errstate(divide="ignore"):
        expected = study.expected([np.log(study.gap)])
    check(loaded, expected, False, features="none", term="ln(absdiff('age'))", quiet=False)
    lost = (study.gap == 0) & study.possible
    assert (
        f"Left out {lost.sum()} pairs, with {(lost * study.y).sum():.0f} links, for which "
        "'ln(absdiff('age'))' is NULL or infinite."
    ) in caplog.text


@pytest.mark.parametrize(
    ("terms", "note"),
    [
        (["source_age + target_age"], "the degrees of the nodes fix its total"),
        (["each(source_office)"], "the degrees of the nodes fix its total"),
        (["2"], "no factor"),
        (["same('team')"], "it equals 'team' for every pair"),
        (["cost", "3 * cost + source_age"], "do not tell the factor of"),
        (["(source, target) IN (SELECT (source, target) FROM edges)"], "no finite factor"),
        (["cost * ((source, target) NOT IN (SELECT (source, target) FROM edges))"], "no finite"),
        (["cost * ((source, target) IN (SELECT (source, target) FROM edges))"], "alone tells"),
    ],
)
def test_a_term_without_a_finite_estimate_gets_a_reason_and_no_number(terms, note, loaded):
    _, *rows = loaded.effects("team", term=terms).to_pylist()
    for row in rows:
        assert (row["coefficient"], row["std_error"], row["times"]) == (None, None, None)
        assert note in row["note"]


def test_a_term_that_the_node_terms_fix_changes_no_other(study, loaded):
    found = loaded.effects("team", term=["source_lat * 3.7", "ln(cost)"])
    expected = study.expected([study.same(study.team), np.log(study.cost)])
    np.testing.assert_allclose(numbers(found, "coefficient")[0, ::2], expected.coefficients, 1e-5)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("ln(cots)", "There is no column 'cots'. Nearest: 'cost'"),
        ("source_agee", "Nearest: 'source_age'"),
        ("absdif('age')", "Nearest: 'absdiff'"),
        ("absdiff('aeg')", "no number of the nodes 'aeg'. Nearest: 'age'"),
        ("absdiff(age)", r"write absdiff as absdiff\('age'\)"),
        ("absdiff('office')", "are not all numbers"),
        ("same('teams')", "no feature set 'teams'. Nearest: 'team'"),
        ("km('lon', 'lat')", "km takes a latitude first"),
        ("source_office", r"gives no number.*each\(...\)"),
        ("1 + each(cost)", "must be the whole of a --term"),
        ("each(cost)", "each takes from 1 to 200"),
        ("weight", "There is no column 'weight'"),
        ("random()", "may give a row another value each time"),
        ("sum(cost)", "--term 'sum"),
        ("1; DROP TABLE _fg.edge", "not one SQL expression"),
        ("(SELECT count(*) FROM read_csv('x.csv'))", "a subquery can read only the views"),
        ("cost AS team", "Two terms or sets are called 'team'"),
        ("ln(-cost)", "No link is left"),
    ],
)
def test_a_mistake_gets_a_short_error(term, message, loaded):
    with pytest.raises(FeatgraphError, match=message):
        loaded.effects("team", term=term)


def test_without_direction_a_term_must_be_symmetric():
    db = Study(0, undirected=True).load()
    for term in ("source_age", "each(source_office)", "source_age > target_age"):
        with pytest.raises(FeatgraphError, match=r"changes when the ends .* source_x \+ target_x"):
            db.effects(term=term, degrees=False)


def test_values_that_change_with_the_date_need_periods():
    study = Study(0, periods=2, weighted=True)
    db = study.load()
    with pytest.raises(FeatgraphError, match=r"'cost' changes .* Add --control period"):
        db.effects(term="cost", control="none")
    with pytest.raises(FeatgraphError, match="only within a period"):
        db.effects(term="date * absdiff('age')", control="none")
    trend = np.arange(2)[:, None, None] * study.gap
    check(
        db, study.expected([trend]), False, features="none", term="(date - 2000) * absdiff('age')"
    )
    study.y, study.cost = study.y[1:], study.cost[1:]
    check(
        db,
        study.expected([study.cost]),
        False,
        features="none",
        term="cost",
        only_links="date = 2001",
    )


def test_a_table_that_lacks_many_pairs_is_refused_and_its_advice_works(study):
    db, near = study.load(), study.gap < 12
    i, j = np.nonzero(np.triu(near, 1))
    db.load(pairs=pa.table({"source": i, "target": j, "border": study.gap[i, j] + 1}))
    with pytest.raises(FeatgraphError, match=r'coalesce\(border, 0\).*--only-pairs "border IS NOT'):
        db.effects(term="border")
    expected = study.expected([near * (study.gap + 1)])
    check(db, expected, False, features="none", term="coalesce(border, 0)")
    expected = study.expected([study.gap], possible=near & study.possible)
    check(db, expected, False, features="none", term="border", only_pairs="border IS NOT NULL")


def test_neither_threads_nor_memory_move_a_digit(loaded, monkeypatch):
    monkeypatch.setattr(listing, "CHUNK_ROWS", 50)
    whole = loaded.effects(term=TERMS, threads=2)
    monkeypatch.setattr(listed, "SHELF_SHARE", 0)
    assert loaded.effects(term=TERMS, threads=1) == whole
