"""Public graphs, which are not in the repository. These tests skip where they are absent."""

import pytest
from graphs import rows


@pytest.mark.parametrize(
    ("folder", "edges", "features", "links", "size", "naive", "llama"),
    [
        ("wikispeedia", "links.tsv", "categories.tsv", 119_882, 129, 0.709, 0.692),
        ("cora", "edges.csv", "words.csv", 5_429, 1_432, 0.531, 0.753),
        ("cora", "edges.csv", "subject.csv", 5_429, 7, 0.819, 0.691),
        ("vis", "edges.csv", "keywords.csv", 9_993, None, 0.556, 0.715),
        ("chameleon", "edges.csv", "words.json", 36_101, None, None, None),
        ("email-eu-core", "email-Eu-core.txt", "*labels.txt", 25_571, 42, 0.850, 0.672),
    ],
)
def test_counts_and_reference_values(
    empty, public_graphs, folder, edges, features, links, size, naive, llama
):
    empty.load(public_graphs / folder / edges, {"f": public_graphs / folder / features})
    graph, feature_set = empty.info().to_pylist()
    assert graph["links"] == links
    assert size in (None, feature_set["features"])
    if naive:
        found = empty.evaluate(method=["naive", "llama"])["aupr"].to_pylist()
        assert found == pytest.approx([naive, llama], abs=0.05)


def test_openflights(empty, public_graphs):
    [routes] = empty.load(public_graphs / "openflights/routes.dat", columns="4,6").to_pylist()
    [airports] = empty.load(
        features={"c": public_graphs / "openflights/airports.dat"}, columns="1,4"
    ).to_pylist()
    lines = (public_graphs / "openflights/routes.dat").read_text().splitlines()
    pairs = [tuple(line.split(",")[3:6:2]) for line in lines]
    assert routes["missing"] == sum("\\N" in pair for pair in pairs)
    assert routes["total"] == len({pair for pair in pairs if "\\N" not in pair})
    assert airports["total"] == 7_698


def test_openalex(empty, public_graphs):
    nodes, edges, *_ = empty.load(
        openalex=public_graphs / "openalex/api_page_200works.json"
    ).to_pylist()
    assert (nodes["total"], edges["total"]) == (200, 16)


def test_lift_on_wikispeedia(empty, public_graphs):
    folder = public_graphs / "wikispeedia"
    empty.load(folder / "links.tsv", {"f": folder / "categories.tsv"})
    empty.fit(method="lift")
    query = """SELECT links, expected FROM mixing
               WHERE source_feature = 'subject.' || ? AND target_feature = 'subject.' || ?"""
    elements = "Science.Chemistry.Chemical_elements"
    for cell, counts in {
        ("Science.Biology.Birds", "Countries"): [(321, pytest.approx(577.6, abs=0.05))],
        ("Religion.Philosophy", "People.Philosophers"): [(101, pytest.approx(3.29, abs=0.005))],
        (elements, elements): [(1_673, pytest.approx(134.3, abs=0.05))],
    }.items():
        assert rows(empty, query, *cell) == counts


def test_expected_citations_between_index_terms_with_and_without_the_years(empty, public_graphs):
    folder = public_graphs / "vis-terms"
    empty.load(folder / "edges.csv", {"f": folder / "terms.csv"}, folder / "years.csv")
    rendering, found = "rendering (computer graphics)", []
    for control in ("none", None):
        empty.fit(method="lift", control=control, replace=True)
        for ends in (("computer graphics", "task analysis"), (rendering, rendering)):
            [row] = empty.top(all=True, from_=ends[0], to=ends[1]).to_pylist()
            found.append((row["links"], round(row["expected"], 2)))
    assert found == [(0, 48.01), (907, 216.65), (0, 0.96), (907, 399.8)]
