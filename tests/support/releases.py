"""Files that releases wrote, and what those releases answered from them.

At a release, `python tests/support/releases.py FORMAT` prints the answers to keep beside its file.
"""

import contextlib
import gzip
import json
import logging
import sys
import tempfile
from pathlib import Path

import pyarrow.parquet
import pytest

from featgraph import Database

FOLDER = Path(__file__).parents[1] / "promises"


def old_file(version, name="old.duckdb"):
    """A fresh copy of the file that was written in this format."""
    Path(name).write_bytes(gzip.decompress((FOLDER / f"format-{version}.duckdb.gz").read_bytes()))
    return Database(name)


def questions(db):
    yield "info", db.info(distance=True)
    for model in db.sql("SELECT model FROM models ORDER BY 1")["model"].to_pylist():
        yield f"top {model}", db.top(model, limit=3)
        yield f"top --sums {model}", db.top(model, sums="in", limit=3)
        yield f"why {model}", db.why("n1", "n2", model, limit=2)
        yield f"score {model}", db.score([("n1", "n2"), ("n7", "n3")], model)
        yield f"predict {model}", db.predict("n1", model, limit=3)
        yield f"surprises {model}", db.surprises(model=model, limit=3)
        yield f"to_scipy {model}", db.to_scipy(model)[1][:3]
        yield f"export {model}", db.export("w.mtx", model)
    for part in ({"edges": True}, {"nodes": True}, {"features": "f"}):
        db.export("part.parquet", **part)
        table = pyarrow.parquet.read_table("part.parquet")
        yield (
            f"export {next(iter(part))}",
            table.sort_by([(c, "ascending") for c in table.column_names])[:3],
        )
    yield "report", db.report("report.html", figures="figures")
    yield "explainability", db.sql("FROM explainability ORDER BY ALL")
    for view in db.sql("SHOW TABLES")["name"].to_pylist():
        rows = db.sql(f"SELECT *, count(*) OVER () AS in_all FROM {view} ORDER BY ALL LIMIT 2")
        yield f"view {view}", rows


def answers(db):
    """The columns of the answer to each question, as JSON holds them."""
    return json.loads(json.dumps({name: table.to_pydict() for name, table in questions(db)}))


def _roughly(value):
    """Another processor may round a last digit otherwise."""
    return pytest.approx(value, rel=1e-9) if isinstance(value, float) else value


def assert_answers_as_the_release(db, version, **changed):
    found, recorded = answers(db), (FOLDER / f"format-{version}-answers.json").read_text()
    for question, columns in json.loads(recorded).items():
        for name, values in columns.items():
            expected = list(map(_roughly, changed.get(name, values)))
            assert found[question][name] == expected, (question, name)


if __name__ == "__main__":
    logging.getLogger("featgraph").setLevel("ERROR")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        found = answers(old_file(sys.argv[1]))
    print(
        "{",
        ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in found.items()),
        "}",
        sep="\n",
    )
