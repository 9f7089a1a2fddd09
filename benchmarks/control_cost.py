"""Measure what a control of 30 strata costs on the synthetic citation graph.

    python benchmarks/control_cost.py [--scale 0.1] [--rounds 2] [--method lift]

The strata are drawn at random, so that every pair of them has links and most features.
"""

import argparse
import shutil
import sys
from pathlib import Path

import duckdb
from citation import HERE, graph_files
from interactions import row
from measure import measure

STRATA = 30
FITS = {
    "lift": ["--method=lift"],
    "direct": ["--method=direct"],
    "llama": ["--method=llama", "--non-links=degree"],
}


def loaded(folder: Path) -> Path:
    fields, strata = folder / "fields.parquet", folder / "strata.parquet"
    nodes = duckdb.read_parquet(str(fields)).project("#1 AS node").distinct()
    nodes.project(f"node, (hash(node) % {STRATA})::INTEGER AS feature").write_parquet(str(strata))
    (database := folder / "strata.duckdb").unlink(missing_ok=True)
    sets = f"--features=fields={fields}", f"--features=strata={strata}"
    measure(database, "load", f"--edges={folder}/edges.parquet", *sets)
    return database


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=float, default=0.1)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--method", action="append", choices=FITS, help="default all")
    parser.add_argument("--memory-limit", default="8GB")
    options = parser.parse_args()
    database = loaded(graph_files(HERE / "work", options.scale))
    copy, limit = database.with_stem("fitted"), f"--memory-limit={options.memory_limit}"
    row("Fit", "without", "with the control", "times as long")
    for method in (options.method or list(FITS)) * options.rounds:
        runs = []
        for control in ([], ["--control=strata"]):
            shutil.copy(database, copy)
            runs.append(measure(copy, "fit", "--features=fields", *FITS[method], limit, *control))
            phases = {name: round(seconds) for name, seconds in runs[-1]["phases"].items()}
            print(method, *control, runs[-1]["rows"][0]["cells"], phases, file=sys.stderr)
        costs = (f"{run['seconds']:.0f} s, {run['memory'] / 1e9:.1f}GB" for run in runs)
        row(method, *costs, f"{runs[1]['seconds'] / runs[0]['seconds']:.1f}")
    copy.unlink()


if __name__ == "__main__":
    main()
