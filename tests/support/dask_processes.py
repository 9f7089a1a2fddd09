"""A real Dask scheduler and worker processes on loopback, each in a folder of its own."""

import contextlib
import json
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

LOOPBACK = ["--no-dashboard", "--dashboard-address=127.0.0.1:0"]

WITHOUT_FEATGRAPH = """
import sys
class Absent:
    def find_spec(self, name, *where):
        if name == "featgraph":
            raise ModuleNotFoundError("No module named 'featgraph'", name=name)
sys.meta_path.insert(0, Absent())
"""

# While its folder has the file `hold`, a worker stays in the midst of training. That file may give
# a number of folds to let through first.
HOLDING = """
import pathlib, time
from featgraph.learning.matrices import training
def feed(session, *arguments, real=training.feed, **options):
    if hasattr(session.progress, "has_begun"):
        return real(session, *arguments, **options)
    session.progress.has_begun = True
    hold, holding = pathlib.Path("hold"), pathlib.Path("holding")
    with open("budgets", "a") as budgets:
        print(session.budget.limit, session.budget.threads, file=budgets)
    if hold.exists() and (spared := int(hold.read_text())):
        hold.write_text(str(spared - 1))
    else:
        try:
            while hold.exists():
                holding.touch()
                session.stop.check()
                time.sleep(0.02)
        finally:
            holding.unlink(missing_ok=True)
    real(session, *arguments, **options)
training.feed = feed
"""


def until(is_so, seconds=60):
    end = time.monotonic() + seconds
    while not (found := is_so()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)
    return found


@dataclass
class Process:
    folder: Path
    process: subprocess.Popen

    @classmethod
    def start(cls, folder, kind, arguments, preload):
        folder.mkdir()
        (folder / "preload.py").write_text(preload)
        program = [sys.executable, "-m", f"distributed.cli.dask_{kind}", "--preload=preload.py"]
        if not any(word.startswith("--listen-address=tcp://127.") for word in arguments):
            program.append("--host=127.0.0.1")
        with (folder / "log").open("w") as log:
            process = subprocess.Popen(
                [*program, *LOOPBACK, *arguments], cwd=folder, stdout=log, stderr=log
            )
        return cls(folder, process)

    @property
    def has_joined(self):
        return "Registered to" in (self.folder / "log").read_text()

    @property
    def address(self):
        return re.search(r"Start worker at: +(\S+)", (self.folder / "log").read_text())[1]

    @property
    def is_holding(self):
        return (self.folder / "holding").exists()

    def hold(self, after=0):
        (self.folder / "hold").write_text(str(after))

    def let_go(self):
        (self.folder / "hold").unlink(missing_ok=True)

    def budgets(self):
        """The memory and threads of each training since the last call."""
        (file := self.folder / "budgets").touch()
        lines = file.read_text().splitlines()
        file.unlink()
        return [tuple(map(int, line.split())) for line in lines]

    def leftovers(self):
        return list(self.folder.glob("disk/**/.featgraph-*"))

    def listens_on(self):
        """The hosts of its open ports and of its children's."""
        with contextlib.suppress(psutil.NoSuchProcess):
            own = psutil.Process(self.process.pid)
            sockets = (s for p in [own, *own.children(recursive=True)] for s in p.net_connections())
            return {one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN}
        return set()

    def kill(self):
        if self.process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                for child in psutil.Process(self.process.pid).children(recursive=True):
                    child.kill()
        self.process.kill()
        self.process.wait()


class Cluster:
    """The scheduler has no featgraph."""

    def __init__(self, folder, *options):
        self.folder, self.workers, self.options = folder, [], options
        arguments = ["--port=0", "--scheduler-file=address.json", *options]
        self.scheduler = Process.start(
            folder / "scheduler", "scheduler", arguments, WITHOUT_FEATGRAPH
        )
        file = self.scheduler.folder / "address.json"
        until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add(self, *options, preload=HOLDING):
        usual = ["--no-nanny", "--nthreads=1", "--memory-limit=2GB", "--local-directory=disk"]
        folder = self.folder / f"worker-{len(self.workers)}"
        arguments = [self.address, *usual, *self.options, *options]
        self.workers.append(worker := Process.start(folder, "worker", arguments, preload))
        return worker

    def ready(self):
        until(lambda: all(worker.has_joined for worker in self.workers))
        return self

    def close(self):
        hosts = set()
        for process in [*self.workers, self.scheduler]:
            hosts |= process.listens_on()
            process.kill()
        assert hosts <= {"127.0.0.1"}, "a Dask port runs any code that reaches it"
