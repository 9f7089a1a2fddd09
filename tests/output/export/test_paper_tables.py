"""`--format markdown` and `--format latex`."""

import html
import re
import shutil
import subprocess
from pathlib import Path

import findings
import numpy as np
import pytest
from aupr_intervals import intervals
from findings import FEATURES, GROUPS, SET
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from scipy import stats

from featgraph.output.export.markup import Column, PaperTable
from featgraph.output.export.paper_tables import estimate

NAMES = [
    r"\input{x} \\ 50% #1 a&b",
    "[1] $x^2_y$ ~z {",
    "*a* a|b <c> `d`",
    "-- --- ,, '' ?` \"q\"",
    "Économie Øresund Łódź",
    "a.very_long/name:" * 6,
]
needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="pdflatex or pdftotext is not on the PATH, so no table is compiled",
)


def parsed(markdown):
    """The tables as another program reads them. Any markup inside a cell fails."""
    page = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(markdown)
    tables = []
    for table in re.findall(r"<table>.*?</table>", page, re.S):
        cells = [re.findall(r"<t[dh]\b[^>]*>(.*)</t[dh]>", row) for row in table.split("<tr>")[1:]]
        assert "<" not in str(cells)
        heading, *body = ([html.unescape(cell) for cell in row] for row in cells)
        tables.append([dict(zip(heading, row, strict=True)) for row in body])
    return tables


def numbers(text):
    return [float(one) for one in re.findall(r"[\d.]+(?:e[-+]\d+)?", text.replace(",", ""))]


def compiled(latex):
    Path("t.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{latex}\end{{document}}")
    run = subprocess.run(["pdflatex", "-interaction=nonstopmode", "t.tex"], capture_output=True)
    assert run.returncode == 0, run.stdout.decode(errors="replace")
    assert b"Overfull" not in run.stdout
    return subprocess.check_output(["pdftotext", "-layout", "t.pdf", "-"], text=True)


@given(st.text(st.sampled_from(list("\\`*_{}[]<>|&~^$@#\"':-!.()=+0a;/ é")), min_size=1))
def test_any_name_comes_back_from_markdown(name):
    name = name.strip() or "x"
    table = PaperTable([Column("Name", [name], is_numeric=False), Column(name + "?", ["1"])], "")
    assert parsed(table.markdown()) == [[{"Name": name, name + "?": "1"}]]


@given(st.floats(-12, 12), st.floats(0.002, 5))
def test_an_estimate_is_near_its_value_and_its_ends_differ(weight, reach):
    values = np.exp([weight, weight - reach, weight + reach])
    times, low, high = numbers(estimate(*values))
    assert [times, low, high] == pytest.approx(values, rel=0.05)
    assert low < times < high or times < 2e-4


@needs_latex
def test_a_latex_table_with_awkward_names_compiles(caplog):
    columns = [Column(NAMES[0], NAMES, is_numeric=False), Column("q", ["<0.001 −1 †"] * len(NAMES))]
    text = compiled(PaperTable(columns, NAMES[1]).latex())
    for part in (r"\input{x} \\ 50% #1 a&b", "[1] $x", "*a* a|b <c>", "-- --- ,,", '"q"', "<0.001"):
        assert part in text
    assert not caplog.text
    PaperTable([Column("Name", ["Теория"], is_numeric=False)], "").latex()
    assert "'Теория'. Or use LuaLaTeX" in caplog.text


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    db = findings.load(tmp_path_factory.mktemp("tables") / "g.duckdb")
    db.fit(SET, "llama", "learned")
    db.fit(SET, "lift", "tested", control="side")
    return db


def test_each_command_gives_its_numbers_with_their_intervals(planted, cli):
    def both(*words):
        words = [words[0], planted.path, *words[1:], "--format"]
        return cli(*words, "json").rows, cli(*words, "markdown").out

    def check(records, table, heading, name):
        assert len(records) == len(table) > 0
        for record, row in zip(records, table, strict=True):
            expected = [record[name], record["low"], record["high"]]
            assert numbers(row[heading]) == pytest.approx(expected, rel=0.05)

    records, text = both("effects", "--features", "side", "--no-degrees")
    check(records, parsed(text)[0], "Factor (95% CI)", "times")
    assert "odds of a link" in text
    records, text = both("top", "--all")
    [table] = parsed(text)
    check(records, table, "Ratio (95% CI)", "times_expected")
    assert {row["From"] for row in table} == set(FEATURES)
    assert "Controlled for 'side'" in text
    assert "popularity and noise" in both("top", "--model", "learned")[1]
    records, text = both("compare", "--by", "kind", "--features", SET)
    effects, cells = parsed(text)
    check(records, cells, "Ratio (95% CI)", "ratio")
    check(planted.sql("FROM effect_differences").to_pylist(), effects, "Ratio (95% CI)", "ratio")
    assert numbers(cells[0][GROUPS[1]]) == pytest.approx([records[0]["second_times"]], rel=0.01)

    [record], text = both("evaluate", "--features", SET, "--method", "llama", "--folds", "4")
    [[row]] = parsed(text)
    folds = np.array(planted.sql("FROM fold_results WHERE evaluation = 'evaluation'")["aupr"])
    plain = np.array(stats.ttest_1samp(folds, 0).confidence_interval()) - folds.mean()
    expected = record["aupr"] + plain * np.sqrt(1 + 4 / 3)
    assert numbers(row["95% CI"]) == pytest.approx(expected, abs=0.0006)


@needs_latex
def test_the_commands_tables_compile(planted, cli):
    commands = [
        ["effects", "--features", "side"],
        ["top", "--limit", "3", "--from", FEATURES[2]],
        ["top", "--limit", "3", "--model", "learned", "--to", FEATURES[1]],
        ["top", "--model", "learned", "--sums", "in", "--limit", "1"],
        ["compare", "--by", "kind", "--features", "side"],
    ]
    outcomes = [cli(name, planted.path, *rest, "--format", "latex") for name, *rest in commands]
    text = compiled("".join(outcome.out for outcome in outcomes).replace("数学", ""))
    assert len(re.findall(r"Table \d:", text)) == len(commands)


@pytest.mark.slow
def test_the_interval_of_an_aupr_holds_chance_unless_something_is_planted():
    empty, planted = (intervals(range(5), factor, "touching", 5) for factor in (1, 4))
    assert sum(low <= 0.5 <= high for _, low, high in empty) >= 4
    assert all(low > 0.5 for _, low, _ in planted)
