"""The process that compiles beside a first analysis."""

import subprocess
import sys
import time

import psutil
import pytest

from featgraph.analysis import rehearsal
from featgraph.kernels.cache import is_uncached
from featgraph.kernels.swap_regression import sum_scores


def helpers():
    children = psutil.Process().children()
    return [one for one in children if one.status() != "zombie" and "-P" in one.cmdline()]


@pytest.mark.slow
def test_its_program_leaves_the_kernels_of_the_tests_in_the_cache():
    subprocess.run([sys.executable, "-P", "-c", rehearsal.PROGRAM, "tiny.duckdb"], check=True)
    assert not is_uncached(sum_scores)


@pytest.mark.parametrize(
    ("is_first", "resources", "count"),
    [(True, {}, 1), (False, {}, 0), (True, {"threads": 1}, 0), (True, {"memory_limit": "1GB"}, 0)],
)
def test_one_runs_if_there_is_need_and_room_and_ends_with_the_block(
    monkeypatch, tmp_path, is_first, resources, count
):
    monkeypatch.setattr(rehearsal, "is_uncached", lambda _: is_first)
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with rehearsal.rehearsing(resources), rehearsal.rehearsing(resources):
        time.sleep(0.1)
        assert len(helpers()) == count
    assert not helpers()
    assert not list(tmp_path.iterdir())
