"""Sets for which the links determine no factor, by both estimators."""

import dense_effects as dense
import numpy as np
import pytest
from dense_effects import Attributed
from marks import seeds

from featgraph import FeatgraphError

N = 120
NODES = np.arange(N)
GROUP, OTHER = NODES % 6, np.random.default_rng(0).integers(3, size=N)
NUMBERS = ("times", "low", "high", "coefficient", "std_error", "p_value")


@pytest.fixture(params=["exact", "swaps"])
def fit(request):
    """Draw a graph among the allowed pairs, and give it and the rows of its effects."""

    def rows(*values, allowed=True, undirected=True):
        chance = 0.1 * np.exp(0.8 * (GROUP[:, None] == GROUP) + 0.5 * (OTHER[:, None] == OTHER))
        linked = (np.random.default_rng(1).random((N, N)) < chance) & allowed
        graph = Attributed(
            np.argwhere(np.triu(linked) if undirected else linked), np.array(values), undirected
        )
        db = graph.load("g.duckdb", one=[(node, 1) for node in range(N)])
        control = "one" if request.param == "swaps" else None
        return graph, db.effects(list("abcd")[: len(values)], control=control).to_pylist()

    return rows


def has_no_number(row):
    return all(row[name] is None for name in NUMBERS)


def agrees(row, graph, columns, place=0, is_possible=True):
    expected = dense.poisson(graph.linked, graph.shared[columns], is_possible)[place]
    return abs(row["coefficient"] - expected) < (1e-4 if row["is_exact"] else row["std_error"])


def test_a_copy_has_no_factor_and_the_original_stands_for_both(fit, caplog):
    graph, (first, other, copy) = fit(GROUP, OTHER, 10 - GROUP)
    assert has_no_number(copy)
    assert copy["note"] == "'c' has no factor of its own: the same pairs share it as share 'a'."
    assert copy["note"] in caplog.messages
    assert first["note"] == "The factor of 'a' stands for 'c' too."
    assert agrees(first, graph, [0, 1])
    assert other["note"] is None


