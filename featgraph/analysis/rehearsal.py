"""Compiling on a second core, the first time that an analysis runs on a machine.

numba compiles one kernel at a time in a process. So another process does the last steps of an
analysis on a tiny graph, and their kernels are in the cache when this one gets there.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

from featgraph.errors import FeatgraphError
from featgraph.kernels.cache import is_uncached
from featgraph.kernels.swap_regression import sum_scores
from featgraph.learning.methods import registry
from featgraph.store.budget import Resources
from featgraph.store.scratch import scratch_folder

PROGRAM = f"""
import gc, sys
gc.disable()
from featgraph import Database
from featgraph.learning.synthetic.demo import citation_graph

db = Database(sys.argv[1], threads=1, quiet=True)
db.load(*citation_graph(0), directed=True)
db.fit("fields", {registry.JOINT!r})
db.effects()
"""

_one_at_a_time = threading.Lock()


@contextlib.contextmanager
def rehearsing(resources: Resources) -> Iterator[None]:
    """Run that process during the block, if there is need and the resources are not limited."""
    has_room = resources.get("threads") != 1 and not resources.get("memory_limit")
    is_wanted = has_room and (os.cpu_count() or 1) > 1 and is_uncached(sum_scores)
    with contextlib.ExitStack() as stack:
        if is_wanted and _one_at_a_time.acquire(blocking=False):
            stack.callback(_one_at_a_time.release)
            with contextlib.suppress(OSError, FeatgraphError):  # Then this process compiles all.
                folder = stack.enter_context(scratch_folder(Path(tempfile.gettempdir())))
                command = [sys.executable, "-P", "-c", PROGRAM, str(folder / "tiny.duckdb")]
                none = subprocess.DEVNULL
                process = subprocess.Popen(command, stdin=none, stdout=none, stderr=none)
                stack.enter_context(process)
                stack.callback(process.kill)
        yield
