"""Features, nodes and graphs in other forms than two columns of text."""

import gzip
import json
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from graphs import rows
from scipy import io as scipy_io
from scipy import sparse

from featgraph import FeatgraphError

LISTS = {"1": ["x", "y"], "2": ["y"], "3": ["#1"]}
PAIRS = {(node, feature) for node, features in LISTS.items() for feature in features}
RECORDS = [{"node": int(node), "features": features} for node, features in LISTS.items()]


def features(db, name="f"):
    return set(rows(db, "SELECT node, feature FROM node_features WHERE feature_set = ?", name))


def edges(db):
    return set(rows(db, "FROM edges"))


def written(name, text):
    Path(name).parent.mkdir(exist_ok=True, parents=True)
    Path(name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return name


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("1,x\n1,y\n2,y\n3,#1\n", {}),
        ("feature,node\nx,1\ny,1\ny,2\n#1,3\n", {}),
        ("paper,topic,score\n1,x,0.5\n1,y,0.5\n2,y,1\n3,#1,1\n", {}),
        (",node,feature\n0,1,x\n1,1,y\n2,2,y\n3,3,#1\n", {}),
        ("1,x; y\n2,y;\n3,#1\n4,\n", {"split": ";"}),
        ('id,tags\n1,"x,y"\n2,y\n3,#1\n', {"split": ","}),
        ("id,x,y,#1\n1,1,1,0\n2,0,1,0\n3,0,,1\n4,0,0,0\n", {}),
        (",x,y,#1\n1,True,True,False\n2,False,True,False\n3,False,False,True\n", {}),
        ("name,club_id\n1,x\n1,y\n2,y\n3,#1\n", {}),
        ("paper,keyword,remarks\n1,x,good\n1,y,\n2,y,bad\n3,#1,\n", {}),
        ("node,tags\n1,\"['x', 'y']\"\n2,['y']\n3,['#1']\n4,[]\n", {}),
        ("1\tx y\n2\ty\n3\t#1\n", {"split": "space"}),
        (json.dumps(LISTS), {}),
        (json.dumps(LISTS, indent=2), {}),
        (json.dumps(RECORDS), {}),
        ("\n".join(map(json.dumps, RECORDS)), {}),
    ],
)
def test_feature_files(empty, content, options):
    empty.load(features=f"f={written('f.txt', content)}", **options)
    assert features(empty) == PAIRS


def test_json_keeps_long_numbers(empty):
    long = 123456789012345678901234567890
    lines = f'{{"id": {long}, "tags": [1, "01"]}}\n{{"id": {long + 1}, "tags": [{long}]}}\n'
    empty.load(
        features={"f": written("f.jsonl", lines), "g": written("g.json", f'{{"a": [{long}]}}')}
    )
    assert features(empty) == {(f"{long}", "1"), (f"{long}", "01"), (f"{long + 1}", f"{long}")}
    assert features(empty, "g") == {("a", f"{long}")}


@pytest.mark.parametrize(
    "table",
    [pa.Table.from_pylist(RECORDS), pa.table([*zip(*PAIRS, strict=True)], names=["a", "b"])],
)
def test_parquet_features(empty, table):
    pq.write_table(table, "f.parquet")
    empty.load(features="f=f.parquet")
    assert features(empty) == PAIRS


def test_a_node_table_gives_a_set_for_each_chosen_column(empty):
    table = written("t.csv", "id,city,job,age\na,Rome,cook,31.5\nb,Oslo,,40.1\n")
    empty.load(features=table, columns="id,city,job")
    assert features(empty, "city") == {("a", "Rome"), ("b", "Oslo")}
    assert features(empty, "job") == {("a", "cook")}
    empty.load(features=f"job={table}", replace=True)
    assert features(empty, "job") == {("a", "cook")}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,age\na,31.5\nb,40.25\nc,7\n", r"real numbers, such as 31.5.*bins"),
        ("id,x,y,z\na,3,0,1\nb,0,2,0\n", "--columns"),
        (
            "id,x,y\n" + "".join(f"n{i},1,0\n" for i in range(3000)) + "b,0,2\n",
            "'b' has '2' in column 'y'",
        ),
        ('{"a": ["x"], "b": ["y"', "line 1, column 23"),
        (",club,sex\n0,Hi,M\n1,Off,F\n2,Hi,F\n", "node or just a row number"),
        ("a,b,c\n1,0,1\n0,1,1\n", "one that names the nodes"),
        ('{"a": [0, 1, 0], "b": [1, 1, 0]}', "vector of 0 and 1"),
        ('[{"id": "a", "tags": [{"name": "x"}]}]', "nested records"),
        ('{"a": {"x": 1}}', "value of 'a' is not a list"),
        ('{"id": 1, "f": "x"}\n{"id": 2, "f": "x"}\n{"id": 3, "f\n', "cannot be read"),
    ],
    ids=range(10),
)
def test_features_that_are_refused(empty, content, message):
    with pytest.raises(FeatgraphError, match=message):
        empty.load(features={"f": written("f.txt", content)})