def test_a_nested_set_is_said_to_come_on_top(fit):
    graph, (coarse, fine) = fit(GROUP // 2, GROUP)
    assert fine["note"] == "'b' is nested in 'a', so its factor comes on top of that one."
    assert coarse["note"] is None
    assert agrees(fine, graph, [0, 1], 1)


def test_nested_sets_that_the_links_share_only_together_get_no_factor(fit):
    allowed = (GROUP[:, None] == GROUP) | (GROUP[:, None] // 2 != GROUP // 2)
    graph, (coarse, fine, other) = fit(GROUP // 2, GROUP, OTHER, allowed=allowed)
    assert has_no_number(coarse)
    assert has_no_number(fine)
    assert coarse["note"] == "The links do not tell the factor of 'a' from that of 'b'."
    assert agrees(other, graph, [2, 1], is_possible=allowed)


def test_a_set_that_is_the_sum_of_two_others_leaves_all_three_without_a_factor(fit):
    halves = np.where(GROUP < 3, GROUP, -1), np.where(GROUP < 3, -1, GROUP)
    graph, (*parts, other) = fit(GROUP, *halves, OTHER)
    assert all(map(has_no_number, parts))
    assert "the factor of 'a' from that of 'b' and 'c'" in parts[0]["note"]
    assert agrees(other, graph, [3, 1, 2])


@pytest.mark.parametrize("undirected", [True, False])
@pytest.mark.parametrize("is_shared", [False, True])
def test_where_no_link_or_every_link_shares_a_set_the_rest_is_among_such_pairs(
    fit, is_shared, undirected
):
    allowed = (GROUP[:, None] // 2 == GROUP // 2) == is_shared
    graph, (closed, other) = fit(GROUP // 2, OTHER, allowed=allowed, undirected=undirected)
    assert has_no_number(closed)
    assert closed["note"].startswith(
        f"{'Every' if is_shared else 'No'} link joins two nodes that share 'a'"
    )
    assert agrees(other, graph, [1], is_possible=allowed)


def test_a_minority_with_no_link_inside_gives_no_factor_though_most_links_share_it(fit):
    is_few = NODES < 15
    graph, (two, other) = fit(1 * is_few, OTHER, allowed=~(is_few[:, None] & is_few))
    assert has_no_number(two)
    assert two["links"] > len(graph.links) / 2
    assert "set no bound on the factor of 'a'" in two["note"]
    assert agrees(other, graph, [1], is_possible=~(is_few[:, None] & is_few))


def test_a_constant_and_an_identifier_have_no_factor(fit):
    _, (constant, identifier) = fit(0 * NODES, NODES)
    assert has_no_number(constant)
    assert constant["note"] == "'a' has no factor: all nodes that could be linked share it."
    assert has_no_number(identifier)
    assert identifier["note"].startswith("'b' has no factor: no ")


def test_a_star_leaves_nothing_to_compare(fit):
    _, [row] = fit(OTHER, allowed=NODES[:, None] == 0)
    assert has_no_number(row)


def test_one_pair_that_shares_a_value_and_is_linked_gets_no_tight_interval():
    graph = dense.categorical(0, [[1, 1]], [0.0], n=300, links=900)
    graph.values[0] = np.isin(np.arange(300), graph.links[0]) - 1
    db = graph.load("g.duckdb")
    [row], [plain] = db.effects().to_pylist(), db.effects(degrees=False).to_pylist()
    assert row["high"] / row["low"] > 40
    assert "rests on few links" in row["note"]
    assert has_no_number(plain)


def test_the_side_of_a_two_sided_graph_has_no_factor_and_random_traits_none_that_is_clear(fit):
    side = NODES // 60
    trait = 1 * (np.random.default_rng(2).random(N) < 0.15 + 0.7 * side)
    _, (own, random) = fit(side, trait, allowed=side[:, None] != side)
    assert has_no_number(own)
    assert random["low"] < 1 < random["high"]


def test_nodes_without_links_have_no_side_and_stay_out_of_the_pairs_across():
    linked = np.random.default_rng(0).random((50, 50)) < 0.2
    graph = Attributed(np.argwhere(linked) + np.array([0, 50]), np.array([NODES // 50]), True)
    [row] = graph.load("g.duckdb").effects(degrees=False).to_pylist()
    assert row["intercept"] == pytest.approx(np.log(linked.sum() / (~linked).sum()))


def test_the_parts_of_a_two_sided_graph_do_not_make_its_sides_look_like_avoidance(fit):
    side, part = NODES % 2, NODES // 60
    allowed = (side[:, None] != side) & (part[:, None] == part)
    graph, (by_side, other) = fit(3 * side + NODES // 2 % 3, OTHER, allowed=allowed)
    assert by_side["note"].startswith("'a' has no factor: no ")
    assert agrees(other, graph, [1], is_possible=allowed)


def test_a_set_that_is_also_the_control_has_no_factor():
    db = dense.categorical(0, [[1, 1, 1], [1, 1]], [1.0, 0.5], n=100, links=500).load("g.duckdb")
    assert db.effects(control="a")["feature_set"].to_pylist() == ["b"]
    fixed, other = db.effects(["a", "b"], control="a").to_pylist()
    assert has_no_number(fixed)
    assert "the degrees of the nodes within strata of a fix its total" in fixed["note"]
    assert other["low"] > 1


def test_co_authors_who_all_share_a_paper_get_no_factor_for_papers(empty):
    teams = np.random.default_rng(0).integers(200, size=(150, 3))
    links = [(team[a], team[b]) for team in teams.tolist() for a, b in ((0, 1), (1, 2), (0, 2))]
    papers = [(node, paper) for paper, team in enumerate(teams.tolist()) for node in team]
    empty.load(links, {"papers": papers}, undirected=True)
    [row] = empty.effects().to_pylist()
    assert has_no_number(row)
    assert row["note"].startswith("Every link joins two nodes that share 'papers', where by chance")


def test_self_loops_alone_are_refused(empty):
    empty.load([(1, 1), (2, 2)], {"f": [(1, "x"), (2, "x"), (3, "y")]})
    with pytest.raises(FeatgraphError, match="Every link joins a node to itself"):
        empty.effects()


@pytest.mark.slow
@pytest.mark.parametrize("batch", seeds(3))
def test_tiny_graphs_give_finite_numbers_or_a_note(batch):
    for seed in range(14 * batch, 14 * batch + 14):
        rng = np.random.default_rng(seed)
        n = rng.integers(3, 12)
        links = np.vstack([[0, 1], rng.integers(n, size=(rng.integers(2 * n), 2))])
        values = np.c_[np.zeros((3, 1), int), rng.integers(-1, 3, (3, n - 1))]
        db = Attributed(links, values, bool(seed % 2)).load(f"{seed}.duckdb")
        for options in ({}, {"degrees": False}, {"control": "c"}):
            for row in db.effects(**options).to_pylist():
                if row["coefficient"] is None:
                    assert row["note"], (seed, options)
                else:
                    assert abs(row["coefficient"]) < 8, (seed, options)
                    assert row["std_error"] > 0.2, (seed, options)
