"""Measure featgraph on a synthetic graph of the size and shape of the paper's citation network.

    python benchmarks/citation.py --scale 0.1 --scale 1

Each step runs once and its figures are kept in the work folder, so a run can be stopped and taken
up again. Delete the folder to measure afresh. Run nothing else on the machine meanwhile.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
from measure import measure

HERE = Path(__file__).parent
SETS = ("fields", "affiliations")
LLAMA = ("--model", "llama")
# name: the memory limit in GB, then the command. Feature 7 is among the commonest.
COMMANDS = {
    "fit llama": (8, "fit", "--features=fields", "--name=llama", "--replace"),
    "fit naive": (8, "fit", "--features=fields", "--method=naive", "--name=naive", "--replace"),
    "fit lift": (8, "fit", "--features=fields", "--method=lift", "--name=lift", "--replace"),
    "fit direct": (8, "fit", "--features=fields", "--method=direct", "--name=direct", "--replace"),
    "fit llama, degree": (
        8,
        "fit",
        "--features=fields",
        "--non-links=degree",
        "--name=matched",
        "--replace",
    ),
    "fit logistic": (
        12,
        "fit",
        "--features=fields",
        "--method=logistic",
        "--name=logistic",
        "--replace",
    ),
    "fit blend": (12, "fit", "--features=fields", "--method=blend", "--name=blend", "--replace"),
    "fit union": (16, "fit", "--features=fields+affiliations", "--name=union", "--replace"),
    "evaluate llama": (
        8,
        "evaluate",
        "--features=fields",
        "--method=llama",
        "--name=llama",
        "--replace",
    ),
    "evaluate naive": (
        8,
        "evaluate",
        "--features=fields",
        "--method=naive",
        "--name=naive",
        "--replace",
    ),
    **{
        f"evaluate {method}": (
            12,
            "evaluate",
            "--features=fields",
            f"--method={method}",
            f"--name={method}",
            "--folds=3",
            "--replace",
        )
        for method in ("logistic", "blend")
    },
    "info": (8, "info"),
    "explainability": (8, "sql", "FROM explainability"),
    "top --from": (8, "top", *LLAMA, "--from=7"),
    "weights query": (
        8,
        "sql",
        "FROM weights WHERE model = 'llama' AND source_feature = '7' ORDER BY weight DESC LIMIT 20",
    ),
    "link_score": (8, "sql", "SELECT link_score('llama', '123456', '654321')"),
    "top": (8, "top", *LLAMA),
    "top --sums": (8, "top", *LLAMA, "--sums=in"),
    "why": (8, "why", "123456", "654321", *LLAMA),
    "predict": (8, "predict", "123456", *LLAMA),
    "predict --incoming": (8, "predict", "123456", "--incoming", *LLAMA),
    "predict, blend": (8, "predict", "123456", "--model=blend"),
    "score": (8, "score", "{work}/pairs.parquet", "--output={work}/scores.parquet", *LLAMA),
    "surprises": (8, "surprises", *LLAMA),
    "prune": (8, "prune", "--keep=0.1", "--name=pruned", "--replace", *LLAMA),
    "export": (8, "export", "--output={work}/w.parquet", *LLAMA),
    "report": (8, "report", "--output={work}/report.html", *LLAMA),
}
STEPS = ["load", "peers", *COMMANDS, "load text"]
# Vowpal Wabbit would take most of an hour at scale 1.
PEERS_UP_TO = 0.2


def graph_files(work: Path, scale: float) -> Path:
    """The folder with the graph at a scale, which is written if it is not there."""
    folder = work.absolute() / f"citation-{scale:g}"
    if not (folder / "affiliations.parquet").exists():
        subprocess.run([sys.executable, HERE / "citation_graph.py", str(scale), folder], check=True)
    return folder


def inputs(folder: Path, suffix: str) -> list[str]:
    return [
        f"--edges={folder}/edges.{suffix}",
        *(f"--features={s}={folder}/{s}.{suffix}" for s in SETS),
    ]


def write_text(folder: Path) -> None:
    """The same graph as tab-separated text, with identifiers that are not numbers."""
    for name in ("edges", *SETS):
        table = duckdb.read_parquet(str(folder / f"{name}.parquet"))
        second = "W" if name == "edges" else "F"
        text = table.project(f"'W' || (#1 + 1000000000), '{second}' || (#2 + 1000000000)")
        text.write_csv(str(folder / f"{name}.tsv"), sep="\t", header=False)


def run_step(step: str, folder: Path) -> dict:
    database = folder / "graph.duckdb"
    if step == "peers":
        return json.loads(subprocess.check_output([sys.executable, HERE / "peers.py", database]))
    if step == "load":
        database.unlink(missing_ok=True)
        return measure(database, "load", *inputs(folder, "parquet"), "--memory-limit=8GB") | {
            "limit": 8
        }
    if step == "load text":
        write_text(folder)
        result = measure(
            folder / "text.duckdb", "load", *inputs(folder, "tsv"), "--memory-limit=8GB"
        )
        for path in [*folder.glob("*.tsv"), folder / "text.duckdb"]:
            path.unlink()
        return result | {"limit": 8}
    if step == "score":
        edges = duckdb.read_parquet(str(folder / "edges.parquet"))
        edges.limit(1_000_000).write_parquet(str(folder / "pairs.parquet"))
    limit, *words = COMMANDS[step]
    words = [word.replace("{work}", str(folder)) for word in words]
    return measure(database, *words, f"--memory-limit={limit}GB") | {"limit": limit}


def print_scale(scale: float, results: dict) -> None:
    print(
        f"\n## Scale {scale:g}\n\n"
        "| Step | Seconds | Peak memory / limit, GB | Scratch, GB | File, GB | Phases, seconds |"
    )
    print("|---|--:|--:|--:|--:|---|")
    for step in (step for step in STEPS if step in results and step != "peers"):
        r, phases = results[step], {}
        for name, seconds in r["phases"].items():
            name = "Reading" if name.startswith("Reading /") else name.partition(", fold")[0]
            phases[name] = phases.get(name, 0) + seconds
        shown = "; ".join(
            f"{n} {s:.0f}" for n, s in phases.items() if s >= max(1, r["seconds"] / 50)
        )
        print(
            f"| {step} | {r['seconds']:.1f} | {r['memory'] / 1e9:.1f} / {r['limit']} "
            f"| {r['scratch'] / 1e9:.1f} | {r['file'] / 1e9:.1f} | {shown} |"
        )
    print()
    for method in ("llama", "naive", "logistic", "blend"):
        if fit := results.get(f"fit {method}"):
            line = f"{method}: {fit['rows'][0]['cells']:,} cells"
            if folds := results.get(f"evaluate {method}"):
                row, cost = folds["rows"][0], folds["seconds"] / fit["seconds"]
                line += f"; AUPR {row['aupr']:.4f}; {row['folds']} folds cost {cost:.1f} fits"
            print(f"- {line}")
    if "peers" in results:
        print_peers(results["peers"])


def print_peers(peers: dict) -> None:
    """Medians over the rounds. A ratio compares two runs of the same round."""

    def middle(values: np.ndarray, digits: int) -> str:
        low, median, high = (f"{v:.{digits}f}" for v in np.quantile(values, [0, 0.5, 1]))
        return f"{median} ({low} to {high})"

    rates = {name: r["pairs"] / np.array(r["seconds"]) for name, r in peers.items()}
    print("\n| Learner | Million pairs a second | Times Vowpal Wabbit | AUPR |\n|---|--:|--:|--:|")
    for name, rate in rates.items():
        ratio = middle(rate / rates["vowpal wabbit"], 1)
        aupr = f"{peers[name]['aupr']:.4f}" if "aupr" in peers[name] else ""
        print(f"| {name} | {middle(rate / 1e6, 2)} | {ratio} | {aupr} |")
    print()
    for prefix in ("", "whole fit, "):
        ratio = middle(rates[f"{prefix}llama"] / rates[f"{prefix}logistic"], 1)
        print(f"- {prefix}logistic takes {ratio} times Llama's time")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=float, action="append", help="repeatable; default 0.1")
    parser.add_argument("--step", action="append", choices=STEPS, help="repeatable; default all")
    parser.add_argument("--work", type=Path, default=HERE / "work")
    options, measured = parser.parse_args(), {}
    options.work.mkdir(parents=True, exist_ok=True)
    # Compile the kernels, so that no step pays for it.
    measure(options.work / "demo.duckdb", "demo", "--replace")
    for scale in options.scale or [0.1]:
        folder = graph_files(options.work, scale)
        record = folder / "results.json"
        results = measured[scale] = json.loads(record.read_text()) if record.exists() else {}
        for step in ["load", *(options.step or STEPS)]:
            if step not in results and (step != "peers" or scale <= PEERS_UP_TO):
                print(f"Scale {scale:g}: {step}", file=sys.stderr, flush=True)
                results[step] = run_step(step, folder)
                record.write_text(json.dumps(results, indent=1))
        print_scale(scale, results)
    if len(measured) > 1:
        small, large = measured[min(measured)], measured[max(measured)]
        print(f"\n## Growth in time from scale {min(measured):g} to {max(measured):g}\n")
        for step in (
            s
            for s in STEPS
            if s in small and s in large and s.split()[0] in ("load", "fit", "evaluate")
        ):
            print(f"- {step}: {large[step]['seconds'] / small[step]['seconds']:.1f} times")


if __name__ == "__main__":
    main()
