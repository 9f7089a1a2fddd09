"""A worker reuses freed memory during an evaluation, and a command in short memory returns it."""

import json
import os
import platform

import pytest
from processes import python

SCRIPT = """
import resource
from types import SimpleNamespace as Some
from featgraph.cluster.worker_store import WorkerStore

def fresh_pages():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(30):
        b"x" * 24_000_000
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

def close(store):
    store.stop.request()
    store.keeper.join()

state = Some(tasks={"lease": Some(state="memory")})
worker = Some(local_directory=".", state=state, status=Some(name="running"))
pages = [fresh_pages()]
for store in [WorkerStore(worker, "lease", "topic") for _ in range(2)]:
    pages.append(fresh_pages())
    close(store)
print([*pages, fresh_pages()])
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc reads Dask's setting")
@pytest.mark.slow
def test_freed_memory_is_reused_until_the_last_evaluation_ends():
    environment = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    before, with_two, with_one, after = json.loads(python(SCRIPT, env=environment))
    assert 10 * max(with_two, with_one) < min(before, after)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is set")
@pytest.mark.slow
def test_freed_memory_goes_back_to_the_system_once_w_is_on_disk(db):
    script = """
import numpy as np, pathlib, psutil
from featgraph.matrices.capacity import warn_of_disk
from featgraph.store import allocator
from featgraph.store.connect import open_session

allocator.is_own_process = True

def kept():
    np.ones(30_000_000, np.uint8)
    before = psutil.Process().memory_info().rss
    blocks = [np.ones(5_000_000, np.uint8) for _ in range(40)]
    del blocks[:-1]
    return psutil.Process().memory_info().rss - before

with open_session(pathlib.Path("g.duckdb"), "read", {}) as session:
    warn_of_disk(session, 0, 0)
    during = kept()
print([during, kept()])"""
    during, after = json.loads(python(script))
    assert during < 20e6 < 100e6 < after
