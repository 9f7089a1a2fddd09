"""What holds for every method and option."""

import functools
import shutil

import numpy as np
import pytest
from graphs import VARIANTS, Graph, all_scores, index, random_graph, rows, stored_w
from marks import slow

from featgraph import Database
from featgraph.learning.methods import registry

WEIGHTS = "SELECT * EXCLUDE (model) FROM weights WHERE model = ? ORDER BY ALL"
METHODS = list(registry.by_name())
LEARNING = [name for name in METHODS if name != "homophily"]
# Each of four groups links to the next.
CYCLE = Graph((np.arange(80)[:, None] + 1) % 4 == np.arange(80) % 4, np.tile(np.eye(4), (20, 1)))


@pytest.fixture(params=[name if name in METHODS else slow(name) for name in VARIANTS])
def variant(request):
    return request.param


@pytest.fixture
def options(variant):
    return VARIANTS[variant]


@pytest.fixture(scope="module")
def _fitted_once(_loaded, tmp_path_factory):
    @functools.cache
    def fit(variant):
        db = Database(shutil.copy(_loaded, tmp_path_factory.mktemp("variant")))
        db.fit(name="m", threads=1, **VARIANTS[variant])
        return db.path

    return fit


@pytest.fixture
def db_with_m(_fitted_once, variant):
    """A fresh copy of `graph` with the variant's model, which is fitted once for all tests."""
    return Database(shutil.copy(_fitted_once(variant), "g.duckdb"))


def test_link_score_the_kernel_and_numpy_agree(db_with_m, graph):
    db = db_with_m
    pairs = [(f"n{i}", f"n{j}") for i in range(0, 90, 7) for j in range(0, 90, 5)]
    expected = all_scores(db, graph, "m")[0:90:7, 0:90:5].ravel()
    kernel = db.score(pairs)["score"].to_pylist()
    query = """
        SELECT link_score(model, source, target)
        FROM (SELECT 'm' AS model, unnest(?) AS source, unnest(?) AS target, unnest(range(?)) AS id)
        ORDER BY id"""
    in_sql = [s for (s,) in rows(db, query, *map(list, zip(*pairs, strict=True)), len(pairs))]
    np.testing.assert_allclose(kernel, expected, rtol=1e-5, atol=1e-6 * np.abs(expected).max())
    np.testing.assert_allclose(in_sql, kernel, rtol=1e-10, atol=1e-12)


@pytest.mark.all_cores
def test_threads_batches_and_memory_change_nothing(db_with_m, options, monkeypatch):
    db = db_with_m
    monkeypatch.setattr("featgraph.store.session.BATCH_ROWS", 97)
    monkeypatch.setattr("featgraph.graph.pairs.sampling.BLOCK_DRAWS", 64)
    monkeypatch.setattr("featgraph.graph.pairs.ordering.BUCKET_PAIRS", 300)
    db.fit(name="b", threads=4, memory_limit="600MB", **options)
    assert rows(db, WEIGHTS, "m") == rows(db, WEIGHTS, "b") != []


@pytest.fixture(scope="module")
def copy_of(graph, tmp_path_factory):
    """Gives a fresh copy of a graph, which is loaded once for all options."""
    folder = tmp_path_factory.mktemp("invariants")
    reverse = graph.edge_table()[::-1], {"f": graph.feature_table()[::-1]}
    Database(folder / "reversed.duckdb").load(*reverse)
    random_graph(200, undirected=True).load(folder / "undirected.duckdb")
    CYCLE.load(folder / "cycle.duckdb")
    return lambda name: Database(shutil.copy(folder / f"{name}.duckdb", "."))


def test_the_order_of_rows_in_the_input_changes_nothing(db_with_m, copy_of, options):
    other = copy_of("reversed")
    other.fit(name="m", **options)
    assert rows(db_with_m, WEIGHTS, "m") == rows(other, WEIGHTS, "m") != []


def test_an_undirected_graph_gives_a_symmetric_w(copy_of, options):
    db = copy_of("undirected")
    db.fit(name="m", **options)
    w = stored_w(db, "m", 14)
    assert (w == w.T).all()
    assert w.any()
    assert len(set(db.score([("n3", "n8"), ("n8", "n3")])["score"].to_pylist())) == 1


def test_a_planted_asymmetry_is_recovered(copy_of, options):
    db = copy_of("cycle")
    db.fit(name="m", control="none", **options)  # The cycle is two-sided.
    scores = all_scores(db, CYCLE, "m")
    assert scores[CYCLE.links].min() > scores[~CYCLE.links].max()


def test_later_nodes_are_scored_and_change_no_earlier_score(db_with_m, graph):
    db = db_with_m
    pairs = [("n1", "n2"), ("n3", "n4")]
    before = db.score(pairs)
    like_n1 = [f for f, has in zip(graph.features, graph.z[1], strict=True) if has]
    db.load(features={"f": {"twin": like_n1, "odd": ["x0", "never seen"]}})
    assert db.score(pairs) == before
    twin, odd = db.score([("twin", "n2"), ("odd", "n2")])["score"].to_pylist()
    assert twin == before["score"][0].as_py()
    assert rows(db, "SELECT link_score('m', 'odd', 'n2')") == [(pytest.approx(odd),)]
    assert sum(db.why("odd", "n2")["contribution"].to_pylist()) == pytest.approx(odd)


@pytest.mark.parametrize(
    ("undirected", "non_links"),
    [slow(False, "uniform"), slow(True, "uniform"), (False, "degree"), slow(True, "degree")],
)
def test_a_held_out_nodes_links_do_not_reach_its_folds_w(undirected, non_links, monkeypatch):
    from featgraph.learning.evaluation.folds import Trial

    learned, store = {}, Trial._store

    def spy(trial, session, scorer, encoding):
        cells = {cell for batch in scorer.matrix.cells() for cell in zip(*batch, strict=True)}
        learned[session.path.stem, trial.method.name, encoding.fold] = (
            cells,
            scorer.background.intercept,
            [
                np.array(part).tolist()
                for part in (vars(scorer.terms) if scorer.terms else {}).values()
            ],
        )
        store(trial, session, scorer, encoding)

    monkeypatch.setattr(Trial, "_store", spy)
    graph = random_graph(200, undirected=undirected)
    design = {"method": LEARNING, "folds": 3, "non_links": non_links}
    db = graph.load("before.duckdb")
    db.evaluate(**design)
    [(node,)] = rows(db, "SELECT min(node) FROM folds WHERE fold = 1")
    links = graph.links.copy()
    links[index(node), :] = links[:, index(node)] = ~links[index(node)]
    Graph(links, graph.z, undirected).load("after.duckdb").evaluate(**design)
    for method in LEARNING:
        assert learned["before", method, 1] == learned["after", method, 1]
        assert learned["before", method, 0] != learned["after", method, 0]


@pytest.mark.all_cores
@pytest.mark.slow
def test_an_evaluation_does_not_depend_on_threads_or_batches(db, monkeypatch):
    first = db.evaluate(method=METHODS, name="a", folds=3, keep=0.3, rank=True, threads=1)
    monkeypatch.setattr("featgraph.store.session.BATCH_ROWS", 101)
    second = db.evaluate(method=METHODS, name="b", folds=3, keep=0.3, rank=True, threads=3)
    assert first.drop_columns("evaluation") == second.drop_columns("evaluation")
    query = "SELECT * EXCLUDE (evaluation) FROM scores WHERE evaluation = ? ORDER BY ALL"
    assert rows(db, query, "a") == rows(db, query, "b")
