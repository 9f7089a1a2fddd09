"""Results on their way into a spreadsheet."""

import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest
from awkward import NAMES

from featgraph import FeatgraphError


def sheet(name):
    return list(openpyxl.load_workbook(name).active.iter_rows())


@pytest.mark.parametrize(
    "command",
    [
        ["export"],
        ["top", "--limit", 99, "--min-nodes", 1],
        ["why", "=1+1", "[red]"],
        ["predict", "=1+1"],
        ["surprises", "=1+1"],
        ["sql", "FROM nodes"],
    ],
    ids=lambda command: command[0],
)
def test_a_workbook_holds_names_as_text_cells(awkward, cli, command):
    outcome = cli(command[0], awkward.path, *command[1:], "--output", "out.xlsx")
    assert (outcome.status, "formula" in outcome.err) == (0, False)
    cells = [cell for row in sheet("out.xlsx")[1:] for cell in row]
    assert {cell.value for cell in cells} & set(NAMES)
    assert {cell.data_type for cell in cells if isinstance(cell.value, str)} == {"s"}
    assert b"<f>" not in zipfile.ZipFile("out.xlsx").read("xl/worksheets/sheet1.xml")


def test_a_workbook_has_the_rows_that_are_returned_without_one(awkward):
    rows = awkward.top(min_nodes=1)
    assert len(awkward.top(min_nodes=1, output="top.xlsx")) == 0
    names, *body = ([cell.value for cell in row] for row in sheet("top.xlsx"))
    assert names == rows.column_names
    assert body == [pytest.approx([*row.values()]) for row in rows.to_pylist()]


def test_what_a_sheet_would_alter_is_written_as_text(db):
    query = """SELECT '007' AS "=a", '#N/A', 12345678901234567, 'nan'::DOUBLE, 0.1::FLOAT, 7, true,
                      DATE '2020-03-04', DATE '1850-01-01', NULL, 'a' || chr(1)"""
    db.sql(query, output="t.xlsx")
    header, row = sheet("t.xlsx")
    assert (header[0].value, header[0].data_type, row[1].data_type) == ("=a", "s", "s")
    assert [cell.value for cell in row] == [
        *("007", "#N/A", "12345678901234567", "nan", 0.1, 7, True),
        *(datetime.datetime(2020, 3, 4), "1850-01-01", None, "a_x0001_"),
    ]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("FROM range(1048576)", "more than 1,048,575 rows.*parquet"),
        ("SELECT repeat('x', 40000)", "32,767 characters"),
        ("SELECT [1]", "lists or records"),
    ],
)
def test_what_a_sheet_cannot_hold_is_refused(db, query, message):
    with pytest.raises(FeatgraphError, match=message):
        db.sql(query, output="t.xlsx")
    assert not Path("t.xlsx").exists()


@pytest.mark.parametrize("how", [["--format", "csv"], ["--output", "t.csv"]])
@pytest.mark.parametrize(("name", "warnings"), [("=1+1", 1), ("@ann", 1), ("-1", 0), ("a=b", 0)])
def test_csv_keeps_a_formula_as_typed_and_points_to_a_workbook(db, cli, how, name, warnings):
    outcome = cli("sql", db.path, f"SELECT '{name}' AS name, -2 AS n FROM range(3)", *how)
    lines = (outcome.out or Path("t.csv").read_text()).replace('"', "").splitlines()
    assert lines[1:] == [f"{name},-2"] * 3
    assert outcome.err.count("--output FILE.xlsx") == warnings
