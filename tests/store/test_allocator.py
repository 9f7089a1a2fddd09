"""A command in short memory returns what it frees."""

import json
import platform

import pytest
from processes import python


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is set")
@pytest.mark.slow
def test_freed_memory_goes_back_to_the_system_once_w_is_on_disk(db):
    script = """
import numpy as np, pathlib, psutil
from featgraph.learning.matrices.capacity import warn_of_disk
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
