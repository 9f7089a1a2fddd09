"""Measure `analyze` on a graph of your choice.

    python benchmarks/analysis_cost.py time [--rounds 3] -- OPTIONS_OF_LOAD
    python benchmarks/analysis_cost.py sample -- OPTIONS_OF_LOAD

`time` runs the present code on two threads and on one, and the release, in turns. Their first runs
start without compiled kernels. `sample` compares the AUPRs of an analysis with those on all pairs.
"""

import argparse
import os
import shutil
import tempfile
from collections import defaultdict
from pathlib import Path

import duckdb
import earlier
import numpy as np
from citation import HERE
from citation_tables import middle, serial_share
from measure import measure

from featgraph.learning.methods import registry

WORK = HERE / "work"
DESIGNS = "SELECT evaluation, folds, test_pairs, non_link_kind FROM evaluations"
SHIFTS = """
    SELECT a.evaluation, feature_set, method, a.aupr, a.aupr - b.aupr AS shift
    FROM explainability a JOIN explainability b USING (feature_set, method)
    WHERE b.evaluation = 'all ' || a.evaluation ORDER BY abs(shift)"""


def analyze(loaded: Path, *flags: str, env: dict | None = None) -> dict:
    copy = Path(shutil.copy(loaded, loaded.with_stem("analyzed")))
    flags = f"--output={copy.with_suffix('.html')}", "--memory-limit=8GB", "--quiet", *flags
    return measure(copy, "analyze", *flags, env=env)


def time(folder: Path, options: argparse.Namespace) -> None:
    own = {"NUMBA_CACHE_DIR": str(folder / "present")}
    released = {"NUMBA_CACHE_DIR": str(folder / "release")}
    sides = {
        "present": (os.environ | own, []),
        "release": (earlier.environment(earlier.RELEASE, WORK) | released, []),
        "one thread": (os.environ | own, ["--threads=1"]),
    }
    for side, (env, flags) in sides.items():
        measure(folder / f"{side}.duckdb", "load", *options.load, "--quiet", env=env)
        if not flags:
            first = analyze(folder / f"{side}.duckdb", env=env)
            print(f"{side}, first run: {first['seconds']:.1f} s", flush=True)
    runs = defaultdict(list)
    for round_ in range(options.rounds):
        for side, (env, flags) in list(sides.items())[:: -1 if round_ % 2 else 1]:
            runs[side].append(analyze(folder / f"{side}.duckdb", *flags, env=env))
    seconds = {side: np.array([run["seconds"] for run in runs[side]]) for side in sides}
    for side, (*_, last) in runs.items():
        sizes = f"{last['memory'] / 1e9:.1f}GB of memory, {last['file'] / 1e6:.0f}MB added"
        print(f"{side}: {middle(seconds[side], 1)} s, {sizes}")
    print(f"times as fast: {middle(seconds['release'] / seconds['present'], 2)}")
    print(f"serial share: {serial_share(seconds['one thread'], seconds['present'])}")


def sample(folder: Path, options: argparse.Namespace) -> None:
    measure(folder / "g.duckdb", "load", *options.load, "--quiet")
    print(f"analyze: {analyze(folder / 'g.duckdb')['seconds']:.0f} s")
    print_shifts(folder / "analyzed.duckdb")


def print_shifts(database: Path) -> None:
    """Evaluate as an analysis without controls did, but on all test pairs."""
    with duckdb.connect(database, read_only=True) as file:
        designs = file.sql(DESIGNS).fetchall()
    for name, folds, scope, kind in designs:
        flags = [f"--folds={folds}", f"--test-pairs={scope}", f"--non-links={kind}"]
        flags += [f"--method={method}" for method in registry.ANALYZED]
        measure(database, "evaluate", *flags, "--keep-missing", f"--name=all {name}", "--quiet")
    with duckdb.connect(database, read_only=True) as file:
        file.sql(SHIFTS).show(max_rows=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("check", choices=["time", "sample"])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("load", nargs="+", help="the options of `featgraph load`")
    options = parser.parse_args()
    WORK.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=WORK) as folder:
        {"time": time, "sample": sample}[options.check](Path(folder), options)


if __name__ == "__main__":
    main()
