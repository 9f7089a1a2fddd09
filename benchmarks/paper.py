"""Reproduce the paper's experiments on synthetic graphs, through the public API.

    python benchmarks/paper.py [--graphs 100]

Each graph's results are kept in the work folder, so a run can be stopped and taken up again, or
extended to more graphs. The tables are printed, and the PR figures are saved in that folder.
"""

import argparse
import itertools
import json
import logging
import multiprocessing
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil
from matplotlib.figure import Figure
from scipy import sparse
from sklearn.metrics import average_precision_score
from sklearn.svm import LinearSVC

from featgraph import Database, FeatgraphError

FAMILIES = list(itertools.product(("sigmoid", "step", "exp"), ("bernoulli", "normal")))
METHODS = ["naive", "llama", "logistic"]
# The options of each evaluation, and the names of its rows.
EVALUATIONS = [
    ({"method": METHODS}, METHODS),
    (
        {"method": ["naive", "llama"], "smoothing": "add-one", "normalize": "rows"},
        ["naive, add-one", "llama, normalised"],
    ),
    ({"method": ["llama"], "order": "natural"}, ["llama, natural order"]),
]
NEARLY_COMPLETE = 0.9


def one_graph(db: Database, family: tuple[str, str], nodes: int, seed: int) -> dict:
    db.generate(nodes, activation=family[0], weights=family[1], seed=seed)
    graph, features, _ = db.info(distance=True).to_pylist()
    result = {
        "features per node": features["mean_per_node"],
        "degree": graph["mean_degree"],
        "harmonic distance": graph["harmonic_distance"] or np.inf,
        "density": graph["links"] / nodes**2,
        "aupr": {},
    }
    try:
        for number, (options, names) in enumerate(EVALUATIONS):
            aupr = db.evaluate(name=str(number), seed=seed, **options)["aupr"].to_pylist()
            result["aupr"] |= zip(names, aupr, strict=True)
    except FeatgraphError as error:
        return result | {"failure": str(error)}
    # A fold's curve, thinned to the first point in each hundredth of recall.
    curves = db.sql("""
        SELECT method, fold, list(recall ORDER BY recall) AS recall,
               list(precision ORDER BY recall) AS precision
        FROM (SELECT method, fold, min(recall) AS recall, arg_max(precision, threshold) AS precision
              FROM pr_curves WHERE evaluation = '0' GROUP BY method, fold, floor(recall * 100))
        GROUP BY method, fold ORDER BY method, fold""")
    return result | {"curves": curves.to_pylist()}


def against_svm(db: Database, seed: int) -> dict:
    """Ten folds of a 1,000-node graph. The SVM learns Llama's pairs, as explicit outer products."""
    db.generate(1000, activation="sigmoid", weights="normal", seed=seed)
    try:
        db.evaluate(method=["naive", "llama"], seed=seed)
    except FeatgraphError as error:
        return {"failure": str(error)}
    entries = db.sql("SELECT node::INTEGER, feature[2:]::INTEGER FROM node_features")
    i, h = map(np.array, entries.columns)
    z = sparse.csr_matrix((np.ones(len(i)), (i, h)), shape=(1000, h.max() + 1))
    m = z.shape[1]

    def outer(pairs):
        a, b = (z[np.array(pairs[end]).astype(int)] for end in ("source", "target"))
        rows, h = a.nonzero()
        wide = b[rows].tocoo()
        places = rows[wide.row].astype(np.int32), (h[wide.row] * m + wide.col).astype(np.int32)
        return sparse.csr_matrix((wide.data, places), shape=(len(pairs), m * m))

    results = {name: [] for name in ("naive", "llama", "svm")} | {"unconverged": 0}
    part = Database(db.path.with_name("fold.duckdb"), quiet=True)
    folds = db.sql("SELECT DISTINCT fold FROM fold_results WHERE aupr IS NOT NULL ORDER BY fold")
    for fold in folds["fold"].to_pylist():
        inside = "IN (SELECT node FROM folds WHERE fold <> $fold)"
        edges = db.sql(f"FROM edges WHERE source {inside} AND target {inside}", {"fold": fold})
        features = db.sql(
            f"SELECT node, feature FROM node_features WHERE node {inside}", {"fold": fold}
        )
        part.path.unlink(missing_ok=True)
        part.load(edges, {"features": features})
        for method in ("naive", "llama"):
            test = db.sql("FROM scores WHERE fold = ? AND method = ?", [fold, method])
            seconds = part.fit(method=method, seed=seed)["seconds"][0].as_py()
            results[method].append(
                (average_precision_score(test["is_link"], test["score"]), seconds)
            )
        part.fit(name="pairs", keep_pairs=True, seed=seed)
        train = part.sql("FROM training_pairs")
        x, started = outer(train), time.perf_counter()
        svm = LinearSVC(fit_intercept=False, dual=False).fit(x, np.array(train["is_link"]))
        seconds = time.perf_counter() - started
        aupr = average_precision_score(test["is_link"], svm.decision_function(outer(test)))
        results["svm"].append((aupr, seconds))
        results["unconverged"] += int(svm.n_iter_ >= svm.max_iter)
    return results


