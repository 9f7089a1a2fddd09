"""The source distribution has all that its tests need."""

import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
NOT_SOURCE = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "work", "*.duckdb")


@pytest.mark.slow
def test_the_sdist_has_every_file_of_the_tests_the_docs_and_the_benchmarks():
    source = Path(shutil.copytree(ROOT, "source", ignore=NOT_SOURCE))
    folders = ("tests", "docs", "benchmarks", "featgraph", "cli", "sql")
    files = (path for folder in folders for path in (source / folder).rglob("*") if path.is_file())
    needed = {path.relative_to(source).as_posix() for path in files}
    build = "from setuptools import build_meta; build_meta.build_sdist('..')"
    subprocess.run([sys.executable, "-P", "-c", build], cwd=source, check=True, capture_output=True)
    with tarfile.open(next(Path().glob("*.tar.gz"))) as archive:
        packed = {name.partition("/")[2] for name in archive.getnames()}
    assert "tests/support/graphs.py" in needed
    assert needed - packed == set()
