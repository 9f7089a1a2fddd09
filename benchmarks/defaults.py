"""Check over many seeds that the commands are right with no option, on graphs that invite mistakes.

    python benchmarks/defaults.py nulls loops closed [--size 0.3]

Each check prints a table.
"""

import argparse
import functools

import hard_graphs
import numpy as np
from controls import fitted, loaded
from interactions import METHODS, row, run_checks
from links import count

NULLS = {
    "dated nodes": hard_graphs.dated_nodes,
    "dated links": hard_graphs.dated_links,
    "the same, by the day": hard_graphs.dated_by_day,
    "the same, with many contacts a tie": hard_graphs.contacts,
    "dated links, of which 30% last throughout": functools.partial(
        hard_graphs.dated_links, kept=0.3
    ),
    "two sides, and one link within": hard_graphs.stray_link,
    "two sides, and 3% within": hard_graphs.stray_links,
    "two sides in six parts": hard_graphs.several_parts,
}
PLANTED = 3
CLOSED = {
    "2 groups, 4 links cross": {},
    "the same, directed": {"undirected": False},
    "2 groups of thousands, 6 cross": {"sizes": (1500, 3500), "crossing": 6, "degree": 10},
    "3 groups, 6 cross": {"sizes": (100,) * 3, "crossing": 6, "degree": 4},
    "20 groups, 200 cross": {"sizes": (100,) * 20, "crossing": 200, "degree": 8},
    "5 groups, none crosses": {"sizes": (100,) * 5, "crossing": 0, "degree": 4},
}


def nulls(options: argparse.Namespace) -> None:
    headings = "median factor", "holds 1", *(f"{method}: alarms" for method in METHODS)
    row("Graph", "Factor with no control", "findings", *headings, "lift finds", "direct finds")
    for title, draw in NULLS.items():
        plain, effects, alarms, found = [], [], [], []
        for seed in options.seeds:
            with loaded(draw(seed, options.size)) as db:
                times = db.effects("f", control="none")["times"][0].as_py()
                plain.append((times, len(fitted(db, "lift", control="none"))))
                effects += db.effects("f", seed=seed).to_pylist()
                alarms.append([bool(fitted(db, method, seed=seed)) for method in METHODS])
            with loaded(graph := draw(seed, options.size, PLANTED)) as db:
                each = (fitted(db, method, seed=seed).items() for method in METHODS)
                found.append(
                    [
                        sum(graph.truth[int(h), int(k)] * w > 0 for (h, k), (w, *_) in c)
                        for c in each
                    ]
                )
        times, findings = np.median(plain, axis=0)
        row(
            title,
            f"{times:.2f}",
            f"{findings:.0f}",
            f"{np.median([one['times'] for one in effects]):.2f}",
            count([one["low"] <= 1 <= one["high"] for one in effects]),
            *(count(own) for own in zip(*alarms, strict=True)),
            *(f"{share:.0%}" for share in np.mean(found, axis=0) / PLANTED),
        )


def loops(options: argparse.Namespace) -> None:
    row("AUPR of random labels, with self-loops", "mean", "least", "most")
    found = []
    for seed in options.seeds:
        with loaded(hard_graphs.self_loops(seed, options.size)) as db:
            found.append(db.evaluate("f", ["llama", "homophily"], seed=seed)["aupr"].to_pylist())
    for method, own in zip(("llama", "homophily"), np.transpose(found), strict=True):
        row(method, *(f"{figure:.3f}" for figure in (own.mean(), own.min(), own.max())))


def closed(options: argparse.Namespace) -> None:
    """An interval with no upper end covers any larger factor."""
    row("direct", "Groups found", "Intervals that cover", "Other cells")
    query = "SELECT source_feature::INT, target_feature::INT, weight, std_error, unbounded"
    for title, shape in CLOSED.items():
        groups, covered, others = 0, [], 0
        for seed in options.seeds:
            with loaded(graph := hard_graphs.closed_groups(seed, **shape)) as db:
                db.fit("f", "direct", seed=seed)
                cells = db.sql(f"{query} FROM interactions").to_pydict().values()
            groups += len(graph.truth)
            for h, k, weight, error, is_unbounded in zip(*cells, strict=True):
                gap = graph.truth[h, k] - weight
                covered += [abs(gap) <= 1.96 * error or (is_unbounded and gap > 0)] * (h == k)
                others += h != k
        row(title, f"{len(covered)} of {groups}", f"{np.mean(covered):.0%}", others)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", type=float, default=1.0)
    run_checks(parser, nulls, loops, closed)


if __name__ == "__main__":
    main()
