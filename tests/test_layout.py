"""The rules of the layout that docs/architecture.md gives, and its recipes for extending it."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import pyarrow as pa
import pytest
from graphs import rows
from installation import Installation

from featgraph import FeatgraphError
from featgraph.learning.methods import registry
from featgraph.store import steps

ROOT = Path(__file__).parents[1]
MODULES = [path for folder in ("featgraph", "cli") for path in (ROOT / folder).rglob("*.py")]
STEPS = {
    f"{file}.{name}": text
    for path in sorted((ROOT / "sql").rglob("*.sql"))
    for file in [path.relative_to(ROOT / "sql").with_suffix("").as_posix()]
    for name, text in steps.texts(file).items()
}


def declared(text, verb):
    lines = re.findall(rf"^-- {verb}: (.*)", text, re.M)
    if verb == "makes":
        return dict(line.split(", ", 1) for line in lines)
    return {name for line in lines for name in line.split(", ")}


def test_each_step_says_which_working_tables_it_reads_changes_and_makes():
    for step, text in STEPS.items():
        reads, changes, makes = (set(declared(text, v)) for v in ("reads", "changes", "makes"))
        code = re.sub(r"--.*", "", text)
        writing = r"(?:CREATE(?: OR REPLACE)? \w+|INSERT INTO|DELETE FROM|UPDATE|\w+ TABLE)"
        written = set(re.findall(rf"{writing} _work\.(\w+)", code))
        assert changes | makes == written, step
        assert reads == set(re.findall(r"_work\.(\w+)", code)) - written, step
        assert makes <= set(re.findall(r"CREATE[A-Z ]+ _work\.(\w+)", code)), step


def test_a_name_in_work_has_one_meaning_and_one_file_that_creates_it():
    meanings, creators, used = defaultdict(set), defaultdict(set), set()
    for step, text in STEPS.items():
        for name, meaning in declared(text, "makes").items():
            meanings[name].add(meaning)
        for name in re.findall(r"CREATE[A-Z ]+ _work\.(\w+)", text):
            creators[name].add(step.partition(".")[0])
        used |= declared(text, "reads") | declared(text, "changes")
    assert len(meanings) > 40
    assert used <= meanings.keys() == creators.keys()
    assert [name for name in meanings if len(meanings[name]) + len(creators[name]) > 2] == []


def test_only_the_package_of_methods_names_a_method():
    """A name that is also a common word, such as `direct`, may stand in a sentence."""
    names = {method.name for method in registry.METHODS}
    words = {"lift", "direct", "popularity", "likeness", "logistic", "homophily"}
    named = re.compile(
        "|".join(rf"""["']{name}["']|methods\.{name}\b""" for name in words)
        + "".join(rf"|(?i:\b{name}\b)" for name in names - words)
    )
    others = [path for path in MODULES if path.parent.name != "methods"]
    others += [*(ROOT / "featgraph").rglob("*.jinja"), *(ROOT / "featgraph").rglob("*.js")]
    assert [path.name for path in others if named.search(path.read_text("utf-8"))] == []


def test_only_the_null_models_ask_which_one_is_in_use():
    others = [path for path in MODULES if path.parent.name != "nulls" and path.stem != "choices"]
    others += [*(ROOT / "featgraph/output/report").glob("*.jinja"), *(ROOT / "sql").rglob("*.sql")]
    asks = re.compile(r"""["']degree["']|[=!]= ["']uniform|isinstance\(.*(Degrees|Uniform)""")
    assert [path.name for path in others if asks.search(path.read_text("utf-8"))] == []


def test_each_package_is_listed_for_the_wheel():
    listed = ast.literal_eval(
        re.search(r"^packages = (\[.*?\])", (ROOT / "pyproject.toml").read_text(), re.M | re.S)[1]
    )
    folders = {path.parent.relative_to(ROOT) for path in MODULES if path.parent.name != "cli"}
    assert {".".join(folder.parts) for folder in folders} <= set(listed)


