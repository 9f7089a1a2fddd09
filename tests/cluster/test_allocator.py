"""A worker reuses freed memory during an evaluation, and is as Dask left it afterwards."""

import json
import os
import platform

import pytest
from processes import python

SCRIPT = """
import resource
from types import SimpleNamespace as Some
from featgraph.cluster.depot import Depot

def fresh_pages():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(30):
        b"x" * 24_000_000
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

def close(depot):
    depot.stop.request()
    depot.keeper.join()

state = Some(tasks={"lease": Some(state="memory")})
worker = Some(local_directory=".", state=state, status=Some(name="running"))
pages = [fresh_pages()]
for depot in [Depot(worker, "lease", "topic") for _ in range(2)]:
    pages.append(fresh_pages())
    close(depot)
print([*pages, fresh_pages()])
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc reads Dask's setting")
def test_freed_memory_is_reused_until_the_last_evaluation_ends():
    environment = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    before, with_two, with_one, after = json.loads(python(SCRIPT, env=environment))
    assert 10 * max(with_two, with_one) < min(before, after)
