"""Loading the numbers of nodes and the values of pairs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from featgraph import Database, FeatgraphError

AGES = {("a", "age", 30.5), ("b", "age", -2.0), ("a", "kids", 0.0), ("c", "kids", 3.0)}
DISTANCES = {("a", "b", 1.5), ("b", "a", 2.0), ("a", "c", 0.0), ("c", "a", 4.0), ("b", "c", 5.0)}


@pytest.fixture
def linked(empty):
    empty.load([("a", "b"), ("b", "c")])
    return empty


def written(text, name="v.csv"):
    Path(name).write_text(text, "utf-8")
    return name


def rows(db, query):
    return {tuple(row.values()) for row in db.sql(query).to_pylist()}


@pytest.mark.parametrize(
    "text",
    [
        "id,age,kids\na,30.5,0\nb,-2,\nc,,3\n",
        "name;town;age;kids\na;Rome;30,5;0\nb;Oslo;-2;NA\nc;Oslo;NA;3\n",
        ",node,age,kids\n0,a,3.05e1,0.0\n1,b,-2.0,nan\n2,c,,3.0\n3,a,30.5,\n",
        "id\tage\tkids\r\na\t 30.5\tfalse\r\nb\t-2\t\\N\r\nc\t\t3\r\n",
    ],
)
def test_numbers_as_people_save_them(text, linked):
    linked.load(numbers=written(text))
    assert rows(linked, "FROM node_numbers") == AGES


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("", "from,to,note,km\na,b,x,1.5\nb,a,y,2\na,c,z,0\nc,a,z,4\nb,c,z,5\nc,b,z,\n"),
        ("km=", "a b 1.5\nb a 2\na c 0\nc a 4\nb c 5\n"),
        ("km=", ",a,b,c\na,,1.5,0\nb,2,NA,5\nc,4,,\n"),
        ("km=", '"";"c";"b";"a"\n"a";0;1,5;NA\n"b";5;NA;2\n"c";NA;NA;4\n'),
    ],
)
def test_pairs_as_a_table_or_a_matrix(name, text, linked):
    linked.load(pairs=name + written(text))
    assert (
        rows(linked, "SELECT source, target, value FROM pair_values WHERE name = 'km'") == DISTANCES
    )
    assert rows(linked, "SELECT DISTINCT name, date FROM pair_values") == {("km", None)}


def test_python_objects(empty):
    costs = np.array([[0, 1.5, 0, 1], [2, 0, 5, 1], [4, 7, 0, 1], [3, 3, 3, 0]])
    frame = pd.DataFrame({"id": [0, 1, 2], "age": [30.5, np.nan, 1], "on": [True, False, True]})
    empty.load(
        [(0, 1), (1, 2)], numbers=frame, pairs={"cost": costs, "framed": pd.DataFrame(costs)}
    )
    assert rows(empty, "SELECT name, sum(value), count(*) FROM node_numbers GROUP BY ALL") == {
        ("age", 31.5, 2),
        ("on", 2, 3),
    }
    cells = {(str(i), str(j), costs[i, j]) for i, j in np.ndindex(4, 4)}
    for name in ("cost", "framed"):
        query = f"SELECT source, target, value FROM pair_values WHERE name = '{name}'"
        assert rows(empty, query) == cells


def test_one_file_gives_links_and_pairs_with_the_same_dates(empty):
    file = written("i,j,day,flow,km\na,b,4 Mar 2020,2,7\na,b,5 Mar 2020,0,8\nb,z,5 Mar 2020,0,9\n")
    empty.load(file, pairs=file, columns="i,j", weight="flow", date="day")
    joined = "SELECT name, value FROM edge_records JOIN pair_values USING (source, target, date)"
    assert rows(empty, joined) == {("flow", 2), ("km", 7)}
    assert rows(empty, "SELECT count(*) FROM pair_values") == {(6,)}


def test_numbers_make_nodes_and_pairs_do_not(linked):
    linked.load(
        numbers=written("id,age\nd,1\na,2\n"), pairs=written("source,target,km\na,e,1\n", "p.csv")
    )
    assert rows(linked, "SELECT node FROM nodes") == {*map(tuple, "abcd")}
    linked.load([("e", "a")])
    assert rows(linked, "SELECT node FROM nodes") == {*map(tuple, "abcde")}


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("numbers", "id,age\na,1\n\nb,2\nc,old\n", "v.csv, line 5: node 'c' has 'old' for 'age'"),
        ("numbers", "id,age\na,1\nb,inf\nc,2\n", "line 3: node 'b' has 'inf'"),
        ("numbers", 'id,pay\na,"1,234"\nb,"2,500"\n', "line 2: node 'a' has '1,234'"),
        ("numbers", "id,age\na,1\nb,2\na,3\n",
         "line 4: node 'a' has 3 for 'age', and an earlier row has 1"),
        ("numbers", "id,age,Age\na,1,2\n", "two columns are called"),
        ("numbers", "id,town\na,Rome\nb,Oslo\n", "needs one of numbers"),
        ("pairs", "from,to,km\na,b,1\nb,c,2\na,b,1.5\n",
         "line 4: the pair of 'a' and 'b' has 1.5 .* --date"),
        ("pairs", "from,to,km\na,b,1\nb,c,far\nc,a,2\n",
         "line 3: the pair of 'b' and 'c' has 'far'"),
        ("pairs", "from,to,date,km\na,b,2000,1\n", "Pass --date date"),
        ("pairs", ",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n", "Write --pairs NAME=FILE"),
    ],
)  # fmt: skip
@pytest.mark.no_right_graph
def test_a_bad_cell_is_refused_with_its_line_and_nothing_is_stored(option, text, message, linked):
    with pytest.raises(FeatgraphError, match=message):
        linked.load([("c", "d")], **{option: written(text)})
    assert rows(linked, "SELECT count(*) FROM edges") == {(2,)}


def test_a_stored_value_changes_only_with_replace(linked):
    linked.load(numbers=written("id,age,kids\na,1,5\nb,2,6\n"))
    report = linked.load(numbers=written("id,AGE\na,1\nc,3\n")).to_pylist()
    assert [(row["kind"], row["added"], row["total"]) for row in report] == [("numbers", 1, 3)]
    with pytest.raises(FeatgraphError, match=r"line 2: .* the database has 2. .* --replace"):
        linked.load(numbers=written("id,age\nb,9\n"))
    linked.load(numbers="v.csv", replace=True)
    assert rows(linked, "FROM node_numbers") == {
        ("b", "age", 9),
        ("a", "kids", 5),
        ("b", "kids", 6),
    }


def test_ids_that_match_no_node_get_a_warning(linked, caplog):
    linked.load(
        numbers=written("id,age\nx,1\ny,2\n"), pairs=written("from,to,km\np,q,1\n", "p.csv")
    )
    assert "3 of the 3 linked nodes have no number" in caplog.text
    assert "2 of the 2 ids in the pairs, such as 'p', 'q', are no nodes" in caplog.text


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_exports_load_back(ending, linked):
    linked.load(numbers=written('id,age,"x; y"\na,0.1,\nb,1e-20,3\n'))
    linked.load(pairs=written("from,to,year,km,toll\na,b,2000,1,\na,b,2001,2,0\n"), date="year")
    linked.export(f"n.{ending}", numbers=True)
    linked.export(f"p.{ending}", pairs=True)
    copy = Database("copy.duckdb")
    copy.load(numbers=f"n.{ending}", pairs=f"p.{ending}", date="date")
    for view in ("node_numbers", "pair_values"):
        assert rows(copy, f"FROM {view}") == rows(linked, f"FROM {view}")
