"""Terms that depend on other links."""

import itertools

import numpy as np
import pytest
from dependence import Model, estimates
from pair_regression import Study, numbers, regression

from featgraph import FeatgraphError
from featgraph.graph.terms import functions
from featgraph.graph.terms.known import Known
from featgraph.graph.terms.rows import NodePairs
from featgraph.inference.regression import listed_models, listing
from featgraph.store.connect import open_session


def gwesp(y, decay, undirected):
    """The statistic, as Hunter defines it."""
    partners = (y @ y)[y > 0]
    return np.exp(decay) * (1 - (1 - np.exp(-decay)) ** partners).sum() / (1 + undirected)


def change(statistic, y, undirected):
    """For each pair, a statistic with the link less that without."""
    changes = np.zeros(y.shape)
    for i, j in itertools.permutations(range(len(y)), 2):
        for value, sign in ((1, 1), (0, -1)):
            own = y.copy()
            own[i, j] = value
            own[j, i] = value if undirected else own[j, i]
            changes[i, j] += sign * statistic(own)
    return changes


@pytest.mark.parametrize("decay", [0, 0.25, 2])
@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("order", ["by source", "by target", "shuffled"])
def test_a_change_statistic_is_the_difference_that_the_link_makes(decay, undirected, order, empty):
    rng, n = np.random.default_rng(0), 40
    y = 1 * (rng.random((n, n)) < rng.random(n)[:, None] ** 4)
    y[0], y[:, 0] = 1, 1  # A hub, beside nodes with few links.
    y = (np.triu(y) | np.triu(y).T if undirected else y) * (1 - np.eye(n, dtype=int))
    empty.load([(node, node + 1) for node in range(n)], undirected=undirected)
    i, j = np.array(np.nonzero(1 - np.eye(n)), np.int32)[:: -1 if order == "by target" else 1]
    pairs = NodePairs(i, j, np.zeros(len(i), np.uint8))
    pairs = pairs.where(rng.permutation(len(i))) if order == "shuffled" else pairs
    i, j = pairs[:2]
    with open_session(empty.path, "read", {}) as session:
        known = Known(session, None, [pairs.where((y[i, j] > 0) & ((i < j) | (not undirected)))])
        found = functions.gwesp(known, str(decay))(pairs)
        expected = change(lambda own: gwesp(own, decay, undirected), y, undirected)
        np.testing.assert_allclose(found, expected[i, j], atol=1e-9)
        partners = functions.shared_partners(known)(pairs)
        if undirected:
            triangles = change(lambda own: np.trace(own @ own @ own) / 6, y, True)
            assert (partners == triangles[i, j]).all()
        else:
            assert (partners == (y @ y)[i, j]).all()
            returned = change(lambda own: (own * own.T).sum() / 2, y, False)
            assert (functions.mutual(known)(pairs) == returned[i, j]).all()


def test_a_hub_with_single_pairs_is_searched(empty):
    n = 600
    empty.load([(node, node + 1) for node in range(n)], undirected=True)
    links = [(0, node) for node in range(1, n)] + [(node, node + 1) for node in range(1, n - 1)]
    i, j = np.array(links, np.int32).T
    with open_session(empty.path, "read", {}) as session:
        known = Known(session, None, [NodePairs(i, j, np.zeros(len(i), np.uint8))])
        asked = NodePairs(*np.array([[0, 5, 5, 0], [7, 0, 9, 1]], np.int32), np.zeros(4, np.uint8))
        assert functions.shared_partners(known)(asked).tolist() == [2, 2, 1, 1]


def test_they_equal_a_logistic_regression_and_work_inside_an_expression(caplog, monkeypatch):
    monkeypatch.setattr(listing, "CHUNK_ROWS", 50)  # so that it starts from a rough fit
    monkeypatch.setattr(listed_models, "ROUGH_CHUNKS", 2)
    study = Study(0)
    y = study.y[0] * study.possible
    closure = change(lambda own: gwesp(own, 0.5, False), y, False)
    x = [y.T, y.T * study.same(study.office), np.log1p(y @ y), closure]
    terms = ["mutual", "mutual * same('office')", "ln(1 + shared_partners)", "gwesp(0.5)"]
    db, expected = study.load(), study.expected(x, degrees=False)
    found = db.effects("none", term=terms, degrees=False, errors="node", name="r", quiet=False)
    wanted = expected.coefficients[:-1], expected.errors("node")[:-1]
    np.testing.assert_allclose(numbers(found, "coefficient", "std_error"), wanted, atol=1e-4)
    assert found["model_std_error"].null_count == len(terms)
    for text in (
        caplog.text,
        str(found.schema.metadata),
        str(db.regression("r")).replace("\n", " "),
    ):
        assert "maximum pseudo-likelihood" in text


def test_each_period_is_a_graph_of_its_own():
    model = Model(n=40, edges=-3)
    periods = np.array([model.draw(0, period) for period in range(2)])
    db = model.load("g.duckdb", *periods)
    found = db.effects("none", term="shared_partners", degrees=False, control="period")
    expected = regression(1.0 * periods, [periods @ periods], ~np.eye(40, dtype=bool), False, False)
    np.testing.assert_allclose(found["coefficient"], expected.coefficients, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("model", [Model(), Model(same=0, mutual=0, closure=0, edges=-3.5)])
def test_intervals_cover_on_graphs_from_the_model(model):
    runs = estimates(model, range(1, 13))
    assert (np.abs(runs[:, 0] - model.truth) < 1.96 * runs[:, 1]).mean() > 0.8
    assert (np.abs(runs[:, 0].mean(axis=0) - model.truth) < runs[:, 1].mean(axis=0)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"degrees": True}, "gwesp cannot be trusted beside a term for each node"),
        ({"errors": "pair"}, "errors by pair are too small"),
        ({"self_loops": True}, "pair with itself"),
        ({"only_nodes": "node::INT < 13"}, r"cuts off \d+% of the links"),
        ({"only_pairs": "same('office')"}, "cuts off"),
        ({"term": "mutual", "only_pairs": "source < target"}, "cuts off 100%"),
        ({"only_pairs": "mutual"}, "can only be a --term"),
        ({"term": "gwesp(-1)"}, r"gwesp\(0.25\)"),
        ({"term": "gwesp('x')"}, "its decay"),
    ],
)
def test_what_cannot_be_trusted_is_refused_with_the_reason(options, message):
    with pytest.raises(FeatgraphError, match=message):
        Study(0).load().effects(**{"term": "gwesp(0.25)", "degrees": False} | options)


def test_mutual_needs_a_direction_and_periods_need_fresh_ties():
    with pytest.raises(FeatgraphError, match="needs directed links"):
        Study(0, undirected=True).load().effects(term="mutual", degrees=False)
    y = Model().draw(0)
    with pytest.raises(FeatgraphError, match="ties last"):
        Model().load("p.duckdb", y, y).effects(term="mutual", degrees=False, control="period")
