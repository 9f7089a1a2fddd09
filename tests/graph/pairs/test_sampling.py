"""Non-links and the order of the training sequence."""

import itertools
from collections import Counter

import numpy as np
import pytest
from graphs import Graph, random_graph, training_pairs
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from featgraph import FeatgraphError
from featgraph.graph.pairs.sampling import Sampler
from featgraph.graph.population import NO_FOLD, Population
from featgraph.learning.methods.llama import Llama
from featgraph.learning.spec import FitSpec
from featgraph.store.connect import open_session


@settings(max_examples=12)
@given(st.integers(3, 40), st.floats(0.05, 0.9), st.booleans(), st.integers(0, 99))
@pytest.mark.slow
def test_non_links_are_distinct_balanced_and_never_links(
    tmp_path_factory, n, density, undirected, seed
):
    graph = random_graph(n, 3, seed, undirected, density)
    graph.links[0, 0], graph.links[1, 1] = True, False
    db = graph.load(tmp_path_factory.mktemp("sample") / "g.duckdb")
    db.fit(name="m", keep_pairs=True, seed=seed)
    pairs = training_pairs(db, "m")
    assert len({(i, j) for i, j, _ in pairs}) == len(pairs)
    assert all(graph.links[i, j] == is_link for i, j, is_link in pairs)
    counted = np.triu(np.ones((n, n), bool)) if undirected else np.ones((n, n), bool)
    labels = Counter(is_link for i, j, is_link in pairs if counted[i, j])
    assert labels[True] == graph.links[counted].sum()
    assert labels[False] == min(labels[True], (~graph.links[counted]).sum())
    if undirected:
        assert set(pairs) == {(j, i, is_link) for i, j, is_link in pairs}


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.slow
def test_non_links_are_uniform(undirected):
    graph = random_graph(12, 3, undirected=undirected, density=0.2)
    db, drawn, rounds = graph.load("g.duckdb"), Counter(), 120
    query = """
        SELECT source, target
        FROM _work.non_links(0, $cut, $n, $undirected, $key0, $key1, $key2, $key3)"""
    with open_session(db.path, "read", {}) as session:
        population = Population.gather(session, FitSpec(features="f", method=Llama(), seed=0))
        sampler = Sampler(session, population)
        for round_ in range(rounds):
            [cut] = sampler.cut(round_, [("training", NO_FOLD)]).values()
            values = sampler.list_values(round_) | {"cut": cut.draw}
            del values["folds"], values["later"]
            drawn.update(session.connection.execute(query, values).fetchall())
    non_links = population.pairs_among(12) - population.links
    assert len(drawn) == non_links
    share = population.links / non_links
    # Each round samples without replacement, which scales the statistic by 1 - share.
    statistic = stats.chisquare(list(drawn.values())).statistic / (1 - share)
    assert 0.001 < stats.chi2.sf(statistic, non_links - 1) < 0.999


def test_sources_and_targets_of_non_links_are_independent():
    rng = np.random.default_rng(0)
    db = Graph(rng.random((1024, 1024)) < 0.03, np.ones((1024, 1))).load("g.duckdb")
    db.fit(name="m", keep_pairs=True)
    i, j = np.array([pair[:2] for pair in training_pairs(db, "m") if not pair[2]]).T
    for ends in (i, j, (i - j) % 1024, i % 32 * 32 + j % 32):
        assert 0.001 < stats.chisquare(np.bincount(ends, minlength=1024)).pvalue < 0.9999


def sources_in_order(db, name, **options):
    db.fit(name=name, keep_pairs=True, **options)
    groups = [(i, list(g)) for i, g in itertools.groupby(training_pairs(db, name), lambda p: p[0])]
    for _, pairs in groups:
        labels = [is_link for *_, is_link in pairs]
        assert labels == sorted(labels, reverse=True)
    order = [source for source, _ in groups]
    assert len(set(order)) == len(order)
    return order


def test_each_node_comes_once_with_its_links_first_in_an_order_set_by_the_seed(db):
    assert sources_in_order(db, "a", seed=1) != sources_in_order(db, "b", seed=2)


def test_natural_order_is_first_appearance_then_the_nodes_file(db, graph):
    appearance = list(dict.fromkeys(np.argwhere(graph.links).ravel().tolist() + list(range(90))))
    assert sources_in_order(db, "a", order="natural") == appearance
    db.load(nodes=[(f"n{i}",) for i in reversed(range(90))])
    assert sources_in_order(db, "b", order="natural") == list(reversed(range(90)))
    db.load(nodes=[(f"n{i}", f"{1900 + i}-05-01" if i % 2 else 1900 + i) for i in range(90)])
    assert sources_in_order(db, "c", order="natural") == list(range(90))


def test_each_pass_has_all_links_and_fresh_non_links(db, graph):
    db.fit(name="m", keep_pairs=True, passes=2)
    pairs = training_pairs(db, "m")
    first, second = set(pairs[: len(pairs) // 2]), set(pairs[len(pairs) // 2 :])
    assert sum(is_link for *_, is_link in first & second) == graph.links.sum()
    assert len(first & second) < 1.3 * graph.links.sum()


def test_a_dense_graph_uses_all_its_non_links_and_says_so(caplog):
    links = ~np.eye(5, dtype=bool)
    assert Graph(links, np.ones((5, 1))).load("g.duckdb").fit()["pairs"].to_pylist() == [25]
    assert "5 for 20 links" in caplog.text


def test_a_complete_graph_is_refused():
    db = Graph(np.ones((12, 12), bool), np.ones((12, 1))).load("g.duckdb")
    for command in (db.fit, db.evaluate):
        with pytest.raises(FeatgraphError, match="graph is complete"):
            command()
