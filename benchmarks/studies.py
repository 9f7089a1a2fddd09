"""The graphs on which whole commands are timed: public ones, and synthetic ones at any scale."""

import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

HERE = Path(__file__).parent
WORK = HERE / "work"
# Two random groups of links. By its subquery this goes by the link, as a kind does, and not by the
# ends, which would also make other pairs impossible.
HALVES = "hash(xor(hash(source), hash(target)), (SELECT count(*) FROM edges)) % 2"
GENERATORS = {"colleges": "college_graph.py", "citations": "citation_graph.py"}


@dataclass(frozen=True)
class Study:
    """Options as `Database` takes them."""

    load: dict
    features: str  # the set of a single model
    by: str | None = None  # what `compare` can divide the links by
    control: dict = field(default_factory=dict)


def generated(name: str) -> Path:
    """The folder of a synthetic graph such as colleges-0.1, which is written if need be."""
    kind, scale = name.split("-")
    folder = WORK / name
    if not folder.exists():
        partial = WORK / f"{name}.partial"
        subprocess.run([sys.executable, HERE / GENERATORS[kind], scale, partial], check=True)
        partial.rename(folder)
    return folder


def study(name: str, data: Path) -> Study:
    """`data` holds the public graphs, a folder for each."""
    if name == "lawyers":
        files = {"edges": data / "lawyers/ties.csv", "features": data / "lawyers/lawyers.csv"}
        return Study(files | {"kind": "kind"}, "office", "kind")
    if name in ("caltech", "reed"):
        edges, nodes = (data / f"facebook100/{name}-{part}.csv" for part in ("edges", "nodes"))
        files = {"edges": edges, "features": nodes, "undirected": True}
        return Study(files, "dorm", HALVES)
    if name == "airports":
        files = {"edges": data / "airports/flights.csv", "features": data / "airports/states.csv"}
        return Study(files | {"weight": "passengers"}, "state", "weight >= 1000")
    if name == "wikispeedia":
        features = {"categories": data / "wikispeedia/categories.tsv"}
        return Study({"edges": data / "wikispeedia/links.tsv", "features": features}, "categories")
    folder = generated(name)
    if name.startswith("colleges"):
        files = {"edges": folder / "edges.parquet", "features": folder / "nodes.parquet"}
        return Study(files | {"undirected": True}, "dorm", HALVES, {"control": "college"})
    features = {name: folder / f"{name}.parquet" for name in ("fields", "affiliations")}
    return Study({"edges": folder / "edges.parquet", "features": features}, "fields")


def flags(options: dict) -> list[str]:
    """The same options for the command line."""
    words = []
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        if isinstance(value, dict):
            words += [f"{flag}={key}={file}" for key, file in value.items()]
        else:
            words.append(flag if value is True else f"{flag}={value}")
    return words
