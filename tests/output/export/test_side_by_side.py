"""Stored regressions: their table, views and object, and what becomes of them."""

import csv
import io
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from awkward import SET
from pair_regression import Study, numbers

from featgraph import Database, FeatgraphError

ODD = "<b>&_$x$|"


@pytest.fixture(scope="module")
def _stored(tmp_path_factory):
    db = Study(0, weighted=True, periods=2).load(tmp_path_factory.mktemp("stored") / "g.duckdb")
    db.effects("team", name="plain")
    db.effects("team", term=["ln(cost)", f'source_age AS "{ODD}"'], errors="pair", name="cost")
    db.effects("none", term="absdiff('age')", degrees=False, name="logit")
    db.effects("team", term="ln(cost)", by="date", name="years")
    return db.path


@pytest.fixture
def stored(_stored):
    return Database(shutil.copy(_stored, "g.duckdb"), quiet=True)


def test_the_table_has_each_fit_in_a_column(stored, cli):
    rows = list(csv.reader(io.StringIO(cli("table", stored.path, "--format", "csv").out)))
    assert rows[0] == ["term", "statistic", "plain", "cost", "logit", "years: 2000", "years: 2001"]
    cells = {(term, statistic): own for term, statistic, *own in rows[1:]}
    fit = stored.effects("team", term="ln(cost)", errors="pair")
    found = [float(cells["ln(cost)", name][1]) for name in ("coefficient", "std_error")]
    np.testing.assert_allclose(found, numbers(fit, "coefficient", "std_error")[:, 1], rtol=1e-6)
    assert cells[ODD, "coefficient"] == ["", "NA", "", "", ""]
    assert [bool(cell) for cell in cells["intercept", "std_error"]] == [
        False,
        False,
        True,
        False,
        False,
    ]
    assert cells["Controls", "text"][:3] == ["period", "period", "none"]
    links = list(map(int, cells["Links", "count"]))
    assert links[0] == links[3] + links[4]

    text = cli("table", stored.path, "cost", "plain").out
    assert f"{found[0]:.3f}".replace("-", "−") in text
    assert f"({found[1]:.3f})" in text
    assert "In 'cost': Errors are clustered by pair." in " ".join(text.split())


def test_names_stay_text_in_each_format(stored, cli):
    escaped = {"md": r"\<b\>\&\_\$x\$\|", "tex": r"\textless{}b\textgreater{}\&\_\$x\$", "txt": ODD}
    for ending, name in escaped.items():
        stored.table("cost", output=f"t.{ending}")
        assert name in Path(f"t.{ending}").read_text("utf-8")
    printed = cli("table", stored.path, "cost", "--format", "latex").out
    assert printed.strip() == Path("t.tex").read_text("utf-8").strip()
    assert "&lt;b&gt;&amp;" in stored.regression("cost")._repr_html_()
    assert "<b>" not in stored.regression("cost")._repr_html_()


def test_each_group_is_fitted_as_if_it_were_the_graph(stored):
    years = stored.regression()
    alone = stored.effects("team", term="ln(cost)", only_links="date = 2001")
    assert years.coefficients()["group_name"].to_pylist() == ["2000", "2000", "2001", "2001"]
    both = [numbers(own, "coefficient", "std_error") for own in (years.coefficients()[2:], alone)]
    np.testing.assert_allclose(*both, rtol=1e-6)
    covariance = np.array(years.covariance(2001).columns[1:])
    np.testing.assert_allclose(covariance.diagonal() ** 0.5, alone["std_error"])
    assert np.linalg.eigvalsh(covariance).min() > 0
    with pytest.raises(FeatgraphError, match="Name a group of 'years': '2000', '2001'"):
        years.covariance()
    view = stored.sql("FROM coefficients WHERE regression = 'years' AND group_name = '2001'")
    np.testing.assert_allclose(*(numbers(own, "times", "low", "high") for own in (view, alone)))


def test_a_name_is_not_overwritten_unasked_and_can_be_dropped(stored, cli):
    with pytest.raises(FeatgraphError, match="The regression 'years' exists"):
        stored.effects("office", name="years")
    stored.effects("office", name="years", replace=True)
    assert stored.regression("years").coefficients()["term"].to_pylist() == ["office"]
    assert cli("drop", stored.path, "--regression", "cost").status == 0
    kinds = [(row["kind"], row["name"]) for row in stored.info().to_pylist()]
    assert [name for kind, name in kinds if kind == "regression"] == ["plain", "logit", "years"]
    assert {("number", "age"), ("pair value", "cost")} < {*kinds}
    with pytest.raises(FeatgraphError, match="There is no regression 'cost'"):
        stored.table(["plain", "cost"])
    with pytest.raises(FeatgraphError, match="must end in"):
        stored.effects("team", name="other", output="rows.doc")
    assert "other" not in stored.table().column_names


def test_only_what_reads_a_changed_value_goes_stale(stored, caplog):
    def stale():
        return {*stored.sql("SELECT regression FROM regressions WHERE stale")[0].to_pylist()}

    ages = stored.sql("SELECT node, value AS age FROM node_numbers WHERE name = 'age'")
    stored.load(numbers=ages, replace=True)
    stored.load(numbers=pa.table({"node": [1, 2], "height": [1.8, 1.7]}))
    assert stale() == set()
    stored.load(pairs=pa.table({"source": [1], "target": [2], "cost": [3.0]}), replace=True)
    assert stale() == {"cost", "years"}
    stored.load(numbers=ages[1:], replace=True)
    assert stale() == {"cost", "years", "logit"}
    assert "now marked stale" in caplog.text
    assert "The data have changed since 'logit'" in " ".join(
        repr(stored.regression("logit")).split()
    )


def test_effects_prints_rows_and_writes_them(awkward, cli):
    [row] = cli("effects", awkward.path, "--format", "json").rows
    assert row["feature_set"] == row["term"] == SET
    assert list(row)[:9] == [
        "feature_set", "times", "low", "high", "coefficient", "std_error", "p_value",
        "assortativity", "links",
    ]  # fmt: skip
    assert list(row)[-1] == "term"
    assert SET in cli("effects", awkward.path).out
    assert cli("effects", awkward.path, "--output", "e.parquet").out == ""
    assert pq.read_table("e.parquet").to_pylist() == [row]
    outcome = cli("effects", awkward.path, "--features", "nothing")
    assert (outcome.status, "There is no feature set 'nothing'" in outcome.err) == (1, True)
