"""Compare the methods on public graphs, over several seeds.

    python benchmarks/real_graphs.py methods DATA_FOLDER
    python benchmarks/real_graphs.py new-nodes DATA_FOLDER

The folder holds the graphs as docs/choosing.md lists them. Each check prints a table.
"""

import argparse
import itertools
import logging
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from featgraph import Database
from featgraph.learning.methods import registry

KINDS = ["uniform", "degree"]
PREDICTORS = ["logistic", "blend"]
FIGURES = ["aupr", "mrr", "recall_at_20", "predicted_over_actual"]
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


def graphs(options: argparse.Namespace) -> Iterator[tuple[str, Database]]:
    for row in (row for row in ROWS if not options.graph or row[0] in options.graph):
        with tempfile.TemporaryDirectory() as folder:
            db = Database(Path(folder, "g.duckdb"), quiet=True, threads=options.threads)
            yield f"{row[0]}, {row[1]}", load(db, options.data, row, options.undirected)


def methods(options: argparse.Namespace) -> None:
    """A cell is the AUPR against uniform non-links, then against degree-matched ones."""
    auprs: dict[str, dict] = defaultdict(lambda: defaultdict(list))
    for graph, db in graphs(options):
        for kind, seed in itertools.product(KINDS, range(options.seeds)):
            design = {"folds": 3, "test_pairs": "touching", "non_links": kind, "seed": seed}
            names = [name for name, method in registry.by_name().items() if not method.tests_cells]
            for row in db.evaluate(method=names, **design).to_pylist():
                auprs[row["method"]][graph, kind].append(row["aupr"])
            [row] = db.evaluate(method="llama", average=True, **design).to_pylist()
            auprs["llama --average"][graph, kind].append(row["aupr"])
    titles = [graph for graph, _ in list(auprs[registry.DEFAULT])[::2]]
    print(f"| Method | {' | '.join(titles)} | mean |")
    for name, runs in auprs.items():
        means = np.reshape([np.mean(seeds) for seeds in runs.values()], (-1, len(KINDS)))
        cells = (f"{uniform:.3f} / {degree:.3f}" for uniform, degree in [*means, means.mean(0)])
        print(f"| `{name}` | {' | '.join(cells)} |")


def new_nodes(options: argparse.Namespace) -> None:
    """A cell has the figure of each predictor. The last has the best one's range over the seeds."""
    print(f"| Graph, feature set | {' | '.join(FIGURES)} | range |")
    design = {"method": PREDICTORS, "test_pairs": "touching", "rank": True}
    for name, db in graphs(options):
        tables = [db.evaluate(**design, seed=seed) for seed in range(options.seeds)]
        runs = np.array([[table[figure].to_pylist() for figure in FIGURES] for table in tables])
        cells = [" / ".join(f"{value:.3f}" for value in pair) for pair in runs.mean(axis=0)]
        ratios = runs[:, -1, -1]
        print(
            f"| {name} | {' | '.join(cells)} | {min(ratios):.2f} to {max(ratios):.2f} |", flush=True
        )


def main() -> None:
    checks = {"methods": methods, "new-nodes": new_nodes}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("check", choices=checks)
    parser.add_argument("data", type=Path)
    parser.add_argument(
        "--graph", action="append", choices={r[0] for r in ROWS}, help="default all"
    )
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--undirected", action="store_true")
    options = parser.parse_args()
    logging.getLogger("featgraph").setLevel("ERROR")
    checks[options.check](options)


if __name__ == "__main__":
    main()
