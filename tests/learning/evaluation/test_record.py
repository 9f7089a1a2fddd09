"""Interrupted evaluations: hidden, resumed, or started afresh."""

import pytest
from graphs import rows

from featgraph.learning.evaluation.record import Record


def interrupt_after(monkeypatch, folds):
    """Each fold is committed by itself, as on a larger graph."""
    monkeypatch.setattr("featgraph.learning.evaluation.folds.QUICK_LINKS", 0)
    add_folds, calls = Record.add_folds, []

    def counting(*arguments):
        if len(calls) == folds:
            raise KeyboardInterrupt
        calls.append(arguments)
        add_folds(*arguments)

    monkeypatch.setattr(Record, "add_folds", counting)
    return calls


def test_an_interrupted_evaluation_is_hidden_and_resumes(db, monkeypatch):
    design = {"method": ["llama", "naive"], "folds": 3, "threads": 1}
    db.evaluate(name="whole", **design)
    with monkeypatch.context() as patch:
        interrupt_after(patch, 4)
        with pytest.raises(KeyboardInterrupt):
            db.evaluate(name="e", **design)
    for view in ("folds", "scores", "pr_curves", "fold_results", "explainability", "evaluations"):
        assert rows(db, f"SELECT DISTINCT evaluation FROM {view}") == [("whole",)]
    calls = interrupt_after(monkeypatch, 99)
    db.evaluate(name="e", **design)
    assert len(calls) == 2
    query = "SELECT * EXCLUDE (evaluation) FROM scores WHERE evaluation = ? ORDER BY ALL"
    assert rows(db, query, "e") == rows(db, query, "whole")


@pytest.mark.parametrize("change", ["seed", "links"])
def test_nothing_is_resumed_after_a_change_and_the_old_result_stays_until_then(
    db, monkeypatch, change
):
    design = {"method": "llama", "folds": 3, "threads": 1, "name": "e", "replace": True}
    old = db.evaluate(**design, seed=7)
    with monkeypatch.context() as patch:
        interrupt_after(patch, 2)
        with pytest.raises(KeyboardInterrupt):
            db.evaluate(**design)
    assert rows(db, "SELECT aupr FROM explainability") == [(old["aupr"][0].as_py(),)]
    if change == "links":
        db.load([("n1", "new")])
    calls = interrupt_after(monkeypatch, 99)
    db.evaluate(**design, seed=int(change == "seed"))
    assert len(calls) == len(rows(db, "FROM _fg.fold_result")) == 3


def test_an_unnamed_evaluation_leaves_another_interrupted_one_to_be_resumed(db, monkeypatch):
    design = {"method": "naive", "folds": 3, "threads": 1}
    with monkeypatch.context() as patch:
        interrupt_after(patch, 2)
        with pytest.raises(KeyboardInterrupt):
            db.evaluate(**design)
    assert db.evaluate(**design, seed=1)["evaluation"].to_pylist() == ["evaluation-2"]
    calls = interrupt_after(monkeypatch, 99)
    assert db.evaluate(**design)["evaluation"].to_pylist() == ["evaluation"]
    assert len(calls) == 1


def test_the_quick_folds_of_a_method_share_a_commit_and_change_no_result(db, monkeypatch):
    design = {"method": ["llama", "logistic"], "folds": 3, "keep": 0.5, "rank": True}
    with monkeypatch.context() as patch:
        calls = interrupt_after(patch, 99)
        db.evaluate(name="alone", **design)
        assert len(calls) == 12
        patch.setattr("featgraph.learning.evaluation.folds.QUICK_LINKS", 1_000)
        db.evaluate(name="shared", **design)
        assert [len(results) for *_, results in calls[12:]] == [6, 6]
    for view in ("scores", "fold_results", "ranks"):
        query = f"SELECT * EXCLUDE (evaluation) FROM {view} WHERE evaluation = ? ORDER BY ALL"
        assert rows(db, query, "alone") == rows(db, query, "shared")
