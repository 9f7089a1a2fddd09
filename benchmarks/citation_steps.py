"""The commands that are measured on the synthetic citation graph, and how each is set up."""

import shutil
from pathlib import Path
from typing import NamedTuple

import duckdb
from measure import measure

SETS = ("fields", "affiliations")


class Step(NamedTuple):
    """A command. One that asks a question runs on the file that the step `after` has left."""

    limit: float  # in GB
    command: str
    after: str = "load"
    ample: str | None = None  # the same step with enough memory for W
    scale: float | None = None  # the only scale that it is meant for

    @property
    def is_compared(self) -> bool:
        """Whether the release runs it too."""
        return self.after == "load" and "--threads" not in self.command


def _fit(limit: float, method: str, features: str = "fields", **rest) -> Step:
    return Step(limit, f"fit --features={features} --method={method} --name=m", **rest)


def _evaluate(limit: float, method: str, folds: int = 10, **rest) -> Step:
    return Step(limit, f"evaluate --features=fields --method={method} --folds={folds}", **rest)


def _analyze(*flags: str, **rest) -> Step:
    return Step(8, " ".join(["analyze --output={work}/out.html", *flags]), **rest)


def _ask(command: str, after: str = "fit llama", limit: float = 8, **rest) -> Step:
    return Step(limit, command, after, **rest)


UNION = "+".join(SETS)
# Feature 7 is among the commonest.
STEPS = {
    "load": Step(8, "load parquet"),
    "analyze": _analyze(),
    "analyze, one thread": _analyze("--threads=1", scale=0.1),
    "fit llama": _fit(8, "llama"),
    "fit llama, 4GB": _fit(4, "llama", ample="fit llama", scale=1),
    "fit naive": _fit(8, "naive"),
    "fit logistic": _fit(14, "logistic"),
    "fit logistic, 1.5GB": _fit(1.5, "logistic", ample="fit logistic", scale=0.1),
    "fit logistic, 6GB": _fit(6, "logistic", ample="fit logistic", scale=1),
    "fit union": _fit(16, "llama", UNION),
    "fit union, 6GB": _fit(6, "llama", UNION, ample="fit union", scale=1),
    "evaluate llama": _evaluate(12, "llama"),
    "evaluate llama, 2GB": _evaluate(2, "llama", ample="evaluate llama", scale=0.1),
    "evaluate logistic": _evaluate(12, "logistic", scale=0.1),
    "evaluate logistic, 3GB": _evaluate(3, "logistic", ample="evaluate logistic", scale=0.1),
    "evaluate naive": _evaluate(8, "naive", scale=0.1),
    "fit lift": _fit(8, "lift"),
    "fit lift, all": Step(8, "fit --features=fields --method=lift --max-features=50000", scale=1),
    "fit direct": _fit(8, "direct"),
    "fit blend": _fit(14, "blend"),
    "evaluate blend": _evaluate(12, "blend", 3, scale=0.1),
    "info": _ask("info"),
    "weights query": _ask("sql FROM weights WHERE source_feature = '7' ORDER BY weight LIMIT 20"),
    "link_score": _ask("sql SELECT link_score('m', '123456', '654321')"),
    "top --from": _ask("top --from=7"),
    "top": _ask("top"),
    "top --sums": _ask("top --sums=in"),
    "why": _ask("why 123456 654321"),
    "predict": _ask("predict 123456"),
    "predict --incoming": _ask("predict 123456 --incoming"),
    "predict, blend": _ask("predict 123456", "fit blend"),
    "score": _ask("score {work}/pairs.parquet --output={work}/out.parquet"),
    "surprises": _ask("surprises"),
    "surprises, 3GB": _ask("surprises", limit=3, ample="surprises", scale=1),
    "export": _ask("export --output={work}/out.parquet"),
    "report": _ask("report --output={work}/out.html"),
    "prune": _ask("prune --keep=0.1 --name=pruned"),
    "load text": Step(8, "load tsv"),
}
WRITING = ("load", "analyze", "fit", "evaluate", "prune")
# What is read from the file that a command leaves, to compare runs by.
OUTCOMES = {
    "fit": "SELECT bit_xor(hash(hash(h, k), weight)) FROM _fg.weight",
    "evaluate": """SELECT sum(hash(feature_set, method, fold, source, target, score))::VARCHAR
        FROM scores""",
    "analyze": "SELECT evaluation, feature_set, method, aupr FROM explainability ORDER BY ALL",
}


def _write_text(folder: Path) -> None:
    """The same graph as tab-separated text, with identifiers that are not numbers."""
    for name in ("edges", *SETS):
        table = duckdb.read_parquet(str(folder / f"{name}.parquet"))
        second = "W" if name == "edges" else "F"
        text = table.project(f"'W' || (#1 + 1000000000), '{second}' || (#2 + 1000000000)")
        text.write_csv(str(folder / f"{name}.tsv"), sep="\t", header=False)


def _arguments(command: str, rest: str, folder: Path) -> list[str]:
    """The arguments of a command, once the files that they name are there."""
    if command == "load":
        if rest == "tsv":
            _write_text(folder)
        features = (f"--features={name}={folder}/{name}.{rest}" for name in SETS)
        return [f"--edges={folder}/edges.{rest}", *features]
    if command == "score":
        edges = duckdb.read_parquet(str(folder / "edges.parquet"))
        edges.limit(1_000_000).write_parquet(str(folder / "pairs.parquet"))
    return [word.format(work=folder) for word in ([rest] if command == "sql" else rest.split())]


def file_of(name: str, folder: Path, side: str = "present") -> Path:
    """The database that a step leaves."""
    return folder / f"{side} {name}.duckdb"


def run_step(name: str, folder: Path, side: str, env: dict | None) -> dict:
    """Measure a step. One that writes gets a copy of its file, kept only if others need it."""
    step = STEPS[name]
    command, _, rest = step.command.partition(" ")
    database = before = file_of(step.after, folder, side)
    if command in WRITING:
        database = file_of(name, folder, side)
        database.unlink(missing_ok=True)
        if command != "load":
            shutil.copy(before, database)
    arguments = _arguments(command, rest, folder)
    result = measure(database, command, *arguments, f"--memory-limit={step.limit}GB", env=env)
    if command in OUTCOMES:
        with duckdb.connect(database, read_only=True) as file:
            result["outcome"] = [list(row) for row in file.sql(OUTCOMES[command]).fetchall()]
    is_needed = name == "load" or (side == "present" and name in (s.after for s in STEPS.values()))
    if command in WRITING and not is_needed:
        database.unlink()
    for path in [*folder.glob("*.tsv"), *folder.glob("out.*")]:
        path.unlink()
    return result
