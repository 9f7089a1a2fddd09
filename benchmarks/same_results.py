"""Check that seeded results on the public graphs equal an earlier commit's, bit for bit.

    python benchmarks/same_results.py DATA_FOLDER [--commit COMMIT]

Each side loads every graph, fits and evaluates every method, and asks every question. The folder
holds the graphs as docs/choosing.md lists them. The earlier commit's results are kept in the work
folder for the next run.
"""

import argparse
import hashlib
import itertools
import json
import logging
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import earlier
import pyarrow as pa
from real_graphs import ROWS

from featgraph import Database

FITS = {
    "llama": {"keep_pairs": True},
    "naive": {"method": "naive"},
    "perceptron": {"method": "perceptron", "order": "natural"},
    "logistic": {"method": "logistic"},
    "add-one": {"method": "naive", "smoothing": "add-one", "min_nodes": 3},
    "averaged": {"average": True, "passes": 2, "kappa": 0.2, "normalize": "both", "norm": 1},
}
EVALUATIONS = {
    "all": {"method": ["llama", "naive", "perceptron", "logistic", "homophily"], "folds": 3},
    "pruned": {"folds": 2, "test_pairs": "touching", "keep": 0.3, "max_features": 100},
}
VIEWS = ["nodes", "edges", "node_features", "weights", "training_pairs", "folds", "scores"]
# Columns that the release lacks, or in which it must differ.
NOT_COMPARED = {"non_link_kind", "fdr", "tested_cells", "limits", "featgraph_version"}
NOT_COMPARED |= {"embedding_weight", "self_weight", "folds_by", "mrr", "recall_at_20"}
NOT_COMPARED |= {"predicted_over_actual", "predicted_links", "actual_links"}


def released(table: pa.Table) -> pa.Table:
    return table.drop_columns([name for name in table.column_names if name in NOT_COMPARED])


def results(db: Database) -> Iterator[tuple[str, pa.Table]]:
    query = "SELECT source, target FROM edges SEMI JOIN node_features ON node = source"
    pairs = db.sql(f"{query} ORDER BY ALL LIMIT 300")
    source, target = pairs.to_pylist()[0].values()
    for name, options in FITS.items():
        yield f"fit {name}", db.fit(name=name, seed=1, **options).drop_columns("seconds")
        yield f"top {name}", db.top(name)
        yield f"score {name}", db.score(pairs, name)
        yield f"why {name}", db.why(source, target, name)
        yield f"surprises {name}", db.surprises(model=name)
        yield f"prune {name}", db.prune(0.2, model=name).drop_columns("seconds")
    yield "predict", db.predict(source, "logistic")
    for name, options in EVALUATIONS.items():
        yield f"evaluate {name}", released(db.evaluate(name=name, seed=2, **options))
    yield "models", released(db.sql("FROM models ORDER BY 1")).drop_columns("seconds")
    yield "evaluations", released(db.sql("FROM evaluations ORDER BY 1"))
    yield "explainability", released(db.sql("FROM explainability ORDER BY ALL"))
    yield "fold_results", released(db.sql("FROM fold_results ORDER BY ALL"))
    for view in VIEWS:
        # Both sides use the same DuckDB, whose hash of a row depends on every bit of it.
        yield view, db.sql(f"SELECT count(*), sum(hash(v))::VARCHAR FROM {view} v")


def digests(data: Path) -> dict[str, str]:
    logging.getLogger("featgraph").setLevel("ERROR")
    found = {}
    for row, undirected in itertools.product(ROWS, (False, True)):
        graph, name, edges, features, edge_columns, feature_columns = row
        with tempfile.TemporaryDirectory() as folder:
            db = Database(Path(folder, "g.duckdb"))
            db.load(data / graph / edges, columns=edge_columns, undirected=undirected)
            db.load(features={name: data / graph / features}, columns=feature_columns)
            for what, table in results(db):
                key = f"{graph}, {name}, {'un' * undirected}directed: {what}"
                found[key] = hashlib.sha256(repr(table.to_pydict()).encode()).hexdigest()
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
        variables = earlier.environment(options.commit, options.work)
        record.write_bytes(subprocess.check_output(command, env=variables))
    expected, found = json.loads(record.read_text()), digests(options.data)
    different = [key for key in expected | found if expected.get(key) != found.get(key)]
    print(*different, f"{len(different)} of {len(found)} results differ.", sep="\n")
    sys.exit(bool(different))


if __name__ == "__main__":
    main()
