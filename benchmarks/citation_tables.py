"""Printing what citation.py has measured. A ratio compares two runs of the same round."""

from collections import Counter

import numpy as np
from citation_steps import STEPS


def middle(values: np.ndarray, digits: int) -> str:
    """The median, and the range if there is one."""
    low, median, high = (f"{v:.{digits}f}" for v in np.quantile(values, [0, 0.5, 1]))
    return median if len(values) == 1 else f"{median} ({low} to {high})"


def _seconds(results: dict, step: str, side: str = "present") -> np.ndarray:
    return np.array([run["seconds"] for run in results.get(step, {}).get(side, [])])


def _ratios(above: np.ndarray, below: np.ndarray) -> str:
    rounds = min(len(above), len(below))
    return middle(above[:rounds] / below[:rounds], 2) if rounds else ""


def _same(run: dict, other: dict) -> str:
    is_same = run.get("outcome", run["rows"]) == other.get("outcome", other["rows"])
    return "the same results as" if is_same else "OTHER results than"


def serial_share(one: np.ndarray, two: np.ndarray) -> str:
    """By Amdahl's law, from the seconds on one thread and on two."""
    return _ratios(2 * two[: len(one)] - one[: len(two)], one)


def _phases(run: dict) -> str:
    phases = Counter()
    for name, seconds in run["phases"].items():
        phases["Reading" if name.startswith("Reading /") else name.split(", fold")[0]] += seconds
    return "; ".join(f"{n} {s:.1f}" for n, s in phases.items() if s >= run["seconds"] / 50)


def print_scale(scale: float, results: dict) -> None:
    print(
        f"\n## Scale {scale:g}\n\n| Step | Seconds | Release, seconds | Times as fast "
        "| Peak memory / limit, GB | Scratch, GB | File, GB | Last run's phases, seconds |\n"
        "|---|--:|--:|--:|--:|--:|--:|---|"
    )
    notes = []
    for name, step in ((name, step) for name, step in STEPS.items() if name in results):
        runs, own = results[name]["present"], _seconds(results, name)
        released, last = _seconds(results, name, "release"), runs[-1]
        memory, scratch, file = (
            max(r[k] for r in runs) / 1e9 for k in ("memory", "scratch", "file")
        )
        print(
            f"| {name} | {middle(own, 1)} | {middle(released, 1) if len(released) else ''} "
            f"| {_ratios(released, own)} | {memory:.2f} / {step.limit} | {scratch:.1f} "
            f"| {file:.1f} | {_phases(last)} |"
        )
        facts = ["W on disk"] * last["on disk"]
        if step.command.startswith("fit"):
            facts.append(f"{last['rows'][0]['cells']:,} cells")
        facts += [f"AUPR {row['aupr']:.4f}" for row in last["rows"] if "aupr" in row]
        if step.command.startswith("evaluate") and len(released):
            facts.append(f"{_same(last, results[name]['release'][-1])} the release")
        if step.ample in results:
            facts.append(f"{_same(last, results[step.ample]['present'][-1])} with ample memory")
            facts.append(f"{_ratios(own, _seconds(results, step.ample))} times its time")
        notes += [f"- {name}: {'; '.join(facts)}"] if facts else []
    if len(alone := _seconds(results, "analyze, one thread")):
        notes.append(f"- analyze: serial share {serial_share(alone, _seconds(results, 'analyze'))}")
    print("", *notes, sep="\n")
    if "peers" in results:
        _print_peers(results["peers"])


def _print_peers(peers: dict) -> None:
    rates = {name: r["pairs"] / np.array(r["seconds"]) for name, r in peers.items()}
    print("\n| Learner | Million pairs a second | Times Vowpal Wabbit | AUPR |\n|---|--:|--:|--:|")
    for name, rate in rates.items():
        ratio = middle(rate / rates["vowpal wabbit"], 1)
        aupr = f"{peers[name]['aupr']:.4f}" if "aupr" in peers[name] else ""
        print(f"| {name} | {middle(rate / 1e6, 2)} | {ratio} | {aupr} |")


def print_growth(measured: dict[float, dict]) -> None:
    small, large = measured[min(measured)], measured[max(measured)]
    print(f"\n## Growth in time from scale {min(measured):g} to {max(measured):g}\n")
    for name in STEPS:
        if name in small and name in large and name.startswith(("load", "analyze", "fit", "eval")):
            growth = np.median(_seconds(large, name)) / np.median(_seconds(small, name))
            print(f"- {name}: {growth:.1f} times")
