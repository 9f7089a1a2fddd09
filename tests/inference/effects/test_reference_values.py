"""The values of R's ergm and fixest on public data, from the files as they are published."""

import numpy as np
import pytest
from pair_regression import numbers

from featgraph import Database

GRAVITY = ["ln(dist)", "cntg", "lang", "clny"]
ATTRIBUTES = ["status", "gender", "office", "practice"]


def check(rows, coefficients, errors=None):
    found = numbers(rows, "coefficient", "std_error")
    np.testing.assert_allclose(found[0], coefficients, atol=1e-5)
    for place, error in (errors or {}).items():
        assert found[1, place] == pytest.approx(error, abs=1e-5)


def test_gravity(public_graphs):
    """The six years are Table 1 of Yotov, Piermartini, Monteiro and Larch 2016, by PPML."""
    db, flows = Database("t.duckdb"), public_graphs / "trade/flows.csv"
    db.load(flows, pairs=flows, columns="exporter,importer", weight="trade", date="year")
    options = {"only_links": "date = 2006", "errors": "node"}
    rows = db.effects(term=GRAVITY, **options)
    check(rows, [-0.867503, 0.340809, 0.211931, -0.186052], {0: 0.061281})
    errors = dict(enumerate([0.031651, 0.083142, 0.076522, 0.116219]))
    rows = db.effects("none", term=GRAVITY, errors="pair")
    check(rows, [-0.840927, 0.437443, 0.247477, -0.222490], errors)
    rows = db.effects(term=[*GRAVITY[:2], "source <> target"], self_loops=True, **options)
    check(rows, [-0.791288, 0.673646, -2.474450])


def test_passengers(public_graphs):
    db, folder = Database("a.duckdb"), public_graphs / "airports"
    db.load(
        folder / "flights.csv",
        folder / "states.csv",
        numbers=folder / "places.csv",
        weight="passengers",
    )
    rows = db.effects(term="ln(km('lat', 'lon'))", errors="node")
    check(rows, [0.107852, -0.519849], {0: 0.231204, 1: 0.098692})


def test_air_routes(public_graphs):
    db, folder = Database("o.duckdb"), public_graphs / "openflights"
    db.load(folder / "routes.dat", columns="4,6", directed=True)
    db.load(features={"country": folder / "airports.dat"}, columns="1,4")
    db.load(numbers=folder / "airports.dat", columns="1,7,8")
    rows = db.effects(term="ln(km('7', '8'))", errors="node")
    check(rows, [1.696044, -0.981934], {0: 0.125457, 1: 0.036657})


def test_lawyers(public_graphs):
    db, folder = Database("l.duckdb"), public_graphs / "lawyers"
    db.load(folder / "ties.csv", folder / "lawyers.csv", kind="kind")
    options = {"only_links": "kind = 'friends'", "errors": "node"}
    rows = db.effects(ATTRIBUTES, term=["absdiff('age')", "linked('cowork')"], **options)
    coefficients = [1.120512, 0.415746, 1.376015, 0.255234, -0.051066, 0.829542]
    check(rows, coefficients, {4: 0.011434, 5: 0.142069})
    rows = db.effects(["status", "gender", "practice"], control="office", **options)
    check(rows, [1.342450, 0.429792, 0.465176])
    rows = db.effects(ATTRIBUTES, term=["mutual", "gwesp(0.25)"], degrees=False, **options)
    coefficients = [0.691018, 0.300285, 1.054562, 0.456933, 2.429574, 1.041095]
    check(rows, coefficients, {4: 0.244272, 5: 0.142120})
    assert rows["intercept"][0].as_py() == pytest.approx(-5.416927, abs=1e-5)

    partners = Database("p.duckdb")
    both_ways = db.sql(
        """SELECT source, target FROM edge_records WHERE kind = 'cowork' AND source < target
        INTERSECT SELECT target, source FROM edge_records WHERE kind = 'cowork'"""
    )
    partners.load(both_ways, folder / "lawyers.csv", undirected=True)
    rows = partners.effects(
        ["practice", "gender", "office"],
        term=["source::INT + target::INT", "(source_practice = 2) + (target_practice = 2)"],
        degrees=False,
        only_nodes="node::INT <= 36",
    )
    check(rows, [0.879398, 1.128613, 1.653485, 0.044280, 0.902414])
    assert rows["intercept"][0].as_py() == pytest.approx(-6.501423, abs=1e-5)


def test_closure_at_caltech(public_graphs):
    db, folder = Database("c.duckdb"), public_graphs / "facebook100"
    db.load(folder / "caltech-edges.csv", folder / "caltech-nodes.csv", undirected=True)
    sets = ["gender", "year", "dorm", "school", "major"]
    rows = db.effects(sets, term="gwesp(0.25)", degrees=False, errors="node")
    check(rows, [-0.021162, 1.322821, 2.169188, 2.268102, 0.481833, 1.713357], {5: 0.100123})
    assert rows["intercept"][0].as_py() == pytest.approx(-5.476681, abs=1e-5)
