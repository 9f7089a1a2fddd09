"""Check over many seeds what lift and direct find where features follow time, place or group.

    python benchmarks/controls.py empty planted rare tastes level warning evaluation hubs
    python benchmarks/controls.py terms seeds --data FOLDER

The folder holds the public graphs as docs/choosing.md lists them. Each check prints a table.
"""

import argparse
import functools
import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import realistic_graphs as graphs
from interactions import METHODS, row, run_checks, scratch
from pyarrow import csv
from real_graphs import ROWS, load
from realistic_graphs import Graph

from featgraph import Database

CONFOUNDED = {"citations": "date", "spatial": "s", "communities": "s"}
PLANTED = 20
CELLS = """
SELECT source_feature, target_feature, weight, std_error, q_value
FROM {view} JOIN models USING (model)
WHERE model = 'm' AND (NOT undirected OR source_feature <= target_feature)"""


@contextmanager
def loaded(graph: Graph) -> Iterator[Database]:
    with scratch() as path:
        yield graph.load(path)


def fitted(db: Database, method: str, view: str = "interactions", **options) -> dict:
    """The weight, standard error and q-value of each cell, an undirected one once."""
    db.fit(options.pop("features", "f"), method, "m", replace=True, **options)
    rows = zip(*db.sql(CELLS.format(view=view)).to_pydict().values(), strict=True)
    return {(h, k): rest for h, k, *rest in rows}


def warns(db: Database) -> bool:
    return "--control" in (
        db.sql("SELECT limits FROM models WHERE model = 'm'")[0][0].as_py() or ""
    )


def true_lift(graph: Graph, strata: np.ndarray) -> np.ndarray:
    """The log of each cell's mean links over those that the mean degrees in its blocks give."""
    z, expected = graph.Z.astype(float), 0
    members = [np.flatnonzero(strata == one) for one in np.unique(strata)]
    for s, i in enumerate(members):
        for t, j in enumerate(members):
            block = graph.chance[np.ix_(i, j)].astype(float)
            if links := block.sum():
                a, b = block.sum(axis=1), block.sum(axis=0)
                pairs = np.outer(a @ z[i], b @ z[j]) - (s == t and (z[i].T * a * b) @ z[i])
                expected = expected + pairs / (links - (s == t and a @ b / links))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(z.T @ graph.chance @ z / expected)


def empty(options: argparse.Namespace) -> None:
    row("Nothing planted", "lift's findings, no control", *(f"{m}: alarms" for m in METHODS))
    for kind, control in CONFOUNDED.items():
        counts = []
        for seed in options.seeds:
            with loaded(getattr(graphs, kind)(seed)) as db:
                counts.append(count_findings(db, "f", control, seed))
        row(kind, *alarms(counts))


def count_findings(db: Database, features: str, control: str, seed: int) -> list[int]:
    """Those of lift without the control, and those of each method with it."""
    fits = [("lift", "none"), *((method, control) for method in METHODS)]
    return [len(fitted(db, m, features=features, control=one, seed=seed)) for m, one in fits]


def alarms(counts: list[list[int]]) -> list[str]:
    without, *controlled = np.array(counts).T
    return [f"{without.mean():.0f}", *(f"{np.count_nonzero(c)} of {len(c)}" for c in controlled)]


