"""Measure what a weight and a date on each link cost, on the synthetic citation graph.

    python benchmarks/carried_cost.py [--scale 0.1] [--rounds 2] [--form csv]

The weights are log-normal counts, and the dates are days of 30 years. Runs alternate.
"""

import argparse
import sys
from pathlib import Path

import duckdb
from citation import HERE, graph_files
from interactions import row
from measure import measure

CARRIED = """
    #1 AS source, #2 AS target,
    ceil(3 * exp(1.2 * sqrt(-2 * ln((hash(#1, #2) % 1000000 + 1) / 1e6))
        * cos(hash(#2, #1) % 6283 / 1000))) AS weight,
    DATE '1990-01-01' + (hash(#1 + #2) % 10957)::INTEGER AS date"""


def edge_files(folder: Path, form: str) -> dict[str, list[str]]:
    """The options of `load` for the plain links, and for those that carry something."""
    carried = duckdb.read_parquet(str(folder / "edges.parquet")).project(CARRIED)
    for name, rows in (("plain", carried.select("source, target")), ("carried", carried)):
        if not (path := folder / f"{name}.{form}").exists():
            getattr(rows, f"write_{form}")(str(path))
    return {
        "plain": [f"--edges={folder}/plain.{form}"],
        "carried": [f"--edges={folder}/carried.{form}", "--weight=weight", "--date=date"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=float, default=0.1)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--form", choices=["parquet", "csv"], default="parquet")
    parser.add_argument("--memory-limit", default="8GB")
    options = parser.parse_args()
    folder, limit = (
        graph_files(HERE / "work", options.scale),
        f"--memory-limit={options.memory_limit}",
    )
    inputs, database = edge_files(folder, options.form), folder / "carried.duckdb"
    row("Command", "plain", "with weights and dates", "times as long")
    for _ in range(options.rounds):
        runs = {"load": [], "lift": []}
        for name, edges in inputs.items():
            database.unlink(missing_ok=True)
            fields = f"--features=fields={folder}/fields.parquet"
            runs["load"].append(measure(database, "load", *edges, fields, limit))
            runs["lift"].append(measure(database, "fit", "--method=lift", "--control=none", limit))
            for own in runs.values():
                phases = {phase: round(took, 1) for phase, took in own[-1]["phases"].items()}
                print(name, database.stat().st_size // 10**6, "MB", phases, file=sys.stderr)
        for command, (plain, carried) in runs.items():
            costs = (f"{r['seconds']:.1f} s, {r['memory'] / 1e9:.1f}GB" for r in (plain, carried))
            row(command, *costs, f"{carried['seconds'] / plain['seconds']:.2f}")
    database.unlink()


if __name__ == "__main__":
    main()