@pytest.fixture
def installed():
    """The package with the new method and the new format of docs/architecture.md."""
    copy = Installation(compiled=True)
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    for name, code in re.findall(r"^```py\n# featgraph/(\S+)\n(.*?)^```", page, re.M | re.S):
        (copy.folder / name).write_text(code, "utf-8")
    return copy


@pytest.mark.slow
def test_a_new_method_is_one_file_and_its_place_in_the_registry(installed, db):
    installed.edit(
        "learning/methods/registry.py",
        "METHODS: list[type[Method]] = [",
        "from featgraph.learning.methods.hebb import Hebb\nMETHODS = [Hebb,",
    )
    script = """
import contextlib, io, json
from featgraph.cli.app import run
printed = []
for words in ["fit --help", "fit g.duckdb --method hebb --keep-pairs --name m",
              "evaluate g.duckdb --method hebb --folds 2", "report g.duckdb --output r.html"]:
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert run(words.split()) == 0
    printed.append(out.getvalue())
print(json.dumps(printed))"""
    assert all("hebb" in printed for printed in installed.run(script)[:3])
    assert "--method=hebb" in Path("r.html").read_text("utf-8")
    counted = """
        SELECT s.feature, t.feature, sum(if(is_link, 1, -1)) AS weight FROM training_pairs
        JOIN node_features s ON s.node = source JOIN node_features t ON t.node = target
        GROUP BY ALL HAVING weight <> 0 ORDER BY ALL"""
    stored = "SELECT source_feature, target_feature, weight FROM weights ORDER BY ALL"
    assert rows(db, stored) == rows(db, counted) != []


@pytest.mark.slow
def test_a_new_option_needs_no_column_and_is_never_mistaken(db):
    copy, page = Installation(compiled=True), (ROOT / "docs/architecture.md").read_text("utf-8")
    [recipe] = re.findall(r"^```diff\n(.*?)^```", page, re.M | re.S)
    for name, lines in re.findall(r"^--- (?:featgraph/)?(\S+)\n((?:(?!---).*\n)+)", recipe, re.M):
        old, new = (re.sub(r"(?m)^.", "", re.sub(rf"(?m)^[{s}].*\n", "", lines)) for s in "+-")
        copy.edit(name, old, new)
    db.fit(method="lift", name="before")
    script = """
from featgraph.cli.app import run
import contextlib, io
for words in ["fit g.duckdb --method lift --placebo --name placebo",
              "fit g.duckdb --method direct --placebo --name joint",
              "analyze g.duckdb --output analysis.html --folds 2",
              "report g.duckdb --model placebo --output placebo.html"]:
    with contextlib.redirect_stdout(io.StringIO()):
        assert run(words.split()) == 0
print(0)"""
    copy.run(script)
    found = rows(db, "SELECT model, settings ->> 'placebo', cells > 0 FROM models ORDER BY 1")
    assert found == [
        ("analysis-f-direct", None, True),
        ("before", None, True),
        ("joint", "true", False),
        ("placebo", "true", False),
    ]
    commands = {
        name: re.findall(r"featgraph fit .* (--\S+) --name=(\S+)</pre>", Path(name).read_text())
        for name in ("analysis.html", "placebo.html")
    }
    assert commands == {
        "analysis.html": [("--seed=0", "before"), ("--seed=0", "analysis-f-direct")],
        "placebo.html": [("--placebo", "placebo"), ("--placebo", "joint")],
    }
    with pytest.raises(FeatgraphError, match="'placebo', which this featgraph lacks"):
        db.top("joint")


@pytest.mark.slow
def test_a_new_format_is_one_file_and_its_place_in_the_list(installed, empty):
    installed.edit(
        "ingest/formats/detection.py",
        '"parquet npz',
        '"feather parquet npz',
    )
    table = pa.table({"to": [1, 2], "weight": [0.5, 1], "from": [2, 3]})
    with pa.ipc.new_file("links.arrow", table.schema) as file:
        file.write(table)
    script = "import featgraph; print(featgraph.Database('g.duckdb').load('links.arrow')[2][0])"
    assert installed.run(script) == 2
    assert rows(empty, "FROM edges ORDER BY ALL") == [("2", "1"), ("3", "2")]
