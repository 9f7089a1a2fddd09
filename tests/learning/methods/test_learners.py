"""Each learner against something independent."""

import numpy as np
import pytest
from graphs import (
    VARIANTS,
    Graph,
    encode,
    naive_absent,
    naive_w,
    random_graph,
    rows,
    stored_w,
    training_pairs,
)
from sklearn.linear_model import SGDClassifier

from featgraph import FeatgraphError
from featgraph.kernels.matrix import CEILING, TOP
from featgraph.learning.matrices.matrix import SparseMatrix
from featgraph.learning.methods.logistic import AdaGrad


def twin(z, pairs, method, kappa=1.5, average=False):
    """The online methods on a dense W, written from their formulas. Gives W, θ and the mistakes."""
    m = z.shape[1]
    w, squares, total, mistakes = np.zeros(m * m + 2), np.zeros(m * m + 2), 0, 0
    for i, j, is_link in pairs:
        shared = [1, z[i] @ z[j]] if method == "logistic" else [0, 0]
        x, y = np.append(np.outer(z[i], z[j]), shared), 1 if is_link else -1
        score = w @ x
        mistakes += (score > 0) != is_link
        if method == "llama":
            w += y * min(kappa, max(0, (1 - y * score) / (x @ x))) * x
        elif method == "perceptron":
            w += y * x * ((score > 0) != is_link)
        else:
            gradient = (is_link - 1 / (1 + np.exp(-score))) * x
            squares += gradient**2
            w += AdaGrad().rate * gradient / np.sqrt(AdaGrad().damping + squares)
        total = total + w
    w = total / len(pairs) if average else w
    return w[:-2].reshape(m, m) + w[-1] * np.eye(m), w[-2], mistakes


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("order", ["random", "natural"])
def test_llama_is_scikit_learns_passive_aggressive(order, undirected):
    graph = random_graph(undirected=undirected)
    db = graph.load("g.duckdb")
    db.fit(name="m", keep_pairs=True, order=order)
    pairs = training_pairs(db, "m")
    x = np.array([np.outer(graph.z[i], graph.z[j]).ravel() for i, j, _ in pairs])
    learner = SGDClassifier(
        loss="hinge", penalty=None, learning_rate="pa1", eta0=1.5, fit_intercept=False,
        shuffle=False, max_iter=1, tol=None,
    )  # fmt: skip
    w = learner.fit(x, [is_link for *_, is_link in pairs]).coef_.reshape(14, 14)
    np.testing.assert_allclose(stored_w(db, "m", 14), (w + w.T) / 2 if undirected else w, atol=2e-5)


@pytest.mark.parametrize(
    "variant",
    ["llama", "perceptron", "logistic", "averaged", "matched", "rows", "both", "max-norm"],
)
def test_kernel_agrees_with_its_plain_twin(db, graph, variant):
    options = VARIANTS[variant]
    [summary] = db.fit(name="m", keep_pairs=True, **options).to_pylist()
    method, pairs = options["method"], training_pairs(db, "m")
    usual = "tf-idf" if method == "logistic" else "none"
    z = encode(graph.z, options.get("normalize", usual), options.get("norm", 2))
    w, intercept, mistakes = twin(z, pairs, method, options.get("kappa", 1.5), "average" in options)
    np.testing.assert_allclose(stored_w(db, "m", 14), w, atol=1e-4)
    assert summary["pairs"] == len(pairs)
    assert summary["mistakes"] == pytest.approx(mistakes, abs=0 if method == "perceptron" else 5)
    assert summary["cells"] == len(rows(db, "FROM weights"))
    if method == "logistic":
        # Degree-matched non-links are no sample of all pairs, so their odds stay as they are.
        sampled = 1 if "non_links" in options else graph.links.sum() / (~graph.links).sum()
        [(stored,)] = rows(db, "SELECT intercept FROM models")
        assert stored == pytest.approx(intercept + np.log(sampled), abs=1e-4)


