"""Time an evaluation on a Dask cluster beside a local one, on the same cores.

    python benchmarks/cluster.py [--scale 0.1] [--rounds 3] [--design NAME]

The cluster has a scheduler and, for each core, a worker of one thread, all on loopback. The two
sides take turns, and their results must be equal. The graph is the synthetic one of citation.py.
Figures are kept in the work folder as they come; delete its cluster.json to measure afresh.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import distributed
import duckdb
from citation import HERE, graph_files
from measure import measure, peak_memory

DESIGNS = {
    "llama": "--features=fields --method=llama",
    "four": "--features=fields --features=affiliations --method=llama --method=naive",
}
MEMORY_BYTES, WORKERS = 12 * 10**9, os.cpu_count()
FINGERPRINT = """
    SELECT count(*), sum(hash(feature_set, method, fold, source, target, is_link, score))
    FROM scores"""


def evaluate(graph: Path, design: str, *more: str) -> dict:
    database = Path(shutil.copy(graph, graph.with_name("evaluated.duckdb")))
    run = measure(database, "evaluate", *design.split(), *more)
    with duckdb.connect(database, read_only=True) as file:
        run["fingerprint"] = str(file.sql(FINGERPRINT).fetchall())
    database.unlink()
    return run


def locally(graph: Path, design: str) -> dict:
    """With the memory that the folds get of all the workers."""
    return evaluate(graph, design, f"--memory-limit={int(0.75 * MEMORY_BYTES / 1e6)}MB")


def on_cluster(graph: Path, design: str) -> dict:
    with (
        tempfile.TemporaryDirectory(dir=graph.parent) as folder,
        distributed.LocalCluster(
            host="127.0.0.1",
            # Without these, Dask opens its ports for HTTP on every interface.
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            n_workers=WORKERS,
            threads_per_worker=1,
            memory_limit=MEMORY_BYTES // WORKERS,
            local_directory=folder,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        run = evaluate(
            graph, design, "--memory-limit=4GB", "--scheduler", cluster.scheduler_address
        )
        return run | {"worker memory": max(client.run(peak_memory).values())}


def seconds_of(run: dict, phase: str) -> list[float]:
    return [seconds for name, _, seconds in run["timeline"] if name == phase]


def parts(run: dict) -> dict[str, float]:
    """The seconds of a run on the cluster, by what they went into."""
    return {
        "sending": sum(seconds_of(run, "Sending pairs and features")),
        "storing": sum(seconds_of(run, "Storing a fold")),
        "folds": sum(seconds_of(run, "A fold on a worker")),
    }


def show(name: str, local: list[dict], cluster: list[dict]) -> None:
    def row(label: str, values: list[float], form: str = ".0f") -> None:
        print(f"| {label} | {', '.join(f'{value:{form}}' for value in values)} |")

    if len({run["fingerprint"] for run in local + cluster}) > 1:
        sys.exit(f"The scores of {name} differ between runs.")
    print(f"\n{DESIGNS[name]}: all scores are equal.\n\n| | Each round |\n|---|--:|")
    row("local, seconds", [run["seconds"] for run in local])
    row("cluster, seconds", [run["seconds"] for run in cluster])
    overheads = [b["seconds"] / a["seconds"] - 1 for a, b in zip(local, cluster, strict=True)]
    row("overhead", overheads, "+.0%")
    row("memory of a worker, GB", [run["worker memory"] / 1e9 for run in cluster], ".1f")
    row("memory of the client, GB", [run["memory"] / 1e9 for run in cluster], ".1f")
    for part in parts(cluster[0]):
        row(f"seconds: {part}", [parts(run)[part] for run in cluster])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=float, default=0.1)
    parser.add_argument("--design", action="append", choices=DESIGNS, help="default all")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--work", type=Path, default=HERE / "work")
    options = parser.parse_args()
    folder = graph_files(options.work, options.scale)
    record, graph = folder / "cluster.json", folder / "cluster.duckdb"
    results = json.loads(record.read_text()) if record.exists() else {}
    if not graph.exists():
        sets = [f"--features={s}={folder / s}.parquet" for s in ("fields", "affiliations")]
        measure(graph, "load", "--edges", folder / "edges.parquet", *sets, "--quiet")
    (small := folder / "small.duckdb").unlink(missing_ok=True)
    measure(small, "generate", "--nodes=300", "--quiet")
    measure(small, "evaluate", "--folds=2", "--quiet")  # This compiles the kernels.
    for name in options.design or DESIGNS:
        runs = results.setdefault(name, {"locally": [], "on_cluster": []})
        for round_ in range(options.rounds):
            for side in (locally, on_cluster)[:: -1 if round_ % 2 else 1]:
                if len(runs[side.__name__]) <= round_:
                    runs[side.__name__].append(side(graph, DESIGNS[name]))
                    record.write_text(json.dumps(results))
        show(name, runs["locally"], runs["on_cluster"])


if __name__ == "__main__":
    main()
