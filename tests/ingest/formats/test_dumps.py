"""Citation dumps: the Microsoft Academic Graph and OpenAlex."""

import bz2
import gzip
import itertools
import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from graphs import rows
from loaded import check_warnings, edges, features, lines, nodes, pairs, written

from featgraph import FeatgraphError

pytestmark = pytest.mark.slow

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


def write_all(files, folder):
    for name, text in files.items():
        written(f"{folder}/{name}", text)


def listed(db):
    db.export("nodes.parquet", nodes=True)
    return pq.read_table("nodes.parquet")["name"].to_pylist()


FLAT = {Path(name).name: text for name, text in MAG_LATER.items()}


@pytest.mark.parametrize(
    ("files", "folder", "warning"),
    [
        (MAG_2016, "mag", None),
        (MAG_2016, "dump/mag", None),
        (FLAT, "dump", None),
        (FLAT | {"PaperFieldsOfStudy.txt": None}, "dump", "no PaperFieldsOfStudy.txt"),
    ],
)
def test_mags_layout_is_told_from_its_columns(empty, caplog, files, folder, warning):
    write_all({name: text for name, text in files.items() if text}, folder)
    empty.load(mag=folder.partition("/")[0])
    assert listed(empty) == ["Early", 'A "late paper']
    assert features(empty, "affiliations") == {("00002357", 'The "Institute"')}
    check_warnings(caplog, warning)


@pytest.mark.parametrize("pattern", ["{}.txt.{}", "{}_{}.txt", "{}.part{}.txt.bz2"])
def test_all_of_mags_numbered_parts_are_read(empty, pattern):
    Path("dump").mkdir()
    packs = itertools.cycle([bz2.compress, gzip.compress] if "bz2" in pattern else [bytes])
    for name, text in FLAT.items():
        for number, line in enumerate(text.splitlines(keepends=True), start=9):
            Path("dump", pattern.format(name[:-4], number)).write_bytes(next(packs)(line.encode()))
    empty.load(mag="dump")
    assert edges(empty) == {("00002357", "00046E64")}
    assert listed(empty) == ["Early", 'A "late paper']
    assert features(empty, "fields") == {("00002357", "Graph theory"), ("00046E64", "Zoology")}


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("title", ["Early", "late paper"])
def test_a_carriage_return_in_a_title_ends_no_line(empty, title, line_end):
    papers = FLAT["Papers.txt"].replace("\n", line_end).replace(title, f"{title}\rwork")
    write_all(FLAT | {"Papers.txt": papers}, "dump")
    empty.load(mag="dump")
    assert listed(empty) == [n.replace(title, f"{title} work") for n in ("Early", 'A "late paper')]


def record(number, title="", cites=(), topic=None, **more):
    topics = [{"id": f"T{topic}", "display_name": topic}] if topic else []
    concepts = [{"id": "C1", "display_name": "Art", "score": 0.9}]
    own = {"id": f"W{number}", "display_name": title, "referenced_works": list(cites)}
    return json.dumps(own | {"topics": topics, "concepts": concepts} | more) + "\n"


@pytest.mark.parametrize("in_records", [False, True])
def test_only_a_works_newest_record_counts(empty, in_records):
    for file, day, fields in (
        ("b", "2023-01-01", ("Old", ["W2"], "Moss")),
        ("a", "2024-01-01", ("New", ["W3"], "Fern")),
    ):
        dated = {"updated_date": f"{day}T10:00:00"} if in_records else {}
        path = f"works/{file}.jsonl" if in_records else f"works/updated_date={day}/part_000.gz"
        written(path, record(1, *fields, **dated) + record(2) + record(3))
    empty.load(openalex="works")
    assert (edges(empty), features(empty, "fields")) == (pairs("W1>W3"), pairs("W1>Fern"))
    assert ("W1", "New") in rows(empty, "SELECT node, name FROM nodes")


@pytest.mark.parametrize("with_topics", [1, 2])
def test_concepts_do_not_leak_into_topics(empty, caplog, with_topics):
    for number in (1, 2):
        text = record(number, cites=["W1"], topic="Moss" * (number == with_topics))
        written(f"works/W{number}.json", json.dumps(json.loads(text), indent=number - 1 or None))
    empty.load(openalex="works")
    assert features(empty, "fields") == pairs(f"W{with_topics}>Moss")


@pytest.mark.parametrize("given", ["snapshot", "snapshot/data"])
def test_a_merged_work_is_the_one_that_took_it_in(empty, given):
    works = record(1, cites=["W9"]) + record(2) + record(9, cites=["W1"])
    written("snapshot/data/works/updated_date=2023-01-01/part_000.gz", works)
    written("snapshot/data/authors/part_000.gz", '{"id": "https://openalex.org/A1"}\n')
    merges = "merge_date,id,merge_into_id\n2023-02-01,W9,W2\n"
    written("snapshot/data/merged_ids/works/2023-02-01.csv.gz", merges)
    empty.load(openalex=given)
    assert (edges(empty), nodes(empty)) == (pairs("W1>W2"), {"W1", "W2"})


@pytest.mark.parametrize("name", ["works.csv", "works.csv.gz"])
def test_the_advice_on_openalexs_csv_works(empty, name):
    written(name, lines("id,title,referenced_works / W1,One,W2|W3 / W2,Two,W3"))
    with pytest.raises(FeatgraphError, match=r"id,referenced_works, and --split '\|'"):
        empty.load(openalex=name)
    empty.load(name, columns="id,referenced_works", split="|")
    assert edges(empty) == pairs("W1>W2 W1>W3 W2>W3")
