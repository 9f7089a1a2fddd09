"""Time `effects` as a whole command on synthetic graphs.

python benchmarks/effects_cost.py large [--scale 1]       four attributes, summed by groups
python benchmarks/effects_cost.py listed [--nodes 20000] --memory-limit 4GB       three terms
python benchmarks/effects_cost.py closure [--nodes 20000]       a college, with gwesp
python benchmarks/effects_cost.py sampled [--scale 1]     citations, with fields and a number
python benchmarks/effects_cost.py attributes [--nodes 20000]       from 2 to 16 attributes
"""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
from attribute_graph import ATTRIBUTES, at_scale
from college_graph import college
from measure import measure
from scipy.spatial import KDTree

from featgraph import Database

WORK = Path(__file__).parent / "work"
LINKS_PER_STUDENT = 46


def timed(database: Path, options: argparse.Namespace, *flags: str) -> None:
    run = measure(database, "effects", f"--memory-limit={options.memory_limit}", *flags)
    print(f"effects {' '.join(flags)}: {run['seconds']:.1f} s, {run['memory'] / 1e9:.1f}GB")
    print("  ", {name: round(seconds) for name, seconds in run["phases"].items()})
    print("  ", [(row["coefficient"], row["std_error"]) for row in run["rows"][:4]], flush=True)


def large(options: argparse.Namespace) -> None:
    folder = at_scale(options.scale, WORK)
    if not (database := folder / "graph.duckdb").exists():
        sets = {name: folder / f"{name}.parquet" for name in ATTRIBUTES}
        Database(database, quiet=True).load(folder / "edges.parquet", sets, directed=True)
    for flags in options.flags or ["", "--no-degrees", "--control=year"]:
        timed(database, options, *flags.split())


def towns(nodes: int) -> Path:
    """A directed graph whose links go to near nodes, with 16 attributes that mean nothing."""
    database, rng = WORK / f"towns-{nodes}.duckdb", np.random.default_rng(0)
    if database.exists():
        return database
    places, ids = rng.uniform(0, 20, (nodes, 2)), np.arange(nodes)
    sources = rng.integers(nodes, size=30 * nodes)
    steps = rng.normal(size=(len(sources), 2)) * rng.lognormal(0, 1, (len(sources), 1))
    targets = KDTree(places).query((places[sources] + steps) % 20)[1]
    numbers = {"lat": places[:, 0], "lon": places[:, 1], "age": rng.uniform(18, 80, nodes)}
    sets = {
        f"a{place}": pa.table({"node": ids, "feature": rng.integers(values, size=nodes)})
        for place, values in enumerate([6, 30, 2, 50] * 4)
    }
    links = pa.table({"source": sources, "target": targets})
    db = Database(database, quiet=True)
    db.load(links, sets, numbers=pa.table({"node": ids} | numbers), directed=True)
    return database


def listed(options: argparse.Namespace) -> None:
    terms = ["--term=ln(km('lat', 'lon'))", "--term=absdiff('age')"]
    timed(towns(options.nodes), options, "--features=a0", *terms)


def closure(options: argparse.Namespace) -> None:
    database = WORK / f"college-{options.nodes}.duckdb"
    if not database.exists():
        links, nodes = college(np.random.default_rng(0), options.nodes, LINKS_PER_STUDENT)
        Database(database, quiet=True).load(links, nodes, undirected=True)
    timed(database, options, "--no-degrees", "--term=gwesp(0.25)")


def attributes(options: argparse.Namespace) -> None:
    for count in options.counts:
        timed(towns(options.nodes), options, *(f"--features=a{one}" for one in range(count)))


def sampled(options: argparse.Namespace) -> None:
    folder = WORK / f"numbered-citations-{options.scale:g}"
    if not (database := folder / "graph.duckdb").exists():
        script = Path(__file__).with_name("citation_graph.py")
        subprocess.run([sys.executable, script, str(options.scale), folder], check=True)
        db = Database(database, quiet=True)
        db.load(folder / "edges.parquet", {"fields": folder / "fields.parquet"})
        pages = folder / "pages.parquet"
        db.sql("SELECT node, (hash(node) % 40)::INT AS pages FROM nodes", output=pages)
        db.load(numbers=pages)
    timed(
        database, options, "--features=none", "--term=shared('fields')", "--term=absdiff('pages')"
    )


def main() -> None:
    checks = {check.__name__: check for check in (large, listed, closure, sampled, attributes)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("check", choices=checks)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--nodes", type=int, default=20_000)
    parser.add_argument("--counts", type=int, nargs="+", default=[2, 4, 8, 10, 11, 12, 14, 16])
    parser.add_argument("--memory-limit", default="8GB")
    parser.add_argument("--flags", action="append", help="for large: those of one run of effects")
    options = parser.parse_args()
    WORK.mkdir(exist_ok=True)
    checks[options.check](options)


if __name__ == "__main__":
    main()
