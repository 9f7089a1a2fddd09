"""How often the 95% interval that a paper's table gives an AUPR holds the truth.

    python benchmarks/aupr_intervals.py [--runs 50] [--file GRAPH.duckdb --features SET --folds 10]

The graphs are synthetic: six groups of 100 nodes, each of which links to the next at some factor
of the usual rate. The truth is chance at a factor of 1, and otherwise the mean over the graphs.
With a file, the truth is the mean over single splits of its graph.
"""

import argparse
import logging
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from featgraph import Database
from featgraph.analysis.plan import MOST_TEST_PAIRS
from featgraph.choices import TestPairs
from featgraph.questions.results.evaluation import margin

GROUP = np.arange(600) // 100
DESIGNS = [("within", 10, False), ("touching", 10, False), ("touching", 3, False)]
DESIGNS += [("within", 3, True), ("touching", 10, True)]


def with_interval(row: dict) -> np.ndarray:
    return row["aupr"] + margin(row["aupr_error"], row["folds"]) * np.array([0, -1, 1])


def intervals(
    seeds: Iterable[int], factor: float, scope: TestPairs, folds: int, one_split: bool = False
) -> np.ndarray:
    """For each graph, the logistic learner's AUPR against matched non-links, and its interval."""
    rates, found = 0.01 * np.where(GROUP[:, None] + 1 == GROUP, factor, 1), []
    np.fill_diagonal(rates, 0)
    for seed in seeds:
        links = np.argwhere(np.random.default_rng(seed).random(rates.shape) < rates)
        with tempfile.TemporaryDirectory() as folder:
            db = Database(Path(folder, "g.duckdb"))
            db.load(links, {"group": {node: [own] for node, own in enumerate(GROUP.tolist())}})
            design = {"folds": folds, "test_pairs": scope, "non_links": "degree", "seed": seed}
            [row] = db.evaluate(method="logistic", one_split=one_split, **design).to_pylist()
        found.append(with_interval(row))
    return np.array(found)


def of_splits(seeds: Iterable[int], options: argparse.Namespace) -> np.ndarray:
    """The same for a single split of one graph under each seed, as an analysis makes it."""
    design = {"folds": options.folds, "one_split": True, "max_test_pairs": MOST_TEST_PAIRS}
    with tempfile.TemporaryDirectory() as folder:
        db, found = Database(shutil.copy(options.file, folder)), []
        for seed in seeds:
            rows = db.evaluate(
                options.features, "logistic", non_links="degree", seed=seed, **design
            )
            found.append(with_interval(rows.to_pylist()[0]))
    return np.array(found)


def tell(title: str, found: np.ndarray, truth: float | None) -> None:
    aupr, low, high = found.T
    truth = truth or aupr.mean()
    print(
        f"{title}: mean AUPR {aupr.mean():.3f} ± {aupr.std(ddof=1):.4f}, intervals reach "
        f"{np.mean(high - aupr):.4f}, covered {np.mean((low <= truth) & (truth <= high)):.0%}, "
        f"above chance {np.mean(low > 0.5):.0%}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50)
    parser.add_argument("--file", type=Path)
    parser.add_argument("--features")
    parser.add_argument("--folds", type=int, default=10)
    options = parser.parse_args()
    seeds = range(1, 1 + options.runs)
    logging.getLogger("featgraph").setLevel("ERROR")
    if options.file:
        tell(options.file.name, of_splits(seeds, options), None)
        return
    for scope, folds, one_split in DESIGNS:
        for factor in (1, 4):
            title = f"{'one of ' if one_split else ''}{folds} folds, {scope}, factor {factor}"
            found = intervals(seeds, factor, scope, folds, one_split)
            tell(title, found, 0.5 if factor == 1 else None)


if __name__ == "__main__":
    main()
