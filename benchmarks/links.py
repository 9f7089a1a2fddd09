"""Check over many seeds what is found with weights, on subsets, and between groups of links.

    python benchmarks/links.py weights heavy teams periods snapshots new_links density confounded
    python benchmarks/links.py halves --data FOLDER

The folder holds the public graphs as docs/choosing.md lists them. Each check prints a table.
"""

import argparse
from functools import partial
from pathlib import Path

import hard_graphs
import numpy as np
import realistic_graphs as graphs
from controls import fitted, loaded
from interactions import METHODS, row, run_checks, scratch
from real_graphs import ROWS, load

from featgraph import Database

PLANTED, CHANGED = 20, 8
DIFFERENCES = "SELECT source_feature::INT, target_feature::INT, ratio, low, high FROM differences"
NEW = """date = 2020 OR (source, target) NOT IN (
    SELECT (source, target) FROM edge_records WHERE date = 2020)"""


def count(runs: list[bool]) -> str:
    return f"{sum(runs)} of {len(runs)}"


def shares(found: list[list[bool]], planted: int) -> list[str]:
    """Of the planted cells that are found, and of the findings that are false."""
    true, total = sum(map(sum, found)), sum(map(len, found))
    return [f"{true / planted / len(found):.0%}", f"{1 - true / total:.0%}" if total else ""]


def both_ways(options: argparse.Namespace, title: str, draw, **fitting) -> None:
    """A row for each method, from graphs with nothing planted and with 20 cells."""
    alarms, found = ({method: [] for method in METHODS} for _ in range(2))
    for seed in options.seeds:
        for cells in (0, PLANTED):
            with loaded(graph := draw(seed, cells)) as db:
                for method in METHODS:
                    own = fitted(db, method, seed=seed, **fitting)
                    signs = [graph.truth[int(h), int(k)] * w > 0 for (h, k), (w, *_) in own.items()]
                    (found if cells else alarms)[method].append(signs if cells else bool(own))
    for method in METHODS:
        row(title, method, count(alarms[method]), *shares(found[method], PLANTED))


def weights(options: argparse.Namespace) -> None:
    row("Graph", "Method", "Alarms", "Found", "False")
    both_ways(options, "counted", lambda seed, cells: graphs.counted(seed, cells=cells, factor=3))


def heavy(options: argparse.Namespace) -> None:
    """Weights that go with the features and the nodes, though with no pair of features."""

    def draw(seed: int, cells: int) -> graphs.Graph:
        graph, rng = graphs.counted(seed, cells=cells, factor=3), np.random.default_rng([seed, 2])
        mass = np.exp(graph.Z @ rng.normal(0, 0.5, 40) + rng.normal(0, 0.5, len(graph.Z)))
        return graph._replace(weights=graph.weights * mass[graph.links].prod(axis=1))

    def dated(seed: int, cells: int) -> graphs.Graph:
        graph, rng = graphs.citations(seed, cells=cells), np.random.default_rng([seed, 2])
        return graph._replace(weights=rng.lognormal(0, 1, len(graph.links)))

    both_ways(options, "counted, with gravity", draw)
    both_ways(options, "citations with counts, controlled", dated, control="date")


def teams(options: argparse.Namespace) -> None:
    between = "NOT share(source, target, 's')"
    title = "teams, without their own links"
    both_ways(options, title, lambda seed, n: graphs.teams(seed, cells=n), only_links=between)


def effects_differ(db: Database) -> bool:
    return bool(len(db.sql("FROM effect_differences WHERE q_value <= 0.05")))


def two_groups(options: argparse.Namespace, title: str, draw, by: str = "kind", **only) -> None:
    """Intervals are those of the doubled cells that are found."""
    alarms, on_effect, found, covered = [], [], [], []
    for seed in options.seeds:
        with loaded(draw(seed)) as db:
            alarms.append(bool(len(db.compare(by, "f", seed=seed, **only))))
            on_effect.append(effects_differ(db))
        with loaded(graph := draw(seed, changed=CHANGED)) as db:
            db.compare(by, "f", seed=seed, **only)
            cells = list(zip(*db.sql(DIFFERENCES).to_pydict().values(), strict=True))
        found.append([graph.truth[h, k] > 0 and ratio > 1 for h, k, ratio, *_ in cells])
        covered += [low <= 2 <= high for h, k, _, low, high in cells if graph.truth[h, k]]
    coverage = f"{np.mean(covered):.0%}" if covered else ""
    row(title, count(alarms), count(on_effect), *shares(found, CHANGED), coverage)


def snapshots_of(seed: int, changed: int = 0) -> graphs.Graph:
    return hard_graphs.by_year(graphs.two_periods(seed, changed=changed, kept=0.5))


def periods(options: argparse.Namespace) -> None:
    row("Graph", "Alarms on cells", "on the effect", "Found", "False", "Cover 2")
    two_groups(options, "two_periods", graphs.two_periods)


def snapshots(options: argparse.Namespace) -> None:
    two_groups(options, "half of the links live on", snapshots_of, "date")


def new_links(options: argparse.Namespace) -> None:
    two_groups(options, "the same, new links only", snapshots_of, "date", only_links=NEW)


def density(options: argparse.Namespace) -> None:
    two_groups(options, "eight times the odds", hard_graphs.denser)
    two_groups(options, "eight times the chance", partial(hard_graphs.denser, is_thinned=True))


def confounded(options: argparse.Namespace) -> None:
    """Nothing changes between the decades of a graph whose features come into fashion."""
    runs = []
    for seed in options.seeds:
        with loaded(graphs.citations(seed, cells=PLANTED)) as db:
            cells = db.compare("floor(source_date / 10)", "f", seed=seed)
            runs.append((bool(len(cells)), effects_differ(db)))
    row("citations by decade", *(count(one) for one in zip(*runs, strict=True)))


def halves(options: argparse.Namespace) -> None:
    row("Random halves of", "Alarms on cells", "on the effect")
    terms = ("vis-terms", "terms", "edges.csv", "terms.csv", None, None)
    for graph in (terms, ROWS[0]):
        runs = []
        with scratch() as path:
            db = load(Database(path, quiet=True), options.data, graph)
            for seed in options.seeds:
                by = f"hash(source || ' ' || target || ' {seed}') % 2"
                runs.append(
                    (bool(len(db.compare(by, seed=seed, replace=True))), effects_differ(db))
                )
        row(graph[0], *(count(one) for one in zip(*runs, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path)
    run_checks(
        parser, weights, heavy, teams, periods, snapshots, new_links, density, confounded, halves
    )


if __name__ == "__main__":
    main()
