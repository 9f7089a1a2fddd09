"""Citation dumps: the Microsoft Academic Graph and OpenAlex."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from loaded import edges, features, written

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
