"""The synthetic graphs, and the paper's mistake bounds on them."""

import numpy as np
import pytest
from graphs import all_scores, index, rows, stored_w
from scipy import stats

from featgraph import Database, FeatgraphError
from featgraph.learning.synthetic import buffet


def arrays(db):
    [(n, m)] = rows(db, "SELECT nodes, features FROM models WHERE model = 'planted'")
    z, links = np.zeros((n, m)), np.zeros((n, n), bool)
    for node, feature in rows(db, "SELECT node, feature FROM node_features"):
        z[int(node), index(feature)] = 1
    ends = db.sql("SELECT source::INTEGER AS i, target::INTEGER AS j FROM edges")
    links[np.array(ends["i"]), np.array(ends["j"])] = True
    return z, stored_w(db, "planted", m), links


def literal_buffet(n, alpha, beta, c, rng):
    counts = np.zeros(0)
    for i in range(1, n + 1):
        counts += rng.random(len(counts)) < counts / (c + i)
        counts = np.append(counts, np.ones(rng.poisson(alpha / i ** (1 - beta))))
    return counts


@pytest.mark.parametrize(("beta", "c"), [(0.5, 0), (0.2, 4)])
def test_the_buffet_follows_its_rule(beta, c):
    rng = np.random.default_rng(0)
    ours = [np.bincount(buffet.draw_features(60, 3, beta, c, rng)[1]) for _ in range(300)]
    plain = [literal_buffet(60, 3, beta, c, rng) for _ in range(300)]
    for statistic in (len, np.sum, np.max, lambda counts: (counts == 1).sum()):
        assert (
            stats.ks_2samp(*([statistic(x) for x in runs] for runs in (ours, plain))).pvalue > 0.001
        )


@pytest.mark.parametrize(("activation", "high"), [("sigmoid", 10), ("exp", 1)])
def test_normal_weights_have_the_moments_of_the_bernoulli_ones(activation, high):
    rng, p = np.random.default_rng(0), high / 600
    coin, normal = (
        buffet.draw_weights(600, kind, activation, rng) for kind in ("bernoulli", "normal")
    )
    assert set(np.unique(coin)) == {-1, high}
    assert (coin == high).mean() == pytest.approx(p, rel=0.15)
    assert normal.mean() == pytest.approx((high + 1) * p - 1, abs=0.01)
    assert normal.var() == pytest.approx((high + 1) ** 2 * p * (1 - p), rel=0.02)


def test_step_links_are_exactly_the_scores_above_theta(empty):
    empty.generate(150, activation="step", theta=2, seed=1)
    z, w, links = arrays(empty)
    assert links.any()
    assert (links == (z @ w @ z.T > 2)).all()


@pytest.mark.parametrize(
    ("options", "phi"),
    [
        ({"steepness": 0.4, "theta": 12}, lambda x: 1 / (1 + np.exp(0.4 * (12 - x)))),
        ({"activation": "exp"}, lambda x: np.minimum(1, np.exp(x))),
    ],
)
def test_links_are_drawn_with_the_activations_probability(empty, options, phi):
    empty.generate(700, weights="normal", seed=2, **options)
    z, w, links = arrays(empty)
    chance = phi(z @ w @ z.T)
    for band in (chance < 0.003, (chance >= 0.003) & (chance < 0.2), chance >= 0.2):
        deviation = np.sqrt((chance * (1 - chance))[band].sum())
        assert links[band].sum() == pytest.approx(chance[band].sum(), abs=4 * deviation + 1)
    assert empty.score([("3", "5")])["probability"].to_pylist() == [pytest.approx(chance[3, 5])]


def test_one_seed_gives_one_graph(empty):
    graphs = []
    for seed, threads in [(1, 1), (1, 2), (2, 2)]:
        empty.generate(100, seed=seed, threads=threads, replace=True)
        graphs.append(rows(empty, "FROM edges ORDER BY ALL"))
    assert graphs[0] == graphs[1] != graphs[2]


@pytest.mark.parametrize("options", [{"nodes": 10**7}, {"nodes": 200_000, "beta": 1}])
def test_a_size_out_of_reach_is_refused(empty, options):
    with pytest.raises(FeatgraphError, match=r"pairs|dense W"):
        empty.generate(**options)
    assert not empty.path.exists()


@pytest.mark.parametrize("method", ["llama", "perceptron"])
@pytest.mark.slow
def test_online_mistakes_keep_to_the_papers_bounds(empty, method):
    # Few features and many pairs, or the bounds would exceed the number of pairs.
    empty.generate(
        1500, activation="step", weights="bernoulli", alpha=1.2, beta=0.25, theta=0, seed=396
    )
    z, w, _ = arrays(empty)
    [fit] = empty.fit(method=method, name="m", keep_pairs=True).to_pylist()
    pairs = empty.sql("SELECT source::INTEGER, target::INTEGER, is_link FROM training_pairs")
    i, j, is_link = map(np.array, pairs.columns)
    margins = np.where(is_link, 1, -1) * (z @ w @ z.T)[i, j]
    radius = np.sqrt((z.sum(axis=1)[i] * z.sum(axis=1)[j]).max())

    def bound(scale):
        hinge, norm = np.maximum(0, 1 - scale * margins).sum(), scale * np.linalg.norm(w)
        if method == "llama":
            return max(radius**2, 1 / 1.5) * (2 * 1.5 * hinge + norm**2)
        return hinge + (radius * norm) ** 2 + radius * norm * np.sqrt(hinge)

    assert 0 < fit["mistakes"] <= min(map(bound, (0.5, 1, 2))) < fit["pairs"] / 2


@pytest.mark.parametrize("method", ["logistic", "llama", "naive"])
@pytest.mark.slow
def test_a_twin_has_the_same_features_and_about_as_many_links(db, graph, method):
    db.fit(method=method, name="m")
    twin = Database("twin.duckdb")
    twin.generate(like=db.path)
    for query in ("FROM nodes", "FROM node_features", "SELECT * EXCLUDE (model) FROM weights"):
        assert rows(twin, f"{query} ORDER BY ALL") == rows(db, f"{query} ORDER BY ALL")
    links = {(index(i), index(j)) for i, j in rows(twin, "FROM edges")}
    assert len(links) == pytest.approx(graph.links.sum(), rel=0.2)
    scores = all_scores(db, graph, "m")
    assert np.mean([scores[link] for link in links]) > np.quantile(scores, 0.7)
    assert twin.score([("n1", "n2")])["score"] == db.score([("n1", "n2")])["score"]