def planted(options: argparse.Namespace) -> None:
    """`lift`'s intervals are those of the planted cells, found or not, and then those of all."""
    row("Planted", "direct finds", "false", "covered", "lift finds", "covered", "of all cells")
    for kind, control in CONFOUNDED.items():
        jointly, alone = [], []
        for seed in options.seeds:
            graph = getattr(graphs, kind)(seed, cells=PLANTED)
            lift = true_lift(graph, graph.strata)
            with loaded(graph) as db:
                for (h, k), (w, error, _) in fitted(
                    db, "direct", control=control, seed=seed
                ).items():
                    truth = graph.truth[int(h), int(k)]
                    jointly.append((truth * w > 0, abs(w - truth) <= 1.96 * error))
                for (h, k), (w, error, q) in fitted(db, "lift", "mixing", control=control).items():
                    cell = int(h), int(k)
                    covers = abs(w - lift[cell]) <= 1.96 * error
                    alone.append((graph.truth[cell] > 0, q <= 0.05 and w > 0, covers))
        (true, covered), (is_planted, found, covers) = np.array(jointly).T, np.array(alone).T
        cells = PLANTED * len(options.seeds)
        shares = [true.sum() / cells, 1 - true.mean(), covered[true].mean()]
        shares += [found[is_planted].sum() / cells, covers[is_planted].mean(), covers.mean()]
        row(kind, *(f"{share:.1%}" for share in shares))


def rare(options: argparse.Namespace) -> None:
    row("Planted cells found", *METHODS)
    found = np.zeros(len(METHODS))
    for seed in options.seeds:
        with loaded(graph := graphs.rare(seed)) as db:
            for place, method in enumerate(METHODS):
                cells = fitted(db, method, seed=seed).items()
                found[place] += sum(
                    graph.truth[int(h), int(k)] * w > 0 for (h, k), (w, *_) in cells
                )
    row("rare", *(f"{share:.1%}" for share in found / PLANTED / len(options.seeds)))


def tastes(options: argparse.Namespace) -> None:
    row("Runs with any finding, no control", *METHODS)
    for kind in ("tastes", "plain", "closure", "copying"):
        counts = np.zeros(len(METHODS), int)
        for seed in options.seeds:
            with loaded(getattr(graphs, kind)(seed)) as db:
                counts += [bool(fitted(db, m, seed=seed, control="none")) for m in METHODS]
        row(kind, *(f"{count} of {len(options.seeds)}" for count in counts))


def level(options: argparse.Namespace) -> None:
    """Six features have few cells, so they get five times the runs."""
    row("plain", "cells", "with p ≤ 0.05")
    for features, repeats in ((6, 5), (40, 1)):
        p = []
        for seed in range(repeats * options.seeds.start, repeats * options.seeds.stop):
            with loaded(graphs.plain(seed, features=features)) as db:
                db.fit("f", "lift")
                p += db.sql("SELECT p_value FROM mixing")[0].to_pylist()
        row(f"{features} features", f"{len(p):,}", f"{np.mean(np.array(p) <= 0.05):.1%}")


def warning(options: argparse.Namespace) -> None:
    """A harmless attribute shapes the links as much, but the features do not follow it."""
    row(
        "Runs with the warning", *(f"{m}: {c}" for m in METHODS for c in ("confounded", "harmless"))
    )
    for kind, tie in zip(CONFOUNDED, ("fashion", "local", "tied"), strict=True):
        counts = np.zeros((2, len(METHODS)), int)
        for seed in options.seeds:
            for own, strength in zip(counts, (1.0, 0.0), strict=True):
                with loaded(getattr(graphs, kind)(seed, cells=PLANTED, **{tie: strength})) as db:
                    own += [
                        bool(fitted(db, method, seed=seed, control="none")) and warns(db)
                        for method in METHODS
                    ]
        row(kind, *(f"{count} of {len(options.seeds)}" for count in counts.T.ravel()))


def auprs(draw: Callable[[int], Graph], seeds: range, method: str, **options) -> str:
    found = []
    for seed in seeds:
        with loaded(draw(seed)) as db:
            found.append(db.evaluate("f", method, seed=seed, **options)["aupr"][0].as_py())
    return f"{np.mean(found):.3f} ({min(found):.3f} to {max(found):.3f})"


