"""Check over many seeds that the intervals of `effects` hold, and what `analyze` says of them.

    python benchmarks/effects.py coverage --runs 100
    python benchmarks/effects.py controlled opening
    python benchmarks/effects.py agreement label --data FOLDER

Each check prints a table. The folder holds the public graphs, as docs/effects.md lists them.
"""

import argparse
import functools
import shutil
from pathlib import Path

import dense_effects as dense
import numpy as np
import pyarrow as pa
import realistic_graphs as graphs
from harder_graphs import with_parts
from interactions import row, run_checks, scratch
from scipy import sparse

from featgraph import Database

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
}


def numbers(table: pa.Table) -> np.ndarray:
    return np.array([table[name].to_pylist() for name in ("coefficient", "std_error")], float)


def by_swaps(db: Database, features: list[str] | None, seed: int) -> np.ndarray:
    """A control with one stratum changes nothing but the estimator."""
    db.load(features={"one": db.sql("SELECT node, 1 AS feature FROM nodes")})
    return numbers(db.effects(features, control="one", seed=seed))


def covered(estimates: np.ndarray, truth: np.ndarray) -> str:
    is_inside = np.abs(estimates[:, 0] - truth) <= 1.959964 * estimates[:, 1]
    return ", ".join(f"{share:.0%}" for share in is_inside.mean(axis=0))


def coverage(options: argparse.Namespace) -> None:
    """Where the generator has each pair's chance, the truth is the regression on those chances.

    That moves by under 0.001 from graph to graph, so the first one's serves for all.
    """
    row("Graph", "Covered", "from swaps", "of the log odds drawn with", "Largest gap, in errors")
    for name in options.kinds:
        (draw, logs), runs = KINDS[name], []
        for seed in options.seeds:
            with scratch() as path:
                db = draw(seed).load(path)
                runs.append([numbers(db.effects()), by_swaps(db, None, seed)])
        (exact, swapped), first = np.array(runs).swapaxes(0, 1), draw(options.first_seed)
        truth = exact[:, 0].mean(axis=0) if logs is None else np.array(logs)
        drawn = "" if first.chance is None else covered(exact, truth)
        truth = truth if first.chance is None else dense.poisson(first.chance, first.shared)
        gap = np.abs((swapped[:, 0] - exact[:, 0]) / swapped[:, 1]).max()
        row(name, covered(exact, truth), covered(swapped, truth), drawn, f"{gap:.2f}")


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
    """On real graphs the model does not hold, yet swaps should give the Poisson coefficients."""
    row("Graph", "Set", "Over all pairs", "From swaps", "Its error")
    for name, (_, _, features) in REAL.items():
        with scratch() as path:
            db = load(path, options.data, name)
            table = db.effects(features)
            features = table["feature_set"].to_pylist()
            exact = (
                numbers(table)[0] if table["is_exact"][0].as_py() else over_all_pairs(db, features)
            )
            for one, *values in zip(features, exact, *by_swaps(db, features, 0), strict=True):
                row(name, one, *(f"{value:.3f}" for value in values))


def load(path: Path, data: Path, name: str) -> Database:
    edges, sets, _ = REAL[name]
    sets = {n: data / file for n, file in sets.items()} if isinstance(sets, dict) else data / sets
    db = Database(path, quiet=True)
    db.load(data / edges, sets, undirected=edges.startswith("facebook"))
    return db


def over_all_pairs(db: Database, features: list[str]) -> np.ndarray:
    nodes = np.sort(np.array(db.sql("FROM nodes")["node"]))
    y, x = np.zeros((len(nodes),) * 2), []
    y[*(nodes.searchsorted(np.array(end)) for end in db.sql("FROM edges").columns)] = 1
    for name in features:
        z = db.sql("SELECT node, feature FROM node_features WHERE feature_set = ?", [name])
        places = nodes.searchsorted(np.array(z[0])), np.unique(z[1], return_inverse=True)[1]
        z = sparse.csr_array((np.ones(len(z)), places), (len(nodes), len(z)))
        x.append((z @ z.T).toarray() * (1 - np.eye(len(nodes))))
    return dense.poisson(y * (1 - np.eye(len(nodes))), np.array(x))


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
    run_checks(parser, coverage, controlled, agreement, opening, label)


if __name__ == "__main__":
    main()
