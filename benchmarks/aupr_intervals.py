"""How often the 95% interval that a paper's table gives an AUPR holds the truth.

    python benchmarks/aupr_intervals.py [--runs 50]

The graphs are synthetic: six groups of 100 nodes, each of which links to the next at some factor
of the usual rate. The truth is chance at a factor of 1, and otherwise the mean over the graphs.
"""

import argparse
import logging
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from featgraph import Database
from featgraph.choices import TestPairs
from featgraph.questions.results.evaluation import margin

GROUP = np.arange(600) // 100


def intervals(seeds: Iterable[int], factor: float, scope: TestPairs, folds: int) -> np.ndarray:
    """For each graph, the logistic learner's AUPR against matched non-links, and its interval."""
    rates, found = 0.01 * np.where(GROUP[:, None] + 1 == GROUP, factor, 1), []
    np.fill_diagonal(rates, 0)
    for seed in seeds:
        links = np.argwhere(np.random.default_rng(seed).random(rates.shape) < rates)
        with tempfile.TemporaryDirectory() as folder:
            db = Database(Path(folder, "g.duckdb"))
            db.load(links, {"group": {node: [own] for node, own in enumerate(GROUP.tolist())}})
            design = {"folds": folds, "test_pairs": scope, "non_links": "degree", "seed": seed}
            [row] = db.evaluate(method="logistic", **design).to_pylist()
        found.append(row["aupr"] + margin(row["aupr_std"], row["folds"]) * np.array([0, -1, 1]))
    return np.array(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50)
    seeds = range(1, 1 + parser.parse_args().runs)
    logging.getLogger("featgraph").setLevel("ERROR")
    for scope, folds in (("within", 10), ("touching", 10), ("touching", 3)):
        for factor in (1, 4):
            aupr, low, high = intervals(seeds, factor, scope, folds).T
            truth = 0.5 if factor == 1 else aupr.mean()
            print(
                f"{folds} folds, {scope}, factor {factor}: mean AUPR {aupr.mean():.3f}, covered "
                f"{np.mean((low <= truth) & (truth <= high)):.0%}, above chance "
                f"{np.mean(low > 0.5):.0%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
