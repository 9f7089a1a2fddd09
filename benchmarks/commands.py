"""Time whole commands, on public graphs and on synthetic ones such as colleges-0.1 or citations-1.

    python benchmarks/commands.py every DATA_FOLDER GRAPH...
    python benchmarks/commands.py release DATA_FOLDER GRAPH...
    python benchmarks/commands.py first

`every` runs each command through the command line and through Python, and prints the table of
docs/performance.md. `release` runs `analyze` and `fit` in turns with the last release. `first`
times `demo` as it runs after installing, when nothing is compiled.
"""

import argparse
import compileall
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import earlier
import numpy as np
from citation_tables import middle
from measure import measure
from studies import WORK, Study, flags, study

from featgraph import Database

SCORED_PAIRS = 100_000
LINK = "SELECT source, target FROM edges WHERE source <> target LIMIT 1"


def commands(one: Study, folder: Path, link: tuple[str, str]) -> list[tuple[str, tuple, dict]]:
    """Each command after `load`, with its arguments and options, in an order that works."""
    control, single = one.control, {"features": one.features}
    compare = [("compare", (), {"by": one.by, **control})] if one.by else []
    return [
        ("info", (), {}),
        ("effects", (), {"name": "main", **control}),
        ("table", (), {}),
        ("analyze", (), {"output": folder / "analysis.html", **control}),
        ("report", (), {"output": folder / "report.html"}),
        *compare,
        ("explore", (), {"output": folder / "explorer.html"}),
        ("evaluate", (), single),
        ("fit", (), single | {"name": "llama"}),
        ("top", (), {}),
        ("why", link, {}),
        ("predict", link[:1], {}),
        ("score", (folder / "pairs.parquet",), {"output": folder / "scores.parquet"}),
        ("surprises", (), {}),
        ("export", (), {"output": folder / "weights.parquet"}),
        ("prune", (), {"keep": 0.1, "name": "pruned"}),
        ("drop", (), {"model": "pruned"}),
        ("sql", ("SELECT count(*) FROM weights",), {}),
    ]


def every_command(one: Study, folder: Path, options: argparse.Namespace) -> dict[str, str]:
    """Seconds through the command line and through Python, which take turns on two files."""
    limit = {"memory_limit": options.memory_limit, "quiet": True}
    file, db = folder / "cli.duckdb", Database(folder / "python.duckdb", **limit)
    cells = {}

    def run(command: str, arguments: tuple, given: dict) -> None:
        measured = measure(file, command, *arguments, *flags(given | limit))
        seconds = [measured["seconds"]]
        if not options.cli_only:
            started = time.perf_counter()
            getattr(db, command)(*arguments, **given)
            seconds.append(time.perf_counter() - started)
        cells[command] = " / ".join(f"{s:.0f}" if s >= 10 else f"{s:.1f}" for s in seconds)
        print(f"{command}: {cells[command]} s, {measured['memory'] / 1e9:.1f}GB", file=sys.stderr)

    run("load", (), one.load)
    loaded = Database(file, **limit)
    pairs = f"SELECT source, target FROM edges LIMIT {SCORED_PAIRS}"
    loaded.sql(pairs, output=folder / "pairs.parquet")
    for step in commands(one, folder, tuple(loaded.sql(LINK).to_pylist()[0].values())):
        if step[0] not in options.skip:
            run(*step)
    return cells


def every(options: argparse.Namespace) -> None:
    columns = {}
    with tempfile.TemporaryDirectory(dir=WORK) as folder:  # Python's imports are not timed.
        Database(Path(folder, "demo.duckdb"), quiet=True).demo()
    for name in options.graphs:
        with tempfile.TemporaryDirectory(dir=WORK) as folder:
            columns[name] = every_command(study(name, options.data), Path(folder), options)
    print(f"| Command | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for command in dict.fromkeys(itertools.chain(*columns.values())):
        cells = (column.get(command, "") for column in columns.values())
        print(f"| `{command}` | {' | '.join(cells)} |")


def against_release(name: str, folder: Path, options: argparse.Namespace) -> None:
    one, sides = study(name, options.data), {"present": None}
    if not options.alone:
        sides["release"] = earlier.environment(earlier.RELEASE, WORK)
    limit = {"memory_limit": options.memory_limit, "quiet": True}
    steps = {"analyze": {"output": folder / "r.html"} | one.control}
    steps["fit"] = {"features": one.features}
    for side, env in sides.items():
        measure(folder / f"warm {side}.duckdb", "demo", "--quiet", env=env)
        measure(folder / f"{side}.duckdb", "load", *flags(one.load | limit), env=env)
    for command, given in steps.items():
        if command in options.skip:
            continue
        runs = defaultdict(list)
        for round_ in range(options.rounds):
            for side, env in list(sides.items())[:: -1 if round_ % 2 else 1]:
                copy = Path(shutil.copy(folder / f"{side}.duckdb", folder / "copy.duckdb"))
                runs[side].append(measure(copy, command, *flags(given | limit), env=env))
        seconds = {side: np.array([run["seconds"] for run in runs[side]]) for side in sides}
        for side, (*_, last) in runs.items():
            sizes = (f"{key} {last[key] / 1e9:.2f}GB" for key in ("memory", "scratch", "file"))
            print(f"{name}, {command}, {side}: {middle(seconds[side], 1)} s,", *sizes, flush=True)
        if not options.alone:
            print(f"  times as fast: {middle(seconds['release'] / seconds['present'], 2)}")
        for phase, own in runs["present"][-1]["phases"].items():
            if phase.startswith("Step") and own >= 10:
                print(f"  {phase}: {own:.0f} s")


def release(options: argparse.Namespace) -> None:
    for name in options.graphs:
        with tempfile.TemporaryDirectory(dir=WORK) as folder:
            against_release(name, Path(folder), options)


def first(options: argparse.Namespace) -> None:
    seconds = []
    for _ in range(options.rounds):
        with tempfile.TemporaryDirectory(dir=WORK) as folder:
            caches = dict.fromkeys(("NUMBA_CACHE_DIR", "MPLCONFIGDIR"), folder)
            command = [Path(sys.executable).with_name("featgraph"), "demo", f"{folder}/demo.duckdb"]
            started = time.perf_counter()
            subprocess.run(command, env=os.environ | caches, check=True, capture_output=True)
            seconds.append(time.perf_counter() - started)
    print(f"the first demo: {middle(np.array(seconds), 1)} s")


def main() -> None:
    checks = {"every": every, "release": release, "first": first}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("check", choices=checks)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("graphs", nargs="*")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--memory-limit", default="8GB")
    parser.add_argument("--skip", action="append", default=[], metavar="COMMAND")
    parser.add_argument("--cli-only", action="store_true", help="for `every`")
    parser.add_argument("--alone", action="store_true", help="for `release`: leave that out")
    options = parser.parse_args()
    WORK.mkdir(exist_ok=True)
    for package in ("featgraph", "cli"):
        compileall.compile_dir(earlier.ROOT / package, quiet=1)
    checks[options.check](options)


if __name__ == "__main__":
    main()
