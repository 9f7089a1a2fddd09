"""Measure featgraph on a synthetic graph of the size and shape of the paper's citation network.

    python benchmarks/citation.py --scale 0.1 --scale 1 [--rounds 3] [--step STEP] [--alone]

A machine's speed drifts by more than most changes. So the release is installed beside the present
code, the two run most steps back to back, and the one that goes first alternates.

Figures are kept in the work folder as they come, so a run can be stopped and taken up again.
Delete its results.json to measure afresh. Run nothing else on the machine meanwhile.
"""

import argparse
import compileall
import json
import subprocess
import sys
from pathlib import Path

import earlier
from citation_steps import STEPS, file_of, run_step
from citation_tables import print_growth, print_scale
from measure import measure

HERE = Path(__file__).parent
# Vowpal Wabbit would take most of an hour at scale 1.
PEERS_UP_TO = 0.2


def graph_files(work: Path, scale: float) -> Path:
    """The folder with the graph at a scale, which is written if it is not there."""
    folder = work.absolute() / f"citation-{scale:g}"
    if not (folder / "affiliations.parquet").exists():
        subprocess.run([sys.executable, HERE / "citation_graph.py", str(scale), folder], check=True)
    return folder


def warm_up(work: Path, sides: dict) -> None:
    """Compile the Python and the kernels, so that no step pays for it."""
    for package in ("featgraph", "cli"):
        compileall.compile_dir(earlier.ROOT / package, quiet=1)
    for side, env in sides.items():
        (database := work / f"{side}.duckdb").unlink(missing_ok=True)
        measure(database, "generate", "--nodes=300", "--quiet", env=env)
        measure(database, "evaluate", "--folds=2", "--quiet", env=env)
        measure(database, "analyze", f"--output={work}/out.html", "--quiet", env=env)
        for method in ["blend", "lift", "direct", "llama"]:
            measure(database, "fit", f"--method={method}", f"--name={method}", "--quiet", env=env)
    lanes = [f"--method={method}" for method in ("llama", "logistic", "popularity", "likeness")]
    for folds in (3, 5, 10):
        measure(work / "present.duckdb", "evaluate", f"--folds={folds}", *lanes, "--quiet")
    for question in (
        "predict 1 --model=blend",
        "predict 1 --model=llama",
        "surprises --model=llama",
    ):
        measure(work / "present.duckdb", *question.split(), "--quiet")


def run_scale(scale: float, options: argparse.Namespace, sides: dict) -> dict:
    folder = graph_files(options.work, scale)
    record, asked = folder / "results.json", set(options.step or [*STEPS, "peers"])
    results = json.loads(record.read_text()) if record.exists() else {}
    asked |= {"load", *(STEPS[name].after for name in asked - {"peers"})}
    names = [name for name, step in STEPS.items() if name in asked and step.scale in (None, scale)]
    for round_ in range(options.rounds):
        for turn, name in enumerate(names, start=round_):
            in_turn = sorted(sides, reverse=bool(turn % 2))
            for side in in_turn if STEPS[name].is_compared else ["present"]:
                if len(runs := results.setdefault(name, {}).setdefault(side, [])) <= round_:
                    runs.append(run_step(name, folder, side, sides[side]))
                    record.write_text(json.dumps(results, indent=1))
                    print(
                        f"{scale:g}, {name}, {side}: {runs[-1]['seconds']:.1f} s", file=sys.stderr
                    )
    if "peers" in asked and "peers" not in results and scale <= PEERS_UP_TO:
        command = [sys.executable, HERE / "peers.py", file_of("load", folder)]
        results["peers"] = json.loads(subprocess.check_output(command))
        record.write_text(json.dumps(results, indent=1))
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=float, action="append", help="repeatable; default 0.1")
    steps = [*STEPS, "peers"]
    parser.add_argument("--step", action="append", choices=steps, help="repeatable; default all")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--work", type=Path, default=HERE / "work")
    parser.add_argument("--alone", action="store_true", help="leave the release out")
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    sides = {"present": None}
    if not options.alone:
        sides["release"] = earlier.environment(earlier.RELEASE, options.work)
    warm_up(options.work, sides)
    measured = {scale: run_scale(scale, options, sides) for scale in options.scale or [0.1]}
    for scale, results in measured.items():
        print_scale(scale, results)
    if len(measured) > 1:
        print_growth(measured)


if __name__ == "__main__":
    main()
