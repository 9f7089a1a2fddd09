"""Inputs whose cells have types: JSON, workbooks and Python objects."""

import datetime
import enum
from decimal import Decimal

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from graphs import rows
from loaded import check_warnings, edges, features, pairs, workbook, written
from scipy import sparse

from featgraph import FeatgraphError


def test_json_keeps_long_numbers(empty):
    long = 123456789012345678901234567890
    lines = f'{{"id": {long}, "tags": [1, "01"]}}\n{{"id": {long + 1}, "tags": [{long}]}}\n'
    empty.load(
        features={"f": written("f.jsonl", lines), "g": written("g.json", f'{{"a": [{long}]}}')}
    )
    assert features(empty) == {(f"{long}", "1"), (f"{long}", "01"), (f"{long + 1}", f"{long}")}
    assert features(empty, "g") == {("a", f"{long}")}


def test_xlsx(empty):
    book = openpyxl.Workbook()
    for row in (["My links"], [], ["Source", "Target"], [1, "007"], [2.0, "a,b"]):
        book.active.append(row)
    book.save("e.xlsx")
    empty.load("e.xlsx")
    assert edges(empty) == {("1", "007"), ("2", "a,b")}


@pytest.mark.parametrize(
    "source",
    [
        pa.table({"target": [1, 2], "source": [0, 1]}),
        pd.DataFrame({"source": [0, 1, 5], "target": [1, 2, None]}, index=[4, 9, 11]),
        pd.DataFrame({"a": [0, "1"], "b": pd.Categorical(["1", "2"])}),
        pl.DataFrame({"src": ["0", "1"], "dst": [1, 2], "weight": [0.5, 2]}),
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


def test_a_workbook_is_not_read_as_delimited_text(empty, caplog):
    links = [("a", "Rome,\nItaly, Europe"), ("Rome,\nItaly, Europe", '"b'), ("# b", " a")]
    empty.load(workbook(s=[("source", "target"), *links]), encoding="utf-16")
    assert edges(empty) == set(links)
    assert "quote" not in caplog.text


def test_a_workbook_has_titles_repeated_headers_dates_and_flags(empty):
    names, day = ("id", "date", "title"), datetime.date(2020, 3, 4)
    early = (2, datetime.datetime(2020, 3, 3, 12), "Early")
    empty.load(nodes=workbook(s=[["Our papers"], [], names, (1, day, "Late"), [], names, early]))
    empty.export("nodes.csv", nodes=True)
    assert pd.read_csv("nodes.csv")["name"].tolist() == ["Early", "Late"]
    empty.load(features={"f": workbook(s=[("id", "x", "y"), (1, True, None), (2, None, 1.0)])})
    assert features(empty) == {("1", "x"), ("2", "y")}


@pytest.mark.parametrize(
    "x",
    [
        pa.array([1.0, float("nan"), -0.0]),
        pa.array([Decimal("1.00"), None, Decimal("0.00")]),
        pa.array([True, None, False]),
    ],
    ids=lambda x: str(x.type),
)
def test_a_matrix_is_told_from_its_values_and_not_from_how_they_print(empty, x):
    empty.load(features={"f": pa.table({"id": ["a", "b", "c"], "x": x, "y": [0, 1, 1]})})
    assert features(empty) == {("a", "x"), ("b", "y"), ("c", "y")}


@pytest.mark.parametrize("as_rows", [False, True])
def test_a_real_number_is_a_measure_however_it_prints(empty, as_rows):
    links = [("a", "b", float("inf")), ("b", "c", 1e-05)]
    empty.load(links if as_rows else pa.table([*zip(*links, strict=True)], names=list("pqr")))
    assert edges(empty) == {("a", "b"), ("b", "c")}


def test_a_graphs_attributes_keep_their_types_and_pythons_spelling(empty):
    graph = nx.DiGraph([((0, 0), (0, 1))])
    graph.add_node((0, 0), rank=1e-05, alive=True, group=1)
    graph.add_node((0, 1), rank=2e-05, alive=False, group=2)
    empty.load(graph)
    assert rows(empty, "FROM node_features ORDER BY ALL") == [
        ("alive", "(0, 0)", "True"),
        ("alive", "(0, 1)", "False"),
        ("group", "(0, 0)", "1"),
        ("group", "(0, 1)", "2"),
    ]


def test_a_number_that_prints_as_a_name_is_a_name(empty):
    club = enum.Enum("Club", ["RED", "BLUE"], type=int)
    graph = nx.DiGraph([("a", "b")])
    nx.set_node_attributes(graph, {"a": club.RED, "b": club.BLUE}, "club")
    empty.load(graph, nodes=[("a", np.timedelta64(3, "D"))])
    assert features(empty, "club") == {("a", "Club.RED"), ("b", "Club.BLUE")}
    assert ("a", "3 days") in rows(empty, "SELECT node, name FROM nodes")


LINKS, PEOPLE = [("from", "to"), ("a", "b")], [("who", "job"), ("a", "poet"), ("b", "cook")]


@pytest.mark.parametrize(
    ("sheets", "part"),
    [
        ({"Empty": [], "About": [["A survey"], ["of poets"]], "Data": LINKS}, ""),
        ({"People": PEOPLE, "Data": LINKS}, ""),
        ({"Nodes": PEOPLE, "Edges": LINKS[1:] * 2}, ""),
        ({"2019": [("from", "to"), ("x", "y")], "2020 #2": LINKS}, "#2020 #2"),
    ],
)
def test_a_later_sheet_is_found_or_named(empty, caplog, sheets, part):
    empty.load(workbook(**sheets) + part)
    assert edges(empty) == pairs("a>b")
    check_warnings(caplog)


def test_a_choice_among_like_sheets_gets_a_warning(empty, caplog):
    empty.load(workbook(one=LINKS, two=LINKS))
    check_warnings(caplog, "only the first is read.*t.xlsx#two")


@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ('{"a":', "}")])
@pytest.mark.parametrize("records", [0, 3000])
def test_json_has_a_limit_on_its_depth(empty, opening, closing, records):
    above = '{"source": "a", "target": "b", "a": null}\n' * records
    deep = opening * 200_000 + "1" + closing * 200_000
    text = above + f'{{"source": "a", "target": {deep}}}' if records else deep
    with pytest.raises(FeatgraphError, match="nested more than 100 deep"):
        empty.load(written("e.json", text))
