"""Cells that are tested given terms, and terms in `compare` and `analyze`."""

import shlex

import numpy as np
import pytest
import realistic_graphs as graphs
import statsmodels.api as sm
from controls import fitted
from given_terms import DISTANCE, differences, in_groups, judged, load, suggests
from marks import seeds
from pair_regression import Study

from featgraph import FeatgraphError
from featgraph.inference.cells import fitted_null

SMALL = {"n": 1000, "features": 15, "links": 8000}


@pytest.mark.parametrize("kind", [{}, {"undirected": True}, {"weighted": True}])
def test_a_cell_expects_what_a_poisson_regression_on_the_terms_does(kind, caplog):
    study = Study(0, n=40, **kind)
    db = study.load()
    db.fit("tags", "lift", "m", term="ln(absdiff('age')) AS gap", min_nodes=1, quiet=False)
    has_tags = study.tags.any(axis=1)
    is_kept = study.possible & (study.gap > 0) & np.outer(has_tags, has_tags)
    i, j = np.nonzero(np.triu(is_kept) if study.undirected else is_kept)
    sources, targets = np.eye(40)[i][:, has_tags], np.eye(40)[j][:, has_tags]
    ends = sources + targets if study.undirected else np.hstack([sources, targets[:, 1:]])
    x = np.column_stack([np.log(study.gap[i, j]), ends])
    fit, rates = sm.GLM(study.y[0, i, j], x, sm.families.Poisson()).fit(), np.zeros((2, 40, 40))
    rates[:, i, j] = fit.mu, study.y[0, i, j]
    rates = rates + rates.transpose(0, 2, 1) if study.undirected else rates
    cells = study.tags.T @ rates @ study.tags / (1 + np.eye(5) * study.undirected)
    query = (
        "SELECT source_feature, target_feature, expected, coalesce(total_weight, links) FROM mixing"
    )
    h, k, *found = np.array(db.sql(query).columns, float)
    assert len(h) == 25
    np.testing.assert_allclose(found, cells[:, h.astype(int), k.astype(int)], rtol=1e-3)
    [term] = db.sql("SELECT terms FROM models")[0][0].as_py()
    assert (term["term"], term["coefficient"]) == ("gap", pytest.approx(fit.params[0], abs=1e-4))
    assert "for which a term is NULL or infinite" in caplog.text


@pytest.mark.parametrize("seed", seeds(10))
@pytest.mark.parametrize("method", ["lift", "direct"])
def test_distance_raises_no_alarm_and_hides_no_planted_cell(method, seed):
    db = load(graphs.spatial(seed, **SMALL), "g.duckdb")
    assert len(fitted(db, method)) > 10
    assert len(fitted(db, method, term=DISTANCE)) <= 1
    assert len(fitted(db, method, term=f"ln({DISTANCE})")) <= 3
    graph = graphs.spatial(seed, cells=4, **SMALL)
    true, false, inside = judged(graph, fitted(load(graph, "h.duckdb"), method, term=DISTANCE))
    assert true >= 3
    if method == "direct":
        assert false <= 1
        assert inside >= true / 2


@pytest.mark.parametrize("control", ["none", "s"])
def test_an_idle_term_leaves_the_errors_as_they_are_also_of_a_common_feature(control):
    graph = graphs.communities(0, groups=3, **SMALL)
    graph.Z[:, 0] = np.random.default_rng(0).random(1000) < 0.9 - 0.1 * graph.strata
    db = graph._replace(strata=np.arange(1000) % 5).load("g.duckdb")
    plain = fitted(db, "lift", "mixing", control=control)
    given = fitted(
        db, "lift", "mixing", control=control, term="(source::INT + target::INT) % 7 = 0"
    )
    ratios = np.array([given[cell][1] / error for cell, (_, error, _) in plain.items()])
    assert 0.85 < ratios.min() < np.median(ratios) + 0.03 < 1.1


