"""Time the present code and an earlier commit in turns, on the synthetic citation graph.

    python benchmarks/same_speed.py [--scale 0.1] [--rounds 3] [--step STEP] [--commit COMMIT]

A machine's speed drifts by more than most changes, so each step runs on both sides back to back,
and the side that goes first alternates. Run nothing else on the machine meanwhile.
"""

import argparse
import compileall
import json
import statistics
import sys
from pathlib import Path

import earlier
from citation import COMMANDS, graph_files, inputs
from measure import measure

STEPS = ["load", "fit llama", "fit naive", "fit logistic", "evaluate llama", "evaluate naive"]
STEPS += ["info", "top --from"]


def run_step(step: str, folder: Path, side: str, env: dict | None) -> float:
    database = folder / f"{side}.duckdb"
    if step == "load":
        database.unlink(missing_ok=True)
    limit, *words = (8, "load", *inputs(folder, "parquet")) if step == "load" else COMMANDS[step]
    return measure(database, *words, f"--memory-limit={limit}GB", env=env)["seconds"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=float, default=0.1)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--step", action="append", choices=STEPS, help="repeatable; default all")
    parser.add_argument("--commit", default=earlier.RELEASE)
    parser.add_argument("--work", type=Path, default=Path(__file__).parent / "work")
    options = parser.parse_args()
    folder = graph_files(options.work, options.scale)
    sides = {"earlier": earlier.environment(options.commit, options.work), "present": None}
    # pip has compiled the earlier side's Python, and the environment may forbid doing so on import.
    for package in ("featgraph", "cli"):
        compileall.compile_dir(earlier.ROOT / package, quiet=1)
    for env in sides.values():
        # Compile the kernels, so that no step pays for it.
        (folder / "demo.duckdb").unlink(missing_ok=True)
        measure(folder / "demo.duckdb", "demo", "--replace", env=env)
    steps = [step for step in STEPS if step in ("load", *(options.step or STEPS))]
    seconds = {step: {side: [] for side in sides} for step in steps}
    for round_ in range(options.rounds):
        for step in steps:
            for side in sorted(sides, reverse=bool(round_ % 2)):
                seconds[step][side].append(run_step(step, folder, side, sides[side]))
            print(f"{step}: {json.dumps(seconds[step])}", file=sys.stderr, flush=True)
    print(f"| Step | {options.commit}, seconds | Present, seconds | Ratio |\n|---|--:|--:|--:|")
    for step, (old, new) in ((step, times.values()) for step, times in seconds.items()):
        ratios = [a / b for a, b in zip(new, old, strict=True)]
        print(
            f"| {step} | {statistics.median(old):.2f} | {statistics.median(new):.2f} "
            f"| {statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}) |"
        )


if __name__ == "__main__":
    main()
