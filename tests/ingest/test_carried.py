"""Loading the weights, kinds and dates of links."""

import datetime
import json
from collections import Counter
from fractions import Fraction

import networkx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from graphs import rows
from loaded import check_warnings, edges, lines, nodes, workbook, written
from scipy import io, sparse

from featgraph import Database, FeatgraphError

pytestmark = pytest.mark.slow

ALL = {"weight": "weight", "kind": "kind", "date": "date"}
MATRIX = np.array([[0, 2.5, 0], [4, 0, 1], [7, 0, 3]])
WEIGHTS = {(str(i), str(j)): MATRIX[i, j] for i, j in np.argwhere(MATRIX)}


def records(db):
    return rows(db, "SELECT source, target, weight, kind, date FROM edge_records ORDER BY ALL")


def weights(db):
    return {(source, target): weight for source, target, weight, *_ in records(db)}


def load(db, text, **options):
    return db.load(written("t.csv", lines(text)), **options)


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize("undirected", [False, True])
def test_equal_records_add_up_exactly_over_rows_and_loads(empty, as_text, undirected):
    random, count = np.random.default_rng(0), 3_000
    frame = pd.DataFrame(random.integers(12, size=(count, 2)), columns=["source", "target"])
    frame["weight"] = random.integers(1, 2**30, count) / 2**20
    frame["kind"] = random.choice(["a", "b", None], count)
    frame["date"] = random.choice([2001.0, 2002.5], count)
    expected = Counter()
    for source, target, weight, kind, date in frame.itertuples(index=False):
        ends = sorted([source, target]) if undirected else [source, target]
        expected[*ends, kind if isinstance(kind, str) else None, date] += Fraction(weight)
    for part in (frame[:2_000], frame[2_000:]):
        part.to_csv("t.csv", index=False)
        empty.load("t.csv" if as_text else part, undirected=undirected, **ALL)
    found = {
        (*(sorted if undirected else list)([int(s), int(t)]), kind, date): weight
        for s, t, weight, kind, date in records(empty)
    }
    assert found == expected
    assert len(records(empty)) == len(expected)
    assert len(rows(empty, "FROM edges")) == len({key[:2] for key in expected})


def graph():
    return networkx.from_numpy_array(MATRIX, create_using=networkx.DiGraph)


def saved(name, write):
    write(name)
    return name


OWN_VALUES = {
    "array": lambda: MATRIX,
    "sparse": lambda: sparse.csr_array(MATRIX),
    "npz": lambda: saved("m.npz", lambda name: sparse.save_npz(name, sparse.csr_array(MATRIX))),
    "frame": lambda: pd.DataFrame(MATRIX, [*"012"], [*"012"]),
    "text matrix": lambda: written("m.csv", lines(",0,1,2 / 0,0,2.5,0 / 1,4,0,1 / 2,7,0,3")),
    "commas": lambda: written("m.csv", lines(";0;1;2 / 0;0;2,5;0,0 / 1;4;0;1 / 2;7;0;3")),
    "networkx": graph,
    "edge view": lambda: graph().edges,
    "data view": lambda: graph().edges(data="weight"),
    "triples": lambda: list(graph().edges(data=True)),
    "dict of dicts": lambda: networkx.to_dict_of_dicts(graph()),
    "dict of numbers": lambda: {0: {1: 2.5}, 1: {0: 4, 2: 1}, 2: {0: 7, 2: 3}},
    "graphml": lambda: saved("g.graphml", lambda name: networkx.write_graphml(graph(), name)),
    "gexf": lambda: saved("g.gexf", lambda name: networkx.write_gexf(graph(), name)),
    "gml": lambda: saved("g.gml", lambda name: networkx.write_gml(graph(), name)),
    "pajek": lambda: saved("g.net", lambda name: networkx.write_pajek(graph(), name)),
    "node-link": lambda: written("g.json", json.dumps(networkx.node_link_data(graph()))),
    "dict of pairs": lambda: networkx.get_edge_attributes(graph(), "weight"),
    "dict of lists": lambda: {0: [(1, 2.5)], 1: [(0, 4), (2, 1)], 2: [(0, 7), (2, 3)]},
    "dict of a multigraph": lambda: networkx.to_dict_of_dicts(networkx.MultiDiGraph(graph())),
    "edge list": lambda: saved("g.txt", lambda name: networkx.write_edgelist(graph(), name)),
    "konect": lambda: written("out.g", lines("% asym / 0 1 2.5 / 1 0 4 / 1 2 1 / 2 0 7 / 2 2 3")),
}