def evaluation(options: argparse.Namespace) -> None:
    row("AUPR of logistic", "degree-matched", "controlled", "controlled, cells planted")
    for kind, control in CONFOUNDED.items():
        draw = getattr(graphs, kind)
        row(
            kind,
            auprs(draw, options.seeds, "logistic", non_links="degree"),
            auprs(draw, options.seeds, "logistic", control=control),
            auprs(
                functools.partial(draw, cells=PLANTED), options.seeds, "logistic", control=control
            ),
        )


def hubs(options: argparse.Namespace) -> None:
    row("AUPR against matched non-links", "popularity", "logistic")
    for scope in ("within", "touching"):
        design = {"non_links": "degree", "test_pairs": scope}
        found = (
            auprs(graphs.films, options.seeds, m, **design) for m in ("popularity", "logistic")
        )
        row(f"films, {scope}", *found)


def terms(options: argparse.Namespace) -> None:
    """The terms are shuffled among the papers of each year, and then the years among all papers."""
    folder, counts, moves = options.data / "vis-terms", [], []
    z, years = (csv.read_csv(folder / f"{name}.csv") for name in ("terms", "years"))
    papers, year = (column.to_numpy() for column in years.columns)
    for seed in options.seeds:
        rng, moved = np.random.default_rng(seed), np.zeros(papers.max() + 1, int)
        moved[papers[np.argsort(year, kind="stable")]] = papers[
            np.lexsort((rng.random(len(year)), year))
        ]
        sets = {"f": z, "shuffled": z.set_column(0, "node", [moved[z["node"].to_numpy()]])}
        sets["s"] = pa.table({"node": papers, "feature": rng.permutation(year)})
        with scratch() as path:
            db = Database(path, quiet=True)
            db.load(folder / "edges.csv", sets, years)
            counts.append(count_findings(db, "shuffled", "date", seed))
            plain, controlled = (
                fitted(db, "lift", control="none"),
                fitted(db, "lift", "mixing", control=["none", "s"]),
            )
        pairs = [(w, controlled[cell][0]) for cell, (w, *_) in plain.items() if cell in controlled]
        before, after = np.array(pairs).T
        groups = before > 0, before > np.log(10), before < 0
        moves.append([np.exp(np.median((after - before)[group])) for group in groups])
    row("vis-terms, shuffled within years", *alarms(counts))
    row("Median ratio under shuffled years, over that without", "above 1", "above 10", "below 1")
    row(
        "vis-terms",
        *(f"{np.mean(m):.2f} ({min(m):.2f} to {max(m):.2f})" for m in np.array(moves).T),
    )


def seeds(options: argparse.Namespace) -> None:
    """Each seed's cells are looked for among those of each other seed."""
    shares = ("lost under another seed", "of those with q < 0.001")
    row("direct", "cells", *shares, "marked", *(f"unmarked: {share}" for share in shares))
    for one in (one for one in ROWS if one[0] in ("vis", "email-eu-core", "wikispeedia")):
        with scratch() as path:
            db, runs = load(Database(path, quiet=True), options.data, one), []
            for seed in options.seeds:
                db.fit(method="direct", seed=seed, replace=True)
                found = db.sql(
                    "SELECT source_feature, target_feature, q_value, unstable FROM interactions"
                )
                runs.append(
                    {(h, k): rest for h, k, *rest in zip(*found.to_pydict().values(), strict=True)}
                )
        pairs = itertools.permutations(runs, 2)
        cells = [(c not in b, a[c][0] < 0.001, a[c][1]) for a, b in pairs for c in a]
        lost, sure, marked = np.array(cells).T
        figures = lost, lost[sure], marked, lost[~marked], lost[sure & ~marked]
        count = f"{np.mean([len(run) for run in runs]):.0f}"
        row(f"{one[0]}, {one[1]}", count, *(f"{figure.mean():.1%}" for figure in figures))


CHECKS = (empty, planted, rare, tastes, level, warning, evaluation, hubs, terms, seeds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path)
    run_checks(parser, *CHECKS)


if __name__ == "__main__":
    main()
