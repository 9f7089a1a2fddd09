"""Run one featgraph command in a process of its own, and measure it."""

import contextlib
import json
import logging
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path


def _file_size(database: Path) -> int:
    sizes = []
    for path in (database, database.with_name(f"{database.name}.wal")):
        with contextlib.suppress(FileNotFoundError):
            sizes.append(path.stat().st_size)
    return sum(sizes)


def _used_beside(database: Path) -> int:
    """Some scratch files have no name, so only the disk can tell how large they are."""
    return shutil.disk_usage(database.parent).used - _file_size(database)


def measure(database: Path, command: str, *arguments: object, env: dict | None = None) -> dict:
    """Wall time, peak resident memory, peak scratch and growth of the file, phases and rows."""
    os.sync()
    before, used = _file_size(database), _used_beside(database)
    with tempfile.TemporaryDirectory(dir=database.parent) as folder:
        scratch, phases, out = (Path(folder, name) for name in ("scratch", "phases", "out"))
        words = [command, database, *arguments, "--temp-dir", scratch]
        words += [] if command == "drop" else ["--format", "json"]
        with out.open("w") as file:
            started, peak_scratch = time.perf_counter(), 0
            process = subprocess.Popen(
                [sys.executable, __file__, phases, *map(str, words)], stdout=file, env=env
            )
            while True:
                status, seconds = process.poll(), time.perf_counter() - started
                if status is not None:
                    break
                peak_scratch = max(peak_scratch, _used_beside(database) - used)
                time.sleep(min(0.01 + seconds / 200, 1))
        if status:
            sys.exit(f"Failed: featgraph {' '.join(map(str, words))}")
        return {
            "seconds": seconds,
            "scratch": peak_scratch,
            "file": database.stat().st_size - before,
            **json.loads(phases.read_text()),
            "rows": json.loads(out.read_text() or "[]")[:20],
        }


def peak_memory() -> int:
    """In bytes. On Linux, `getrusage` would count the peak of the parent process too."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def _run_and_record_phases() -> None:
    from featgraph.cli import main

    heard = {"phases": defaultdict(float), "timeline": [], "peaks": [], "on disk": False}

    class Recorder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if hasattr(record, "phase"):
                heard["phases"][record.phase] += record.seconds
                heard["timeline"].append((record.phase, record.created, record.seconds))
                heard["peaks"].append(peak_memory())

            heard["on disk"] |= "kept on disk" in record.getMessage()

    log = logging.getLogger("featgraph")
    log.setLevel("DEBUG")
    log.addHandler(Recorder())
    record = Path(sys.argv.pop(1))
    try:
        main()
    finally:
        record.write_text(json.dumps({**heard, "memory": peak_memory()}))


if __name__ == "__main__":
    _run_and_record_phases()