@pytest.mark.parametrize("source", OWN_VALUES)
def test_weighted_takes_the_own_values_and_a_plain_load_mentions_them(empty, source, caplog):
    empty.load(OWN_VALUES[source](), weighted=True, directed=True)
    assert weights(empty) == WEIGHTS
    if not source.startswith(("commas", "triples", "dict", "edge list")):
        caplog.clear()
        empty.load(OWN_VALUES[source](), replace=True, directed=True)
        assert weights(empty) == dict.fromkeys(WEIGHTS, 1)
        assert "--weighted keeps" in caplog.text


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_a_symmetric_matrix_gives_each_weight_once(empty, form, symmetry):
    io.mmwrite("m.mtx", form(np.array([[5, 2, 0], [2, 0, 3], [0, 3, 0]])), symmetry=symmetry)
    empty.load("m.mtx", weighted=True, undirected=True)
    found = {"".join(sorted(pair)): weight for pair, weight in weights(empty).items()}
    assert found == {"11": 5, "12": 2, "23": 3}
    empty.load("m.mtx", weighted=True, directed=True, replace=True)
    found = {"".join(pair): weight for pair, weight in weights(empty).items()}
    assert found == {"11": 5, "12": 2, "21": 2, "23": 3, "32": 3}


def test_graph_files_give_kinds_and_dates(empty):
    multi = networkx.MultiDiGraph()
    multi.add_edge("a", "b", tie="kin", since="2020-07-02", weight=2)
    multi.add_edge("a", "b", tie="work", since="2021-01-01", weight=3)
    networkx.write_graphml(multi, "g.graphml")
    networkx.write_gexf(multi, "g.gexf")
    networkx.write_edgelist(multi, "g.txt")
    for source in (multi, "g.graphml", "g.gexf", "g.txt"):
        empty.load(source, weight="weight", kind="tie", date="since", replace=True)
        assert records(empty) == [("a", "b", 2, "kin", 2020.5), ("a", "b", 3, "work", 2021)]
        empty.load(source, weighted=True, where="tie=work", replace=True)
        assert weights(empty) == {("a", "b"): 3}
    text = '*Vertices 2 / *Arcs :1 "kin" / 1 2 4 / *Arcs :2 "work" / 1 2 c Blue'
    empty.load(written("g.net", lines(text)), weighted=True, kind="relation", replace=True)
    assert records(empty) == [("1", "2", 1, "work", None), ("1", "2", 4, "kin", None)]


def test_weighted_counts_rows_and_warns_of_an_ignored_weight(empty, caplog):
    load(empty, "source,target,weight / a,b,5 / a,b,5 / b,c,9", weighted=True)
    assert weights(empty) == {("a", "b"): 2, ("b", "c"): 1}
    check_warnings(caplog, "ignores column 'weight'.*--weight weight --replace")


def test_each_target_of_a_list_gets_the_values_of_its_row(empty):
    load(empty, "source,targets,n / a,b;c,2 / b,a;c,3 / c,a,4 / d,,", weight="n", split=";")
    assert [weight for _, weight in sorted(weights(empty).items())] == [2, 2, 3, 3, 4]
    assert "d" in nodes(empty)


def test_carried_columns_are_no_candidates_for_the_ends(empty):
    load(empty, "2001,7,a,b / 2002,8,b,c", date=1, weight=2, header=False)
    assert records(empty) == [("a", "b", 7, None, 2001), ("b", "c", 8, None, 2002)]


def test_a_weight_of_zero_is_no_link(empty, caplog):
    report = load(empty, "source,target,w / a,b,1 / b,c,0 / c,a,0.0 / c,b,2", weight="w")
    assert edges(empty) == {("a", "b"), ("c", "b")}
    assert report["missing"][0].as_py() == 2
    assert "left out 2 rows with a weight of 0" in caplog.text