def test_a_sample_of_the_pairs_gives_nearly_the_same_cells(monkeypatch):
    db = load(graphs.spatial(0, **SMALL), "g.duckdb")
    exact = fitted(db, "lift", "mixing", term=DISTANCE)
    monkeypatch.setattr(fitted_null, "MOST_PAIRS", 0)
    monkeypatch.setattr(fitted_null.sampling, "MOST_DRAWS", 30)
    sampled = fitted(db, "lift", "mixing", term=DISTANCE)
    gaps = [abs(sampled[cell][0] - weight) / error for cell, (weight, error, _) in exact.items()]
    assert 0 < max(gaps) < 1


def test_questions_say_that_they_leave_the_terms_out_and_a_learner_takes_none(caplog):
    db = Study(0, n=40).load()
    db.fit("tags", "lift", term="ln(cost)", min_nodes=1)
    for ask in (
        db.top,
        lambda **own: db.why("0", "1", **own),
        lambda **own: db.score([(0, 1)], **own),
    ):
        caplog.clear()
        ask(quiet=False)
        assert "leave out what the terms themselves add: 'ln(cost)'" in caplog.text
    db.load(pairs={"cost": np.ones((40, 40))}, replace=True)
    assert db.sql("SELECT stale FROM models")[0].to_pylist() == [True]
    with pytest.raises(FeatgraphError, match="--term is not used by llama"):
        db.fit("tags", term="cost")


@pytest.mark.parametrize("seed", seeds(5))
def test_the_check_for_confounding_tries_numbers_and_pair_values(seed):
    graph = graphs.spatial(seed, cells=4, **SMALL)
    db = load(graph, "g.duckdb")
    assert suggests(db)
    assert not suggests(db, term=DISTANCE)
    assert not suggests(load(graphs.spatial(seed, cells=8, local=0, **SMALL), "h.duckdb"))
    db = graph._replace(strata=0 * graph.strata).load("i.duckdb")
    db.load(pairs={"far off": np.linalg.norm(graph.place[:, None] - graph.place, axis=2)})
    assert suggests(db)
    advice = db.sql("SELECT limits FROM models")[0][0].as_py().partition("add --term ")[2]
    assert len(fitted(db, "lift", term=shlex.split(advice.rstrip(".")))) < 15


@pytest.mark.parametrize("seed", seeds(5))
def test_compare_tests_a_term_between_groups(seed):
    cells, row = differences(in_groups(seed, [0.15] * 3, [1000, 1000, 6000]), "g.duckdb")
    assert (cells, row["feature_set"]) == (0, None)
    assert row["joint_p_value"] > 0.01
    cells, row = differences(in_groups(seed, [0.15, 0.15, 0.25], [2000] * 3), "h.duckdb")
    assert cells == 0
    assert row["joint_p_value"] < 0.001 < row["p_value"]


def test_two_groups_give_the_difference_of_their_own_fits():
    db = load(in_groups(0, [0.15, 0.25], [800, 800]), "g.duckdb")
    db.compare("kind", "none", term=DISTANCE, output="page.html")
    [row] = db.sql("FROM effect_differences").to_pylist()
    first, second = db.effects("none", term=DISTANCE, by="kind")["coefficient"].to_pylist()
    assert np.log(row["ratio"]) == pytest.approx(second - first)
    assert row["joint_p_value"] == pytest.approx(row["p_value"])


@pytest.mark.slow
def test_analyze_says_what_the_terms_change_and_what_outlasts_closure():
    db = load(graphs.spatial(0, n=400, features=8, links=3000), "g.duckdb")
    said = " ".join(db.analyze("r.html", "f")["finding"].to_pylist())
    assert """try --term "absdiff('x')" --term "absdiff('y')".""" in said
    assert "Given common partners, " in said
    before = db.effects("f")["times"][0].as_py()
    term = f"{DISTANCE} AS distance"
    said = " ".join(db.analyze("r.html", "f", term=term)["finding"].to_pylist())
    assert f"Sharing 'f' multiplies the rate of links by {before:.2f}, and by " in said
    assert "given 'distance'." in said
    assert "no term uses" not in said
    assert (
        db.sql(
            "SELECT count(*) FROM interactions JOIN models USING (model) WHERE terms IS NOT NULL"
        )[0][0].as_py()
        == 0
    )
