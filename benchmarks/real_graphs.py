"""Compare the methods on public graphs: mean AUPR over ten folds and several seeds.

    python benchmarks/real_graphs.py DATA_FOLDER

The folder holds the graphs as docs/choosing.md lists them.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np

from featgraph import Database

METHODS = ["naive", "llama", "homophily", "logistic"]
# folder, feature set, edge file, feature file, and the columns to read from each
ROWS = [
    ("wikispeedia", "categories", "links.tsv", "categories.tsv", None, None),
    ("cora", "words", "edges.csv", "words.csv", None, None),
    ("cora", "subject", "edges.csv", "subject.csv", None, None),
    ("vis", "keywords", "edges.csv", "keywords.csv", None, None),
    ("vis", "institutions", "edges.csv", "institutions.csv", None, None),
    ("openflights", "country", "routes.dat", "airports.dat", "4,6", "1,4"),
    ("email-eu-core", "department", "email-Eu-core.txt", "*-labels.txt", None, None),
    ("chameleon", "words", "edges.csv", "words.json", None, None),
]


def load(db: Database, data: Path, row: tuple, undirected: bool = False) -> Database:
    graph, name, edges, features, edge_columns, feature_columns = row
    db.load(data / graph / edges, columns=edge_columns, undirected=undirected)
    db.load(features={name: data / graph / features}, columns=feature_columns)
    return db


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--undirected", action="store_true")
    options = parser.parse_args()
    logging.getLogger("featgraph").setLevel("ERROR")
    print(f"| Graph, feature set | {' | '.join(METHODS)} | llama --average |\n{'|---' * 6}|")
    table = []
    for row in ROWS:
        with tempfile.TemporaryDirectory() as folder:
            db = load(Database(Path(folder, "g.duckdb")), options.data, row, options.undirected)
            runs = [
                db.evaluate(method=METHODS, seed=seed)["aupr"].to_pylist()
                + db.evaluate(method="llama", average=True, seed=seed)["aupr"].to_pylist()
                for seed in range(options.seeds)
            ]
        table.append(np.mean(runs, axis=0))
        print(f"| {row[0]}, {row[1]} | {' | '.join(f'{x:.3f}' for x in table[-1])} |", flush=True)
    print(f"| mean | {' | '.join(f'{x:.3f}' for x in np.mean(table, axis=0))} |")


if __name__ == "__main__":
    main()
