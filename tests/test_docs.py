"""The examples in the README, the docs and the docstrings run, and the references are true."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pytest
from graphs import rows
from reference import reference

import featgraph
from featgraph import Database
from featgraph.learning.synthetic.demo import citation_graph

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
# The public graphs that some pages use.
PUBLIC = {
    "walkthrough.md": ["vis"],
    "weights.md": ["airports"],
    "subsets.md": ["vis-terms", "airports"],
    "comparing.md": ["lawyers"],
    "effects.md": ["trade", "lawyers"],
    "interactions.md": ["airports"],
}


def examples(text):
    return re.findall(r"^```(sh|python|sql)\n(.*?)^```", text, re.M | re.S)


def pages_with_examples():
    """The present ones, and those of the last release whose examples have changed since."""
    present = {page.name: examples(page.read_text("utf-8")) for page in PAGES}
    cases = [(name, name, own) for name, own in present.items() if own]
    frozen = (ROOT / "tests/promises/examples-0.3.0.md").read_text("utf-8")
    for name, text in re.findall(r"^## (\S+)\n(.*?)(?=^## |\Z)", frozen, re.M | re.S):
        if examples(text) != present.get(name):
            cases.append((f"{name} of 0.3.0", name, examples(text)))
    return [
        pytest.param(name, own, id=label, marks=[pytest.mark.public_data] if name in PUBLIC else [])
        for label, name, own in cases
    ]


@pytest.fixture(scope="module")
def files(tmp_path_factory, demo):
    """The demo's database, and half of its graph as the files that the pages speak of."""
    folder, (edges, features) = tmp_path_factory.mktemp("docs"), citation_graph(seed=0)
    shutil.copytree(demo[0], folder, dirs_exist_ok=True)
    edges = edges.filter((pc.field("source") < "paper-1") & (pc.field("target") < "paper-1"))
    features = {name: z.filter(pc.field("node") < "paper-1") for name, z in features.items()}
    ids = pc.unique(features["institutes"]["node"])
    years = pa.table({"id": ids, "year": [2000 + n % 9 for n in range(len(ids))]})
    nodes = years.append_column("dorm", [[f"house {n % 4}" for n in range(len(ids))]])
    tables = {"edges": edges, "pairs": edges[:5], "nodes": nodes, "years": years[:500]}
    for name, table in (tables | features).items():
        pyarrow.csv.write_csv(table, folder / f"{name}.csv")
    return folder


def write_papers(vis):
    """The citations and keywords of the folder, in the columns in which they are published."""
    edges, keywords = (pd.read_csv(vis / f"{name}.csv") for name in ("edges", "keywords"))
    references = edges.groupby("source")["target"].agg(";".join)
    words = keywords.groupby("node")["feature"].agg(", ".join)
    dois = pd.Index(sorted({*edges["source"], *edges["target"], *words.index}), name="doi")
    years = dois.str.extract(r"\.([12]\d{3})\.", expand=False)
    papers = pd.DataFrame({"year": years, "title": "paper " + dois}, dois)
    papers.assign(internalreferences=references, authorkeywords=words).to_csv("papers.csv")


@pytest.mark.parametrize(("page", "blocks"), pages_with_examples())
@pytest.mark.slow
def test_examples_run(page, blocks, files, cli, request):
    shutil.copytree(files, ".", dirs_exist_ok=True)
    for folder in PUBLIC.get(page, ()):
        Path(folder).symlink_to(request.getfixturevalue("public_graphs") / folder)
    if page == "walkthrough.md":
        write_papers(Path("vis"))
    names = {}
    for language, code in blocks:
        if language == "python":
            exec(code, names)
        elif language == "sql":
            assert len(Database("demo.duckdb").sql(code)) > 0
        for line in code.splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line, comments=True)
            outcome = cli(*arguments)
            assert (program, outcome.status) == ("featgraph", 0), outcome.err


def test_the_recipe_for_a_corpus_keeps_just_the_links_within_it(cli):
    Path("edges.csv").write_text("citing,cited\na,b\na,x\nb,c\ny,c\nb,x\n")
    Path("years.csv").write_text("id,year\na,2003\nb,2002\nc,2001\nd,2001\n")
    page = (ROOT / "docs/inputs.md").read_text("utf-8")
    [recipe] = [code for _, code in examples(page) if "corpus.duckdb" in code]
    assert [cli(*shlex.split(line)[1:]).status for line in recipe.splitlines()] == [0, 0, 0]
    corpus = Database("corpus.duckdb")
    assert rows(corpus, "FROM edges ORDER BY ALL") == [("a", "b"), ("b", "c")]
    assert rows(corpus, "SELECT count(*) FROM nodes") == [(4,)]


def test_the_command_reference_is_current():
    assert (ROOT / "docs/commands.md").read_text("utf-8") == reference(), "run `make reference`"


def test_the_columns_listed_for_each_view_exist(db):
    listed = re.findall(r"^\| `(\w+)` \| (.*) \|$", (ROOT / "docs/sql.md").read_text("utf-8"), re.M)
    assert {view for view, _ in listed} == set(db.sql("SHOW TABLES")["name"].to_pylist())
    for view, text in listed:
        assert set(re.findall(r"`(\w+)`", text)) <= set(db.sql(f"FROM {view}").column_names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_docstring_examples():
    modules = pkgutil.walk_packages(featgraph.__path__, "featgraph.")
    results = [doctest.testmod(importlib.import_module(module.name)) for module in modules]
    assert sum(result.failed for result in results) == 0 < sum(r.attempted for r in results)


def test_each_public_method_documents_its_parameters_and_its_result():
    for name, method in inspect.getmembers(Database, inspect.isfunction):
        if not name.startswith("_"):
            signature, text = inspect.signature(method), inspect.getdoc(method)
            parameters = [one for one in signature.parameters if one not in ("self", "resources")]
            assert re.findall(r"^    (\w+): ", text.partition("Returns:")[0], re.M) == parameters
            assert ("Returns:" in text) == (signature.return_annotation is not None), name
