"""Check that seeded results on the public graphs equal an earlier commit's, bit for bit.

    python benchmarks/same_results.py DATA_FOLDER [--commit COMMIT]

Each side loads every graph, fits and evaluates every learner, and asks every question. The tests of
interactions are corrections of release 0.2.0's, and are left out. So are degree-matched non-links
where a match failed, which is why those results are counted apart.
The folder holds the graphs as docs/choosing.md lists them. The earlier commit's results are kept in
the work folder for the next run. Columns that it lacks are not compared.
"""

import argparse
import hashlib
import itertools
import json
import logging
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import earlier
import pyarrow as pa
from real_graphs import ROWS, load

from featgraph import Database

# A blend of all the words of a graph takes minutes.
FEW = {"max_features": 150}
FITS = {
    "llama": {"keep_pairs": True},
    "naive": {"method": "naive"},
    "perceptron": {"method": "perceptron", "order": "natural"},
    "logistic": {"method": "logistic"},
    "add-one": {"method": "naive", "smoothing": "add-one", "min_nodes": 3},
    "averaged": {"average": True, "passes": 2, "kappa": 0.2, "normalize": "both", "norm": 1},
    "blend": {"method": "blend", **FEW},
}
EVALUATIONS = {
    "all": {"method": ["llama", "naive", "perceptron", "logistic", "homophily"], "folds": 3},
    "pruned": {"folds": 2, "test_pairs": "touching", "keep": 0.3, "max_features": 100},
    "in time": {"method": ["blend", "llama"], "folds": 2, "folds_by": "time", "rank": True, **FEW},
}
SMALL_VIEWS = ["models", "evaluations", "explainability", "fold_results"]
LARGE_VIEWS = ["nodes", "edges", "node_features", "weights", "training_pairs", "folds", "scores"]
LARGE_VIEWS += ["feature_terms", "ranks"]
MATCHED = "matched"
MUST_DIFFER = ("seconds", "featgraph_version")


def results(db: Database) -> Iterator[tuple[str, pa.Table]]:
    query = "SELECT source, target FROM edges SEMI JOIN node_features ON node = source"
    pairs = db.sql(f"{query} ORDER BY ALL LIMIT 300")
    source, target = pairs.to_pylist()[0].values()
    nodes = db.sql("SELECT node FROM nodes ORDER BY 1")["node"].to_pylist()
    years = [2000 + zlib.crc32(node.encode()) % 9 for node in nodes]
    db.load(nodes=pa.table({"node": nodes, "year": years}))
    for name, options in FITS.items():
        yield f"fit {name}", db.fit(name=name, seed=1, **options)
        yield f"top {name}", db.top(name)
        yield f"score {name}", db.score(pairs, name)
        yield f"why {name}", db.why(source, target, name)
        yield f"surprises {name}", db.surprises(model=name)
        yield f"prune {name}", db.prune(0.2, model=name)
    yield "predict", db.predict(source, "logistic")
    for name, options in EVALUATIONS.items():
        yield f"evaluate {name}", db.evaluate(name=name, seed=2, **options)
    for view in SMALL_VIEWS:
        yield view, db.sql(f"FROM {view} ORDER BY ALL")
    for view in LARGE_VIEWS:
        # Both sides use the same DuckDB, whose hash of a row depends on every bit of it.
        yield view, db.sql(f"SELECT count(*), sum(hash(v))::VARCHAR FROM {view} v")
    matched = {"method": "logistic", "non_links": "degree", "name": MATCHED, "seed": 1, **FEW}
    db.fit(**matched)
    yield f"{MATCHED} fit", db.score(pairs, MATCHED)
    yield f"{MATCHED} evaluation", db.evaluate(folds=2, **matched)


def digests(data: Path) -> dict[str, dict[str, str]]:
    """For each result, a digest of each of its columns."""
    logging.getLogger("featgraph").setLevel("ERROR")
    found = {}
    for row, undirected in itertools.product(ROWS, (False, True)):
        with tempfile.TemporaryDirectory() as folder:
            db = load(Database(Path(folder, "g.duckdb")), data, row, undirected)
            for what, table in results(db):
                found[f"{row[0]}, {row[1]}, {'un' * undirected}directed: {what}"] = {
                    name: hashlib.sha256(repr(values).encode()).hexdigest()
                    for name, values in table.to_pydict().items()
                    if name not in MUST_DIFFER
                }
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--commit", default=earlier.RELEASE)
    parser.add_argument("--work", type=Path, default=Path(__file__).parent / "work")
    parser.add_argument("--print", action="store_true", help="only print this side's digests")
    options = parser.parse_args()
    if options.print:
        print(json.dumps(digests(options.data)))
        return
    record = options.work / f"results-{options.commit}.json"
    if not record.exists():
        command = [sys.executable, __file__, options.data, "--print"]
        # The number of BLAS threads can move the last digits of a blend.
        variables = earlier.environment(options.commit, options.work)
        variables["OPENBLAS_NUM_THREADS"] = "1"
        record.write_bytes(subprocess.check_output(command, env=variables))
    expected, found = json.loads(record.read_text()), digests(options.data)
    different = [
        f"{key} ({', '.join(changed)})"
        for key, columns in expected.items()
        if (changed := [name for name in columns if found[key].get(name) != columns[name]])
    ]
    matched = sum(f": {MATCHED}" in key for key in different)
    print(*different, sep="\n")
    print(f"{len(different)} of {len(expected)} results differ, {matched} of them {MATCHED} ones.")
    sys.exit(len(different) > matched)


if __name__ == "__main__":
    main()
