"""Print all that a program can rely on in the installed featgraph, as JSON.

At a release, the output is kept as tests/promises/surface-VERSION.json. Each entry has one of
three kinds: a `value` must stay as it is, a `sequence` may grow at its end, and a `set` may grow.
"""

import contextlib
import inspect
import json
import logging
import re
import tempfile
from typing import Literal, get_args, get_origin

import pyarrow.csv
import pyarrow.parquet
import typer
from featgraph.cli import app
from graphs import random_graph

import featgraph
from featgraph import Database
from featgraph.output.notebook.evaluation import StoredEvaluation
from featgraph.output.notebook.model import StoredModel

FITTED = ("llama", "naive", "perceptron", "logistic", "blend", "lift", "direct")
SETTINGS = (
    'seed, "order", passes, kappa, normalize, norm, average, smoothing, floor, min_nodes, '
    "max_features, keep, activation, steepness, theta"
)


def commands():
    program = typer.main.get_command(app)
    yield "set", "featgraph", [flag for parameter in program.params for flag in parameter.opts]
    for name, command in program.commands.items():
        arguments = [p for p in command.params if not p.opts[0].startswith("-")]
        yield "sequence", f"featgraph {name} arguments", [p.name for p in arguments]
        yield "value", f"featgraph {name} requires", [p.name for p in command.params if p.required]
        for parameter in command.params:
            kind = parameter.type_descriptor.annotation
            kind = get_args(kind)[0] if type(None) in get_args(kind) else kind
            choices = get_args(kind) if get_origin(kind) is Literal else ()
            choices = choices or re.findall(r"^- (\w+): ", parameter.help, re.M)
            is_flag = getattr(parameter, "is_flag", False)
            form = "flag" if is_flag else "repeated" if parameter.multiple else "one value"
            for flag in parameter.opts + parameter.secondary_opts:
                yield "value", f"featgraph {name} {flag}", f"{form}, default {parameter.default}"
                if choices:
                    yield "set", f"featgraph {name} {flag} choices", list(choices)


def methods():
    yield "set", "import featgraph", featgraph.__all__
    owners = {"Database": Database, "model()": StoredModel, "evaluation()": StoredEvaluation}
    members = {f"{own}.{n}": m for own, kind in owners.items() for n, m in vars(kind).items()}
    for name, method in members.items():
        is_private = "._" in name and not name.startswith("Database.__")
        if not inspect.isfunction(method) or is_private:
            continue
        parameters = list(inspect.signature(method).parameters.values())
        named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        keywords = [p.name for p in named]
        for further in (p for p in parameters if p.kind is p.VAR_KEYWORD):
            [allowed] = get_args(further.annotation)
            keywords += allowed.__annotations__
        positional = [p.name for p in named if p.kind is not p.KEYWORD_ONLY]
        yield "sequence", f"{name} positional", positional
        yield "set", f"{name} keywords", keywords
        yield "value", f"{name} requires", [p.name for p in named if p.default is p.empty]
        for parameter in (p for p in named if p.default is not p.empty):
            yield "value", f"{name} default of {parameter.name}", repr(parameter.default)


def results(db):
    """Each kind of table that a method returns, that a file holds, or that a view gives."""
    graph = random_graph(40, 6)
    names = [(node, f"Name of {node}") for node in graph.nodes]
    yield "load", db.load(graph.edge_table(), {"f": graph.feature_table()})
    yield "info", db.info(distance=True)
    yield "evaluate", db.evaluate(folds=2)
    yield "generate", Database("synthetic.duckdb").generate(50)
    for method in FITTED:
        yield f"fit {method}", db.fit(method=method, name=method)
        yield f"top {method}", db.top(method)
        yield f"top --sums {method}", db.top(method, sums="in")
        yield f"model().rows {method}", db.model(method).rows()
        yield f"why {method}", db.why("n1", "n2", method)
        yield f"score {method}", db.score([("n1", "n2")], method)
        yield f"predict {method}", db.predict("n1", method)
        yield f"surprises {method}", db.surprises(model=method)
    db.load(nodes=names)
    yield "predict with names", db.predict("n1", "logistic")
    yield "surprises with names", db.surprises(model="logistic")
    yield "prune", db.prune(0.5, model="llama")
    yield "report", db.report("report.html")
    yield "explore", db.explore("explorer.html", "lift")
    yield "to_scipy", db.to_scipy("llama")[1]
    yield "export", db.export("w.mtx", "llama")
    yield "export labels of .mtx", pyarrow.csv.read_csv("w.labels.csv")
    for part in ({"model": "llama"}, {"edges": True}, {"nodes": True}, {"features": "f"}):
        db.export("part.parquet", **part)
        yield f"export {next(iter(part))}", pyarrow.parquet.read_table("part.parquet")
    for view in db.sql("SHOW TABLES")["name"].to_pylist():
        yield f"view {view}", db.sql(f"FROM {view}")
    yield "link_score", db.sql("SELECT link_score('llama', 'n1', 'n2') AS score")


def behaviour():
    db = Database("surface.duckdb")
    for name, table in results(db):
        yield "sequence", f"columns of {name}", [f"{c.name}: {c.type}" for c in table.schema]
    for method in FITTED:
        [settings] = db.sql(f"SELECT {SETTINGS} FROM models WHERE model = ?", [method]).to_pylist()
        yield "value", f"default settings of {method}", settings
    compared = db.sql("SELECT method FROM explainability ORDER BY 1")["method"].to_pylist()
    yield "value", "default methods of evaluate", compared
    yield "value", "default name of a model", db.fit()["model"][0].as_py()


def surface():
    """The entries by name. This writes files in the working folder."""
    entries = [*commands(), *methods(), *behaviour()]
    return json.loads(json.dumps({name: {kind: value} for kind, name, value in entries}))


def broken(recorded, present):
    """The names of the recorded entries that no longer hold."""

    def holds(kind, old, new):
        if kind == "set":
            return set(old) <= set(new)
        return old == (new[: len(old)] if kind == "sequence" else new)

    return [
        name
        for name, entry in recorded.items()
        for kind, old in entry.items()
        if name not in present or not holds(kind, old, present[name][kind])
    ]


if __name__ == "__main__":
    logging.getLogger("featgraph").setLevel("ERROR")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in surface().items()]
    print("{", ",\n".join(lines), "}", sep="\n")