def kept(path: Path, compute, resources: dict, *arguments) -> dict:
    """The result stored at a path, computed first in a new database if it is not there."""
    if not path.exists():
        print(path.stem, file=sys.stderr, flush=True)
        logging.getLogger("featgraph").setLevel("ERROR")
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            db = Database(Path(scratch, "graph.duckdb"), quiet=True, **resources)
            path.with_suffix(".part").write_text(json.dumps(compute(db, *arguments)))
        path.with_suffix(".part").replace(path)
    return json.loads(path.read_text())


def all_graphs(folder: Path, count: int, nodes: int) -> dict:
    """The results of each family's graphs, from a process on each core."""
    workers, tasks = os.cpu_count(), {family: [] for family in FAMILIES}
    resources = {"threads": 1, "memory_limit": psutil.virtual_memory().available // (workers + 1)}
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    try:
        for number, (place, family) in itertools.product(range(count), enumerate(FAMILIES)):
            path = folder / f"{'-'.join(family)}-{number}.json"
            # Each family has its own seeds, or all six would share their features.
            seed = 1000 * place + number
            tasks[family].append(pool.submit(kept, path, one_graph, resources, family, nodes, seed))
        return {family: [task.result() for task in own] for family, own in tasks.items()}
    finally:
        pool.shutdown(cancel_futures=True)


def spread(values, form=".3f") -> str:
    return f"{np.mean(values):{form}} ± {np.std(values):{form}}" if len(values) else "none"


def print_tables(graphs: dict, svm: list[dict]) -> None:
    def row(name, cell):
        print(f"| {name} | {' | '.join(str(cell(graphs[family])) for family in FAMILIES)} |")

    print(f"| | {' | '.join(', '.join(family) for family in FAMILIES)} |\n{'|---' * 7}|")
    row("graphs", len)
    row("empty", lambda runs: sum(run["density"] == 0 for run in runs))
    row("nearly complete", lambda runs: sum(run["density"] > NEARLY_COMPLETE for run in runs))
    row("with no AUPR", lambda runs: sum("failure" in run for run in runs))
    for name in ("features per node", "degree", "harmonic distance"):
        row(f"median {name}", lambda runs, name=name: f"{np.median([r[name] for r in runs]):.2f}")
    for name in (name for _, names in EVALUATIONS for name in names):
        row(
            name,
            lambda runs, name=name: spread([r["aupr"][name] for r in runs if name in r["aupr"]]),
        )
    for family, runs in graphs.items():
        for number, run in enumerate(runs):
            if "failure" in run:
                print(f"\n{', '.join(family)}, graph {number}: {run['failure']}")
    usable = [run for run in svm if "failure" not in run]
    print(f"\nn = 1,000, {len(usable)} of {len(svm)} graphs with an AUPR")
    print(f"The SVM stopped unconverged in {sum(run['unconverged'] for run in usable)} folds.\n")
    print("| | Average precision | Seconds to train |\n|---|---|---|")
    for method in ("naive", "llama", "svm") if usable else ():
        aupr, seconds = zip(*(fold for run in usable for fold in run[method]), strict=True)
        print(f"| {method} | {spread(aupr)} | {spread(seconds, '.2f')} |")


def draw(graphs: dict, path: Path) -> None:
    """The PR curves of each family's graph of median density, a line for each fold."""
    figure = Figure(figsize=(13, 6.6), layout="constrained")
    grid = figure.subplots(len(METHODS), len(FAMILIES), sharex=True, sharey=True)
    for column, family in zip(grid.T, FAMILIES, strict=True):
        runs = sorted(
            (run for run in graphs[family] if "curves" in run), key=lambda run: run["density"]
        )
        for curve in runs[len(runs) // 2]["curves"] if runs else ():
            column[METHODS.index(curve["method"])].plot(
                curve["recall"], curve["precision"], linewidth=0.8
            )
        column[0].set(title=", ".join(family), xlim=(0, 1), ylim=(0.3, 1.02))
        column[-1].set_xlabel("recall")
    for axes, method in zip(grid[:, 0], METHODS, strict=True):
        axes.set_ylabel(f"{method}\nprecision")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--graphs", type=int, default=20, help="for each family")
    parser.add_argument("--nodes", type=int, default=10_000)
    parser.add_argument("--svm-graphs", type=int, default=2)
    parser.add_argument("--work", type=Path, default=Path(__file__).parent / "work")
    options = parser.parse_args()
    folder = options.work / f"paper-{options.nodes}"
    folder.mkdir(parents=True, exist_ok=True)
    # These are timed, so they run alone.
    svm = [kept(folder / f"svm-{n}.json", against_svm, {}, n) for n in range(options.svm_graphs)]
    graphs = all_graphs(folder, options.graphs, options.nodes)
    print_tables(graphs, svm)
    draw(graphs, folder / "pr-curves.png")
    print(f"\nThe figure is {folder / 'pr-curves.png'}")


if __name__ == "__main__":
    main()
