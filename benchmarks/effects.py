"""Check over many seeds that the intervals of `effects` hold, and what `analyze` says of them.

    python benchmarks/effects.py coverage of_flows --runs 100
    python benchmarks/effects.py controlled opening
    python benchmarks/effects.py agreement label --data FOLDER

Each check prints a table. The folder holds the public graphs, as docs/effects.md lists them.
"""

import argparse
import functools
import shutil
from pathlib import Path
from unittest import mock

import dense_effects as dense
import numpy as np
import pyarrow as pa
import realistic_graphs as graphs
from harder_graphs import with_parts
from interactions import row, run_checks, scratch

from featgraph import Database
from featgraph.inference.effects import estimate
from featgraph.inference.regression import sampling

SHARES, LOGS = [[3, 1], [4, 3, 2, 1, 1], [1] * 50], [0.0, 0.7, 1.2]
# For each kind of graph, the coefficients that it was drawn with, where those are known.
KINDS = {
    "categorical": (functools.partial(dense.categorical, shares=SHARES, logs=LOGS), LOGS),
    "categorical, directed": (
        functools.partial(dense.categorical, shares=SHARES, logs=LOGS, undirected=False),
        LOGS,
    ),
    "triangles": (dense.triangles, [0, 0]),
    "triangles, homophily": (functools.partial(dense.triangles, liking=2), None),
    "tastes": (dense.tastes, [0, 0]),
    "tastes, homophily": (functools.partial(dense.tastes, liking=2), None),
}
COLLEGE = ["year", "dorm", "school", "major"]
REAL = {
    "Caltech": ("facebook100/caltech-edges.csv", "facebook100/caltech-nodes.csv", COLLEGE),
    "Reed": ("facebook100/reed-edges.csv", "facebook100/reed-nodes.csv", COLLEGE),
    "airports": ("airports/flights.csv", "airports/states.csv", ["state"]),
    "wikispeedia": ("wikispeedia/links.tsv", {"categories": "wikispeedia/categories.tsv"}, None),
    "cora": ("cora/edges.csv", {"words": "cora/words.csv", "subject": "cora/subject.csv"}, None),
    "vis-terms": (
        "vis-terms/edges.csv",
        {"terms": "vis-terms/terms.csv", "authors": "vis-terms/authors.csv"},
        None,
    ),
    "OpenFlights": ("openflights/routes.dat", {"country": "openflights/airports.dat"}, None),
}
OPTIONS = {
    "Caltech": {"edges": {"undirected": True}},
    "Reed": {"edges": {"undirected": True}},
    "airports": {"edges": {"weight": "passengers"}, "numbers": ("airports/places.csv", None)},
    "OpenFlights": {
        "edges": {"columns": "4,6", "directed": True},
        "features": {"columns": "1,4"},
        "numbers": ("openflights/airports.dat", "1,7,8"),
    },
}
TERMS = {"airports": "ln(km('lat', 'lon'))", "OpenFlights": "ln(km('7', '8'))"}


def numbers(table: pa.Table) -> np.ndarray:
    return np.array([table[name].to_pylist() for name in ("coefficient", "std_error")], float)


def by_sample(db: Database, *features, draws: int = sampling.FEWEST_DRAWS, **options) -> pa.Table:
    """The effects as a graph gets them that has too many pairs to list."""
    with (
        mock.patch.multiple(estimate, MOST_PAIRS=0, _should_group=lambda *_: False),
        mock.patch.multiple(sampling, FEWEST_DRAWS=draws, MOST_DRAWS=draws),
    ):
        return db.effects(*features, **options)


def flows(seed: int, path: Path, sigma: float = 1.0, n: int = 70) -> Database:
    """Flows between places of very unequal size fall as 1 / distance. A shared bloc adds half."""
    rng = np.random.default_rng(seed)
    sizes, places, blocs = rng.lognormal(0, 1.8, n), rng.random((n, 2)), rng.integers(6, size=n)
    i, j = np.nonzero(1 - np.eye(n))
    distances = np.linalg.norm(places[i] - places[j], axis=1)
    means = sizes[i] * sizes[j] * 1.5 ** (blocs[i] == blocs[j]) / distances
    table = {"source": i, "target": j, "dist": distances}
    table["flow"] = means * rng.lognormal(0, sigma, len(i))
    db, bloc = Database(path, quiet=True), pa.table({"node": np.arange(n), "feature": blocs})
    db.load(pa.table(table), {"bloc": bloc}, pairs=pa.table(table), weight="flow", directed=True)
    return db


def covered(estimates: np.ndarray, truth: np.ndarray) -> str:
    is_inside = np.abs(estimates[:, 0] - truth) <= 1.959964 * estimates[:, 1]
    return ", ".join(f"{share:.0%}" for share in is_inside.mean(axis=0))


def coverage(options: argparse.Namespace) -> None:
    """Where the generator has each pair's chance, the truth is the regression on those chances.

    That moves by under 0.001 from graph to graph, so the first one's serves for all.
    """
    row("Graph", "Covered", "Error over spread", "From a sample", "Largest gap, in errors")
    for name in options.kinds:
        (draw, logs), runs = KINDS[name], []
        for seed in options.seeds:
            with scratch() as path:
                db = draw(seed).load(path)
                runs.append([numbers(db.effects()), numbers(by_sample(db, seed=seed))])
        (exact, sampled), first = np.array(runs).swapaxes(0, 1), draw(options.first_seed)
        truth = exact[:, 0].mean(axis=0) if logs is None else np.array(logs)
        truth = truth if first.chance is None else dense.poisson(first.chance, first.shared)
        gap = np.abs((sampled[:, 0] - exact[:, 0]) / exact[:, 1]).max()
        row(name, covered(exact, truth), over_spread(exact), covered(sampled, truth), f"{gap:.2f}")


