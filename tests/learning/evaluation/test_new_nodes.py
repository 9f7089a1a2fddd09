"""The ranks and the calibration of an evaluation, against brute force."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from graphs import Graph, index, random_graph, rows
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from scipy.stats import nhypergeom

from featgraph.learning.evaluation import ranking
from featgraph.learning.evaluation.folds import Trial


@pytest.fixture
def fold_scores(monkeypatch):
    """For each method and fold, the score of every pair of node ids, from the kernel for pairs."""
    found, store = {}, Trial._store

    def spy(trial, session, scorer, encoding):
        slots = np.argsort(encoding.population.nodes).astype(np.int32)
        pairs = np.repeat(slots, len(slots)), np.tile(slots, len(slots))
        found[trial.method.name, encoding.fold] = scorer.score(session, *pairs).reshape(
            len(slots), -1
        )
        store(trial, session, scorer, encoding)

    monkeypatch.setattr(Trial, "_store", spy)
    return found


def by_label(db, scores):
    order = np.argsort([index(n) for (n,) in rows(db, "SELECT label FROM _fg.node ORDER BY id")])
    return scores[np.ix_(order, order)]


@given(st.lists(st.tuples(st.integers(0, 2), st.booleans()), min_size=1, max_size=6))
def test_ties_count_at_their_mean_over_all_orders(candidates):
    scores, is_link = map(np.array, zip(*[*candidates[1:], (candidates[0][0], True)], strict=True))
    lists = np.array(
        [
            is_link[sorted(order, key=lambda c: -scores[c])]
            for order in itertools.permutations(range(len(scores)))
        ]
    )
    found = ranking.reciprocal_rank(scores * 1.0, np.flatnonzero(is_link))
    assert found == pytest.approx(np.mean(1 / (lists.argmax(axis=1) + 1)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ranking, "LISTED", 2)
        found = ranking.recall(scores * 1.0, np.flatnonzero(is_link))
    assert found == pytest.approx(lists[:, :2].sum(axis=1).mean() / is_link.sum())


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.slow
def test_ranks_equal_brute_force(undirected, fold_scores):
    graph = random_graph(undirected=undirected, density=0.1)
    db, methods = graph.load("g.duckdb"), ["naive", "perceptron", "blend", "likeness", "homophily"]
    summary = db.evaluate(method=methods, folds=3, rank=True)
    links, tied = graph.links & ~np.eye(90, dtype=bool), 0
    query = "SELECT fold, node, links, reciprocal_rank, recall_at_20 FROM ranks WHERE method = ?"
    for row in summary.to_pylist():
        found = rows(db, query, row["method"])
        assert sorted(index(one[1]) for one in found) == np.flatnonzero(links.any(axis=1)).tolist()
        by_fold = {fold: by_label(db, fold_scores[row["method"], fold]) for fold in range(3)}
        for fold, node, *figures in found:
            scores, own = (np.delete(a[index(node)], index(node)) for a in (by_fold[fold], links))
            above, equal = ((op(scores, scores[own, None])).sum(1) for op in (np.greater, np.equal))
            best = above.argmin()
            misses = equal[best] - (above == above[best]).sum()
            chances = nhypergeom.pmf(np.arange(misses + 1), equal[best], misses, 1)
            reciprocal = chances @ (1 / (above[best] + 1 + np.arange(misses + 1)))
            recall = np.clip((20 - above) / equal, 0, 1).mean()
            assert figures == pytest.approx([own.sum(), reciprocal, recall])
            tied += misses > 0
        means = [np.mean([one[3:] for one in found if one[0] == f], axis=0) for f in range(3)]
        assert [row["mrr"], row["recall_at_20"]] == pytest.approx(np.mean(means, axis=0))
    assert tied > 20


def test_a_model_that_ties_everything_ranks_at_chance(graph):
    db = Graph(graph.links, np.ones((90, 1))).load("g.duckdb")
    [row] = db.evaluate(method="llama", folds=3, rank=True).to_pylist()
    assert row["recall_at_20"] == pytest.approx(20 / 89)


def test_the_sample_is_seeded_stated_and_shared_by_all_methods(db, monkeypatch, caplog):
    monkeypatch.setattr(ranking, "MOST_RANKED", 4)
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        db.evaluate(method=["llama", "naive"], name=name, folds=3, rank=True, seed=seed)
    assert "12 held-out nodes with links, drawn with --seed 2" in caplog.text
    query = (
        "SELECT list(node ORDER BY node) FROM ranks GROUP BY evaluation, method ORDER BY evaluation"
    )
    samples = rows(db, query)
    assert samples[:4] == [samples[0]] * 4 != samples[2:]
    assert len(rows(db, "FROM ranks JOIN folds USING (evaluation, node, fold)")) == 72


@pytest.mark.parametrize(("undirected", "sampled"), [(False, False), (True, False), (False, True)])
def test_predicted_links_equal_the_sum_of_probabilities(
    undirected, sampled, fold_scores, monkeypatch
):
    if sampled:
        monkeypatch.setattr("featgraph.graph.pairs.held_out.MOST_NON_LINKS", 2_000)
    graph = random_graph(undirected=undirected)
    db = graph.load("g.duckdb")
    summary = db.evaluate(method=["logistic", "llama"], folds=3)
    folds = np.array([f for _, f in sorted((index(n), f) for _, n, f in rows(db, "FROM folds"))])
    query = "SELECT predicted_links, actual_links FROM fold_results WHERE method = ? ORDER BY fold"
    found = rows(db, query, "logistic")
    for fold, (predicted, actual) in enumerate(found):
        pairs = ((folds == fold)[:, None] | (folds == fold)) & ~np.eye(90, dtype=bool)
        pairs = np.triu(pairs) if undirected else pairs
        expected = expit(by_label(db, fold_scores["logistic", fold]))[pairs].sum()
        assert predicted == pytest.approx(expected, rel=0.1 if sampled else 1e-9)
        assert (predicted != pytest.approx(expected, rel=1e-9)) == sampled
        assert actual == graph.links[pairs].sum()
    ratio = pytest.approx(np.divide(*np.sum(found, axis=0)))
    assert summary["predicted_over_actual"].to_pylist() == [ratio, None]


def test_degree_matched_odds_are_no_probabilities_to_compare(db):
    [row] = db.evaluate(method="logistic", folds=2, non_links="degree").to_pylist()
    assert row["predicted_over_actual"] is row["mrr"] is None


def test_the_report_shows_ranks_and_draws_the_calibration(db):
    [row] = db.evaluate(method="logistic", folds=2, rank=True).to_pylist()
    files = db.report("r.html", figures="figures")["file"].to_pylist()
    assert str(Path("figures/calibration-1-f-logistic.svg")) in files
    page = Path("r.html").read_text("utf-8")
    for text in (f"{row['mrr']:.3f}", f"logistic: {row['predicted_over_actual']:.2f}", "--rank"):
        assert text in page