def test_unsplit_lists_get_a_hint(empty, caplog):
    empty.load(features={"f": written("f.csv", "node,feature\na,x;y\nb,y;z\n")})
    assert "--split ';'" in caplog.text


def test_a_nodes_file_gives_names_and_refuses_an_ambiguous_date(empty):
    empty.load(nodes=written("n.csv", "id,title,year\na,First paper,2001\nb,,1999\n"))
    empty.load(nodes=written("more.txt", "New York\nLos Angeles\n"))
    expected = [("Los Angeles", None), ("New York", None), ("a", "First paper"), ("b", None)]
    assert rows(empty, "FROM nodes ORDER BY node") == expected
    with pytest.raises(FeatgraphError, match=r"'a' has '01/02/2024'.*2024-02-01"):
        empty.load(nodes=written("n.csv", "id,date\na,01/02/2024\n"))


def test_xlsx(empty):
    book = openpyxl.Workbook()
    for row in (["My links"], [], ["Source", "Target"], [1, "007"], [2.0, "a,b"]):
        book.active.append(row)
    book.save("e.xlsx")
    empty.load("e.xlsx")
    assert edges(empty) == {("1", "007"), ("2", "a,b")}


def is_undirected(db):
    return db.info()["name"][0].as_py() == "undirected"


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_matrix_market(empty, symmetry):
    matrix = sparse.coo_array(np.array([[0, 2.5, 0], [2.5, 0, 1], [0, 1, 0]]))
    scipy_io.mmwrite("g.mtx", matrix, symmetry=symmetry, comment="made by a test")
    empty.load("g.mtx")
    assert is_undirected(empty) == (symmetry == "symmetric")
    assert len(edges(empty)) == (2 if symmetry == "symmetric" else 4)
    assert set(map(frozenset, edges(empty))) == {frozenset("12"), frozenset("23")}
    Path("g.mtx").write_text(Path("g.mtx").read_text().rsplit("\n", 2)[0])
    with pytest.raises(FeatgraphError, match="size line says"):
        empty.load("g.mtx")


def test_konect(empty):
    empty.load(written("out.club", "% sym unweighted\n% 2 3 3\n1 2 1 1100 \n2 3 1 1200 \n"))
    assert edges(empty) == {("1", "2"), ("2", "3")}
    assert is_undirected(empty)
    with pytest.raises(FeatgraphError, match="bipartite"):
        empty.load(written("out.films", "% bip unweighted\n1 1\n"))


def test_an_ogb_folder(empty):
    written("arxiv/raw/edge.csv.gz", "0,1\n2,0\n")
    written("arxiv/raw/num-node-list.csv.gz", "3\n")
    labels = written("arxiv/raw/node-label.csv.gz", "4\n4\n7\n")
    empty.load("arxiv", {"f": labels}, written("arxiv/raw/node_year.csv.gz", "2013\n2011\n2012\n"))
    assert edges(empty) == {("0", "1"), ("2", "0")}
    assert features(empty) == {("0", "4"), ("1", "4"), ("2", "7")}
    empty.export("nodes.parquet", nodes=True)
    assert pq.read_table("nodes.parquet")["node"].to_pylist() == ["1", "2", "0"]


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_graphs_with_node_attributes(empty, kind, as_file):
    graph = kind([("a", "<b>")])
    graph.add_node("a", club="red", size=0.5, name="Ann")
    graph.add_node("alone", club="blue", size=1.5)
    if as_file:
        nx.write_graphml(graph, graph := "g.graphml")
    empty.load(graph)
    assert edges(empty) == {("a", "<b>")}
    assert is_undirected(empty) == (kind is nx.Graph)
    assert set(rows(empty, "FROM node_features")) == {
        ("club", "a", "red"),
        ("club", "alone", "blue"),
    }
    assert ("a", "Ann") in rows(empty, "FROM nodes")


@pytest.mark.parametrize(
    "source",
    [
        pa.table({"target": [1, 2], "source": [0, 1]}),
        pd.DataFrame({"source": [0, 1, 5], "target": [1, 2, None]}, index=[4, 9, 11]),
        pd.DataFrame({"a": [0, "1"], "b": pd.Categorical(["1", "2"])}),
        pl.DataFrame({"src": ["0", "1"], "dst": [1, 2], "weight": [0.5, 2]}),
        pl.DataFrame({"src": ["0", "1"], "dst": ["1", "2"]}).lazy().collect(),
        sparse.csr_array(np.eye(3, k=1)),
        sparse.coo_matrix(([1, 1, 0], ([0, 1, 2], [1, 2, 0]))),
        [(0, 1), (1, 2)],
    ],
    ids=lambda source: type(source).__module__,
)
def test_python_objects(empty, source):
    empty.load(source, {"f": sparse.csr_array(np.array([[1, 0], [0, 1], [1, 1]]))})
    assert edges(empty) == {("0", "1"), ("1", "2")}
    assert features(empty) == {("0", "0"), ("1", "1"), ("2", "0"), ("2", "1")}


