"""The one solver, the sandwich and the q-values, against statsmodels and SciPy."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from featgraph import FeatgraphError
from featgraph.inference.regression import solver
from featgraph.inference.regression.covariance import Covariances, ScoreSquares
from featgraph.inference.regression.rows import LogisticRows, PoissonRows
from featgraph.inference.regression.significance import critical_p, q_values, weighted_q_values
from featgraph.inference.regression.solver import DensePoint, LogLikelihood, Precision


@pytest.mark.parametrize("seed", range(5))
def test_rows_have_the_estimates_of_statsmodels_even_from_a_far_start(seed):
    rng = np.random.default_rng(seed)
    x, pairs = rng.normal(size=(60, 3)), rng.integers(1, 9, 60) * 1.0
    links = rng.binomial(pairs.astype(int), 1 / (1 + np.exp(-x @ [1, -0.5, 0]))) * 1.0
    theirs = {
        LogisticRows: sm.GLM(np.c_[links, pairs - links], x, sm.families.Binomial()),
        PoissonRows: sm.GLM(links, x, sm.families.Poisson(), exposure=pairs),
    }
    for kind, model in theirs.items():
        found = kind(x, links, pairs).estimate(Precision(links.sum()), rng.normal(0, 3, 3))
        np.testing.assert_allclose(found, model.fit(tol=1e-12).params, atol=1e-6)


@pytest.mark.parametrize("value", [lambda x: math.nan, lambda x: x[0]], ids=["nan", "unbounded"])
def test_a_likelihood_without_a_maximum_gives_an_error_after_a_bounded_number_of_steps(value):
    seen = []

    def log_likelihood(x):
        seen.append(x[0])
        return LogLikelihood(value(x), np.ones(1), np.full((1, 1), 1e-6))

    with pytest.raises(FeatgraphError, match="did not settle"):
        solver.maximise(DensePoint(log_likelihood, np.zeros(1)), solver.gain_below(1e-6))
    assert len(seen) <= solver.MOST_STEPS + 1
    assert np.abs(np.diff(seen)).max() == pytest.approx(solver.LONGEST_STEP)


def test_the_sandwiches_sum_over_the_rows_that_share_a_pair_or_a_node():
    rng, (i, j) = np.random.default_rng(0), np.nonzero(1 - np.eye(12))
    x = rng.normal(size=(len(i), 2))
    pairs = np.unique(12 * np.minimum(i, j) + np.maximum(i, j), return_inverse=True)[1]
    model = sm.GLM(rng.poisson(2, len(i)), x, sm.families.Poisson())
    fit = model.fit(tol=1e-12)
    scores, bread, ends = model.score_obs(fit.params), fit.cov_params(), np.eye(12)[[i, j]].sum(0)
    of_nodes, of_pairs = ends.T @ scores, np.eye(66)[pairs].T @ scores
    found = Covariances.sandwich(bread, ScoreSquares(of_nodes.T @ of_nodes, of_pairs.T @ of_pairs))
    clustered = model.fit(cov_type="cluster", cov_kwds={"groups": pairs, "use_correction": False})
    np.testing.assert_allclose(found.by_pair, clustered.cov_params(), rtol=1e-4)
    np.testing.assert_allclose(
        found.by_node, bread @ scores.T @ (ends @ ends.T > 0) @ scores @ bread
    )


@pytest.mark.parametrize("seed", range(5))
def test_q_values_are_scipys_also_with_ties_and_with_tests_that_are_not_given(seed):
    p = (np.random.default_rng(seed).random(40) ** 4).round(3)
    plain = stats.false_discovery_control(np.append(p, np.ones(60)))[:40]
    np.testing.assert_allclose(q_values(p, 100), plain)
    passing = [rank for rank, one in enumerate(sorted(p), 1) if one <= critical_p(rank, 100, 0.101)]
    assert max(passing) == (plain <= 0.101).sum()


def test_weighted_q_values_are_the_step_up_rule_on_weighted_p_values():
    p, is_favoured = np.random.default_rng(0).random(40) ** 6, np.arange(40) < 10
    plain = stats.false_discovery_control(p)
    np.testing.assert_allclose(weighted_q_values(p, is_favoured, 40, 0.25), plain)
    weighted = np.sort(p / np.where(is_favoured, 0.8 / 10, 0.2 / 90))
    for rate in (0.01, 0.05):
        passing = np.flatnonzero(weighted <= rate * np.arange(1, 41))
        assert (weighted_q_values(p, is_favoured, 100, 0.8) <= rate).sum() == passing.max() + 1
