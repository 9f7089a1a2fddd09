"""Time `effects` on a large synthetic graph, and on a small one beside pyfixest.

python benchmarks/effects_cost.py large [--scale 1] [--memory-limit 8GB]
python benchmarks/effects_cost.py peer [--python PYTHON_WITH_PYFIXEST] [--rounds 3]
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

WORK = Path(__file__).parent / "work"
# The values of a college's attributes, and how much likelier a link is for sharing each.
COLLEGE = {"year": (6, 1.0), "dorm": (30, 2.0), "school": (1_500, 1.8), "major": (50, 0.4)}


def large(options: argparse.Namespace) -> None:
    from attribute_graph import ATTRIBUTES, at_scale
    from measure import measure

    folder, limit = at_scale(options.scale, WORK), f"--memory-limit={options.memory_limit}"
    if not (database := folder / "graph.duckdb").exists():
        sets = [f"--features={name}={folder / name}.parquet" for name in ATTRIBUTES]
        measure(database, "load", f"--edges={folder}/edges.parquet", *sets, "--directed", limit)
    for flags in options.flags or ["", "--no-degrees", "--control=year"]:
        run = measure(database, "effects", limit, *flags.split())
        print(f"effects {flags}: {run['seconds']:.0f} s, {run['memory'] / 1e9:.1f}GB")
        print("  ", {name: round(seconds) for name, seconds in run["phases"].items()})
        print("  ", [(row["coefficient"], row["std_error"]) for row in run["rows"]], flush=True)


def peer(options: argparse.Namespace) -> None:
    """A directed graph of 3,000 nodes. Each side is run once before it is timed."""
    import pyarrow as pa
    from realistic_graphs import categorical

    from featgraph import Database

    shares, logs = [[1] * count for count, _ in COLLEGE.values()], [v for _, v in COLLEGE.values()]
    graph = categorical(0, shares, logs, n=3_000, links=100_000, undirected=False)
    values = np.nonzero(graph.Z)[1].reshape(len(graph.Z), -1)
    WORK.mkdir(exist_ok=True)
    np.savez(arrays := WORK / "college.npz", links=graph.links, values=values)
    (path := WORK / "college.duckdb").unlink(missing_ok=True)
    sets = {
        name: pa.table({"node": np.arange(len(own)), "feature": own})
        for name, own in zip(COLLEGE, values.T, strict=True)
    }
    db = Database(path, quiet=True)
    db.load(pa.table({"source": graph.links[:, 0], "target": graph.links[:, 1]}), sets)
    db.effects()
    for _ in range(options.rounds):
        started = time.perf_counter()
        ours = db.effects()["coefficient"].to_numpy()
        seconds = time.perf_counter() - started
        theirs = json.loads(subprocess.check_output([options.python, __file__, "fepois", arrays]))
        print(
            f"featgraph {seconds:.3f} s; pyfixest {theirs['fit']:.1f} s, beside "
            f"{theirs['table']:.1f} s for its table: {theirs['fit'] / seconds:.0f} times as long; "
            f"the coefficients differ by {np.abs(ours - theirs['coefficients']).max():.0e}",
            flush=True,
        )


def fepois(arrays: str) -> None:
    """pyfixest's side, with errors clustered by source and by target."""
    import pandas as pd
    import pyfixest

    links, values = np.load(arrays).values()
    formula = f"linked ~ {' + '.join(COLLEGE)} | source + target"
    for nodes in (300, len(values)):
        started = time.perf_counter()
        linked = np.zeros((len(values),) * 2)
        linked[*links.T] = 1
        i, j = np.nonzero(~np.eye(nodes, dtype=bool))
        shared = {
            name: 1.0 * (own[i] == own[j]) for name, own in zip(COLLEGE, values.T, strict=True)
        }
        pairs = pd.DataFrame({"linked": linked[i, j], "source": i, "target": j} | shared)
        listed = time.perf_counter()
        fit = pyfixest.fepois(formula, pairs, vcov={"CRV1": "source + target"})
    times = {"table": listed - started, "fit": time.perf_counter() - listed}
    print(json.dumps(times | {"coefficients": fit.coef()[list(COLLEGE)].tolist()}))


def main() -> None:
    if sys.argv[1:2] == ["fepois"]:
        return fepois(sys.argv[2])
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("check", choices=["large", "peer"])
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--memory-limit", default="8GB")
    parser.add_argument("--flags", action="append", help="those of one run of effects")
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    return {"large": large, "peer": peer}[options.check](options)


if __name__ == "__main__":
    main()
