"""Folds that share a pass over the pairs get the scores that each gets alone, bit for bit."""

import logging

import pytest
from graphs import random_graph, rows
from marks import slow

from featgraph import Database
from featgraph.learning.evaluation.folds import Trial
from featgraph.learning.matrices import lanes
from featgraph.learning.methods import logistic

pytestmark = pytest.mark.slow

METHODS = ["llama", "logistic", "popularity", "likeness"]
PASSES = ["llama", "logistic", "popularity and likeness"]


@pytest.fixture(autouse=True)
def _even_when_small(monkeypatch, caplog):
    monkeypatch.setattr(lanes, "FEWEST_LINKS", 0)
    caplog.set_level(logging.DEBUG, "featgraph")


def results(db, name):
    return [
        rows(db, f"SELECT * EXCLUDE (evaluation_id) FROM _fg.{table} {own} ORDER BY ALL")
        for own in [f"WHERE evaluation_id = (SELECT id FROM _fg.evaluation WHERE name = '{name}')"]
        for table in ("score", "fold_result", "calibration")
    ]


def assert_as_alone(db, monkeypatch, caplog, **options):
    """Return the names of the passes that folds shared."""
    db.evaluate(name="together", **options)
    passes = [r.phase for r in caplog.records if "at once" in getattr(r, "phase", "")]
    monkeypatch.setattr(Trial, "_together", lambda *_: None)
    db.evaluate(name="alone", **options)
    together = results(db, "together")
    assert len({row[-1] for row in together[0]}) > 50
    assert together == results(db, "alone")
    return passes


@pytest.mark.parametrize(
    ("undirected", "options"),
    [
        (False, {}),
        (True, {"test_pairs": "touching", "passes": 2}),
        slow(False, {"non_links": "degree", "order": "natural", "threads": 1}),
        slow(True, {"normalize": "rows", "non_links": "degree"}),
    ],
)
def test_all_folds_in_one_pass(monkeypatch, caplog, undirected, options):
    db = random_graph(undirected=undirected).load("g.duckdb")
    passes = assert_as_alone(db, monkeypatch, caplog, method=METHODS, folds=5, **options)
    assert passes == [f"Training {method}, 5 folds at once" for method in PASSES]


def test_groups_of_unequal_size_and_folds_with_unequal_passes(db, monkeypatch, caplog):
    monkeypatch.setattr(lanes, "MOST_LANES", 5)
    [(links,)] = rows(db, "SELECT count(*) FROM edges")
    monkeypatch.setattr(logistic, "ENOUGH_LINKS", int(2 * links * (8 / 9) ** 2))
    passes = assert_as_alone(db, monkeypatch, caplog, method=METHODS, folds=9)
    assert passes == [f"Training {m}, {n} folds at once" for m in PASSES for n in (5, 4)]


def test_folds_that_have_few_pairs_in_common_train_w_alone(db, monkeypatch, caplog):
    passes = assert_as_alone(db, monkeypatch, caplog, method=METHODS[::-1], folds=3)
    assert passes == ["Training likeness and popularity, 3 folds at once"]


@pytest.mark.parametrize(
    "options", [{"average": True}, {"keep": 0.5}, {"rank": True}, {"max_features": 9}]
)
def test_what_needs_a_whole_w_of_its_own_is_trained_alone(db, caplog, options):
    db.evaluate(method="llama", folds=5, **options)
    assert "Training llama, fold 4" in caplog.text
    assert "at once" not in caplog.text


def test_folds_go_on_alone_if_the_cells_outgrow_their_room(db, monkeypatch, caplog):
    monkeypatch.setattr(lanes, "_room", lambda *_: 200)
    monkeypatch.setattr(lanes, "most_lanes", lambda *_: 5)
    started, train = [], lanes.Trainer.train
    monkeypatch.setattr(lanes.Trainer, "train", lambda *given: started.append(1) or train(*given))
    assert assert_as_alone(db, monkeypatch, caplog, method="llama", folds=5) == []
    assert started == [1]


def test_a_stopped_evaluation_resumes_with_the_folds_that_it_lacks(db, monkeypatch, caplog):
    monkeypatch.setattr("featgraph.learning.evaluation.folds.QUICK_LINKS", 0)
    store, stored = Trial._store, []

    def stopping(trial, session, scorer, encoding):
        if stored:
            raise KeyboardInterrupt
        stored.append(store(trial, session, scorer, encoding))

    with monkeypatch.context() as patch:
        patch.setattr(Trial, "_store", stopping)
        with pytest.raises(KeyboardInterrupt):
            db.evaluate(name="together", method="logistic", folds=6, threads=1)
    caplog.clear()
    passes = assert_as_alone(Database(db.path), monkeypatch, caplog, method="logistic", folds=6)
    assert passes == ["Training logistic, 5 folds at once"]
