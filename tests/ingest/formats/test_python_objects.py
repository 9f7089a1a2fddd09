"""Objects whose shape or types have misled. All are invented."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from loaded import check_warnings, edges, features, is_undirected, nodes, pairs

SOURCES, TARGETS = [0, 0, 1, 2, 3, 4], [1, 2, 2, 3, 4, 0]
LINKS = list(zip(SOURCES, TARGETS, strict=True))
FRAME = pd.DataFrame(LINKS, columns=["p", "q"])

SIX_LINKS = {
    "concat": pd.concat([FRAME[:3], FRAME[3:].reset_index(drop=True)]),
    "concat, named": pd.concat([FRAME[:3], FRAME[3:].reset_index(drop=True)]).set_axis(
        ["source", "target"], axis=1
    ),
    "explode": FRAME.groupby("p", as_index=False).agg(list).explode("q"),
    "index kept as a column": FRAME.set_index("p", drop=False),
    "index of both ends": FRAME.set_index(["p", "q"], drop=False),
    "two lists": [SOURCES, TARGETS],
    "two arrays": (np.array(SOURCES), np.array(TARGETS)),
    "dict of lists": {"source": SOURCES, "target": TARGETS},
    "dict of arrays, turned round": {"to": np.array(TARGETS), "from": np.array(SOURCES)},
    "n by 2": np.array(LINKS),
    "2 by n": np.array(LINKS, np.uint8).T,
    "float16 array": np.array(LINKS, np.float16),
    "float16 frame": FRAME.astype("float16"),
    "LazyFrame": pl.from_pandas(FRAME).lazy(),
    "LazyFrame with a filter": pl.LazyFrame({"p": [*SOURCES, 9], "q": [*TARGETS, 9]}).filter(
        pl.col("p") < 9
    ),
    "G.edges": nx.DiGraph(LINKS).edges,
    "G.edges with data": nx.MultiDiGraph(LINKS).edges(data=True),
}


@pytest.mark.parametrize("case", SIX_LINKS)
def test_links(empty, caplog, case):
    empty.load(SIX_LINKS[case])
    assert edges(empty) == {(str(source), str(target)) for source, target in LINKS}
    assert not is_undirected(empty)
    check_warnings(caplog)


def graph_with(*values):
    graph = nx.DiGraph([(0, 1)])
    nx.set_node_attributes(graph, dict(enumerate(values)), "f")
    return graph


AGES = pd.Series([10, 70])
FEATURES = {
    "months": (pd.Series(pd.period_range("2020-03", periods=2, freq="M")), "0>2020-03 1>2020-04"),
    "quarters": (
        pd.DataFrame({"id": [0], "when": pd.Categorical([pd.Period("2020Q1")])}),
        "0>2020Q1",
    ),
    "counts as an attribute": (graph_with({"x": 1, "y": 0}, {"y": 2}), "0>x 1>y"),
    "flags in a frame": (pd.DataFrame({"id": [0], "f": [{"x": True, "y": False}]}), "0>x"),
    "counts in a dict": ({0: {"x": 1, "y": 0}}, "0>x"),
    "pd.cut": (pd.cut(AGES, [0, 18, 99]), "0>(0,_18] 1>(18,_99]"),
    "pd.cut with labels": (pd.cut(AGES, [0, 18, 65], labels=["young", "adult"]), "0>young"),
    "pd.NA as an attribute": (graph_with(pd.NA, "x"), "1>x"),
    "pd.NA among numbers": (graph_with(4, pd.NA), "0>4"),
    "Polars Series": (pl.Series(["x", "y"]), "0>x 1>y"),
    "Polars Series of lists": (pl.Series("f", [["x", "y"], []]), "0>x 0>y"),
}


@pytest.mark.parametrize("case", FEATURES)
def test_features(empty, caplog, case):
    source, expected = FEATURES[case]
    empty.load([(0, 1)], {"f": source})
    assert features(empty) == pairs(expected)
    assert not [
        r for r in caplog.records if r.levelname == "WARNING" and "have no" not in r.message
    ]


@pytest.mark.parametrize("kind", [pd.DataFrame, pa.table])
@pytest.mark.parametrize("large", [10**15, 2**53 - 1])
def test_an_id_that_was_a_real_number_is_the_integer(empty, kind, large):
    empty.load(kind({"source": [large, 1, 2], "target": [1.0, float(large), None]}))
    assert nodes(empty) - {"2"} == {"1", str(large)}


def test_ids_too_large_for_real_numbers_get_a_warning(empty, caplog):
    empty.load(pd.DataFrame({"source": [2.0**60], "target": [1]}))
    check_warnings(caplog, "different nodes may have become one")