MAG_2016 = {
    "Papers.txt": '00002357\tA "late paper\ta late\t2009\t2009/05/01\t\n'
    "00046E64\tEarly\tearly\t1999\t\t\n",
    "PaperReferences.txt": "00002357\t00046E64\r\n00002357\t0000FFFF\r\n",
    "PaperKeywords.txt": '00002357\t"graphs\t0A\n00046E64\tcats\t0B\n00046E64\tcat\t0B\n',
    "PaperAuthorAffiliations.txt": "00002357\t01\t0C\tx\n00046E64\t02\t\t\n",
    "FieldsOfStudy.txt": "0A\tGraph theory\n0B\tZoology\n",
    "Affiliations.txt": '0C\tThe "Institute"\n',
}
MAG_LATER = {
    "mag/Papers.txt": '00002357\t1\t\tJournal\ta late\tA "late paper\t\t2009\t2009-05-01\tmore\n'
    "00046E64\t1\t\t\tearly\tEarly\t\t1999\t\n",
    "mag/PaperReferences.txt": MAG_2016["PaperReferences.txt"],
    "advanced/PaperFieldsOfStudy.txt": "00002357\t1\t0.5\n00046E64\t2\t0.4\t1\n",
    "mag/PaperAuthorAffiliations.txt": "00002357\t1\t3\t1\n00046E64\t2\t\t1\n",
    "advanced/FieldsOfStudy.txt": "1\t9\tgraph theory\tGraph theory\t\n2\t9\tzoology\tZoology\n",
    "mag/Affiliations.txt": '3\t9\tinstitute\tThe "Institute"\n',
}


@pytest.mark.parametrize("layout", [MAG_2016, MAG_LATER])
def test_mag(empty, layout, caplog):
    for name, text in layout.items():
        written(f"dump/{name}", text)
    empty.load(mag="dump")
    assert edges(empty) == {("00002357", "00046E64")}
    assert "1 reference pointing outside" in caplog.text
    assert features(empty, "fields") == {("00002357", "Graph theory"), ("00046E64", "Zoology")}
    assert features(empty, "affiliations") == {("00002357", 'The "Institute"')}
    empty.export("nodes.parquet", nodes=True)
    assert pq.read_table("nodes.parquet")["name"].to_pylist() == ["Early", 'A "late paper']


@pytest.mark.parametrize("form", ["lines", "page", "parquet", "concepts"])
def test_openalex(empty, form, caplog):
    def work(number, date, cites, topic):
        named = {"id": f"https://openalex.org/T{topic}", "display_name": "Ecology"}
        unscored = {"id": "C9", "display_name": "Art", "score": 0.0}
        institution = {"institutions": [{"id": "I1", "display_name": "Institute"}]}
        return {
            "id": f"W{number}",
            "display_name": f"Work {number}",
            "publication_date": date,
            "referenced_works": cites,
            "authorships": [institution, {"institutions": []}],
        } | (
            {"concepts": [named | {"score": 0.4}, unscored]}
            if form == "concepts"
            else {"topics": [named]}
        )

    works = [work(1, "2020-03-01", ["W2", "W404"], 1), work(2, "2019-01-01", [], 2)]
    written("works/manifest", "{}")
    if form == "parquet":
        pq.write_table(pa.Table.from_pylist(works), "works/part_000.parquet")
    else:
        works[0]["abstract_inverted_index"] = {"The": [0], "the": [1]}
        text = (
            json.dumps({"meta": {}, "results": works})
            if form == "page"
            else "\n".join(map(json.dumps, works))
        )
        written("works/updated_date=2023-01-01/part_000.gz", text)
    empty.load(openalex="works")
    assert edges(empty) == {("W1", "W2")}
    assert "1 reference pointing outside" in caplog.text
    assert features(empty, "fields") == {("W1", "Ecology (T1)"), ("W2", "Ecology (T2)")}
    assert features(empty, "affiliations") == {("W1", "Institute"), ("W2", "Institute")}
    empty.export("nodes.parquet", nodes=True)
    assert pq.read_table("nodes.parquet")["name"].to_pylist() == ["Work 2", "Work 1"]


@pytest.mark.parametrize(
    ("in_edges", "in_features"),
    [("1.0", "1"), ("1e+05", "100000"), ("ann", "Ann"), ("b ", "b"), ("P7", "paper-7")],
)
def test_ids_that_do_not_match_between_files_are_shown(empty, caplog, in_edges, in_features):
    empty.load([(in_edges, "x")], {"f": {in_features: ["a"], "x": ["b"]}})
    [warning] = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert f"'{in_edges}'" in warning
    assert f"'{in_features}'" in warning


@pytest.mark.parametrize(
    ("links", "hint"),
    [
        ([(i, i + 9) for i in range(20)], "smaller id first"),
        ([pair for i in range(20) for pair in ((i, i + 1), (i + 1, i))], "both directions"),
        ([(i, i * 7 % 20) for i in range(20)], None),
    ],
)
def test_the_hint_about_direction(empty, caplog, links, hint):
    empty.load(links)
    assert ("--undirected" in caplog.text) == bool(hint)
    assert (hint or "directed links") in caplog.text
