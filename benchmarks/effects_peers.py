"""Time gravity models as whole commands, in turns with R's fixest and with pyfixest.

    python benchmarks/effects_peers.py routes trade --data FOLDER [--rscript PATH] [--python PATH]

`routes` is OpenFlights with country and log distance, and `trade` the six years of Yotov et al.
Each peer is a process that reads a ready table of all pairs, and fits it on all cores. Its time
is given with and without starting and reading. Making that table is not counted.
"""

import argparse
import json
import os
import subprocess
import time
from pathlib import Path

WORK = Path(__file__).parent / "work"
GRAVITY = ["ln(dist)", "cntg", "lang", "clny"]
FIXEST = """
arguments <- commandArgs(TRUE)
pairs <- data.table::fread(arguments[1])
model <- as.formula(arguments[2])
seconds <- system.time(fit <- fixest::fepois(model, pairs, cluster = ~ source + target,
    nthreads = parallel::detectCores(), notes = FALSE))[["elapsed"]]
cat(sprintf("[%f, %s]", seconds, paste(sprintf("%.9f", coef(fit)), collapse = ", ")))
"""
PYFIXEST = """
import sys, time, pandas, pyfixest
pairs = pandas.read_csv(sys.argv[1], engine="pyarrow")
started = time.perf_counter()
fit = pyfixest.fepois(sys.argv[2], pairs, vcov={"CRV1": "source + target"})
print([time.perf_counter() - started, *fit.coef().tolist()])
"""
ROUTES = """
WITH airports AS (
    SELECT node, feature AS country, radians(lat.value) AS lat, radians(lon.value) AS lon
    FROM node_features
    JOIN (FROM node_numbers WHERE name = '7') lat USING (node)
    JOIN (FROM node_numbers WHERE name = '8') lon USING (node)
    WHERE node IN (SELECT unnest([source, target]) FROM edges)
)
SELECT a.node AS source, b.node AS target, (e.source IS NOT NULL)::INT AS y,
       (a.country = b.country)::INT AS x1,
       ln(2 * 6371 * asin(sqrt(sin((a.lat - b.lat) / 2) ** 2
                               + cos(a.lat) * cos(b.lat) * sin((a.lon - b.lon) / 2) ** 2))) AS x2
FROM airports a JOIN airports b ON a.node <> b.node
LEFT JOIN edges e ON e.source = a.node AND e.target = b.node
WHERE isfinite(x2)
"""
TRADE = """
SELECT exporter || year AS source, importer || year AS target, trade AS y,
       ln(dist) AS x1, cntg AS x2, lang AS x3, clny AS x4
FROM read_csv(?) WHERE exporter <> importer
"""


def routes(path: Path, table: Path, data: Path) -> tuple[list[str], str]:
    """Load the graph, write its table, and return the terms and the peers' regressors."""
    from effects import TERMS, load

    load(path, data, "OpenFlights").sql(ROUTES, output=table)
    return [TERMS["OpenFlights"]], "x1 + x2"


def trade(path: Path, table: Path, data: Path) -> tuple[list[str], str]:
    from featgraph import Database

    db, flows = Database(path, quiet=True), data / "trade/flows.csv"
    db.load(flows, pairs=flows, columns="exporter,importer", weight="trade", date="year")
    db.sql(TRADE, [str(flows)], output=table)
    return GRAVITY, "x1 + x2 + x3 + x4"


def run(*words: object) -> tuple[float, float, list]:
    """The seconds and gigabytes of a process, and the JSON that it prints."""
    started = time.perf_counter()
    process = subprocess.Popen(
        [*map(str, words)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    printed = process.stdout.read()
    peak = os.wait4(process.pid, 0)[2].ru_maxrss
    return time.perf_counter() - started, peak / 1e6, json.loads(printed)


def compare(study: str, options: argparse.Namespace) -> None:
    from measure import measure

    path, table = WORK / f"{study}.duckdb", WORK / f"{study}.csv"
    path.unlink(missing_ok=True)
    terms, regressors = {"routes": routes, "trade": trade}[study](path, table, options.data)
    flags, formula = [f"--term={term}" for term in terms], f"y ~ {regressors} | source + target"
    peers = {
        "fixest": (options.rscript, "-e", FIXEST),
        "pyfixest": (options.python, "-c", PYFIXEST),
    }
    measure(path, "effects", "--quiet", *flags)  # This compiles the kernels.
    for _ in range(options.rounds):
        ours = measure(path, "effects", "--quiet", *flags)
        print(f"{study}: featgraph {ours['seconds']:.2f} s, {ours['memory'] / 1e9:.2f}GB")
        for name, words in peers.items():
            if words[0] is None:
                continue
            whole, memory, (seconds, *theirs) = run(*words, table, formula)
            gaps = (row["coefficient"] - one for row, one in zip(ours["rows"], theirs, strict=True))
            print(
                f"  {name} {whole:.2f} s, of which fitting {seconds:.2f} s, {memory:.2f}GB; "
                f"the coefficients differ by {max(map(abs, gaps)):.0e}",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="+", choices=["routes", "trade"])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--rscript", help="an Rscript that has fixest and data.table")
    parser.add_argument("--python", help="a Python that has pyfixest")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    WORK.mkdir(exist_ok=True)
    for study in options.studies:
        compare(study, options)


if __name__ == "__main__":
    main()