@pytest.mark.parametrize(
    ("variant", "block_pairs", "compact"),
    [("llama", 1000, False), ("llama", 3, False), ("averaged", 3, True), ("logistic", 20, True)],
)
@pytest.mark.slow
def test_hashed_rows_that_grow_lose_nothing(variant, block_pairs, compact, monkeypatch):
    def leave_little_room(matrix):
        matrix.arrays.marks[CEILING] = matrix.arrays.marks[TOP] + 1000

    monkeypatch.setattr("featgraph.learning.matrices.blocks.BLOCK_PAIRS", block_pairs)
    if compact:
        monkeypatch.setattr(SparseMatrix, "_raise_ceiling", leave_little_room)
    # Links join a few wide nodes, so they touch far more cells than W was laid out for.
    rng = np.random.default_rng(1)
    z = np.zeros((600, 300))
    z[np.arange(600), np.arange(600) % 300] = 1
    z[:14] = np.maximum(z[:14], rng.random((14, 300)) < 0.06)
    links = np.zeros((600, 600), bool)
    links[:14, :14] = rng.random((14, 14)) < 0.5
    db, options = Graph(links, z).load("g.duckdb"), VARIANTS[variant]
    db.fit(name="m", keep_pairs=True, **options)
    z = encode(z, "tf-idf" if variant == "logistic" else "none")
    pairs = training_pairs(db, "m")
    w, *_ = twin(z, pairs, options["method"], options.get("kappa", 1.5), "average" in options)
    np.testing.assert_allclose(stored_w(db, "m", 300), w, atol=1e-5)


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("smoothing", ["floor", "add-one"])
def test_naive_equals_scipy(smoothing, undirected, monkeypatch):
    monkeypatch.setattr("featgraph.learning.matrices.counts.QUERY_CELLS", 100)  # many ranges
    graph = random_graph(undirected=undirected, density=0.03)
    db = graph.load("g.duckdb")
    db.fit(method="naive", name="m", smoothing=smoothing, memory_limit="8GB")
    expected = naive_w(graph.links, graph.z, smoothing)
    w = stored_w(db, "m", 14, naive_absent(graph.z, smoothing))
    np.testing.assert_allclose(w, expected, rtol=1e-6)
    assert len(rows(db, "FROM weights")) == (graph.z.T @ graph.links @ graph.z > 0).sum() < 14 * 14


def test_naive_keeps_a_cell_that_weighs_zero(empty):
    empty.load([("a", "b")], {"f": {"a": ["x"], "b": ["y"]}})
    empty.fit(method="naive")
    assert empty.score([("a", "b"), ("b", "a")])["score"].to_pylist() == [0, -50]


def test_a_floor_above_a_real_cell_is_refused(db):
    with pytest.raises(FeatgraphError, match="must lie below every cell"):
        db.fit(method="naive", floor=-1)
    assert rows(db, "FROM models") == rows(db, "FROM _fg.weight") == []


def test_equal_names_in_a_union_are_two_features(empty):
    features = {"p": {"a": ["x"], "b": ["y"]}, "q": {"a": ["x"], "c": ["x"]}}
    empty.load([("a", "b"), ("c", "b")], features)
    assert empty.fit("p+q", "naive")["nodes"].to_pylist() == [3]
    query = (
        "SELECT source_set, source_feature, source_nodes, target_feature FROM weights ORDER BY 1"
    )
    assert rows(empty, query) == [("p", "x", 1, "y"), ("q", "x", 2, "y")]


@pytest.mark.parametrize("method", ["llama", "naive"])
@pytest.mark.parametrize("option", ["min_nodes", "max_features"])
def test_rare_features_can_be_left_out(db, graph, method, option):
    support = graph.z.sum(axis=0)
    kept = support >= np.sort(support)[-4]
    value = int(support[kept].min() if option == "min_nodes" else kept.sum())
    db.fit(method=method, name="m", **{option: value})
    w = stored_w(db, "m", 14)
    assert ((w != 0) == np.outer(kept, kept)).all()
    expected = (graph.z @ w @ graph.z.T)[1, 2]
    assert rows(db, "SELECT link_score('m', 'n1', 'n2')") == [(pytest.approx(expected),)]
    assert db.score([("n1", "n2")])["score"].to_pylist() == [pytest.approx(expected)]


def test_logistic_is_calibrated_on_a_sigmoid_model():
    rng = np.random.default_rng(0)
    z = np.eye(8)[rng.integers(8, size=1200)]
    truth = 1 / (1 + np.exp(4.5 - z @ rng.normal(size=(8, 8)) @ z.T))
    db = Graph(rng.random(truth.shape) < truth, z).load("g.duckdb")
    db.fit(method="logistic")
    i, j = rng.integers(1200, size=(2, 20_000))
    scored = db.score([(f"n{a}", f"n{b}") for a, b in zip(i, j, strict=True)])
    estimate, truth = np.array(scored["probability"]), truth[i, j]
    assert estimate.mean() == pytest.approx(truth.mean(), rel=0.05)
    for band in np.array_split(np.argsort(estimate), 5):
        assert estimate[band].mean() == pytest.approx(truth[band].mean(), rel=0.15)


@pytest.mark.parametrize(
    ("method", "option"),
    [
        ("naive", {"kappa": 1}),
        ("naive", {"passes": 2}),
        ("naive", {"normalize": "rows"}),
        ("naive", {"order": "natural"}),
        ("naive", {"average": True}),
        ("naive", {"keep_pairs": True}),
        ("llama", {"floor": -9}),
        ("llama", {"smoothing": "floor"}),
        ("llama", {"norm": 1}),
        ("perceptron", {"kappa": 1}),
        ("logistic", {"kappa": 1}),
        ("logistic", {"order": "natural"}),
    ],
)
def test_an_option_that_a_method_does_not_use_is_refused(db, method, option):
    with pytest.raises(FeatgraphError, match=f"--{next(iter(option))}".replace("_", "-")):
        db.fit(method=method, **option)
