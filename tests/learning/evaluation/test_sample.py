"""Testing each fold on a sample of its pairs."""

from collections import Counter

import numpy as np
import pytest
from graphs import random_graph, rows
from marks import slow
from pages import text_of
from scipy import stats

from featgraph import FeatgraphError

SCORES = "SELECT fold, source, target, is_link, score FROM scores WHERE evaluation = ?"


@pytest.mark.parametrize(
    ("undirected", "design"),
    [
        (False, {"test_pairs": "touching"}),
        (True, {"non_links": "degree"}),
        slow(True, {"test_pairs": "touching"}),
    ],
)
def test_a_sample_has_some_of_the_pairs_of_each_fold_with_their_scores(undirected, design):
    db = random_graph(undirected=undirected).load("g.duckdb")
    for name, most in {"all": None, "some": 40, "ample": 10**6}.items():
        db.evaluate(method="llama", folds=3, name=name, max_test_pairs=most, **design)
    whole, sample, ample = (Counter(rows(db, SCORES, name)) for name in ("all", "some", "ample"))
    assert sample < whole == ample
    sizes = Counter((fold, is_link) for fold, _, _, is_link, _ in sample.elements())
    assert sizes == {(fold, is_link): 20 for fold in range(3) for is_link in (False, True)}
    stated = "SELECT test_links, test_non_links FROM fold_results WHERE evaluation = 'some'"
    assert rows(db, stated) == [(20, 20)] * 3


def test_a_large_sample_is_uniform_and_the_same_on_any_threads():
    db = random_graph(n=400).load("g.duckdb")
    design = {"method": "llama", "folds": 2, "test_pairs": "touching"}
    db.evaluate(name="all", **design)
    for threads in (1, 2):
        db.evaluate(name=f"on {threads}", max_test_pairs=4_000, threads=threads, **design)
    sample, whole = (set(rows(db, SCORES, name)) for name in ("on 1", "all"))
    assert sample == set(rows(db, SCORES, "on 2"))
    assert len(sample) == 8_000 < len(whole) / 4
    for is_link in (False, True):
        own = [row for row in sorted(whole) if row[3] == is_link]
        is_drawn = np.array([row in sample for row in own])
        for values in (np.arange(len(own)), np.array([row[4] for row in own])):
            assert stats.ks_2samp(values[is_drawn], values[~is_drawn]).pvalue > 0.001


def test_a_sample_needs_a_link_and_a_non_link(db):
    with pytest.raises(FeatgraphError, match="--max-test-pairs"):
        db.evaluate(max_test_pairs=1)


@pytest.mark.slow
def test_an_analysis_says_that_it_tests_on_a_sample(db, monkeypatch, caplog):
    monkeypatch.setattr("featgraph.analysis.plan.LARGE", 100)
    monkeypatch.setattr("featgraph.analysis.plan.MOST_TEST_PAIRS", 60)
    db.analyze("r.html", folds=2)
    assert rows(db, "SELECT DISTINCT test_links + test_non_links FROM fold_results") == [(60,)]
    assert "are tested on a random 60 of their pairs" in caplog.text
    assert "a random sample of at most 60 such pairs" in text_of("r.html")
    assert "--max-test-pairs=60" in text_of("r.html")
