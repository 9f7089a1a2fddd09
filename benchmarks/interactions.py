"""Check over many seeds that the tests of interactions find what is there, and nothing else.

    python benchmarks/interactions.py planted empty

Each check prints a table.
"""

import argparse
import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from harder_graphs import KINDS, draw

from featgraph import Database

METHODS = ("lift", "direct")
PLANTED = 40


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, "g.duckdb")


def findings(db: Database, method: str, seed: int) -> dict[tuple[str, str], tuple[float, float]]:
    """The weight and standard error of each significant cell, an undirected one once."""
    db.fit(method=method, name=method, seed=seed)
    rows = db.sql(
        "SELECT source_feature, target_feature, weight, std_error "
        "FROM interactions JOIN models USING (model) "
        "WHERE model = ? AND (NOT undirected OR source_feature <= target_feature)",
        [method],
    )
    return {(h, k): (w, error) for h, k, w, error in zip(*rows.to_pydict().values(), strict=True)}


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def planted(options: argparse.Namespace) -> None:
    """A finding is true if it has the sign of a planted cell. Intervals are those of findings."""
    row("Graph", "direct finds", "false", "covered", "lift finds", "covered")
    for kind in options.kinds:
        cells, alone, jointly = 0, [], []
        for seed in options.seeds:
            graph = draw(kind, seed, PLANTED)
            cells += np.count_nonzero(np.triu(graph.w) if graph.undirected else graph.w)
            lift = np.full(graph.w.shape, np.nan) if graph.lift is None else graph.lift
            with scratch() as path:
                db = graph.load(path)
                for method, rows, truth in (("lift", alone, lift), ("direct", jointly, graph.w)):
                    for (h, k), (w, error) in findings(db, method, seed).items():
                        cell = int(h), int(k)
                        rows.append((graph.w[cell] * w > 0, abs(w - truth[cell]) / error))
        (seen, lift_miss), (true, miss) = np.array(alone).T, np.array(jointly).T
        shares = (
            true.sum() / cells,
            1 - true.mean(),
            np.mean(miss[true > 0] <= 1.96),
            seen.sum() / cells,
        )
        covered = "" if np.isnan(lift_miss).all() else f"{np.mean(lift_miss <= 1.96):.1%}"
        row(kind, *(f"{share:.1%}" for share in shares), covered)


def empty(options: argparse.Namespace) -> None:
    row("Runs with any finding, nothing planted", *METHODS)
    for kind in options.kinds:
        alarms = np.zeros(len(METHODS), int)
        for seed in options.seeds:
            with scratch() as path:
                db = draw(kind, seed, 0).load(path)
                alarms += [bool(findings(db, method, seed)) for method in METHODS]
        row(kind, *(f"{count} of {len(options.seeds)}" for count in alarms))


def run_checks(parser: argparse.ArgumentParser, *checks: Callable) -> None:
    """Run those that the command line names, over its seeds."""
    by_name = {check.__name__: check for check in checks}
    parser.add_argument("checks", nargs="+", choices=by_name)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--runs", type=int, default=10)
    options = parser.parse_args()
    options.seeds = range(options.first_seed, options.first_seed + options.runs)
    logging.getLogger("featgraph").addHandler(logging.NullHandler())
    for check in options.checks:
        by_name[check](options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    run_checks(parser, planted, empty)


if __name__ == "__main__":
    main()
