"""AUPR, ROC AUC and break-even against reference values and other libraries."""

import math

import numpy as np
import pyarrow as pa
import pytest
from graphs import rows
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate
from sklearn.metrics import roc_auc_score

from featgraph import Database
from featgraph.learning.evaluation.record import FoldResult, Record
from featgraph.store.connect import open_session

PRROC = (
    "1111111111111111111111111111111111111111111111111111111111110010001101011000010000010100101000111001"
    "1101100101101101001000010010000111110001010101111000000000000000000000000000000000000000000000000000"
)


def summarise(path, scores, labels):
    ids = np.zeros(len(scores), np.int32)
    columns = {"source_id": ids, "target_id": ids, "is_link": np.array(labels, bool)}
    with open_session(path, "create", {}) as session:
        scored = pa.table(columns | {"score": np.array(scores, float)})
        Record(1, "e", frozenset(), 0).add_folds(session, [FoldResult(0, 0, [scored])])
    [result] = rows(Database(path), "SELECT aupr, roc_auc, break_even FROM _fg.fold_result")
    return result


@pytest.mark.parametrize(
    ("scores", "labels", "aupr", "break_even"),
    [
        ([7] * 6, [1, 0] * 3, 0.5, 0.5),
        ([6, 5, 4, 3, 2, 1], [0, 0, 0, 1, 1, 1], 1 - math.log(2), 0),
        ([3, 3, 2, 2, 2, 1], [1, 0, 1, 1, 0, 0], 0.5432377236, 5 / 9),
        (range(200, 0, -1), [int(c) for c in PRROC], 0.9018693841, None),
    ],
)
def test_reference_values(tmp_path, scores, labels, aupr, break_even):
    result = summarise(tmp_path / "g.duckdb", list(scores), labels)
    assert result[0] == pytest.approx(aupr, abs=1e-9)
    top = np.mean(labels[: sum(labels)])
    assert result[2] == pytest.approx(top if break_even is None else break_even)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 6), st.booleans()), max_size=40))
def test_areas_equal_numerical_integration_and_scikit_learn(tmp_path_factory, pairs):
    scores, labels = np.array([*pairs, (2, True), (3, False)]).T
    aupr, roc_auc, _ = summarise(tmp_path_factory.mktemp("m") / "g.duckdb", scores, labels)
    levels = [np.inf, *np.unique(scores)[::-1]]
    found, passed = (
        [labels[scores >= s].sum() for s in levels],
        [(scores >= s).sum() for s in levels],
    )
    area = sum(
        integrate.quad(lambda t: np.interp(t, passed, found) / t, t0, t1)[0] * (f1 - f0) / (t1 - t0)
        for t0, t1, f0, f1 in zip(passed, passed[1:], found, found[1:], strict=False)
    )
    assert aupr == pytest.approx(area / labels.sum())
    assert roc_auc == pytest.approx(roc_auc_score(labels, scores))
