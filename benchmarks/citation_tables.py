"""Printing what citation.py has measured. A ratio compares two runs of the same round."""

from collections import Counter

import numpy as np
from citation_steps import STEPS


def _middle(values: np.ndarray, digits: int) -> str:
    """The median, and the range if there is one."""
    low, median, high = (f"{v:.{digits}f}" for v in np.quantile(values, [0, 0.5, 1]))
    return median if len(values) == 1 else f"{median} ({low} to {high})"


def _seconds(results: dict, step: str, side: str = "present") -> np.ndarray:
    return np.array([run["seconds"] for run in results.get(step, {}).get(side, [])])


def _ratios(above: np.ndarray, below: np.ndarray) -> str:
    rounds = min(len(above), len(below))
    return _middle(above[:rounds] / below[:rounds], 2) if rounds else ""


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
            f"| {name} | {_middle(own, 1)} | {_middle(released, 1) if len(released) else ''} "
            f"| {_ratios(released, own)} | {memory:.2f} / {step.limit} | {scratch:.1f} "
            f"| {file:.1f} | {_phases(last)} |"
        )
        facts = ["W on disk"] * last["on disk"]
        if "weights" in last:
            facts.append(f"{last['rows'][0]['cells']:,} cells")
        facts += [f"AUPR {row['aupr']:.4f}" for row in last["rows"] if "aupr" in row]
        if step.ample in results:
            outcome = "weights" if "weights" in last else "rows"
            is_same = last[outcome] == results[step.ample]["present"][-1][outcome]
            facts.append(f"{'the same' if is_same else 'OTHER'} {outcome} as with ample memory")
            facts.append(f"{_ratios(own, _seconds(results, step.ample))} times its time")
        notes += [f"- {name}: {'; '.join(facts)}"] if facts else []
    print("", *notes, sep="\n")
    if "peers" in results:
        _print_peers(results["peers"])


def _print_peers(peers: dict) -> None:
    rates = {name: r["pairs"] / np.array(r["seconds"]) for name, r in peers.items()}
    print("\n| Learner | Million pairs a second | Times Vowpal Wabbit | AUPR |\n|---|--:|--:|--:|")
    for name, rate in rates.items():
        ratio = _middle(rate / rates["vowpal wabbit"], 1)
        aupr = f"{peers[name]['aupr']:.4f}" if "aupr" in peers[name] else ""
        print(f"| {name} | {_middle(rate / 1e6, 2)} | {ratio} | {aupr} |")
    gain = _ratios(rates["whole fit, llama"], rates["whole fit, release"])
    print(f"\n- The whole fit with Llama is {gain} times as fast as the release's.")


def print_growth(measured: dict[float, dict]) -> None:
    small, large = measured[min(measured)], measured[max(measured)]
    print(f"\n## Growth in time from scale {min(measured):g} to {max(measured):g}\n")
    for name in STEPS:
        if name in small and name in large and name.startswith(("load", "fit", "evaluate")):
            growth = np.median(_seconds(large, name)) / np.median(_seconds(small, name))
            print(f"- {name}: {growth:.1f} times")
