"""Inputs whose cells have types: JSON, workbooks and Python objects."""

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from loaded import edges, features, written
from scipy import sparse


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
