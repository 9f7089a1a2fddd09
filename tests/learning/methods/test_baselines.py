"""The baselines `popularity` and `likeness`."""

import numpy as np
import pytest
from graphs import encode, index, random_graph, rows
from harder_graphs import with_parts
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score


def terms(z, pairs, with_shared):
    a, b = z[pairs[:, 0]], z[pairs[:, 1]]
    return np.hstack([a, b, a * b][: 2 + with_shared])


@pytest.mark.parametrize("method", ["popularity", "likeness"])
@pytest.mark.parametrize("undirected", [False, True])
def test_scores_have_the_terms_of_the_baseline_and_no_others(method, undirected):
    graph = random_graph(undirected=undirected)
    db = graph.load("g.duckdb")
    db.evaluate(method=method, folds=2, test_pairs="touching")
    training = [index(node) for (node,) in rows(db, "SELECT node FROM folds WHERE fold = 1")]
    scored = rows(db, "SELECT source, target, score FROM scores WHERE fold = 0")
    pairs = np.array([(index(i), index(j)) for i, j, _ in scored])
    scores, z = np.array([score for *_, score in scored]), encode(graph.z, "tf-idf", 2, training)

    def collision(with_shared):
        x = np.c_[terms(z, pairs, with_shared), np.ones(len(pairs))]
        x = np.c_[x[:, :14] + x[:, 14:28], x[:, 28:]] if undirected else x
        weights = np.linalg.lstsq(x, scores)[0]
        return abs(x @ weights - scores).max()

    assert collision(True) < 1e-5
    assert (collision(False) < 1e-5) == (method == "popularity")


@pytest.mark.parametrize("method", ["popularity", "likeness"])
def test_a_baseline_predicts_as_well_as_scikit_learn_with_its_terms(method):
    graph = with_parts(0, True, True, True)
    db = graph.load("g.duckdb")
    db.evaluate(method=method, folds=2)
    query = "SELECT source::INT, target::INT, is_link::INT, score FROM scores WHERE fold = ?"
    test, training = (np.array(rows(db, query, fold)) for fold in (0, 1))
    x = [terms(graph.z, one[:, :2].astype(int), method == "likeness") for one in (training, test)]
    reference = LogisticRegression().fit(x[0], training[:, 2]).decision_function(x[1])
    assert roc_auc_score(test[:, 2], test[:, 3]) == pytest.approx(
        roc_auc_score(test[:, 2], reference), abs=0.01
    )