def over_spread(estimates: np.ndarray) -> str:
    ratios = estimates[:, 1].mean(axis=0) / estimates[:, 0].std(axis=0)
    return ", ".join(f"{ratio:.2f}" for ratio in ratios)


def of_flows(options: argparse.Namespace) -> None:
    """The coverage for the bloc and for distance, with each kind of error."""
    row("Noise", "Errors", "Covered", "Error over spread")
    for sigma in (0.5, 1.0):
        runs = {None: [], "node": [], "pair": []}
        for seed in options.seeds:
            with scratch() as path:
                db = flows(seed, path, sigma)
                for errors, own in runs.items():
                    own.append(numbers(db.effects(term="ln(dist)", errors=errors)))
        for errors, own in runs.items():
            known = np.array(own)[~np.isnan(own).any(axis=(1, 2))]
            row(sigma, errors or "default", covered(known, [np.log(1.5), -1]), over_spread(known))


def controlled(options: argparse.Namespace) -> None:
    """Features that follow time, place or group, and that nothing draws together."""
    row("Graph", "Median factor", "Intervals that hold 1", "With the control", "that hold 1")
    for draw in (graphs.citations, graphs.spatial, graphs.communities):
        runs = []
        for seed in options.seeds:
            with scratch() as path:
                db = draw(seed).load(path)
                control = "date" if draw is graphs.citations else "s"
                runs.append(
                    [numbers(db.effects("f", control=c, seed=seed)) for c in ("none", control)]
                )
        cells = (
            (f"{np.exp(np.median(own[:, 0])):.2f}", covered(own, np.zeros(1)))
            for own in np.array(runs).swapaxes(0, 1)
        )
        row(draw.__name__, *(cell for pair in cells for cell in pair))


def agreement(options: argparse.Namespace) -> None:
    """On real graphs the model does not hold, yet a sample should give the same coefficients."""
    row("Graph", "Term", "Over all pairs", "Its error", "Largest gap, in errors", "Sample's error")
    for name, (_, _, features) in REAL.items():
        with scratch() as path:
            db = load(path, options.data, name)
            table = db.effects(features, term=TERMS.get(name))
            runs = np.array(
                [
                    numbers(by_sample(db, features, term=TERMS.get(name), seed=s))
                    for s in options.seeds
                ]
            )
            exact = numbers(table)
            gaps = np.abs(runs[:, 0] - exact[0]).max(axis=0) / exact[1]
            columns = *exact, gaps, runs[:, 1].mean(axis=0)
            for term, *values in zip(table["term"].to_pylist(), *columns, strict=True):
                row(name, term, *(f"{value:.3f}" for value in values))


def load(path: Path, data: Path, name: str) -> Database:
    edges, sets, _ = REAL[name]
    sets = {n: data / file for n, file in sets.items()} if isinstance(sets, dict) else data / sets
    db, options = Database(path, quiet=True), OPTIONS.get(name, {})
    db.load(data / edges, **options.get("edges", {}))
    db.load(features=sets, **options.get("features", {}))
    if "numbers" in options:
        file, columns = options["numbers"]
        db.load(numbers=data / file, columns=columns)
    return db


def said(db: Database, seed: int, **options) -> str:
    findings = db.analyze(db.path.with_suffix(".html"), seed=seed, **options)
    return " ".join(findings["finding"].to_pylist())


def opening(options: argparse.Namespace) -> None:
    """In how many runs the opening of `analyze` says each thing."""
    claims = (
        "explain nothing",
        "Links are likelier",
        "pure homophily",
        "The strongest interaction",
    )
    row("Graph", *claims)
    kinds = {
        "popular features": lambda seed: with_parts(seed, True, False, False),
        "two-sided, random traits": lambda seed: graphs.films(seed, 1000, 100, 0.5),
        "the same, undirected": lambda s: graphs.films(s, 1000, 100, 0.5)._replace(undirected=True),
        "homophily, unequal groups": lambda seed: dense.categorical(seed, [[8, 4, 2, 1]], [1.2]),
        "interactions alone": lambda seed: with_parts(seed, False, False, True),
    }
    for name, draw in kinds.items():
        texts = []
        for seed in options.seeds:
            with scratch() as path:
                db = draw(seed).load(path)
                texts.append(said(db, seed, features=db.info()["name"][1].as_py()))
        row(name, *(sum(claim in text for text in texts) for claim in claims))


def label(options: argparse.Namespace) -> None:
    """A random label of 400 values, beside Caltech's strongest attribute."""
    idle = 0
    with scratch() as original:
        nodes = load(original, options.data, "Caltech").sql("FROM nodes ORDER BY node")["node"]
        for seed in options.seeds:
            with scratch() as path:
                db = Database(shutil.copy(original, path), quiet=True)
                values = np.random.default_rng(seed).integers(400, size=len(nodes))
                db.load(features={"label": pa.table({"node": nodes, "feature": values})})
                idle += "'label' explains nothing" in said(db, seed, features=["dorm", "label"])
    row("Said to explain nothing", f"{idle} of {len(options.seeds)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    run_checks(parser, coverage, of_flows, controlled, agreement, opening, label)


if __name__ == "__main__":
    main()