@pytest.mark.parametrize(
    ("cell", "fault"),
    [
        ("-1", "cannot be negative.*--kind"),
        ("inf", "'inf' for its weight"),
        ("1e999", "for its weight"),
        ("1e200", "Scale the weights to below 1e100"),
        ("nan", "'nan' for its weight"),
        ("many", "'many' for its weight"),
        ('"1,000"', "'1,000' for its weight"),
        ("", "has no weight"),
    ],
)
def test_a_bad_weight_is_refused_with_its_line(empty, cell, fault):
    text = f'# a comment / source,target,w / a,b,1 /  / "b\nb",c,2 / ,c,{cell} / c,d,{cell} / d,a,3'
    with pytest.raises(FeatgraphError, match=f"t.csv, line 8: the link from 'c' to 'd' .*{fault}"):
        load(empty, text, weight="w")
    assert not empty.path.exists()


@pytest.mark.parametrize(
    ("text", "options", "fault"),
    [
        ("source,target,d / a,b,2020 / b,c,soon", {"date": "d"}, "line 3: .*'soon' for its date"),
        ("source,target,d / a,b,inf", {"date": "d"}, "'inf' for its date"),
        ("source,target,d / a,b,01/02/2020", {"date": "d"}, "the day or the month first"),
        ("source;target;w / a;b;1.000 / b;c;2,5", {"weight": "w"}, "with a dot and with a comma"),
        ("source,target / a,b", {"weight": "w"}, "no column 'w'. There are 'source', 'target'"),
        ("source,target / 1,2", {"weight": "target", "columns": "1,2"}, "holds the ends"),
        ("source,target / a,b", {"weight": "w", "weighted": True}, "not both"),
        (",a,b,c / a,0,1,0 / b,2,0,1 / c,1,1,0", {"weight": "b"}, "is a matrix.*--weighted"),
        (",a,b,c / a,0,1,0 / b,2,0,-1 / c,1,1,0", {"weighted": True}, "line 3: .*negative"),
    ],
)
def test_other_refusals(empty, text, options, fault):
    with pytest.raises(FeatgraphError, match=fault):
        load(empty, text, **options)


def test_typed_inputs_name_the_row(empty):
    table = pa.table({"source": [1, 2], "target": [2, 3], "w": [1.0, -2.0]})
    with pytest.raises(FeatgraphError, match=r"row 2 of its links: .*'-2'"):
        empty.load(table, weight="w")
    with pytest.raises(FeatgraphError, match="applies to --edges"):
        empty.load(features={"f": {"a": ["x"]}}, kind="k")


def test_dates_are_read_as_those_of_nodes(empty):
    cells = ["2016", "2016-01-01", "2016-07", "2016-07-02", "25/12/2019", "4 Mar 2020", "NA", ""]
    cells += ["2015-12-31T12:00:00", "17.5"]
    names = [f"n{number}" for number in range(len(cells))]
    links = pa.table({"source": names, "target": names, "date": cells})
    empty.load(links, nodes=pa.table({"node": names, "date": cells}), date="date")
    found = {
        s: dates for s, *dates in rows(empty, "SELECT source, date, source_date FROM edge_records")
    }
    expected = [2016, 2016, 2016 + 182 / 366, 2016.5, 2019 + 358 / 365, 2020 + 63 / 366, None, None]
    expected += [2015 + 364.5 / 365, 17.5]
    assert [found[name] for name in names] == [[date, date] for date in expected]


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize(
    "dates",
    [
        [datetime.date(2016, 2, 29), datetime.date(1999, 12, 31), None],
        [datetime.datetime(2016, 2, 29, 23, 59, 59), datetime.datetime(1969, 1, 1, 0, 0, 1), None],
        [1_700_000_000, 140, 2014.25],
    ],
)
def test_export_writes_them_back(empty, ending, dates):
    table = pa.table(
        {"source": [*"aab"], "target": [*"bbc"], "weight": [0.1, 3, 1e12], "kind": ["x", None, "y"]}
        | {"date": dates}
    )
    empty.load(table, **ALL)
    empty.export(f"out.{ending}", edges=True)
    again = Database("again.duckdb")
    again.load(f"out.{ending}", **ALL)
    assert records(again) == records(empty)
    if ending == "parquet":
        assert pa.parquet.read_table("out.parquet").sort_by("weight") == table.cast(
            pa.parquet.read_schema("out.parquet")
        )


def test_a_workbook_gives_them_too(empty):
    sheet = [["source", "target", "w", "on"], ["a", "b", 2.5, datetime.datetime(2016, 7, 2)]]
    empty.load(workbook(links=sheet), weight="w", date="on")
    assert records(empty) == [("a", "b", 2.5, None, 2016.5)]


