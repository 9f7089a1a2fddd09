"""Run one featgraph command in a process of its own, and measure it."""

import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path


def folder_size(folder: Path) -> int:
    sizes = []
    for parent, _, names in os.walk(folder):
        for name in names:
            try:
                sizes.append(Path(parent, name).stat().st_size)
            except FileNotFoundError:  # Spill files come and go.
                continue
    return sum(sizes)


def measure(database: Path, command: str, *arguments: object, env: dict | None = None) -> dict:
    """Wall time, peak resident memory, peak scratch and growth of the file, phases and rows."""
    before = database.stat().st_size if database.exists() else 0
    with tempfile.TemporaryDirectory(dir=database.parent) as folder:
        scratch, phases, out = (Path(folder, name) for name in ("scratch", "phases", "out"))
        words = [command, database, *arguments, "--temp-dir", scratch, "--format", "json"]
        with out.open("w") as file:
            started, peak_scratch = time.perf_counter(), 0
            process = subprocess.Popen(
                [sys.executable, __file__, phases, *map(str, words)], stdout=file, env=env
            )
            while True:
                pid, status, usage = os.wait4(process.pid, os.WNOHANG)
                seconds = time.perf_counter() - started
                if pid:
                    break
                peak_scratch = max(peak_scratch, folder_size(scratch))
                time.sleep(min(0.01 + seconds / 200, 1))
        if status:
            sys.exit(f"Failed: featgraph {' '.join(map(str, words))}")
        return {
            "seconds": seconds,
            "memory": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024),
            "scratch": peak_scratch,
            "file": database.stat().st_size - before,
            "phases": json.loads(phases.read_text()),
            "rows": json.loads(out.read_text() or "[]")[:10],
        }


def _run_and_record_phases() -> None:
    from featgraph.cli import main

    seconds = defaultdict(float)

    class Recorder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if hasattr(record, "phase"):
                seconds[record.phase] += record.seconds

    log = logging.getLogger("featgraph")
    log.setLevel("DEBUG")
    log.addHandler(Recorder())
    record = Path(sys.argv.pop(1))
    try:
        main()
    finally:
        record.write_text(json.dumps(seconds))


if __name__ == "__main__":
    _run_and_record_phases()
