"""An evaluation that holds out one fold, and its error from a jackknife over nodes."""

import numpy as np
import pytest
from aupr_intervals import intervals
from graphs import rows
from pages import text_of
from sklearn.metrics import average_precision_score

from featgraph import Database
from featgraph.errors import UsageError
from featgraph.learning.evaluation.record import JACKKNIFE_GROUPS

SCORES = "SELECT source, target, is_link, score FROM scores WHERE evaluation = ? ORDER BY ALL"
DESIGN = {"method": "logistic", "folds": 3, "one_split": True}


@pytest.fixture
def two_sets():
    """A synthetic graph in which `f` shapes the links, and `g` does not."""
    rng = np.random.default_rng(0)
    f, g = rng.integers(30, size=(2, 900))
    links = np.argwhere(rng.random((900, 900)) < 0.02 * np.exp(2 * np.cos(f[:, None] - f)))
    db = Database("g.duckdb")
    sets = {"f": list(enumerate(f.tolist())), "g": list(enumerate(g.tolist()))}
    db.load(links[links[:, 0] != links[:, 1]], sets)
    return db


@pytest.mark.parametrize("non_links", ["uniform", "degree"])
def test_one_fold_is_tested_and_no_link_that_leaves_it_moves_a_score(db, non_links):
    [row] = db.evaluate(name="before", non_links=non_links, **DESIGN).to_pylist()
    assert (row["folds"], row["aupr_std"]) == (1, None)
    assert rows(db, "SELECT fold, count(*) FROM folds GROUP BY 1 ORDER BY 1") == [(-1, 60), (0, 30)]
    folds = dict(rows(db, "SELECT node, fold FROM folds"))
    before = rows(db, SCORES, "before")
    assert {folds[node] for pair in before for node in pair[:2]} == {0}
    assert 2 * sum(pair[2] for pair in before) == len(before)
    held, trained = ([node for node in folds if folds[node] == fold] for fold in (0, -1))
    db.load(list(zip(held, trained, strict=False)) + list(zip(trained[::-1], held, strict=False)))
    db.evaluate(name="after", non_links=non_links, **DESIGN)
    assert rows(db, SCORES, "after") == before


def test_the_errors_are_those_of_a_plain_jackknife(two_sets, caplog):
    errors = two_sets.evaluate(**DESIGN)["aupr_error"].to_pylist()
    query = """SELECT is_link, score, hash(source) % ?::UBIGINT, hash(target) % ?::UBIGINT
               FROM scores WHERE feature_set = ?"""
    areas = []
    for name in "fg":
        is_link, score, a, b = np.array(rows(two_sets, query, *[JACKKNIFE_GROUPS] * 2, name)).T
        kept = [(a != group) & (b != group) for group in range(JACKKNIFE_GROUPS)]
        areas.append([average_precision_score(is_link[own], score[own]) for own in kept])
    plain = np.sqrt((JACKKNIFE_GROUPS - 1) * np.var([*areas, np.subtract(*areas)], axis=1))
    assert errors == pytest.approx(plain[:2], rel=0.05)
    assert rows(two_sets, "SELECT aupr_error FROM aupr_errors ORDER BY feature_set") == [
        (error,) for error in errors
    ]
    said = caplog.text.partition("with a standard error of ")[2]
    assert float(said[:5]) == pytest.approx(plain[2], abs=0.001)


def test_the_report_gives_its_interval_and_speaks_of_no_mean(two_sets):
    two_sets.evaluate(**DESIGN)
    two_sets.report("r.html")
    text = text_of("r.html")
    assert "(95% interval 0." in text
    assert "a clear lead" in text
    assert "--one-split" in text
    assert "ahead in" not in text
    assert "mean area" not in text


def test_a_split_with_too_few_links_has_no_error():
    db = Database("g.duckdb")
    db.load([(0, 1), (2, 3), (4, 5)], {"f": [(node, "a") for node in range(6)]})
    design = DESIGN | {"folds": 6, "test_pairs": "touching"}
    [row] = db.evaluate(**design).to_pylist()
    assert (row["folds"], row["aupr_error"]) == (1, None)


def test_folds_in_time_are_refused(db):
    with pytest.raises(UsageError, match="In time, --folds 1 is one split"):
        db.evaluate(folds_by="time", one_split=True)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1, 4])
def test_the_interval_holds_the_truth_and_tells_a_pattern_from_none(factor):
    aupr, low, high = intervals(range(20), factor, "within", 3, one_split=True).T
    truth = 0.5 if factor == 1 else aupr.mean()
    assert ((low <= truth) & (truth <= high)).sum() >= 17
    assert np.mean(high - aupr) < 4 * aupr.std()
    assert (low > 0.5).sum() <= 1 if factor == 1 else (low > 0.5).sum() >= 15