def test_later_loads_with_and_without_them(empty, caplog):
    load(empty, "source,target,weight / a,b,2 / b,c,3")
    assert "--weight weight keeps them" in caplog.text
    assert records(empty) == [("a", "b", 1, None, None), ("b", "c", 1, None, None)]
    load(empty, "source,target,weight / a,b,2 / c,d,5", weight="weight")
    check_warnings(caplog, "Of the 3 records, 1 have no weight")
    load(empty, "source,target / a,b / d,e")
    check_warnings(caplog, "2 have no weight", "loaded without --weight")
    load(empty, "source,target,weight / a,b,2 / b,c,3 / d,e,7", weight="weight")
    check_warnings(caplog, "add to those that 1 link had")
    assert [weight for _, _, weight, *_ in records(empty)] == [4, 3, 5, 7]
    load(empty, "source,target / a,b", replace=True)
    check_warnings(caplog)
    assert records(empty) == [("a", "b", 1, None, None)]


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("a,b,950,x,2001 / b,c,1.200,y,2002", "dot in numbers such as '1.200'"),
        ("a,b,950,x,2001 / b,c,1.25,y,2002", None),
        ("a,b,1,x,43915 / b,c,2,y,44001", "a spreadsheet's day numbers"),
        ("a,b,1,x,20200325 / b,c,2,y,20191214", "year, month and day"),
        ("a,b,1,kin,2001 / b,c,2,Kin.,2002", "both 'kin' and 'Kin.', which are different kinds"),
    ],
)
def test_a_value_that_may_be_meant_otherwise_gets_a_warning(empty, caplog, rows, warning):
    load(empty, f"source,target,weight,kind,date / {rows}", **ALL)
    check_warnings(caplog, warning)


def test_a_matrix_is_symmetric_but_for_rounding_or_its_halves_add_up_aloud(empty, caplog):
    matrix = np.array([[0, 0.1 + 0.2, 1], [0.3, 0, 2], [1, 2, 0]])
    empty.load(matrix, weighted=True, undirected=True)
    assert sorted(weights(empty).values()) == pytest.approx([0.3, 1, 2])
    pajek = written("g.net", lines("*Vertices 3 / *Matrix / 0 3 1 / 3 0 2 / 1 2 0"))
    empty.load(pajek, weighted=True, undirected=True, replace=True)
    assert sorted(weights(empty).values()) == [1, 2, 3]
    check_warnings(caplog)
    matrix[0, 1] = 0
    empty.load(matrix, weighted=True, undirected=True, replace=True)
    assert sorted(weights(empty).values()) == [0.3, 2, 4]
    check_warnings(caplog, "not symmetric")


def test_a_matrix_of_weights_without_names_keeps_its_first_row(empty):
    text = "0 12 5 7 9 / 12 0 1 0 2 / 5 1 0 3 0 / 7 0 3 0 1 / 9 2 0 1 0"
    with pytest.raises(FeatgraphError, match="may be names, or weights"):
        load(empty, text, layout="matrix", weighted=True)
    load(empty, text, layout="matrix", weighted=True, header=False)
    assert (weights(empty)["0", "1"], sum(weights(empty).values())) == (12, 80)


def test_an_array_whose_shape_leaves_its_meaning_open_is_refused(empty):
    counts = np.array([[0, 2, 3, 0, 1, 0], [1, 0, 4, 1, 0, 0], [5, 0, 0, 0, 0, 2]])
    for options in ({"weighted": True, "sides": "a,b"}, {"weight": 3}):
        with pytest.raises(FeatgraphError, match="3 rows of 6 numbers"):
            empty.load(counts, **options)
    empty.load(counts, weighted=True, sides="a,b", layout="matrix")
    assert (weights(empty)["a:2", "b:0"], sum(weights(empty).values())) == (5, counts.sum())


def test_times_with_a_zone_and_dates_of_two_sorts(empty, caplog):
    times = pd.to_datetime(["2016-07-02 09:00"]).tz_localize("Asia/Tokyo")
    empty.load(pd.DataFrame({"source": ["a"], "target": ["b"], "date": times}), date="date")
    assert records(empty) == [("a", "b", 1, None, 2016.5)]
    load(empty, "source,target,date / b,c,1577836800", date="date", columns="source,target,date")
    check_warnings(caplog, "calendar dates.*numbers such as 1577836800")
