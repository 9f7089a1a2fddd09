"""Check over many seeds what lift, direct and compare find given a term.

    python benchmarks/given_terms.py empty planted warning groups

The graphs are synthetic: links fall exponentially with distance, and each feature has a home.
"""

import argparse

import numpy as np
import pyarrow as pa
import realistic_graphs as graphs
from controls import fitted
from interactions import METHODS, row, run_checks, scratch

from featgraph import Database

DISTANCE = "sqrt(absdiff('x') ** 2 + absdiff('y') ** 2)"
TERMS = {"distance": DISTANCE, "its logarithm": f"ln({DISTANCE})"}


def load(graph: graphs.Graph, path) -> Database:
    """With the set `f`, and the numbers x and y."""
    db = graph._replace(strata=0 * graph.strata).load(path)
    x, y = graph.place.T
    db.load(numbers=pa.table({"node": np.arange(len(x)), "x": x, "y": y}))
    return db


def judged(graph: graphs.Graph, cells: dict) -> tuple[int, int, int]:
    """The true findings, the false ones, and those whose intervals hold the planted factor."""
    truths = np.array([graph.truth[int(h), int(k)] for h, k in cells])
    weights, errors = np.array([own[:2] for own in cells.values()]).reshape(-1, 2).T
    is_true, is_inside = truths != 0, np.abs(weights - truths) <= 1.96 * errors
    return int(is_true.sum()), int((~is_true).sum()), int((is_true & is_inside).sum())


def covered_ratios(graph: graphs.Graph, cells: dict) -> float:
    """The share of lift's intervals on the planted cells that hold what their true chances give."""
    z, links = graph.Z.astype(float), np.zeros_like(graph.chance)
    links[*graph.links.T] = 1
    observed, true = z.T @ (links + links.T) @ z, z.T @ graph.chance @ z
    luck = observed.sum(axis=0) / true.sum(axis=0)  # A ratio is given the degrees.
    misses = np.abs(np.log(observed / (true * np.outer(luck, luck) / luck.mean())))
    places = {(int(h), int(k)): error for (h, k), (_, error, _) in cells.items()}
    return np.mean([misses[at] <= 1.96 * error for at, error in places.items() if graph.truth[at]])


def empty(options: argparse.Namespace) -> None:
    row("Term", "Method", "Runs with a finding", "Most findings")
    counts = {}
    for seed in options.seeds:
        with scratch() as path:
            db = load(graphs.spatial(seed), path)
            for name, term in TERMS.items():
                for method in METHODS:
                    found = fitted(db, method, term=term, seed=seed)
                    counts.setdefault((name, method), []).append(len(found))
    for key, own in counts.items():
        row(*key, f"{np.count_nonzero(own)} of {len(own)}", max(own))


def planted(options: argparse.Namespace) -> None:
    row("Term", "Method", "Found", "False in a run", "Covered")
    sums = {}
    for seed in options.seeds:
        graph = graphs.spatial(seed, cells=20)
        with scratch() as path:
            db = load(graph, path)
            for name, term in TERMS.items():
                for method in METHODS:
                    cells = fitted(db, method, term=term, seed=seed)
                    true, false, inside = judged(graph, cells)
                    if method == "lift":
                        inside = true * covered_ratios(graph, cells)
                    sums.setdefault((name, method), []).append((true, false, inside))
    for key, own in sums.items():
        true, false, inside = np.sum(own, axis=0)
        row(*key, f"{true / 20 / len(own):.0%}", f"{false / len(own):.1f}", f"{inside / true:.0%}")


def suggests(db: Database, method: str = "lift", **options) -> bool:
    """Whether a fit warns that a term may account for its findings."""
    fitted(db, method, **options)
    return "--term" in (db.sql("SELECT limits FROM models")[0][0].as_py() or "")


def warning(options: argparse.Namespace) -> None:
    row("Features follow place", "Warned without the term", "With it")
    for local in (1.0, 0.0):
        runs = []
        for seed in options.seeds:
            with scratch() as path:
                db = load(graphs.spatial(seed, local=local, cells=20), path)
                runs.append([suggests(db), suggests(db, term=DISTANCE)])
        row(bool(local), *(f"{count} of {len(runs)}" for count in np.sum(runs, axis=0)))


def in_groups(seed: int, reaches: list[float], sizes: list[int], n: int = 400) -> graphs.Graph:
    """Each kind of link has its own reach and number. No feature attracts another."""
    rng, first = np.random.default_rng(seed), graphs.spatial(seed, n, features=8, links=n)
    distances = np.linalg.norm(first.place[:, None] - first.place, axis=2)
    parts = [
        graphs.draw(rng, np.exp(-distances / reach), size, True)[0]
        for reach, size in zip(reaches, sizes, strict=True)
    ]
    kinds = np.arange(len(parts)).repeat([len(part) for part in parts])
    return first._replace(links=np.vstack(parts), kinds=kinds)


def differences(graph: graphs.Graph, path) -> tuple[int, dict]:
    """The cells that differ between the kinds, and the first row on the distance."""
    db = load(graph, path)
    cells = db.compare("kind", "f", term=f"{DISTANCE} AS distance")
    query = "FROM effect_differences WHERE term = 'distance' ORDER BY first_group, second_group"
    return len(cells), db.sql(query).to_pylist()[0]


def groups(options: argparse.Namespace) -> None:
    row(
        "Three kinds of links",
        "Runs in which cells differ",
        "In which the joint test says distance does",
    )
    kinds = {
        "alike": ([0.15] * 3, [2000] * 3),
        "one is eight times as dense": ([0.15] * 3, [1000, 1000, 8000]),
        "one reaches a third further": ([0.15, 0.15, 0.2], [2000] * 3),
    }
    for name, shape in kinds.items():
        runs = []
        for seed in options.seeds:
            with scratch() as path:
                cells, distance = differences(in_groups(seed, *shape), path)
            runs.append([cells > 0, distance["joint_p_value"] < 0.05])
        row(name, *(f"{count} of {len(runs)}" for count in np.sum(runs, axis=0)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    run_checks(parser, empty, planted, warning, groups)
